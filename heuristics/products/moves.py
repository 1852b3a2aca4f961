"""Ruin and recreate, for whole customers and for single products."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.products.plan import NOBODY, Plan, Problem, copy_route, fault_of, measure
from heuristics.products.trucks import Trucks, misfit
from vrpmodels.arrays import Floats, Ints
from vrpmodels.jit import leaf, step

ALL: Any = np.int64(-1)
"""In place of a product: all that the customer has. A literal -1 would compile each step twice."""

LONGEST_STRING = 10
MEAN_REMOVED = 10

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
def _means(choice: int, number: int) -> bool:
    return choice < 0 or choice == number  # ALL is negative


@step
def release(plan: Plan, scratch: Scratch, customer: int, r: int, product: int) -> None:
    """Take a product of a customer, or ALL, off route r, or off whichever route if r is ALL."""
    listed, taken = False, False
    state = scratch.state[0]
    for k in range(state.removed):
        listed |= scratch.removed[k] == customer
    for p in range(plan.owner.shape[1]):
        owner = plan.owner[customer, p]
        if owner != NOBODY and _means(r, owner) and _means(product, p):
            scratch.slots[owner].touched = 1
            plan.owner[customer, p] = NOBODY
            taken = True
    if taken and not listed:
        scratch.removed[state.removed] = customer
        state.removed += 1


@step
def _some_product(plan: Plan, scratch: Scratch, customer: int) -> int:
    """A product of the customer that is on a route, at random, or ALL if none is."""
    products = plan.owner.shape[1]
    first = int(uniform(scratch.rng) * products)
    for p in range(first, first + products):
        if plan.owner[customer, p % products] != NOBODY:
            return p % products
    return ALL


@step
def remove_strings(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    """Remove strings of stops near a random customer: the visits, the whole customers, or one product."""
    rng = scratch.rng
    centre = problem.customers[int(uniform(rng) * len(problem.customers))]
    style = uniform(rng)
    product = _some_product(plan, scratch, centre) if problem.split and style < 0.15 else ALL
    wanted = 1 + int(uniform(rng) * 2 * MEAN_REMOVED)
    for customer in problem.neighbours[centre]:
        p = _some_product(plan, scratch, customer)
        if p == ALL:
            continue
        r = plan.owner[customer, p]
        visits, stops = plan.routes[r].visits, plan.stops[r]
        if scratch.slots[r].touched and (visits <= 2 * LONGEST_STRING or uniform(rng) < 0.5):
            continue
        at = 1
        while stops[at] != customer:
            at += 1
        length = 1 + int(uniform(rng) * min(LONGEST_STRING, visits))
        first = max(1, min(at - int(uniform(rng) * length), visits + 1 - length))
        for k in range(first, first + length):
            release(plan, scratch, int(stops[k]), ALL if style > 0.5 else r, product)
        wanted -= length
        if wanted <= 0:
            return


@step
def remove_compartments(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    """Empty one or two compartments or routes. The first compartment's product may not come back."""
    rng, state = scratch.rng, scratch.state[0]
    for turn in range(1 + (uniform(rng) < 0.7)):
        customer = problem.customers[int(uniform(rng) * len(problem.customers))]
        product = _some_product(plan, scratch, customer)
        if product == ALL:
            return
        r = plan.owner[customer, product]
        if not problem.split or uniform(rng) < 0.2:
            product = ALL
        elif turn == 0:
            state.banned_route, state.banned_product = r, product
        for at in range(1, plan.routes[r].visits + 1):
            release(plan, scratch, int(plan.stops[r, at]), r, product)


@step
def change_truck(problem: Problem, trucks: Trucks, plan: Plan, scratch: Scratch) -> None:
    """Give a random route another type, trading with a route that has it if none is spare."""
    rows = plan.rows[0]
    r, kind = int(uniform(scratch.rng) * rows), int(uniform(scratch.rng) * len(trucks.types))
    taken, partner = 0, r
    for other in range(r + 1, r + 1 + rows):
        if plan.routes[other % rows].visits and plan.routes[other % rows].kind == kind:
            taken += 1
            if uniform(scratch.rng) * taken < 1:
                partner = other % rows
    if plan.routes[r].visits == 0 or trucks.types[kind].available == 0:
        return
    if taken == trucks.types[kind].available:
        plan.routes[partner].kind = plan.routes[r].kind
        scratch.slots[partner].touched = 1
    plan.routes[r].kind = kind
    scratch.slots[r].touched = 1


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


