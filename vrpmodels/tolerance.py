"""The floating-point tolerances that give "fits" and "optimal" one meaning everywhere."""

import math

OPTIMALITY = 1e-7
"""With fractional costs, a bound within this share of the cost proves it optimal."""


def with_tolerance(limit: float, share: float = 1.0) -> float:
    """The most that the checker accepts against a capacity or a route limit, so 0.1 + 0.2 fits 0.3.

    A bound must allow at least this much, and takes ``share=2`` where it adds up in another order than
    the checker. A search should allow less (``share=0.5``), so that its own rounding errors never
    produce routes that the checker rejects.
    """
    allowed = limit + share * min(1e-10 * limit, 1e-3)
    # Past 1e11 or so, the rounding error of a sum outgrows the tolerance.
    return allowed * (1 + 1e-14) if share >= 2 else allowed


def round_bound(bound: float, integral: bool) -> float:
    """A bound rounded up where every solution costs a whole number."""
    if not integral or not math.isfinite(bound):
        return bound
    return float(math.ceil(bound - min(0.5, 1e-6 + 1e-9 * abs(bound))))


def proves(bound: float, cost: float, integral: bool) -> bool:
    """Whether no solution can be cheaper than ``cost``."""
    if integral:
        return round_bound(bound, True) >= cost
    return bound >= cost * (1 - math.copysign(OPTIMALITY, cost))
