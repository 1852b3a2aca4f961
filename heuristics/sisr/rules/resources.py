"""The resources of the search under rules: what a route has used, and what one more stop would add.

Each position of a row sums up the route on either side of it, so an insertion is priced in constant time
(Vidal et al., 2013). A late vehicle is set back to the window's end, and the lateness is an excess.

- ``DEPARTURE`` is the earliest time to leave a position, and ``LATE_BEFORE`` the lateness up to there.
- ``LATEST`` is the latest arrival that adds no lateness, and ``LATE_AFTER`` the lateness from there on.
- ``ELAPSED`` is the driving and service up to the departure. A route lasts that long in all, or from its
  latest start to its earliest end if that is longer.
- ``PEAK_BEFORE`` and ``PEAK_AFTER`` are the greatest load up to and from the arc that leaves a position.

A new resource takes a term in :func:`settle`, which is exact, and one in :func:`cheapest_place`, which need
only be a good guess.
"""

from heuristics.network import Record
from heuristics.sisr.rules.network import RuleNetwork, arc, kind_of
from heuristics.sisr.rules.plan import (
    ARC,
    DEPARTURE,
    ELAPSED,
    LATE_AFTER,
    LATE_BEFORE,
    LATEST,
    LEG,
    LENGTH,
    LOAD,
    PEAK_AFTER,
    PEAK_BEFORE,
    STOP,
    STOPS,
    TIME,
    RulePlan,
    X,
    Y,
    stop_at,
    value,
)
from heuristics.sisr.simd import (
    NEVER,
    WIDTH,
    Lanes,
    cheapest,
    count_below,
    floor,
    gather,
    read,
    root,
    spread,
    tagged,
    zero_at,
)
from vrpmodels.arrays import Floats
from vrpmodels.jit import leaf, step


def field_count(network: RuleNetwork) -> int:
    return 1 + (
        PEAK_AFTER
        if network.mixed_loads
        else ELAPSED
        if network.durations
        else LATE_AFTER
        if network.timed
        else ARC
    )


@step
def count_stop(network: RuleNetwork, route: Record, stop: int, sign: int) -> None:
    """Add a customer to the totals of a route, or take it out of them."""
    node = network.nodes[stop]
    route.load += sign * node.demand
    route.pickup += sign * node.pickup
    route.service += sign * node.service
    route.backhauls += sign * node.backhaul
    route.barred += sign * network.barred[stop, route.kind]


@step
def write_stop(network: RuleNetwork, rows: Floats, slot: int, position: int, stop: int) -> None:
    node = network.nodes[stop]
    rows[slot, STOP, position], rows[slot, X, position], rows[slot, Y, position] = stop, node.x, node.y


@step
def link(network: RuleNetwork, rows: Floats, slot: int, route: Record, position: int) -> None:
    """Write the arc that leaves a position, and add it to the route's distance."""
    length, time = arc(network, stop_at(rows, slot, position), stop_at(rows, slot, position + 1))
    if position == route.size and not kind_of(network, route).returns:
        length = time = 0.0
    rows[slot, ARC, position] = length
    route.distance += length
    if network.timed:
        rows[slot, LEG, position] = time


@leaf
def rebuild(network: RuleNetwork, plan: RulePlan, slot: int) -> bool:
    """Derive a route from its customers and vehicle type. False if a delivery follows a backhaul."""
    rows, route, ordered = plan.rows, plan.routes[slot], True
    route.load = route.pickup = route.service = route.distance = 0.0
    route.backhauls = route.barred = 0
    write_stop(network, rows, slot, 0, kind_of(network, route).start)
    write_stop(network, rows, slot, route.size + 1, kind_of(network, route).end)
    for position in range(1, route.size + 1):
        stop = stop_at(rows, slot, position)
        ordered &= network.nodes[stop].backhaul > 0 or route.backhauls == 0
        write_stop(network, rows, slot, position, stop)
        count_stop(network, route, stop, 1)
    for position in range(route.size + 1):
        link(network, rows, slot, route, position)
    if network.timed:
        start, end = network.ends[route.kind, 0], network.ends[route.kind, 1]
        rows[slot, DEPARTURE, 0], rows[slot, LATE_BEFORE, 0] = start.early, max(0.0, start.early - start.late)
        rows[slot, LATEST, route.size + 1], rows[slot, LATE_AFTER, route.size + 1] = end.late, 0.0
    settle(network, plan, slot, 1, route.size)
    return ordered


