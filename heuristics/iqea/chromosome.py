"""Double-chain chromosomes and their gates.

A chromosome has an angle θ for each customer (row, from 0) and vehicle (column). Chain 0 is sin θ and
chain 1 is cos θ. Amplitudes lie in [0, 1], so θ lies in [0, π/2], where the sine rises and the cosine
falls: comparing amplitudes is comparing angles.
"""

import math

from heuristics.classic.chance import below, uniform
from heuristics.classic.plan import Penalty, Plan, Problem, fitness, refresh, store_code
from vrpmodels.arrays import Floats, Ints
from vrpmodels.jit import leaf, step

QUARTER = math.pi / 2


@step
def _decode(problem: Problem, plan: Plan, angles: Floats, chain: int, fitting: bool) -> None:
    """§3.1: the biggest amplitude takes the customer, and a route is in order of falling amplitude.

    With ``fitting``, vehicles that have no room for the customer come last.
    """
    sign, sizes, used = 1.0 - 2.0 * chain, plan.spare[0], 0
    vehicles = len(plan.routes)
    for k in range(vehicles):
        sizes[k], plan.routes[k].load = 0, 0.0
    for row in range(len(angles)):
        taker, biggest, demand = 0, -math.inf, problem.demand[row + 1]
        for k in range(vehicles):
            full = fitting and plan.routes[k].load + demand > plan.routes[k].capacity
            claim = sign * angles[row, k] - math.pi * full
            if claim > biggest and (used < problem.most_routes or sizes[k] > 0):
                taker, biggest = k, claim
        plan.routes[taker].load += demand
        used += sizes[taker] == 0
        sizes[taker] += 1
        place = sizes[taker]
        while (
            place > 1 and sign * angles[plan.stops[taker, place - 1] - 1, taker] < sign * angles[row, taker]
        ):
            plan.stops[taker, place] = plan.stops[taker, place - 1]
            place -= 1
        plan.stops[taker, place] = row + 1
    for k in range(vehicles):
        refresh(problem, plan, k, sizes[k])


@leaf
def observe(
    problem: Problem,
    plan: Plan,
    population: Floats,
    fitting: bool,
    penalty: Penalty,
    codes: Ints,
    values: Floats,
) -> None:
    """Decodes both chains of chromosome i into rows 2i and 2i + 1."""
    for row in range(len(values)):
        _decode(problem, plan, population[row // 2], row % 2, fitting)
        store_code(plan, codes[row])
        values[row] = fitness(problem, plan, penalty)


@leaf
def encode(plan: Plan, angles: Floats, chain: int, stream: Ints) -> None:
    """Angles whose ``chain`` decodes to ``plan``: the takers' above π/4 in that chain, the others' below."""
    for row in range(len(angles)):
        visit = plan.visits[row + 1]
        for k in range(len(plan.routes)):
            share = (
                1 - visit.place / (2 * plan.routes[k].count + 2) if k == visit.route else uniform(stream) / 2
            )
            angles[row, k] = QUARTER * (1 - share if chain else share)


@step
def spread(angles: Floats) -> float:
    """(18), for one customer's angles."""
    mean = squares = 0.0
    for angle in angles:
        mean += angle / len(angles)
    for angle in angles:
        squares += (angle - mean) ** 2
    return math.sqrt(squares) / len(angles)


@leaf
def rotate(population: Floats, best: Floats, fixed: float, spread_share: float) -> None:
    """Turns each angle toward the best chromosome's (Theorem 1), by ``fixed`` plus a share of (18b)."""
    for i in range(len(population)):
        for row in range(len(best)):
            angles = population[i, row]
            turn = fixed + spread_share * spread(angles)
            for k in range(len(angles)):
                turned = abs(angles[k] + (turn if best[row, k] >= angles[k] else -turn))
                angles[k] = min(turned, math.pi - turned)  # past an axis, the amplitudes' sizes turn back


@leaf
def mutate(population: Floats, count: int, stream: Ints) -> None:
    """Algorithm 1: in ``count`` chromosomes, the NOT gate swaps the amplitudes of one bit a vehicle."""
    size, customers, vehicles = population.shape
    for i in range(size):
        if uniform(stream) * (size - i) < count:
            count -= 1
            for k in range(vehicles):
                row = below(stream, customers)
                population[i, row, k] = QUARTER - population[i, row, k]
