"""How one vehicle's products fit its compartments."""

import math
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

from vrpmodels.fleet import VehicleType
from vrpmodels.tolerance import with_tolerance


class Compartment(NamedTuple):
    product: int
    size: float
    load: float


def load_compartments(
    loads: Mapping[int, float], kind: VehicleType, step: float | None
) -> list[Compartment] | None:
    """The fewest compartments that hold ``loads`` (product → amount), or ``None`` if they do not fit.

    An adjustable compartment is as large as its load, rounded up to ``step``. Fixed ones ignore
    ``step``, and a product may fill several of them.
    """
    loads = {item: amount for item, amount in sorted(loads.items()) if amount > 0}
    if len(loads) > (kind.compartments or len(loads)) or math.fsum(loads.values()) > with_tolerance(
        kind.capacity
    ):
        return None
    if kind.compartment_sizes is not None:
        return _fill_fixed(loads, kind.compartment_sizes)
    plan = [
        Compartment(item, amount if step is None else step * math.ceil(amount / step * (1 - 1e-10)), amount)
        for item, amount in loads.items()
    ]
    return plan if math.fsum(part.size for part in plan) <= with_tolerance(kind.capacity) else None


def _fill_fixed(loads: Mapping[int, float], sizes: tuple[float, ...]) -> list[Compartment] | None:
    distinct = sorted(set(sizes), reverse=True)
    # For each count of compartments left of each size, one way to have loaded the products so far.
    ways: dict[tuple[int, ...], list[Compartment]] = {tuple(sizes.count(size) for size in distinct): []}
    for item, amount in loads.items():
        extended = {}
        for free, plan in ways.items():
            for taken in product(*(range(count + 1) for count in free)):
                chosen = [size for size, count in zip(distinct, taken, strict=True) for _ in range(count)]
                if with_tolerance(sum(chosen[:-1])) < amount <= with_tolerance(sum(chosen)):
                    parts = [
                        Compartment(item, s, min(s, amount - sum(chosen[:k]))) for k, s in enumerate(chosen)
                    ]
                    extended[tuple(a - b for a, b in zip(free, taken, strict=True))] = plan + parts
        ways = extended
    return min(ways.values(), key=len, default=None)
