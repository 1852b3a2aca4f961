"""Relocation, swap, reversal and the exchange of route ends.

Each ``try_`` function makes its move if that changes cost plus penalties by less than ``threshold``.
"""

from heuristics.classic.plan import Plan, Problem, excess_price, fleet_excess, refresh
from vrpmodels.jit import leaf, step

_ROUNDING = 1e-11  # a gain below this share of what is summed may be rounding error


@step
def _pays_within(problem: Problem, plan: Plan, r: int, longer: float, threshold: float) -> bool:
    route = plan.routes[r]
    if route.rate * longer - route.penalty >= threshold:
        return False
    penalty = excess_price(problem, plan, route, route.load, route.distance + route.service + longer)
    if plan.terms[0].strict and penalty > route.penalty:
        return False
    noise = _ROUNDING * (route.rate * (route.distance + route.back) + route.penalty)
    return route.rate * longer + penalty - route.penalty + noise < threshold


@step
def _pays_between(
    problem: Problem,
    plan: Plan,
    pair: tuple[int, int],
    longer: tuple[float, float],
    gained: tuple[int, float, float],
    threshold: float,
) -> bool:
    """The first route of the pair gains customers, load and service time from the second."""
    a, b, terms = plan.routes[pair[0]], plan.routes[pair[1]], plan.terms[0]
    customers, load, service = gained
    change = a.rate * longer[0] + b.rate * longer[1] - a.penalty - b.penalty
    if min(a.count, b.count, a.count + customers, b.count - customers) == 0:
        opened_a = int(a.count + customers > 0) - int(a.count > 0)
        opened_b = int(b.count - customers > 0) - int(b.count > 0)
        excess = fleet_excess(problem, terms.used + opened_a + opened_b) - fleet_excess(problem, terms.used)
        if excess > 0:
            return False
        change += opened_a * a.fixed_cost + opened_b * b.fixed_cost + excess * problem.barrier
    if change >= threshold:
        return False
    penalty_a = excess_price(problem, plan, a, a.load + load, a.distance + a.service + longer[0] + service)
    penalty_b = excess_price(problem, plan, b, b.load - load, b.distance + b.service + longer[1] - service)
    if terms.strict and (penalty_a > a.penalty or penalty_b > b.penalty):
        return False
    noise = _ROUNDING * (
        a.rate * (a.distance + a.back) + b.rate * (b.distance + b.back) + a.penalty + b.penalty
    )
    return change + penalty_a + penalty_b + noise < threshold


@step
def _flip(plan: Plan, r: int, first: int, last: int) -> None:
    while first < last:
        plan.stops[r, first], plan.stops[r, last] = plan.stops[r, last], plan.stops[r, first]
        first, last = first + 1, last - 1


@leaf
def _exchange(
    problem: Problem, plan: Plan, one: tuple[int, int, int], other: tuple[int, int, int], flipped: bool
) -> None:
    """Trades two stretches of different routes. A stretch is (route, the place before it, its length)."""
    sizes = plan.routes[one[0]].count, plan.routes[other[0]].count
    for side in range(2):
        r, cut, lost = one if side == 0 else other
        s, start, count = other if side == 0 else one
        for offset in range(count):
            plan.spare[side, offset] = plan.stops[s, start + (count - offset if flipped else offset + 1)]
        for offset in range(sizes[side] - cut - lost):
            plan.spare[side, count + offset] = plan.stops[r, cut + lost + 1 + offset]
    for side in range(2):
        r, cut, lost = one if side == 0 else other
        size = sizes[side] - lost + (other[2] if side == 0 else one[2])
        for offset in range(size - cut):
            plan.stops[r, cut + 1 + offset] = plan.spare[side, offset]
        refresh(problem, plan, r, size)


