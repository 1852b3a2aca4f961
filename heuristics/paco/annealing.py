"""The annealed local search of the best ants (§3.5)."""

import math

from heuristics.classic.chance import below, uniform
from heuristics.classic.improvement import (
    ANYWHERE,
    ONE_ONE,
    ONE_ZERO,
    TWO_OPT,
    try_blind,
    try_new_route,
    try_two_opt,
)
from heuristics.classic.moves import gap_beside, try_relocate, try_swap
from heuristics.classic.plan import (
    Penalty,
    Plan,
    Problem,
    fitness,
    is_feasible,
    set_prices,
    store_code,
)
from vrpmodels.arrays import Floats, Ints
from vrpmodels.jit import leaf, step

_THRESHOLDS_A_DRAW = 8


@step
def _try_near(problem: Problem, plan: Plan, threshold: float, stream: Ints) -> bool:
    """An inversion, insertion or swap that brings a customer beside a neighbour, mostly a near one."""
    u = 1 + below(stream, len(plan.visits) - 1)
    bits = below(stream, 3 << 40)  # one draw makes all the other choices
    operator, way, share = bits >> 40, bits & 3, (bits >> 2 & 0xFFFF) / 0x10000
    if bits >> 18 & 255 == 0:
        return try_new_route(problem, plan, u, ANYWHERE, threshold)
    v = problem.neighbours[u, int(share * share * problem.neighbours.shape[1])]
    if operator == 0:
        return try_two_opt(problem, plan, u, v, way, threshold)
    if operator == 1:
        return try_relocate(problem, plan, u, u, gap_beside(plan, v, way < 2), threshold)
    beside = plan.visits[v].after if way == 0 else plan.visits[v].before if way == 1 else v
    return beside != 0 and beside != u and try_swap(problem, plan, u, beside, threshold)


@leaf
def anneal(
    problem: Problem,
    plan: Plan,
    temperatures: Floats,
    moves: int,
    prices: Penalty,
    penalty: Penalty,
    best: Ints,
    best_value: float,
    stream: Ints,
) -> tuple[float, bool]:
    """Anneals ``plan`` at ``prices``, and keeps in ``best`` the fittest code that it passes.

    Gives that fitness, and whether the plan ends feasible.
    """
    set_prices(problem, plan, prices.load, prices.length)
    for temperature in temperatures:
        threshold = 0.0
        for move in range(moves):
            if move % _THRESHOLDS_A_DRAW == 0:  # (3.4), solved for Δ; the logarithm costs as much as a move
                threshold = -temperature * math.log(1.0 - uniform(stream))
            if problem.neighbours.shape[1]:
                moved = _try_near(problem, plan, threshold, stream)
            else:
                operator = (TWO_OPT, ONE_ONE, ONE_ZERO)[below(stream, 3)]
                moved = try_blind(problem, plan, operator | ANYWHERE, threshold, stream)
            value = fitness(problem, plan, penalty) if moved else math.inf
            if value < best_value:
                best_value = value
                store_code(plan, best)
    return best_value, is_feasible(problem, plan)