@step
def settle(network: RuleNetwork, plan: RulePlan, slot: int, first: int, last: int) -> None:
    """Bring a route's summaries and excesses up to date, once its positions ``first`` to ``last`` are new."""
    route = plan.routes[slot]
    kind = kind_of(network, route)
    peak = _settle_peaks(network, plan, slot) if network.mixed_loads else max(route.load, route.pickup)
    route.excess[LOAD] = max(0.0, peak - kind.capacity) + _settle_further_loads(network, plan, slot)
    route.excess[LENGTH] = max(0.0, route.distance + route.service - network.max_length)
    route.excess[STOPS] = _stop_faults(kind, route.size, route.backhauls, route.barred)
    if network.timed:
        _settle_times(network, plan, slot, first, last)
        route.excess[TIME] = plan.rows[slot, LATE_BEFORE, route.size + 1]
        if network.durations:
            route.excess[TIME] += max(0.0, _settle_duration(network, plan, slot) - kind.max_duration)


@step
def _stop_faults(kind: Record, size: int, backhauls: int, barred: int) -> int:
    return max(0, size - kind.max_stops) + barred + backhauls * (backhauls == size)


@step
def _settle_times(network: RuleNetwork, plan: RulePlan, slot: int, first: int, last: int) -> None:
    """Each pass ends where a window has absorbed the change."""
    rows, route = plan.rows, plan.routes[slot]
    time, late = rows[slot, DEPARTURE, first - 1], rows[slot, LATE_BEFORE, first - 1]
    for p in range(first, route.size + 2):
        node = network.nodes[stop_at(rows, slot, p)] if p <= route.size else network.ends[route.kind, 1]
        time = max(time + rows[slot, LEG, p - 1], node.early)
        late += max(0.0, time - node.late)
        time = min(time, node.late) + node.service
        if p > last and time == rows[slot, DEPARTURE, p] and late == rows[slot, LATE_BEFORE, p]:
            break
        rows[slot, DEPARTURE, p], rows[slot, LATE_BEFORE, p] = time, late
    time, late = rows[slot, LATEST, last + 1], rows[slot, LATE_AFTER, last + 1]
    for p in range(last, -1, -1):
        node = network.nodes[stop_at(rows, slot, p)] if p else network.ends[route.kind, 0]
        time = min(time - (rows[slot, LEG, p] + node.service), node.late)
        late += max(0.0, node.early - time)
        time = max(time, node.early)
        if p < first and time == rows[slot, LATEST, p] and late == rows[slot, LATE_AFTER, p]:
            break
        rows[slot, LATEST, p], rows[slot, LATE_AFTER, p] = time, late


@step
def _settle_duration(network: RuleNetwork, plan: RulePlan, slot: int) -> float:
    rows, end, elapsed = plan.rows, plan.routes[slot].size + 1, 0.0
    rows[slot, ELAPSED, 0] = 0.0
    for p in range(1, end + 1):
        elapsed += rows[slot, LEG, p - 1] + network.nodes[stop_at(rows, slot, p)].service
        rows[slot, ELAPSED, p] = elapsed
    return max(elapsed, rows[slot, DEPARTURE, end] - rows[slot, LATEST, 0])


@step
def _settle_peaks(network: RuleNetwork, plan: RulePlan, slot: int) -> float:
    rows, route = plan.rows, plan.routes[slot]
    load = peak = route.load
    for p in range(route.size + 1):
        node = network.nodes[stop_at(rows, slot, p)]
        load += node.pickup - node.demand
        peak = max(peak, load)
        rows[slot, PEAK_BEFORE, p], rows[slot, PEAK_AFTER, p] = peak, load
    for p in range(route.size, -1, -1):
        load = rows[slot, PEAK_AFTER, p] = max(load, rows[slot, PEAK_AFTER, p])
    return peak


@step
def _settle_further_loads(network: RuleNetwork, plan: RulePlan, slot: int) -> float:
    """The overload in all further dimensions together."""
    route, overload = plan.routes[slot], 0.0
    for k in range(plan.peaks.shape[1]):
        delivered = gained = most_gained = 0.0
        for p in range(1, route.size + 1):
            stop = stop_at(plan.rows, slot, p)
            delivered += network.further[stop, k, 0]
            gained += network.further[stop, k, 1] - network.further[stop, k, 0]
            most_gained = max(most_gained, gained)
        plan.peaks[slot, k] = delivered + most_gained
        overload += max(0.0, delivered + most_gained - network.further_room[route.kind, k])
    return overload