@step
def try_relocate(
    problem: Problem, plan: Plan, first: int, last: int, gap: tuple[int, int, int], threshold: float
) -> bool:
    """Moves the chain ``first``..``last`` into a gap: (route, the stop before, the stop after)."""
    d, head, tail = problem.distance, plan.visits[first], plan.visits[last]
    r, (s, left, right) = head.route, gap
    cut, start, count = plan.visits[left].place, head.place - 1, tail.place - head.place + 1
    saved = d[head.before, first] + d[last, tail.after] - d[head.before, tail.after]
    added = d[left, first] + d[last, right] - d[left, right]
    if r == s:
        if start <= cut <= tail.place or not _pays_within(problem, plan, r, added - saved, threshold):
            return False
        low, middle, high = (cut, start, start + count) if cut < start else (start, start + count, cut)
        _flip(plan, r, low + 1, middle)
        _flip(plan, r, middle + 1, high)
        _flip(plan, r, low + 1, high)
        refresh(problem, plan, r, plan.routes[r].count)
        return True
    inside, outside = tail.distance_to - head.distance_to, plan.visits[head.before]
    gained = (count, tail.load_to - outside.load_to, tail.service_to - outside.service_to)
    if not _pays_between(problem, plan, (s, r), (added + inside, -saved - inside), gained, threshold):
        return False
    _exchange(problem, plan, (r, start, count), (s, cut, 0), False)
    return True


@step
def try_swap(problem: Problem, plan: Plan, u: int, v: int, threshold: float) -> bool:
    d, a, b = problem.distance, plan.visits[u], plan.visits[v]
    r, s = a.route, b.route
    longer_r = d[a.before, v] + d[v, a.after] - d[a.before, u] - d[u, a.after]
    longer_s = d[b.before, u] + d[u, b.after] - d[b.before, v] - d[v, b.after]
    if r == s:
        adjacent = d[u, v] + d[v, u] if abs(a.place - b.place) == 1 else 0.0
        if not _pays_within(problem, plan, r, longer_r + longer_s + adjacent, threshold):
            return False
    else:
        gained = (0, problem.demand[v] - problem.demand[u], problem.service[v] - problem.service[u])
        if not _pays_between(problem, plan, (r, s), (longer_r, longer_s), gained, threshold):
            return False
    plan.stops[r, a.place], plan.stops[s, b.place] = v, u
    refresh(problem, plan, r, plan.routes[r].count)
    refresh(problem, plan, s, plan.routes[s].count)
    return True


@step
def try_reverse(problem: Problem, plan: Plan, first: int, last: int, threshold: float) -> bool:
    """Reverses ``first``..``last`` within their route."""
    d, head, tail = problem.distance, plan.visits[first], plan.visits[last]
    r = head.route
    longer = d[head.before, last] + d[first, tail.after] - d[head.before, first] - d[last, tail.after]
    longer += (tail.back_to - head.back_to) - (tail.distance_to - head.distance_to)
    if head.place >= tail.place or not _pays_within(problem, plan, r, longer, threshold):
        return False
    _flip(plan, r, head.place, tail.place)
    refresh(problem, plan, r, plan.routes[r].count)
    return True


@step
def try_cross(
    problem: Problem,
    plan: Plan,
    one: tuple[int, int, int],
    other: tuple[int, int, int],
    flipped: bool,
    threshold: float,
) -> bool:
    """2-opt across two routes, each cut at a gap. Each head gets the other's tail or, if ``flipped``, the
    heads join and so do the tails."""
    (r, u, after_u), (s, v, after_v) = one, other
    d, a, b, cut_a, cut_b = problem.distance, plan.routes[r], plan.routes[s], plan.visits[u], plan.visits[v]
    tail_b = b.distance - cut_b.distance_to - d[v, after_v]
    if flipped:
        new_a = cut_a.distance_to + d[u, v] + cut_b.back_to
        new_b = a.back - cut_a.back_to - d[after_u, u] + d[after_u, after_v] + tail_b
        start, count, load, service = 0, cut_b.place, cut_b.load_to, cut_b.service_to
    else:
        new_a = cut_a.distance_to + d[u, after_v] + tail_b
        new_b = cut_b.distance_to + d[v, after_u] + a.distance - cut_a.distance_to - d[u, after_u]
        start, count = cut_b.place, b.count - cut_b.place
        load, service = b.load - cut_b.load_to, b.service - cut_b.service_to
    lost = a.count - cut_a.place
    gained = (count - lost, load + cut_a.load_to - a.load, service + cut_a.service_to - a.service)
    if not _pays_between(problem, plan, (r, s), (new_a - a.distance, new_b - b.distance), gained, threshold):
        return False
    _exchange(problem, plan, (r, cut_a.place, lost), (s, start, count), flipped)
    return True


@step
def gap_beside(plan: Plan, customer: int, after: bool) -> tuple[int, int, int]:
    visit = plan.visits[customer]
    if after:
        return visit.route, customer, visit.after
    return visit.route, visit.before, customer
