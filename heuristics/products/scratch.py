"""The work space of one move of the search, and how a move is kept or undone."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.products.plan import NOBODY, Plan, Problem, copy_route, measure
from heuristics.products.trucks import Trucks
from vrpmodels.arrays import Floats, Ints
from vrpmodels.jit import leaf, step

ALL: Any = np.int64(-1)
"""In place of a product: all that the customer has. A literal -1 would compile each step twice."""

_STATE = np.dtype(
    [("weight", "f8"), ("blink", "f8"), ("removed", "i8"), ("banned_route", "i8"), ("banned_product", "i8")]
)
_SLOT = np.dtype([("touched", "i8"), ("near", "i8"), ("customer", "i8"), ("after", "i8"), ("detour", "f8")])


class Scratch(NamedTuple):
    """``state`` has one record: the weight of a fault, the share of positions that are overlooked, the
    length of ``removed``, and a product that may not return to a route. ``slots`` has a record for each
    route: whether it changed, and the best place in it for the customer at hand."""

    state: NDArray[Any]
    slots: NDArray[Any]
    removed: Ints
    keys: Floats
    trial: Floats
    products: Ints
    in_use: Ints
    rng: NDArray[np.uint64]


def make_scratch(problem: Problem, trucks: Trucks, seed: int, weight: float, blink: float) -> Scratch:
    nodes, products = problem.amounts.shape
    return Scratch(
        np.array([(weight, blink, 0, NOBODY, NOBODY)], _STATE),
        np.zeros(problem.max_routes, _SLOT),
        np.zeros(nodes, np.int64),
        np.zeros(nodes),
        np.zeros(products),
        np.arange(products),
        np.zeros(len(trucks.types), np.int64),
        np.random.default_rng(seed).integers(1, 2**63, 1, np.uint64),
    )


@step
def uniform(rng: NDArray[np.uint64]) -> float:
    """A xorshift generator's next number in [0, 1)."""
    x = rng[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    rng[0] = x
    return (x >> np.uint64(11)) * 2.0**-53


@step
def covers(choice: int, number: int) -> bool:
    """Whether ``choice`` is that number, or ALL."""
    return choice < 0 or choice == number


@step
def measure_touched(problem: Problem, trucks: Trucks, plan: Plan, scratch: Scratch) -> None:
    for r in range(plan.rows[0]):
        if scratch.slots[r].touched:
            measure(problem, trucks, plan, r)


@leaf
def settle(source: Plan, target: Plan, scratch: Scratch) -> None:
    """End a move by copying the touched routes: to the saved plan to keep it, from there to undo it."""
    for r in range(max(source.rows[0], target.rows[0])):
        if scratch.slots[r].touched:
            copy_route(source, target, r)
            scratch.slots[r].touched = 0
    target.rows[0] = source.rows[0]
    scratch.state[0].removed = 0
    scratch.state[0].banned_route = NOBODY