@step
def cheapest_place(
    network: RuleNetwork, plan: RulePlan, slot: int, customer: int, blink: int, limit: float
) -> tuple[float, int]:
    """What a customer adds to a route's penalised cost at best, and the position that it then follows.

    The cost is ``NEVER`` if the penalties that hold at every position already pass ``limit``.
    """
    rows, route, node, weights = plan.rows, plan.routes[slot], network.nodes[customer], plan.state[0].weights
    kind, size = kind_of(network, route), route.size
    least_overload = max(0.0, max(route.load + node.demand, route.pickup + node.pickup) - kind.capacity)
    overload = least_overload
    for k in range(plan.peaks.shape[1]):
        added = max(network.further[customer, k, 0], network.further[customer, k, 1])
        overload += max(0.0, plan.peaks[slot, k] + added - network.further_room[route.kind, k])
    barred = route.barred + network.barred[customer, route.kind]
    faults = _stop_faults(kind, size + 1, route.backhauls + node.backhaul, barred)
    base = kind.fixed_cost + kind.rate * route.distance + weights[LOAD] * overload + weights[STOPS] * faults
    base -= value(network, plan.state[0], route)
    if base > max(limit, 0.0):
        return NEVER, 0
    first, last = 0, size
    if network.backhauls:
        first, last = (size - route.backhauls, size) if node.backhaul else (0, size - route.backhauls)
    if network.timed and size >= WIDTH:
        first, last = _timely(rows, slot, first, last, node, max(limit - base, 0.0) / weights[TIME])
    best = spread(NEVER)
    while first <= last:
        arriving, leaving = _reach(network, rows, slot, first, customer)
        free = -1 if kind.returns else size
        leaving = zero_at(leaving, first, free)
        detour = arriving + leaving - read(rows, slot, ARC, first)
        cost = kind.rate * detour
        if network.timed:
            there, onward = network.pace * arriving, network.pace * leaving
            if network.own_times:
                there = gather(network.times_into, customer, rows, slot, first)
                onward = zero_at(gather(network.times, customer, rows, slot, first + 1), first, free)
            cost = cost + weights[TIME] * _time_excess(network, rows, slot, route, first, node, there, onward)
        if network.max_length < NEVER:
            spare = network.max_length - route.distance - route.service - node.service
            cost = cost + weights[LENGTH] * max(detour - spare, 0.0)
        if network.mixed_loads:
            before, after = read(rows, slot, PEAK_BEFORE, first), read(rows, slot, PEAK_AFTER, first)
            peak = max(before + node.demand, after + node.pickup)
            cost = cost + weights[LOAD] * max(peak - (kind.capacity + least_overload), 0.0)
        best = min(best, tagged(cost, first, last, blink))
        first += WIDTH
    least, position = cheapest(best)
    return base + least, position


@step
def _timely(rows: Floats, slot: int, first: int, last: int, node: Record, lateness: float) -> tuple[int, int]:
    """Narrow a range to the positions where a customer's window is missed by at most so much."""
    earliest = latest = start = 0
    while start <= last:  # both times rise along a route, so counting finds the ends
        valid = min(WIDTH, last + 1 - start)
        earliest += count_below(
            read(rows, slot, LATEST, start + 1), node.early + node.service - lateness, valid
        )
        latest += count_below(read(rows, slot, DEPARTURE, start), node.late + lateness, valid)
        start += WIDTH
    return max(first, earliest), min(last, latest - 1)


@step
def _reach(network: RuleNetwork, rows: Floats, slot: int, first: int, customer: int) -> tuple[Lanes, Lanes]:
    """The distances from some positions to a customer, and from there to the positions that follow them."""
    if network.dense:
        arriving = gather(network.matrix_into, customer, rows, slot, first)
        return arriving, gather(network.matrix, customer, rows, slot, first + 1)
    node = network.nodes[customer]
    return _on_map(network, rows, slot, first, node), _on_map(network, rows, slot, first + 1, node)


@step
def _on_map(network: RuleNetwork, rows: Floats, slot: int, first: int, node: Record) -> Lanes:
    dx, dy = read(rows, slot, X, first) - node.x, read(rows, slot, Y, first) - node.y
    straight = root(dx * dx + dy * dy)
    return floor(network.scale * straight + network.lift) * (1 / network.scale) if network.scale else straight


@step
def _time_excess(
    network: RuleNetwork,
    rows: Floats,
    slot: int,
    route: Record,
    first: int,
    node: Record,
    there: Lanes,
    onward: Lanes,
) -> Lanes:
    """The route's lateness and overtime with a customer behind each of some positions."""
    start = max(read(rows, slot, DEPARTURE, first) + there, node.early)
    arrival, latest = min(start, node.late) + node.service + onward, read(rows, slot, LATEST, first + 1)
    excess = read(rows, slot, LATE_BEFORE, first) + read(rows, slot, LATE_AFTER, first + 1)
    excess = excess + max(start - node.late, 0.0) + max(arrival - latest, 0.0)
    if not network.durations:
        return excess
    before = read(rows, slot, ELAPSED, first)
    after = rows[slot, ELAPSED, route.size + 1] - before - read(rows, slot, LEG, first)
    earliest_end = max(min(arrival, latest) + after, rows[slot, DEPARTURE, route.size + 1])
    latest_start = min(min(latest - onward - node.service, node.late) - there - before, rows[slot, LATEST, 0])
    duration = max(before + there + node.service + onward + after, earliest_end - latest_start)
    return excess + max(duration - kind_of(network, route).max_duration, 0.0)
