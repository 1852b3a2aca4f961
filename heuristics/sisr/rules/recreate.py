"""The recreate step under rules: each removed customer goes where it costs least, or is left out."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from heuristics.sisr.plan import below, count_vehicle, uniform
from heuristics.sisr.recreate import OPENING_RATE, nearby_slots
from heuristics.sisr.rules.network import RuleNetwork
from heuristics.sisr.rules.plan import ARC, RulePlan, copy_route, open_gap, touch, value
from heuristics.sisr.rules.resources import cheapest_place, count_stop, link, settle, write_stop
from heuristics.sisr.simd import NEVER
from heuristics.sisr.vectors import BLINK_PERIOD
from vrpmodels.arrays import int64
from vrpmodels.jit import step

_HOPEFUL_RATE, _MOST_HOPE = 0.5, 3.0
"""A cluster may pay where none of its customers does alone, so some iterations overrate the prizes."""


@step
def reinsert(network: RuleNetwork, plan: RulePlan, allowance: float, everywhere: bool) -> bool:
    """Place the removed customers. False once the added cost would pass ``allowance``."""
    state = plan.state[0]
    _order_removed(network, plan)
    opening = uniform(state) < OPENING_RATE  # greed alone never starts a route that pays only later
    hope = 1 + _MOST_HOPE * uniform(state) ** 2 if uniform(state) < _HOPEFUL_RATE else 1.0
    for turn in range(state.removed):
        customer = int64(plan.queue[turn])
        prize, slot, position = network.nodes[customer].prize, -1, 0
        forced = state.used < state.least or (opening and not turn and state.used < state.slots)
        limit = NEVER / 2 if forced else min(allowance, prize * (hope if turn else hope**4), NEVER / 2)
        count = _list_candidates(network, plan, customer, everywhere, forced)
        blink = below(state, BLINK_PERIOD) if allowance < np.inf else -1
        for index in range(count):
            other = int64(plan.candidates[index])
            blink = (blink + 37) % BLINK_PERIOD if blink >= 0 else blink
            cost, place = cheapest_place(network, plan, other, customer, blink, limit)
            if cost < limit:
                limit, slot, position = cost, other, place
        if slot >= 0:
            allowance -= _insert(network, plan, customer, slot, position)
        elif prize < allowance:
            plan.route_of[customer] = state.slots + 1
            state.prizes += prize
            state.left_out += 1
            allowance -= prize
        else:
            return False
    return state.used >= state.least


@step
def _order_removed(network: RuleNetwork, plan: RulePlan) -> None:
    state = plan.state[0]
    rule = below(state, len(network.priorities))
    for index in range(state.removed):
        plan.keys[index] = network.priorities[rule, plan.removed[index, 0]] + uniform(state)
    for index in range(state.removed):
        rank, key = 0, plan.keys[index]  # counting has no branch to mispredict
        for other in range(state.removed):
            rank += (plan.keys[other] > key) | ((plan.keys[other] == key) & (other < index))
        plan.queue[rank] = plan.removed[index, 0]


@step
def _list_candidates(
    network: RuleNetwork, plan: RulePlan, customer: int, everywhere: bool, forced: bool
) -> int:
    """The touched routes, those of the customer's neighbours, and an empty one of each spare vehicle type.

    A ``forced`` customer gets only an empty one, of a random type that may serve it if there is any.
    """
    state, count = plan.state[0], 0
    if not forced:
        for index in range(state.touched):
            plan.candidates[count] = plan.touched[index]
            count += 0 < plan.routes[plan.touched[index]].size < state.longest
        marks = -1 if everywhere else nearby_slots(network, plan, customer)
        for first in range(0, state.slots, 64):
            found = marks if state.slots - first >= 64 else marks & ((1 << (state.slots - first)) - 1)
            while found:
                slot = first + trailing_zeros(found)
                plan.candidates[count] = slot
                count += (plan.routes[slot].touched == 0) & (0 < plan.routes[slot].size < state.longest)
                found &= found - 1
    best = -1.0
    for kind in range(len(plan.spare) if state.used < state.slots else 0):
        if plan.spare[kind] > 0 and not forced:
            plan.candidates[count] = 3 * state.slots + kind
            count += 1
        elif plan.spare[kind] > 0:
            draw = uniform(state) + 1 - network.barred[customer, kind]
            if draw > best:
                plan.candidates[0], best, count = 3 * state.slots + kind, draw, 1
    return count


@step
def _insert(network: RuleNetwork, plan: RulePlan, customer: int, slot: int, position: int) -> float:
    """Put a customer behind a position, and return the change in the penalised cost."""
    state, rows, empty = plan.state[0], plan.rows, slot
    if empty >= state.slots:
        slot = state.slots - 1
        while plan.routes[slot].size:
            slot -= 1
    touch(plan, slot)
    route = plan.routes[slot]
    if empty >= state.slots:
        copy_route(plan, empty, slot)
        route.touched = 1
    before = value(network, state, route)
    count_vehicle(plan.spare, state, route, -1)
    route.distance -= rows[slot, ARC, position]
    open_gap(rows, slot, position + 1, route.size + 1 - position)
    write_stop(network, rows, slot, position + 1, customer)
    route.size += 1
    for tail in range(position, position + 2):
        link(network, rows, slot, route, tail)
    count_stop(network, route, customer, 1)
    settle(network, plan, slot, position + 1, position + 1)
    count_vehicle(plan.spare, state, route, 1)
    plan.route_of[customer] = slot
    return value(network, state, route) - before
