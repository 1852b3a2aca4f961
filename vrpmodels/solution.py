"""Routes, as yet unchecked."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import index

from vrpmodels.errors import InputError

Route = tuple[int, ...]
Pickups = tuple[tuple[int, int], ...]


@dataclass(frozen=True, init=False)
class Solution:
    """Routes of customers 1..n, without the depot. Empty routes are dropped.

    ``vehicle_types`` gives each route's index in ``fleet.types``, and may be left out where there is
    one type. ``pickups`` gives each route's (customer, product) pairs, with products from 1, and may
    be left out where each visit collects all that the customer has. ``stated_cost`` is a file's claim.
    """

    routes: tuple[Route, ...]
    vehicle_types: tuple[int, ...] | None
    pickups: tuple[Pickups, ...] | None
    stated_cost: float | None

    def __init__(
        self,
        routes: Iterable[Iterable[int]],
        vehicle_types: Iterable[int] | None = None,
        pickups: Iterable[Iterable[Iterable[int]]] | None = None,
        stated_cost: float | None = None,
    ) -> None:
        try:
            paths = [tuple(map(index, route)) for route in routes]
            kinds = None if vehicle_types is None else list(map(index, vehicle_types))
            loads = (
                None if pickups is None else [tuple((index(c), index(p)) for c, p in row) for row in pickups]
            )
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Routes, vehicle types and pickups must be lists of whole numbers ({error})."
            ) from None
        for what, entries in (("vehicle types", kinds), ("lists of pickups", loads)):
            if entries is not None and len(entries) != len(paths):
                raise InputError(f"There are {len(entries)} {what} for {len(paths)} routes.")
        used = [k for k, path in enumerate(paths) if path or (loads and loads[k])]
        object.__setattr__(self, "routes", tuple(paths[k] for k in used))
        object.__setattr__(self, "vehicle_types", None if kinds is None else tuple(kinds[k] for k in used))
        object.__setattr__(self, "pickups", None if loads is None else tuple(loads[k] for k in used))
        object.__setattr__(self, "stated_cost", stated_cost)

    @property
    def types(self) -> tuple[int, ...]:
        """Each route's vehicle type, taken as the first where none is given."""
        return self.vehicle_types or (0,) * len(self.routes)
