"""What a certificate holds, and its file."""

import json
from dataclasses import asdict, dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any

from vrpmodels.errors import InputError
from vrpmodels.io.atomic import write_atomically

_MOST_PREMISES = 100
_KIND = "vrpmodels certificate"
_ADDED_IN_FORMAT_2 = {"resource": "both", "length_units": 0, "least_routes": 0, "premise": None}
"""With the values that format 1 implies."""


@dataclass(frozen=True)
class Certificate:
    """A claimed ``bound`` for the instance with this ``fingerprint``. Lists run over the customers 1..n.

    The ``relaxation`` is ``ng-routes`` or ``radial``. The first has a multiplier for each customer and
    vehicle type and for the number of routes, ``cuts`` (each with ``customers``, ``vehicles`` and
    ``multiplier``), ``neighbourhoods``, and the ``light`` customers whose visits a route counts. The second
    has a multiplier and a potential for each customer.

    Under a route limit, the ng-routes may be held to one ``resource`` only, ``load`` or ``length``. The
    length is then counted in ``length_units`` to the limit; with ``both``, those ask the verifier to
    look ahead by length. A ``premise`` is the certificate of an earlier
    bound, which shows that a solution has ``least_routes``.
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
    resource: str = "both"
    length_units: int = 0
    least_routes: int = 0
    premise: "Certificate | None" = None


def write_certificate(certificate: Certificate, path: str | PathLike[str]) -> None:
    """In the oldest format that can hold it."""
    record, version = asdict(certificate), 2
    if all(record[name] == value for name, value in _ADDED_IN_FORMAT_2.items()):
        record, version = {name: record[name] for name in record if name not in _ADDED_IN_FORMAT_2}, 1
    write_atomically(path, json.dumps({"format": version, "kind": _KIND, **record}) + "\n")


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
    if record.get("format") not in (1, 2):
        raise InputError(
            f"{path} has format {record.get('format')!r}, and this version reads formats 1 and 2."
        )
    return _certificate(record if record["format"] == 2 else record | _ADDED_IN_FORMAT_2, path)


def _certificate(record: Any, path: str | PathLike[str], depth: int = 0) -> Certificate:
    if not isinstance(record, dict) or depth > _MOST_PREMISES:
        raise InputError(
            f"{path} is damaged: a premise should be a certificate, at most {_MOST_PREMISES} deep."
        )
    names = [entry.name for entry in fields(Certificate)]
    if missing := [name for name in names if name not in record]:
        raise InputError(f"{path} is incomplete: it has no {', '.join(missing)}.")
    premise = None if record["premise"] is None else _certificate(record["premise"], path, depth + 1)
    return Certificate(**{name: record[name] for name in names if name != "premise"}, premise=premise)
