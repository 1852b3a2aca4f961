"""What a certificate holds, and its file."""

import json
from dataclasses import asdict, dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any

from vrpmodels.errors import InputError
from vrpmodels.io.atomic import write_atomically

FORMAT = 1
_KIND = "vrpmodels certificate"


@dataclass(frozen=True)
class Certificate:
    """A claimed ``bound`` for the instance with this ``fingerprint``. Lists run over the customers 1..n.

    The ``relaxation`` is ``ng-routes`` or ``radial``. The first has a multiplier for each customer and
    vehicle type and for the number of routes, ``cuts`` (each with ``customers``, ``vehicles`` and
    ``multiplier``), ``neighbourhoods``, and the ``light`` customers whose visits a route counts. The second
    has a multiplier and a potential for each customer.
    """

    fingerprint: str
    relaxation: str
    bound: float
    multipliers: list[float]
    type_multipliers: list[float] = field(default_factory=list)
    route_multiplier: float = 0.0
    cuts: list[dict[str, Any]] = field(default_factory=list)
    neighbourhoods: list[list[int]] = field(default_factory=list)
    light: list[int] = field(default_factory=list)
    potentials: list[float] = field(default_factory=list)


def write_certificate(certificate: Certificate, path: str | PathLike[str]) -> None:
    write_atomically(path, json.dumps({"format": FORMAT, "kind": _KIND, **asdict(certificate)}) + "\n")


def read_certificate(path: str | PathLike[str]) -> Certificate:
    """The file's claims, as yet unverified."""
    try:
        record = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a certificate, for it is not JSON: {error}.") from None
    if not isinstance(record, dict) or record.get("kind") != _KIND:
        raise InputError(f"{path} is not a certificate. 'vrpmodels bound --certificate' writes one.")
    if record.get("format") != FORMAT:
        raise InputError(
            f"{path} has format {record.get('format')!r}, and this version reads format {FORMAT}."
        )
    names = [entry.name for entry in fields(Certificate)]
    if missing := [name for name in names if name not in record]:
        raise InputError(f"{path} is incomplete: it has no {', '.join(missing)}.")
    return Certificate(**{name: record[name] for name in names})
