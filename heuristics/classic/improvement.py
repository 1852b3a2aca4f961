"""Local improvement by the papers' four operators: as a descent over near neighbours, or as random tries."""

from heuristics.classic.chance import below
from heuristics.classic.moves import gap_beside, try_cross, try_relocate, try_reverse, try_swap
from heuristics.classic.plan import (
    Penalty,
    Plan,
    Problem,
    empty_route,
    fitness,
    is_feasible,
    load_code,
    set_awake,
    set_prices,
    store_code,
)
from vrpmodels.arrays import Floats, Ints
from vrpmodels.jit import leaf, step

TWO_OPT, OR_OPT, ONE_ONE, ONE_ZERO = 1, 2, 4, 8
ANYWHERE = 16
"""Without this flag, 2-opt and Or-opt stay within a route, and 1-1 and 1-0 act between two."""

_LONGEST_CHAIN = 3
_REPAIRS = 2
_MOST_ROUNDS = 1000  # ends a descent even if rounding errors make a cycle of moves look like gains


@step
def try_two_opt(problem: Problem, plan: Plan, u: int, v: int, way: int, threshold: float) -> bool:
    """Makes u and v neighbours. There are two ways within a route, and four across two."""
    a, b = plan.visits[u], plan.visits[v]
    if a.route != b.route:
        after, flipped = way & 1 == 1, way >= 2
        one, other = gap_beside(plan, u, after), gap_beside(plan, v, after == flipped)
        return try_cross(problem, plan, one, other, flipped, threshold)
    first, last = (u, v) if a.place < b.place else (v, u)
    if way & 1:
        first = plan.visits[first].after
    else:
        last = plan.visits[last].before
    return try_reverse(problem, plan, first, last, threshold)


@step
def _try_chains(problem: Problem, plan: Plan, u: int, v: int, longest: int) -> bool:
    """Puts a chain that starts at u after v, or one that ends at u before v."""
    for side in range(2):
        gap = gap_beside(plan, v, side == 0)
        end = u
        for _ in range(longest):
            first, last = (u, end) if side == 0 else (end, u)
            if try_relocate(problem, plan, first, last, gap, 0.0):
                return True
            end = plan.visits[end].after if side == 0 else plan.visits[end].before
            if end == 0:
                break
    return False


@step
def _improve_pair(problem: Problem, plan: Plan, u: int, v: int, operators: int) -> bool:
    together = plan.visits[u].route == plan.visits[v].route
    if not operators & ANYWHERE:
        operators &= TWO_OPT | OR_OPT if together else ONE_ONE | ONE_ZERO
    if operators & TWO_OPT:
        for way in range(2 if together else 4):
            if try_two_opt(problem, plan, u, v, way, 0.0):
                return True
    longest = _LONGEST_CHAIN if operators & OR_OPT else 1
    if operators & (OR_OPT | ONE_ZERO) and _try_chains(problem, plan, u, v, longest):
        return True
    return operators & ONE_ONE != 0 and try_swap(problem, plan, u, v, 0.0)


@leaf
def try_new_route(problem: Problem, plan: Plan, u: int, operators: int, threshold: float) -> bool:
    """Gives an unused vehicle u alone or, by 2-opt, the rest of u's route from u on."""
    s = empty_route(plan, u + plan.visits[u].place)
    if s < 0:
        return False
    if try_relocate(problem, plan, u, u, (s, 0, 0), threshold):
        return True
    across = operators & ANYWHERE != 0
    return across and try_cross(problem, plan, gap_beside(plan, u, False), (s, 0, 0), False, threshold)


@leaf
def descend(problem: Problem, plan: Plan, operators: int) -> bool:
    """First improvement until every customer is asleep. Whether anything improved."""
    improved = False
    for _ in range(_MOST_ROUNDS):
        moved = False
        for u in range(1, len(plan.visits)):
            if not plan.visits[u].awake:
                continue
            plan.visits[u].awake = 0
            for rank in range(problem.neighbours.shape[1]):
                moved |= _improve_pair(problem, plan, u, problem.neighbours[u, rank], operators)
            if operators & ONE_ZERO:
                moved |= try_new_route(problem, plan, u, operators, 0.0)
        if not moved:
            break
        improved = True
    return improved


