"""Both relaxations and the search in turns: a better assignment fixes variables and raises the bound."""

import math
from collections.abc import Callable

import numpy as np

from hybrid.assignment.incumbent import Incumbent
from hybrid.assignment.relaxations import CapacityRelaxation, KnapsackRelaxation
from hybrid.assignment.search import Search
from hybrid.subgradient import Evaluation, StepRule, ascend
from vrpmodels.arrays import Floats
from vrpmodels.budget import Budget

_CAPACITY_RULE = StepRule(patience=10, steps=600)
_KNAPSACK_RULE = StepRule(scale=0.5, patience=25, least_scale=1e-3, deflection=0.7, steps=600)
_FIRST_ROUNDS = 2
_MOST_ROUNDS = 200
"""A cooling has this many rounds a job. It starts short, for an early answer, and doubles."""


class Lagrangian:
    """Resumable. An iteration is one cooling, and an ascent if there is reason for one."""

    def __init__(self, best: Incumbent, budget: Budget) -> None:
        self._best = best
        self.iterations = 0
        self.fruitless = 0
        """The iterations since the last better assignment."""
        best.announce("capacity relaxation")
        capacity = CapacityRelaxation(best)
        start, limits = np.zeros(best.problem.agents), (0.0, math.inf)
        capacity(start)  # loading the compiled code must not use up the ascent's share of the time
        ascent = ascend(
            capacity, start, limits, self._target, budget.part(budget.remaining() / 4), _CAPACITY_RULE
        )
        best.raise_bound(ascent.value)
        best.details["capacity_bound"] = best.stated(ascent.value)
        priced = capacity.priced_costs(ascent.multipliers)
        self._search = Search(best, ascent.multipliers / capacity.units)
        self._regrets = self._search.reduced
        self._start = priced.argmin(axis=0)
        best.offer(self._start.tolist())

        # At these prices the knapsack bound is already as good as the capacity bound.
        self._prices = priced.min(axis=0)
        self._knapsacks = KnapsackRelaxation(best)
        self._pair_bounds = ascent.value + self._regrets * (1 - 1e-9) - 1e-12 * self._prices
        self._value, self._rising = ascent.value, True

    def run(self, budget: Budget, until: Callable[[], bool] = lambda: False) -> None:
        best = self._best
        while not (best.finished or until() or (self.iterations and budget.exhausted(self.iterations))):
            best.announce("local search")
            rounds = min(_MOST_ROUNDS, _FIRST_ROUNDS << min(self.iterations, 20)) * best.problem.jobs
            before = best.cost
            self._search.cool(self._start, self._regrets, rounds, budget)
            self.iterations += 1
            self.fruitless = 0 if best.cost < before else self.fruitless + 1
            best.exclude(self._pair_bounds)
            if (self._rising or best.cost < before) and not best.finished and not budget.exhausted():
                self._ascend(budget)

    def _target(self) -> float:
        """Without an assignment, aim above the dearest one: a bound there proves that none exists."""
        return min(self._best.cost, 1.1 * self._best.ceiling + 1)

    def _ascend(self, budget: Budget) -> None:
        best = self._best
        best.announce("knapsack relaxation")

        def evaluate(prices: Floats) -> Evaluation | None:
            found = self._knapsacks(prices)
            if not found.subgradient.any():
                best.offer(self._knapsacks.taken.argmax(axis=0).tolist())
            best.raise_bound(found.value)
            return found

        limits = (-math.inf, math.inf)
        share = budget.part(budget.remaining() / 3)
        ascent = ascend(
            evaluate, self._prices, limits, self._target, share, _KNAPSACK_RULE, lambda _: best.finished
        )
        self._rising = ascent.value - self._value > 0.02 * (self._target() - self._value)
        self._value, self._prices = ascent.value, ascent.multipliers
        best.details["knapsack_bound"] = best.stated(min(ascent.value, best.cost))
        if best.finished or budget.exhausted():
            return
        bounds = self._knapsacks.pair_bounds(self._prices)
        self._pair_bounds = np.maximum(self._pair_bounds, bounds)
        # A job in one knapsack stays there, and any other goes where the bound suffers least.
        self._regrets, self._start = bounds, bounds.argmin(axis=0)
        best.raise_bound(self._pair_bounds.min(axis=0).max())  # every job has some agent
        best.exclude(self._pair_bounds)
