"""The recreate step: put each removed customer where it costs least, overlooking a place now and then."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from heuristics.network import MATRIX, ROUNDED, Network, Record, distance, signed
from heuristics.sisr.lanes import ARC, BLINK_PERIOD, cheapest_in_matrix, cheapest_on_map, open_gap
from heuristics.sisr.plan import (
    Plan,
    arc_length,
    below,
    count_vehicle,
    penalised,
    stop_at,
    touch,
    uniform,
    value,
    write_stop,
)
from vrpmodels.jit import step

_NOWHERE, _NEW_ROUTE = -1, -2
_OPENING_RATE = 0.01


@step
def reinsert(network: Network, plan: Plan, allowance: float, everywhere: bool) -> float:
    """Insert the removed customers and return the added cost, or ``inf`` once it would pass ``allowance``.

    Unless ``everywhere``, only the touched routes and those of a customer's neighbours are tried.
    """
    state = plan.state[0]
    _order_removed(network, plan)
    added = 0.0
    # Greed alone never starts a route that pays only with its second or third customer.
    opening = uniform(state) < _OPENING_RATE
    for index in range(state.removed):
        customer = signed(plan.queue[index])
        slot, position, kind, cost = (
            _NOWHERE,
            0,
            0,
            allowance - added - state.least_insertion * (state.removed - 1 - index),
        )
        forced = opening or state.used < state.least
        opening = False
        if state.used < state.slots:
            kind, alone = _vehicle_for(network, plan, network.nodes[customer], forced)
            if kind >= 0 and (forced or alone < cost):
                slot, cost = _NEW_ROUTE, alone
        if slot == _NOWHERE or not forced:
            slot, position, kind = _best_place(network, plan, customer, everywhere, cost, slot, kind)
        if slot == _NOWHERE:
            return np.inf
        if slot == _NEW_ROUTE:
            slot = state.slots - 1
            while plan.routes[slot].size:
                slot -= 1
        added += _insert(network, plan, customer, slot, position, kind)
    return added if state.used >= state.least else np.inf


@step
def _order_removed(network: Network, plan: Plan) -> None:
    """Queue them at random, or by demand, or far ones or near ones first, with odds of 4 : 4 : 2 : 1."""
    state = plan.state[0]
    rule, count = below(state, 11), state.removed
    for index in range(count):
        node = network.nodes[plan.removed[index, 0]]
        noise = 1.0 + uniform(state)
        key = 1.0 if rule < 4 else node.demand if rule < 8 else node.round_trip
        key = noise if rule < 4 else (key + 1e-30) * (1 + 1e-4 * noise)
        bits = (np.float64(key).view(np.int64) >> 20 << 20) + index
        plan.keys[index] = -bits if rule == 10 else bits
    for index in range(count):
        rank = 0  # counting has no branch to mispredict
        for other in range(count):
            rank += plan.keys[other] > plan.keys[index]
        plan.queue[rank] = plan.removed[index, 0]


@step
def _vehicle_for(network: Network, plan: Plan, node: Record, at_random: bool) -> tuple[int, float]:
    """A spare vehicle type (or -1) for a route to this customer alone, and that route's cost."""
    state = plan.state[0]
    overrun = node.round_trip + node.service - network.max_length
    chosen, chosen_cost, least = -1, np.inf, np.inf
    for kind in range(len(plan.spare)):
        if plan.spare[kind] > 0:
            cost = penalised(state, network.kinds[kind], node.demand, node.round_trip, overrun)
            score = uniform(state) if at_random else cost
            if score < least:
                chosen, chosen_cost, least = kind, cost, score
    return chosen, chosen_cost


