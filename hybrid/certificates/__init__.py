"""Certificates: the multipliers behind a bound, which anyone can check without a solver."""

from hybrid.certificates.certificate import Certificate, read_certificate, write_certificate
from hybrid.certificates.verification import Verdict, verify_certificate

__all__ = ["Certificate", "Verdict", "read_certificate", "verify_certificate", "write_certificate"]
