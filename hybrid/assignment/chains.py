"""Simulated annealing over ejection chains, with a penalty on overload that each agent adapts.

Costs are reduced by the capacity multipliers. Up to a constant, a feasible assignment then costs its jobs'
reduced costs plus the price of unused capacity. All those terms are at least 0, so a chain can be given
up as soon as its finished part is too dear.
"""

import math
from typing import NamedTuple

import numpy as np

from vrpmodels.arrays import Floats, Ints
from vrpmodels.jit import leaf, step

LONGEST_CHAIN = 6
CHAINS_A_ROUND = 200
"""After each round the penalties adapt."""
_PENALTY_STEP = 0.03
_OVERLOADED_AGENTS = 3.0
"""The penalties aim at this many at a time, so that the search keeps crossing the edge of feasibility."""


class Landscape(NamedTuple):
    """Tables by job and agent. ``candidates`` lists agents for each job, the promising ones many times."""

    reduced: Floats
    weights: Floats
    capacities: Floats
    slack_prices: Floats
    candidates: Ints
    penalty_range: Floats


class Plan(NamedTuple):
    """``members[i, :sizes[i]]`` are the jobs of agent i, and job j is there at ``places[j]``."""

    agents: Ints
    members: Ints
    sizes: Ints
    places: Ints
    loads: Floats
    penalties: Floats
    chain: Ints
    best: Ints
    stream: Ints


@leaf
def anneal(land: Landscape, plan: Plan, temperature: float, rounds: int, record: float) -> float:
    """Search on from ``plan.agents``. A feasible assignment below ``record`` goes to ``plan.best``.

    Returns the record, in reduced costs.
    """
    total, overloaded = _index(land, plan)
    for _ in range(rounds):
        for _ in range(CHAINS_A_ROUND):
            if overloaded == 0 and total < record:
                record = total
                for job in range(len(plan.agents)):
                    plan.best[job] = plan.agents[job]
            length, target = _find_chain(land, plan, temperature)
            for link in range(length - 1, -1, -1):
                job = plan.chain[link]
                origin = plan.agents[job]
                change, overloads = _move(land, plan, job, target)
                total, overloaded, target = total + change, overloaded + overloads, origin
        _adapt_penalties(land, plan)
    return record


@step
def _find_chain(land: Landscape, plan: Plan, temperature: float) -> tuple[int, int]:
    """An acceptable chain's length, or 0, and its last job's new agent. Each other job replaces the next."""
    job = _below(plan, len(plan.agents))
    origin = plan.agents[job]
    target = land.candidates[job, _below(plan, land.candidates.shape[1])]
    if target == origin:
        return 0, 0
    allowance = -temperature * math.log((_below(plan, 1 << 30) + 1) / (1 << 30))
    allowance += land.reduced[job, origin] + _charge(land, plan, origin, plan.loads[origin])
    vacated = plan.loads[origin] - land.weights[job, origin]
    for length in range(1, LONGEST_CHAIN):
        plan.chain[length - 1] = job
        allowance += _charge(land, plan, target, plan.loads[target]) - land.reduced[job, target]
        load = plan.loads[target] + land.weights[job, target]
        if _charge(land, plan, target, load) + _charge(land, plan, origin, vacated) < allowance:
            return length, target
        if allowance < 0 or plan.sizes[target] == 0:
            break
        job, target, allowance = _eject(land, plan, target, load, origin, vacated, allowance)
        plan.chain[length] = job
        if target == origin:
            return length + 1, origin
        if target < 0 or _on_chain(plan, length + 1, target):
            break
    return 0, 0