@step
def _find_detour(problem: Problem, plan: Plan, scratch: Scratch, customer: int, r: int) -> None:
    """Note the stop of route r after which the customer fits best, or -1 if it is there already."""
    slot, stops, distance = scratch.slots[r], plan.stops[r], problem.distance
    slot.customer, slot.after, slot.detour = customer, -1, 0.0
    for p in range(plan.owner.shape[1]):
        if plan.owner[customer, p] == r:
            return
    best, after = math.inf, 0
    for at in range(plan.routes[r].visits + 1):
        a, b = stops[at], stops[at + 1]
        detour = distance[a, customer] + distance[customer, b] - distance[a, b]
        if detour < best and (at == 0 or uniform(scratch.rng) >= scratch.state[0].blink):
            best, after = detour, at
    slot.after, slot.detour = after, best


@step
def _best_place(
    problem: Problem, trucks: Trucks, plan: Plan, scratch: Scratch, customer: int, product: int
) -> tuple[float, int, int, float, float]:
    """The rise in penalised cost, the route, its type, and its cost and fault afterwards."""
    state, trial, in_use = scratch.state[0], scratch.trial, scratch.in_use
    rows, vacant, driving = plan.rows[0], plan.rows[0], 0
    for kind in range(len(in_use)):
        in_use[kind] = 0
    for r in range(rows):
        if plan.routes[r].visits:
            in_use[plan.routes[r].kind] += 1
            driving += 1
        else:
            vacant = r
    best, least = (math.inf, NOBODY, 0, 0.0, 0.0), math.inf
    for option in range(rows + (len(in_use) if driving < problem.max_routes else 0)):
        r = option if option < rows else vacant
        route, slot = plan.routes[r], scratch.slots[r]
        kind, bias = route.kind, 0.0
        if option >= rows:
            kind, bias = option - rows, -problem.steep * (driving < problem.min_routes)
            if in_use[kind] >= trucks.types[kind].available:
                continue
        elif route.visits == 0 or not slot.near:
            continue
        for p in range(len(trial)):
            trial[p] = plan.loads[r, p]
            if _means(product, p) and plan.owner[customer, p] == NOBODY:
                trial[p] += problem.amounts[customer, p]
        if r == state.banned_route and trial[state.banned_product] > 0:
            bias += problem.steep
        excess, used = misfit(trucks, kind, trial)
        if bias + state.weight * (fault_of(problem, excess, 0.0) - route.fault) >= least:
            continue
        if slot.customer != customer:
            _find_detour(problem, plan, scratch, customer, r)
        truck, distance = trucks.types[kind], route.distance + slot.detour
        service = route.service + (problem.service[customer] if slot.after >= 0 else 0.0)
        cost = truck.fixed_cost + truck.distance_cost * distance + truck.compartment_cost * used
        fault = fault_of(problem, excess, distance + service)
        rise = cost - route.cost + state.weight * (fault - route.fault)
        if rise + bias < least:
            best, least = (rise, r, kind, cost, fault), rise + bias
    return best


@step
def _put(problem: Problem, plan: Plan, scratch: Scratch, customer: int, product: int, r: int) -> None:
    route, slot, stops = plan.routes[r], scratch.slots[r], plan.stops[r]
    if slot.after >= 0:
        for at in range(route.visits + 1, slot.after, -1):
            stops[at + 1] = stops[at]
        stops[slot.after + 1] = customer
        route.visits += 1
        route.distance += slot.detour
        route.service += problem.service[customer]
    for p in range(plan.owner.shape[1]):
        if _means(product, p) and plan.owner[customer, p] == NOBODY and problem.amounts[customer, p] > 0:
            plan.owner[customer, p] = r
            plan.loads[r, p] += problem.amounts[customer, p]
    slot.touched, slot.near, slot.after, slot.detour = 1, 1, -1, 0.0
    plan.rows[0] = max(plan.rows[0], r + 1)


