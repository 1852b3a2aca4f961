"""The ruin step: remove a string of customers from each of a few routes that pass near one another."""

from heuristics.network import Network, distance
from heuristics.sisr.lanes import copy_positions, position_of
from heuristics.sisr.plan import (
    Plan,
    arc_length,
    below,
    count_vehicle,
    stop_at,
    touch,
    uniform,
    value,
)
from heuristics.sisr.vectors import ARC
from vrpmodels.arrays import int64
from vrpmodels.jit import step

_FAULT_FOCUS = 0.15
_FEWEST_STRINGS = 1.7
"""The low end of the draw that is rounded down to a number of strings. A single string seldom gains."""
_WIDE, _WIDE_RATE = 2.5, 0.1
"""Now and then more routes are ruined, for a large order may need room that many small ones must clear."""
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
    return int64(plan.customers[below(state, len(plan.customers))])


@step
def remove_strings(network: Network, plan: Plan, seed: int) -> float:
    """Ruin the routes nearest to ``seed``, and return the change in the penalised cost."""
    state = plan.state[0]
    longest = min(state.longest_string, len(plan.customers) / state.used)
    width = _WIDE if uniform(state) < _WIDE_RATE else 1.0
    mean_strings = width * 2 * state.mean_removed / (1 + longest)
    fewest = min(max(1.0, mean_strings), _FEWEST_STRINGS)
    strings = int(fewest + uniform(state) * max(1.0, 1 + 2 * (mean_strings - fewest)))
    change = 0.0
    for rank in range(network.neighbours.shape[1]):
        customer = int64(network.neighbours[seed, rank])
        slot = int64(plan.route_of[customer])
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
        cut(network, plan, slot, first, count)
        length -= count
        first, count = first + spared, length
    count_vehicle(plan.spare, state, route, 1)
    return value(network, state, route) - before


@step
def cut(network: Network, plan: Plan, slot: int, first: int, count: int) -> None:
    """Remove ``count`` customers from a touched route."""
    state, route = plan.state[0], plan.routes[slot]
    before, stop = stop_at(plan.rows, slot, first - 1), stop_at(plan.rows, slot, first)
    saved = arc_length(network, plan.rows, slot, first - 1, before, stop)
    load, service, removed = route.load, route.service, state.removed
    for index in range(count):
        load -= network.nodes[stop].demand
        service -= network.nodes[stop].service
        plan.removed[removed + index, 0], plan.removed[removed + index, 1] = stop, slot
        following = stop_at(plan.rows, slot, first + index + 1)
        saved += arc_length(network, plan.rows, slot, first + index, stop, following)
        stop = following
    route.load, route.service, state.removed = load, service, removed + count
    bridge = distance(network, before, stop)
    copy_positions(plan.rows, slot, first + count, slot, first, route.size + 2 - first - count)
    plan.rows[slot, ARC, first - 1] = bridge
    route.distance += bridge - saved
    route.size -= count
