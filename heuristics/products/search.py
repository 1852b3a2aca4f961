"""Ruin and recreate under simulated annealing, with products."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import numpy as np

from heuristics.products.decoding import Decoder, chains, sweeps
from heuristics.products.pieces import make_pieces
from heuristics.products.plan import (
    Plan,
    Problem,
    copy_plan,
    empty_plan,
    from_solution,
    make_problem,
    penalised_cost,
    to_solution,
    totals,
)
from heuristics.products.recreate import recreate
from heuristics.products.ruin import change_truck, remove_compartments, remove_strings
from heuristics.products.scratch import Scratch, make_scratch, measure_touched, settle, uniform
from heuristics.products.sequencing import improve_orders
from heuristics.products.trucks import Trucks, make_trucks
from vrpmodels.budget import Budget
from vrpmodels.feasibility import least_routes
from vrpmodels.instance import Instance
from vrpmodels.jit import leaf
from vrpmodels.result import Result
from vrpmodels.solution import Solution
from vrpmodels.tracker import Tracker

DEFAULT_ITERATIONS = 200_000
HOT, COLD = 2.0, 0.01
"""Temperatures, as multiples of the cost of a typical arc."""

_SLICE = 100
_FEASIBLE_SHARE = 0.3
_TRIALS, _TRIAL_SHARE = 8, 0.04
_TRIAL_CUSTOMERS = 2400  # over all trials: a large instance has no time for several
_LONG_ROUTE, _MANY_CUSTOMERS = 12, 200
_REPORT_SECONDS = 0.5


def search_products(
    instance: Instance, budget: Budget, parameters: object = None, start: Solution | None = None
) -> Result:
    """The method ``sisr`` for an instance with products. None of its parameters applies here."""
    tracker = Tracker(instance, budget, start)
    tracker.announce("searching")
    return tracker.result("sisr", iterations=search(instance, budget, tracker))


def search(instance: Instance, budget: Budget, tracker: Tracker) -> int:
    """Search on each thread of the budget, from the tracker's solution too. Returns the iterations run."""
    problem, _ = make_problem(instance)
    if budget.iterations is None and math.isinf(budget.remaining()):
        budget = budget.part(iterations=DEFAULT_ITERATIONS)
    searches = [_Search(problem, tracker, budget.seed * budget.threads + k) for k in range(budget.threads)]
    shared = budget.part()
    with ThreadPoolExecutor(budget.threads) as pool:
        helpers = [pool.submit(other.run, shared) for other in searches[1:]]
        try:
            searches[0].run(shared)
            for helper in helpers:
                helper.result()
        finally:
            shared.stop.set()
    return sum(each.iterations for each in searches)