@step
def _mark_candidates(problem: Problem, plan: Plan, scratch: Scratch, customer: int) -> None:
    """In a large fleet, mostly try only the routes that were just changed or pass nearby."""
    everywhere = plan.rows[0] <= 12 or uniform(scratch.rng) < 0.05
    for r in range(min(plan.rows[0] + 1, len(scratch.slots))):
        scratch.slots[r].near = everywhere or scratch.slots[r].touched
        scratch.slots[r].customer = 0
    found = everywhere
    for k in range(0 if everywhere else min(20, problem.neighbours.shape[1])):
        for owner in plan.owner[problem.neighbours[customer, k]]:
            if owner != NOBODY:
                scratch.slots[owner].near = found = True
    for r in range(0 if found else plan.rows[0]):
        scratch.slots[r].near = True


@step
def insert(
    problem: Problem, trucks: Trucks, plan: Plan, scratch: Scratch, customer: int, only: int, together: bool
) -> float:
    """Put back one product of a customer, or ALL, and return the rise in penalised cost.

    Products go one by one, in the order of ``scratch.products``, unless they can go ``together`` without
    a new fault. A later product travels free on a route that an earlier one brought to the customer.
    """
    _mark_candidates(problem, plan, scratch, customer)
    total = 0.0
    for turn in range(-1 if together or not problem.split else 0, len(scratch.products)):
        product = ALL if turn < 0 else scratch.products[turn]
        if turn >= 0 and (
            not _means(only, product)
            or plan.owner[customer, product] != NOBODY
            or problem.amounts[customer, product] == 0
        ):
            continue
        rise, r, kind, cost, fault = _best_place(problem, trucks, plan, scratch, customer, product)
        route = plan.routes[r]
        if turn < 0 and problem.split and fault > route.fault:
            continue
        _put(problem, plan, scratch, customer, product, r)
        route.kind, route.cost, route.fault = kind, cost, fault
        total += rise
        if r + 1 < len(scratch.slots) and r + 1 == plan.rows[0]:
            scratch.slots[r + 1].customer = 0
    return total


@step
def shuffle_removed(problem: Problem, scratch: Scratch) -> None:
    """Order the products at random, and the removed customers at random, by load or by distance."""
    rng, removed, keys, products = scratch.rng, scratch.removed, scratch.keys, scratch.products
    for k in range(1, len(products)):
        other = int(uniform(rng) * (k + 1))
        products[k], products[other] = products[other], products[k]
    rule = uniform(rng) * 11
    for k in range(scratch.state[0].removed):
        customer, key = removed[k], 0.0
        if rule < 4:
            key = uniform(rng)
        elif rule < 8:
            for amount in problem.amounts[customer]:
                key -= amount
        else:
            key = problem.distance[0, customer] * (-1 if rule < 10 else 1)
        at = k
        while at > 0 and keys[at - 1] > key:
            removed[at], keys[at] = removed[at - 1], keys[at - 1]
            at -= 1
        removed[at], keys[at] = customer, key


@leaf
def recreate(problem: Problem, trucks: Trucks, plan: Plan, scratch: Scratch, allowance: float) -> bool:
    """Put back all that was removed, customer by customer or product by product.

    Gives up, and returns false, once the penalised cost has risen by more than ``allowance``.
    """
    shuffle_removed(problem, scratch)
    style = uniform(scratch.rng)
    by_product = problem.split and style < 0.15
    for turn in range(len(scratch.products) if by_product else 1):
        only = scratch.products[turn] if by_product else ALL
        for k in range(scratch.state[0].removed):
            allowance -= insert(problem, trucks, plan, scratch, scratch.removed[k], only, style > 0.4)
            if allowance < 0:
                return False
    measure_touched(problem, trucks, plan, scratch)
    return True