@step
def _eject(
    land: Landscape, plan: Plan, holder: int, load: float, origin: int, vacated: float, allowance: float
) -> tuple[int, int, float]:
    """A job to leave ``holder``, its new agent and the allowance left.

    The agent is ``origin`` if that closes the chain acceptably, else the best of a random candidate for
    each job, or -1.
    """
    chosen, target, left, most = 0, -1, 0.0, 0.0
    size = plan.sizes[holder]
    place, slot = _below(plan, size), _below(plan, land.candidates.shape[1])
    for _ in range(min(size, 16)):
        place = place + 1 if place + 1 < size else 0
        job = plan.members[holder, place]
        rest = (
            allowance
            + land.reduced[job, holder]
            - _charge(land, plan, holder, load - land.weights[job, holder])
        )
        if (
            land.reduced[job, origin] + _charge(land, plan, origin, vacated + land.weights[job, origin])
            < rest
        ):
            return job, origin, rest
        agent = land.candidates[job, slot]
        if agent != holder and agent != origin and rest - land.reduced[job, agent] > most:
            chosen, target, left, most = job, agent, rest, rest - land.reduced[job, agent]
    return chosen, target, left


@step
def _on_chain(plan: Plan, length: int, agent: int) -> bool:
    for link in range(length):  # noqa: SIM110 (numba has no generators here)
        if plan.agents[plan.chain[link]] == agent:
            return True
    return False


@step
def _charge(land: Landscape, plan: Plan, agent: int, load: float) -> float:
    over = load - land.capacities[agent]
    return max(over * plan.penalties[agent], -over * land.slack_prices[agent])


@step
def _move(land: Landscape, plan: Plan, job: int, target: int) -> tuple[float, int]:
    """The changes in reduced cost, without penalties, and in the number of overloaded agents."""
    origin = plan.agents[job]
    plan.sizes[origin] -= 1
    last = plan.members[origin, plan.sizes[origin]]
    plan.members[origin, plan.places[job]], plan.places[last] = last, plan.places[job]
    _join(plan, job, target)
    change, overloads = land.reduced[job, target] - land.reduced[job, origin], 0
    for agent, weight in ((origin, -land.weights[job, origin]), (target, land.weights[job, target])):
        overloads -= plan.loads[agent] > land.capacities[agent]
        plan.loads[agent] += weight
        overloads += plan.loads[agent] > land.capacities[agent]
        change -= land.slack_prices[agent] * weight
    return change, overloads


@step
def _join(plan: Plan, job: int, agent: int) -> None:
    plan.agents[job], plan.places[job] = agent, plan.sizes[agent]
    plan.members[agent, plan.sizes[agent]] = job
    plan.sizes[agent] += 1


@step
def _index(land: Landscape, plan: Plan) -> tuple[float, int]:
    """Rebuild the plan from its agents, which also clears rounding errors. Returns what ``_move`` updates."""
    total, overloaded = 0.0, 0
    for agent in range(len(plan.sizes)):
        plan.sizes[agent], plan.loads[agent] = 0, 0.0
    for job in range(len(plan.agents)):
        agent = plan.agents[job]
        _join(plan, job, agent)
        plan.loads[agent] += land.weights[job, agent]
        total += land.reduced[job, agent]
    for agent in range(len(plan.sizes)):
        total += land.slack_prices[agent] * (land.capacities[agent] - plan.loads[agent])
        overloaded += plan.loads[agent] > land.capacities[agent]
    return total, overloaded


@step
def _adapt_penalties(land: Landscape, plan: Plan) -> None:
    share = min(0.5, _OVERLOADED_AGENTS / len(plan.sizes))
    for agent in range(len(plan.sizes)):
        overloaded = plan.loads[agent] > land.capacities[agent]
        penalty = plan.penalties[agent] * (1 + _PENALTY_STEP * (overloaded - share))
        plan.penalties[agent] = min(max(penalty, land.penalty_range[0]), land.penalty_range[1])


@step
def _below(plan: Plan, limit: int) -> int:
    """A random whole number from 0, by the high bits of a linear congruential generator."""
    plan.stream[0] = plan.stream[0] * 6364136223846793005 + 1442695040888963407
    return (((plan.stream[0] >> 32) & 0xFFFFFFFF) * limit) >> 32


def new_plan(agents: int, jobs: int, penalty: float, seed: int) -> Plan:
    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    loads, penalties = np.zeros(agents), np.full(agents, penalty)
    return Plan(
        zeros(jobs),
        zeros(agents, jobs),
        zeros(agents),
        zeros(jobs),
        loads,
        penalties,
        zeros(LONGEST_CHAIN),
        zeros(jobs),
        zeros(1) + seed,
    )
