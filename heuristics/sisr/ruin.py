"""The ruin step: remove a string of customers from each of a few routes that pass near one another."""

from heuristics.network import Network, distance, signed
from heuristics.sisr.lanes import ARC, copy_positions
from heuristics.sisr.plan import (
    Plan,
    arc_length,
    below,
    count_vehicle,
    position_of,
    stop_at,
    touch,
    uniform,
    value,
)
from vrpmodels.jit import step

_FAULT_FOCUS = 0.03
_SPARE_ALL_RATE = 0.85
"""How often a split string spares all it can, and so takes customers from both ends of the route."""


@step
def choose_seed(network: Network, plan: Plan) -> int:
    """A random customer: now and then one on a route that breaks a limit, so that faults are soon mended."""
    state = plan.state[0]
    faults = max(state.overloaded, state.overlong)
    if faults and uniform(state) < _FAULT_FOCUS:
        skip = below(state, faults)
        for slot in range(state.slots):
            route = plan.routes[slot]
            overloaded = route.load > network.kinds[route.kind].capacity
            if route.size and (overloaded or route.distance + route.service > network.max_length):
                if not skip:
                    return stop_at(plan.rows, slot, 1 + below(state, route.size))
                skip -= 1
    return signed(plan.customers[below(state, len(plan.customers))])


@step
def remove_strings(network: Network, plan: Plan, seed: int) -> float:
    """Ruin the routes nearest to ``seed``, and return the change in the penalised cost."""
    state = plan.state[0]
    longest = min(state.longest_string, len(plan.customers) / state.used)
    strings = int(1 + uniform(state) * max(1.0, 4 * state.mean_removed / (1 + longest) - 1))
    change = 0.0
    for rank in range(network.neighbours.shape[1]):
        customer = signed(network.neighbours[seed, rank])
        slot = signed(plan.route_of[customer])
        if slot < state.slots and not plan.routes[slot].ruined:
            touch(plan, slot)
            plan.routes[slot].ruined = 1
            change += _remove_string(network, plan, slot, customer, longest)
            strings -= 1
            if not strings:
                break
    return change


@step
def _remove_string(network: Network, plan: Plan, slot: int, customer: int, longest: float) -> float:
    """Remove a string around ``customer``. A split string spares a stretch in its middle."""
    state, route = plan.state[0], plan.routes[slot]
    before = value(network, state, route)
    length = min(route.size, int(1 + uniform(state) * min(route.size, longest)))
    spared, leading = 0, length
    if 1 < length < route.size and uniform(state) < state.split_rate:
        spared = (
            route.size - length if uniform(state) < _SPARE_ALL_RATE else 1 + below(state, route.size - length)
        )
        leading = 1 + below(state, length - 1)
    position = position_of(plan.rows, slot, customer)
    span = length + spared
    earliest, latest = max(1, position - span + 1), min(position, route.size - span + 1)
    first = earliest + below(state, latest - earliest + 1)
    count_vehicle(plan.spare, state, route, -1)
    count = leading
    while length:
        _cut(network, plan, slot, first, count)
        length -= count
        first, count = first + spared, length
    count_vehicle(plan.spare, state, route, 1)
    return value(network, state, route) - before


@step
def _cut(network: Network, plan: Plan, slot: int, first: int, count: int) -> None:
    state, route = plan.state[0], plan.routes[slot]
    before = previous = stop_at(plan.rows, slot, first - 1)
    saved = 0.0
    for position in range(first, first + count + 1):
        stop = stop_at(plan.rows, slot, position)
        saved += arc_length(network, plan.rows, slot, position - 1, previous, stop)
        previous = stop
        if position < first + count:
            route.load -= network.nodes[stop].demand
            route.service -= network.nodes[stop].service
            plan.removed[state.removed, 0], plan.removed[state.removed, 1] = stop, slot
            state.removed += 1
    bridge = distance(network, before, previous)
    copy_positions(plan.rows, slot, first + count, slot, first, route.size + 2 - first - count)
    plan.rows[slot, ARC, first - 1] = bridge
    route.distance += bridge - saved
    route.size -= count
