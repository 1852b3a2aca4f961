"""The resumable search."""

import math
import numpy as np

from heuristics.construction.clarke_wright import savings_routes
from heuristics.network import build_network
from heuristics.routes import Routes
from heuristics.sisr.annealer import Annealer, Scored
from heuristics.sisr.parameters import SisrParameters
from vrpmodels.budget import Budget
from vrpmodels.instance import Instance
from vrpmodels.tracker import Tracker


class Search:
    def __init__(self, instance: Instance, parameters: SisrParameters | None = None, seed: int = 0) -> None:
        self.instance, self.parameters = instance, parameters or SisrParameters()
        self.iterations = 0
        self._rng = np.random.default_rng(seed)
        network = build_network(instance)
        self._first = savings_routes(instance, network)
        self._annealer = Annealer(instance, network, self.parameters, self._first)
        self._best: Scored | None = None
        self._pool: dict = {}

    def suggest(self, routes) -> None:
        pass

    def pool(self) -> list[tuple[tuple[int, ...], int]]:
        return list(self._pool)

    def run(self, budget: Budget, tracker: Tracker) -> None:
        a, p, done = self._annealer, self.parameters, 0
        if tracker.solution is not None and (self._best is None or tracker.cost < self._best.cost):
            self._best = Scored(tracker.cost, Routes.of(tracker.solution.routes, tracker.solution.types))
        routes, weights = self._best.routes if self._best else self._first, a.first_weights
        steps = 0
        while True:
            share = done / budget.iterations if budget.iterations else budget.elapsed() / (budget.time_limit or 30)
            heat = p.start_temperature * (p.end_temperature / p.start_temperature) ** min(share, 1)
            outcome = a.run(a.whole(routes), weights, (heat, heat), steps, int(self._rng.integers(2**62)))
            routes, weights, done = outcome.routes, outcome.weights, done + steps
            self.iterations += steps
            if outcome.best and (self._best is None or outcome.best.cost < self._best.cost):
                self._best = outcome.best
                solution = outcome.best.routes.solution()
                tracker.offer(solution, self.iterations)
                self._pool.update(dict.fromkeys(zip(solution.routes, solution.types)))
            if budget.exhausted(done) or tracker.finished:
                return
            steps = min(3000, (budget.iterations or math.inf) // 30 + 1) if budget.iterations else 3000