@step
def _improve(problem: Problem, plan: Plan, passes: Ints, prices: Penalty) -> bool:
    """Descends by each set of operators in turn until none helps, and again at steeper prices while there
    is an excess. Whether the first prices were enough."""
    for attempt in range(_REPAIRS + 1):
        set_prices(problem, plan, prices.load * 10.0**attempt, prices.length * 10.0**attempt)
        for _ in range(_MOST_ROUNDS):
            improved = False
            for operators in passes:
                if len(passes) > 1:  # who sleeps for one operator may have a move by the next
                    set_awake(plan, 1)
                improved |= descend(problem, plan, operators)
            if not improved or len(passes) == 1:
                break
        if is_feasible(problem, plan):
            return attempt == 0
    return False


@leaf
def improve_codes(
    problem: Problem,
    plan: Plan,
    codes: Ints,
    optima: Ints,
    passes: Ints,
    prices: Penalty,
    penalty: Penalty,
    values: Floats,
) -> int:
    """Improves each code in place and writes its fitness. Gives the number that needed no repair.

    ``optima`` is empty, or has a local optimum for each code. The search then starts only from the
    customers whose neighbours differ from those that they have there.
    """
    unrepaired = 0
    for row in range(len(codes)):
        if len(optima):
            load_code(problem, plan, optima[row])
        set_awake(plan, int(len(optima) == 0))
        load_code(problem, plan, codes[row])
        unrepaired += _improve(problem, plan, passes, prices)
        store_code(plan, codes[row])
        values[row] = fitness(problem, plan, penalty)
    return unrepaired


@leaf
def try_blind(problem: Problem, plan: Plan, operator: int, threshold: float, stream: Ints) -> bool:
    """One move between customers drawn uniformly, as the papers print it."""
    n = len(plan.visits) - 1
    u = 1 + below(stream, n)
    r = plan.visits[u].route
    size = plan.routes[r].count
    if operator & ONE_ONE:
        v = 1 + below(stream, n)
        allowed = u != v and (operator & ANYWHERE != 0 or plan.visits[v].route != r)
        return allowed and try_swap(problem, plan, u, v, threshold)
    if operator & TWO_OPT:
        v = plan.stops[r, 1 + below(stream, size)]
        first, last = (u, v) if plan.visits[u].place < plan.visits[v].place else (v, u)
        return try_reverse(problem, plan, first, last, threshold)
    if operator & OR_OPT:
        s, last = r, plan.stops[r, min(size, plan.visits[u].place + below(stream, _LONGEST_CHAIN))]
    else:
        s, last = below(stream, len(plan.routes)), u
        if s == r and not operator & ANYWHERE:
            return False
    cut = below(stream, plan.routes[s].count + 1)
    gap = (s, plan.stops[s, cut], plan.stops[s, cut + 1])
    return try_relocate(problem, plan, u, last, gap, threshold)


@leaf
def improve_by_tries(
    problem: Problem, plan: Plan, codes: Ints, tries: int, penalty: Penalty, values: Floats, streams: Ints
) -> None:
    """The dissertation's Figure 30: each operator in turn, until it has failed ``tries`` times in a row."""
    for row in range(len(codes)):
        load_code(problem, plan, codes[row])
        set_prices(problem, plan, penalty.load, penalty.length)
        for operator in (TWO_OPT, OR_OPT, ONE_ONE, ONE_ZERO):
            failures = 0
            for _ in range(tries * _MOST_ROUNDS):
                failures = 0 if try_blind(problem, plan, operator, 0.0, streams[row]) else failures + 1
                if failures == tries:
                    break
        store_code(plan, codes[row])
        values[row] = fitness(problem, plan, penalty)