@step
def _best_place(
    network: Network,
    plan: Plan,
    customer: int,
    everywhere: bool,
    least: float,
    best_slot: int,
    best_kind: int,
) -> tuple[int, int, int]:
    """The slot, position and vehicle type that cost less than ``least``, or else those given."""
    state, node = plan.state[0], network.nodes[customer]
    best_position, blink = 0, below(state, BLINK_PERIOD)
    slots, count = plan.touched, state.touched
    for stage in range(2):
        if stage:  # the touched routes usually set a cost that rules out the rest by load alone
            slots, count = plan.candidates, _list_candidates(network, plan, customer, everywhere, least)
        for index in range(count):
            slot = signed(slots[index])
            route = plan.routes[slot]
            if not route.size or route.size >= state.longest:
                continue
            overload = route.load + node.demand - network.largest_capacity
            if overload > 0 and state.load_weight * min(node.demand, overload) >= least:
                continue
            blink = (blink + 37) % BLINK_PERIOD
            if network.metric == MATRIX:
                into, out = network.transposed[customer], network.matrix[customer]
                detour, position = cheapest_in_matrix(plan.rows, slot, route.size, blink, into, out)
            else:
                detour, position = cheapest_on_map(
                    plan.rows, slot, route.size, blink, node.map_x, node.map_y, network.metric == ROUNDED
                )
            kind, cost = _insertion_cost(network, plan, route, node, detour)
            if cost < least:
                least, best_slot, best_position, best_kind = cost, slot, position, kind
    return best_slot, best_position, best_kind


@step
def _list_candidates(network: Network, plan: Plan, customer: int, everywhere: bool, least: float) -> int:
    """List the untouched routes whose overload alone would cost less than ``least``, and count them."""
    state, demand = plan.state[0], network.nodes[customer].demand
    affordable = max(least, 0.0) / state.load_weight
    needed = demand - affordable if affordable < demand else -1e300
    count = 0
    marks = -1 if everywhere else 0  # one bit for each slot, modulo 64
    for rank in range(1, 0 if everywhere else state.near):
        owner = plan.route_of[network.neighbours[customer, rank]]
        marks |= signed(plan.room[owner] >= needed) << (owner & 63)
    while marks:
        for slot in range(trailing_zeros(marks), state.slots, 64):
            plan.candidates[count] = slot
            count += plan.room[slot] >= needed
        marks &= marks - 1
    return count


@step
def _insertion_cost(
    network: Network, plan: Plan, route: Record, node: Record, detour: float
) -> tuple[int, float]:
    """The route's vehicle type and added cost. A route that overflows may move to a spare vehicle."""
    state = plan.state[0]
    load, length = route.load + node.demand, route.distance + detour
    if len(plan.spare) == 1 and network.max_length == np.inf:
        overload = min(node.demand, max(0.0, load - network.largest_capacity))
        return 0, network.kinds[0].rate * detour + state.load_weight * overload
    overrun = length + route.service + node.service - network.max_length
    chosen = route.kind
    least = penalised(state, network.kinds[chosen], load, length, overrun)
    if len(plan.spare) > 1 and load > network.kinds[chosen].capacity:
        for kind in range(len(plan.spare)):
            cost = penalised(state, network.kinds[kind], load, length, overrun)
            if plan.spare[kind] > 0 and cost < least:
                chosen, least = kind, cost
    return chosen, least - value(network, state, route)


@step
def _insert(network: Network, plan: Plan, customer: int, slot: int, position: int, kind: int) -> float:
    """Put a customer behind a position, and return the change in the penalised cost in full precision."""
    state, route, node = plan.state[0], plan.routes[slot], network.nodes[customer]
    touch(plan, slot)
    old_value = value(network, state, route)
    if not route.size or kind != route.kind:
        count_vehicle(plan.spare, state, route, -1)
        plan.spare[kind] -= 1
        state.used += 1
        route.kind = kind
        if not route.size:
            route.load = route.distance = route.service = 0.0
    before, after = stop_at(plan.rows, slot, position), stop_at(plan.rows, slot, position + 1)
    arriving, leaving = distance(network, before, customer), distance(network, customer, after)
    replaced = arc_length(network, plan.rows, slot, position, before, after)
    open_gap(plan.rows, slot, position + 1, route.size + 1 - position)
    plan.rows[slot, ARC, position] = arriving
    write_stop(plan.rows, slot, position + 1, customer, node, leaving)
    plan.route_of[customer] = slot
    route.size += 1
    route.load += node.demand
    route.service += node.service
    route.distance += arriving + leaving - replaced
    return value(network, state, route) - old_value
