"""The routes that the search under rules edits, and how an iteration's edits are kept or undone."""

from typing import NamedTuple

import numpy as np

from heuristics.network import Record, record_type
from heuristics.sisr.plan import count_vehicle
from heuristics.sisr.rules.network import RuleNetwork, kind_of
from heuristics.sisr.simd import WIDTH, read, write
from vrpmodels.arrays import Floats, Ints, int64
from vrpmodels.jit import step

RESOURCES = 4
LOAD, LENGTH, TIME, STOPS = range(RESOURCES)
"""Indices of a route's ``excess`` and of ``state.weights``. ``TIME`` is lateness plus overtime. ``STOPS``
counts the stops too many, those that are barred, and a route of backhauls alone."""

STOP, X, Y, ARC, LEG, DEPARTURE, LATE_BEFORE, LATEST, LATE_AFTER, ELAPSED, PEAK_BEFORE, PEAK_AFTER = range(12)
"""The fields of a row: a node, its place, and the distance and time of the arc that leaves it. The rest
sum up the route before or after it; see ``resources``. A plan has only as many as its rules need."""

ROUTE = record_type(
    "load pickup distance service",
    "size kind touched changed ruined backhauls barred",
    ("excess", "f8", RESOURCES),
)
STATE = record_type(
    "cost best_cost steering faults mean_removed longest_string split_rate crossing_rate patience prizes",
    "random slots used least touched crossed removed iterations near longest left_out was_left_out",
    ("weights", "f8", RESOURCES),
    ("broken", "i8", RESOURCES),
)
"""As in the plain search. ``prizes`` is this iteration's change in the prizes of the ``left_out``."""


class RulePlan(NamedTuple):
    """As ``SisrPlan``. After the three banks of slots comes an empty route of each vehicle type.

    ``route_of`` is ``state.slots`` for a customer of another plan, and one more for one that is left out.
    ``peaks`` has each route's greatest load in the further dimensions.
    """

    rows: Floats
    routes: np.ndarray
    peaks: Floats
    nearby: Ints
    route_of: Ints
    spare: Ints
    customers: Ints
    removed: Ints
    queue: Ints
    keys: Floats
    touched: Ints
    candidates: Ints
    state: np.ndarray


@step
def stop_at(rows: Floats, slot: int, position: int) -> int:
    return int64(np.uint32(rows[slot, STOP, position]))


@step
def position_of(rows: Floats, slot: int, customer: int) -> int:
    position = 1
    while rows[slot, STOP, position] != customer:
        position += 1
    return position


@step
def copy_positions(rows: Floats, source: int, start: int, target: int, to: int, count: int) -> None:
    """Copy to another slot, or toward the front of the same one. What follows the copy is spoiled."""
    offset = 0
    while offset < count:
        for field in range(rows.shape[1]):
            write(rows, target, field, to + offset, read(rows, source, field, start + offset))
        offset += WIDTH


@step
def open_gap(rows: Floats, slot: int, start: int, count: int) -> None:
    """Move ``count`` positions one place toward the back."""
    first = start + ((count - 1) & -WIDTH)
    while first >= start:
        for field in range(rows.shape[1]):
            write(rows, slot, field, first + 1, read(rows, slot, field, first))
        first -= WIDTH


@step
def copy_route(plan: RulePlan, source: int, target: int) -> None:
    copy_positions(plan.rows, source, 0, target, 0, plan.routes[source].size + 2)
    plan.routes[target] = plan.routes[source]
    for dimension in range(plan.peaks.shape[1]):
        plan.peaks[target, dimension] = plan.peaks[source, dimension]


@step
def touch(plan: RulePlan, slot: int) -> None:
    """Save a route before this iteration first edits it."""
    state = plan.state[0]
    if not plan.routes[slot].touched:
        copy_route(plan, slot, state.slots + state.touched)
        plan.routes[slot].touched = 1
        plan.touched[state.touched] = slot
        state.touched += 1


@step
def cost_of(network: RuleNetwork, route: Record) -> float:
    kind = kind_of(network, route)
    return kind.fixed_cost + kind.rate * route.distance if route.size else 0.0


@step
def value(network: RuleNetwork, state: Record, route: Record) -> float:
    """The cost of a route, plus the price of each excess."""
    penalty = 0.0
    for resource in range(RESOURCES):
        penalty += state.weights[resource] * route.excess[resource]
    return cost_of(network, route) + penalty if route.size else 0.0


@step
def is_broken(route: Record) -> bool:
    return (
        route.size > 0
        and route.excess[LOAD] + route.excess[LENGTH] + route.excess[TIME] + route.excess[STOPS] > 0
    )


@step
def most_broken(state: Record) -> int:
    return max(state.broken[LOAD], state.broken[LENGTH], state.broken[TIME], state.broken[STOPS])


@step
def tally(network: RuleNetwork, state: Record, route: Record, sign: int) -> None:
    """Add a route to the plan's cost and counts of faults, or take it out of them."""
    if route.size:
        state.cost += sign * cost_of(network, route)
        for resource in range(RESOURCES):
            state.broken[resource] += sign * (route.excess[resource] > 0)


@step
def change_so_far(network: RuleNetwork, plan: RulePlan) -> float:
    """What this iteration has done to the penalised cost."""
    state = plan.state[0]
    change = state.prizes
    for index in range(state.touched):
        before = value(network, state, plan.routes[state.slots + index])
        change += value(network, state, plan.routes[plan.touched[index]]) - before
    return change


@step
def keep(network: RuleNetwork, plan: RulePlan) -> None:
    state = plan.state[0]
    for index in range(state.touched):
        route = plan.routes[plan.touched[index]]
        tally(network, state, plan.routes[state.slots + index], -1)
        tally(network, state, route, 1)
        route.touched, route.ruined, route.changed = 0, 0, 1
    state.cost += state.prizes
    state.touched = state.removed = state.crossed = 0
    state.prizes, state.was_left_out = 0.0, state.left_out


@step
def undo(plan: RulePlan) -> None:
    state = plan.state[0]
    for index in range(state.touched):
        slot = int64(plan.touched[index])
        count_vehicle(plan.spare, state, plan.routes[slot], -1)
        copy_route(plan, state.slots + index, slot)
        count_vehicle(plan.spare, state, plan.routes[slot], 1)
    for index in range(state.removed):
        plan.route_of[plan.removed[index, 0]] = plan.removed[index, 1]
    for index in range(state.crossed):
        slot = int64(plan.touched[index])
        for position in range(1, plan.routes[slot].size + 1):
            plan.route_of[stop_at(plan.rows, slot, position)] = slot
    state.touched = state.removed = state.crossed = 0
    state.prizes, state.left_out = 0.0, state.was_left_out


@step
def store_if_best(plan: RulePlan) -> None:
    state = plan.state[0]
    if state.cost < state.best_cost * (1 - 1e-13) and not most_broken(state):
        state.best_cost = state.cost
        for slot in range(state.slots):
            if plan.routes[slot].changed:
                plan.routes[slot].changed = 0
                copy_route(plan, slot, 2 * state.slots + slot)