class _Search:
    """Several short trials from fresh starts, then one long run from the best.

    The trials matter because a long run seldom changes which truck carries which products.
    """

    def __init__(self, problem: Problem, tracker: Tracker, seed: int) -> None:
        self.problem, self.tracker = problem, tracker
        self.trucks = make_trucks(tracker.instance)
        types = self.trucks.types
        self.unit = problem.typical_arc * types["distance_cost"].mean() or problem.steep * 1e-4
        self.scratch = make_scratch(problem, self.trucks, seed, 10 * self.unit, 0.01)
        self.rng = np.random.default_rng(seed)
        self.best = empty_plan(problem)
        self.best_value = math.inf
        self.iterations = 0

    def run(self, budget: Budget) -> None:
        problem, tracker = self.problem, self.tracker
        if tracker.solution is not None:
            self._consider(from_solution(tracker.instance, problem, self.trucks, tracker.solution))
        seconds = budget.remaining() * _TRIAL_SHARE
        steps = None if budget.iterations is None else int(budget.iterations * _TRIAL_SHARE)
        starts = self._ordered_starts(budget.part(2 * seconds))
        for number in range(max(1, min(_TRIALS, _TRIAL_CUSTOMERS // len(problem.customers)))):
            trial = budget.part(seconds, iterations=steps)
            if self.best_value < math.inf and (tracker.finished or budget.exhausted()):
                break
            self._anneal(starts.pop(0) if starts and number % 3 < 2 else self._construct(), trial)
        plan = empty_plan(problem)
        copy_plan(self.best, plan)
        steps = None if budget.iterations is None else budget.iterations - self.iterations
        self._anneal(plan, budget.part(iterations=steps))

    def _ordered_starts(self, budget: Budget) -> list[Plan]:
        """The best plans from filling trucks along a tour or a sweep.

        Small moves are slow to reshape long routes, or very many, so most trials then start from these.
        """
        instance, problem = self.tracker.instance, self.problem
        if len(problem.customers) <= min(_MANY_CUSTOMERS, _LONG_ROUTE * least_routes(instance)):
            return []
        pieces, best = make_pieces(instance), dict[float, Plan]()
        decoder, orders = Decoder(instance, problem, pieces), chains(instance, problem, pieces, self.rng)
        if instance.coordinates is not None:
            orders = chain(orders, sweeps(instance, pieces, self.rng))
        for order in orders:
            value = decoder.cost(order, not budget.exhausted(), 1.05 * min(best, default=math.inf))
            best[value] = empty_plan(problem)
            copy_plan(decoder.sequencer.plan, best[value])
            best = {value: best[value] for value in sorted(best)[:_TRIALS]}
            if budget.exhausted():
                break
        return list(best.values())

    def _construct(self) -> Plan:
        problem, scratch = self.problem, self.scratch
        plan = empty_plan(problem)
        scratch.removed[: len(problem.customers)] = problem.customers
        scratch.state["removed"], weight = len(problem.customers), scratch.state["weight"][0]
        scratch.state["weight"] = problem.steep
        recreate(problem, self.trucks, plan, scratch, math.inf)
        settle(plan, plan, scratch)
        scratch.state["weight"] = weight
        return plan

    def _anneal(self, plan: Plan, budget: Budget) -> None:
        problem, scratch = self.problem, self.scratch
        saved, best = empty_plan(problem), empty_plan(problem)
        copy_plan(plan, saved)
        copy_plan(plan, best)
        done, reported = 0, -math.inf
        while not budget.exhausted(done) and not self.tracker.finished:
            if budget.elapsed() > reported + _REPORT_SECONDS:
                self._consider(best)
                reported = budget.elapsed()
            progress = max(
                done / (budget.iterations or math.inf), budget.elapsed() / (budget.time_limit or math.inf)
            )
            steps = _SLICE if budget.iterations is None else min(_SLICE, budget.iterations - done)
            temperature = self.unit * HOT * (COLD / HOT) ** progress
            feasible = anneal(problem, self.trucks, plan, saved, best, scratch, temperature, steps)
            weight = scratch.state["weight"] * (1.2 if feasible < _FEASIBLE_SHARE * steps else 0.9)
            scratch.state["weight"] = np.clip(weight, 0.01 * self.unit, problem.steep)
            done += steps
            self.iterations += steps
        improve_orders(problem, self.trucks, best)
        self._consider(best)

    def _consider(self, plan: Plan) -> None:
        if (value := penalised_cost(self.problem, plan)) < self.best_value:
            copy_plan(plan, self.best)
            self.best_value = value
            if value < self.tracker.cost:
                self.tracker.offer(to_solution(plan), self.iterations)


@leaf
def anneal(
    problem: Problem,
    trucks: Trucks,
    plan: Plan,
    saved: Plan,
    best: Plan,
    scratch: Scratch,
    temperature: float,
    steps: int,
) -> int:
    """Run some iterations, and count those that end on a plan without faults."""
    weight, feasible = scratch.state[0].weight, 0
    cost, fault, missing = totals(problem, best)
    record = cost + problem.steep * (fault + missing)
    cost, fault, missing = totals(problem, plan)
    for _ in range(steps):
        threshold = cost + weight * fault + problem.steep * missing
        threshold -= temperature * math.log(1 - uniform(scratch.rng))
        if len(trucks.types) > 1 and uniform(scratch.rng) < 0.1:
            change_truck(problem, trucks, plan, scratch)
        if uniform(scratch.rng) < 0.01:
            remove_compartments(problem, plan, scratch)
        else:
            remove_strings(problem, plan, scratch)
        measure_touched(problem, trucks, plan, scratch)
        new = totals(problem, plan)
        accepted = recreate(problem, trucks, plan, scratch, threshold - new[0] - weight * new[1])
        if accepted:
            new = totals(problem, plan)
            if new[0] + problem.steep * (new[1] + new[2]) < record * (1 - 1e-12):
                record = new[0] + problem.steep * (new[1] + new[2])
                copy_plan(plan, best)
            accepted = new[0] + weight * new[1] + problem.steep * new[2] <= threshold
        if accepted:
            cost, fault, missing = new
            settle(plan, saved, scratch)
        else:
            settle(saved, plan, scratch)
        feasible += fault == 0
    return feasible
