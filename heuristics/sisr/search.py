"""The resumable search: first routes, a few whole anneals, and then many anneals of one region each."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.random import Generator

from heuristics.construction.clarke_wright import savings_routes
from heuristics.construction.fleet_limits import cheapest_vehicles
from heuristics.network import build_network
from heuristics.routes import Routes
from heuristics.sisr import regions
from heuristics.sisr.annealer import Annealer, Outcome, Scored
from heuristics.sisr.effort import Cooling, Effort, Slice
from heuristics.sisr.elite import Elite
from heuristics.sisr.incumbent import Incumbent
from heuristics.sisr.parameters import SisrParameters
from heuristics.sisr.walks import part_count, slice_steps, walk, walk_in_parts
from vrpmodels.budget import Budget
from vrpmodels.errors import UnsupportedError
from vrpmodels.feasibility import why_infeasible
from vrpmodels.instance import Instance
from vrpmodels.solution import Solution
from vrpmodels.tracker import Tracker

# Lengths of anneals are in iterations for each customer.
_FOUNDING_SHARE = 0.4
_FOUNDER_STEPS = 4000
_FULL_HEAT_STEPS = 120
_GRAFT_STEPS, _GRAFT_HEAT = 250, 0.5
_REGION_STEPS, _REGION_HEAT = 400, 0.8
_SQUEEZE_RATE = 0.2
_SUGGESTION_RATE = 0.15
_SUGGESTED_CUSTOMERS = 500


class Search:
    """A search of an instance without products. Each :meth:`run` goes on from what the earlier ones found.

    :meth:`suggest` and :meth:`pool` may be called from other threads while it runs.
    """

    def __init__(self, instance: Instance, parameters: SisrParameters | None = None, seed: int = 0) -> None:
        if instance.has_products:
            raise UnsupportedError("Search cannot load products into compartments. Use the method sisr.")
        self.instance, self.parameters = instance, parameters or SisrParameters()
        self.iterations = 0
        self._rng = np.random.default_rng(seed)
        self._suggestions: deque[Routes] = deque(maxlen=4)
        self._incumbent = Incumbent()
        self._speed: float | None = None
        self._elite: Elite | None = None
        if instance.n and not why_infeasible(instance):
            network = build_network(instance)
            self._first = cheapest_vehicles(instance, network, savings_routes(instance, network))
            self._annealer = Annealer(instance, network, self.parameters, self._first)
            self._weights = self._annealer.first_weights
            self._elite = Elite(self._annealer)

    def run(self, budget: Budget, tracker: Tracker) -> None:
        """Search until the budget ends or the tracker is finished.

        What it finds goes to the tracker, and it takes up better solutions that others put there.
        """
        if self._elite is None:
            if not self.instance.n:
                tracker.offer(Solution([]))
            return
        effort = Effort(budget, tracker, self._speed)
        with ThreadPoolExecutor(budget.threads) as pool:
            try:
                _Run(self, self._elite, effort, pool).search()
            finally:
                effort.abandoned = True
                self.iterations += effort.iterations
                self._speed = effort.speed
                self._incumbent.offer(tracker, self.iterations, now=True)

    def suggest(self, routes: Iterable[Iterable[int]]) -> None:
        """Take routes, which may repeat or miss customers and break limits, to be repaired into a start.

        A customer stays where it first appears. Only the latest few suggestions are kept.
        """
        lists = [list(route) for route in routes]
        given = Routes.of(lists, [0] * len(lists))
        kept = np.zeros(len(given.stops), bool)
        kept[np.unique(given.stops, return_index=True)[1]] = True
        kept &= (given.stops >= 1) & (given.stops <= self.instance.n)
        if kept.any():
            self._suggestions.append(given.keep_stops(kept & (np.cumsum(kept) <= _SUGGESTED_CUSTOMERS)))

    def pool(self) -> list[tuple[tuple[int, ...], int]]:
        """Distinct feasible (route, vehicle type) pairs from the good solutions seen, the best ones' first."""
        return self._elite.routes() if self._elite else []


class _Run:
    """The phases of one call of :meth:`Search.run`."""

    def __init__(self, search: Search, elite: Elite, effort: Effort, pool: ThreadPoolExecutor) -> None:
        self.owner, self.elite, self.effort, self.pool = search, elite, effort, pool
        self.annealer, self.incumbent, self.parameters = (
            search._annealer,
            search._incumbent,
            search.parameters,
        )
        self.n, self.threads = search.instance.n, effort.budget.threads

    def search(self) -> None:
        self.adopt()
        given = self.incumbent.best is not None
        if not self.owner.iterations:
            self.begin()
        steps = self.effort.total / self.n
        self.elite.size = self.parameters.elite or (
            1 if steps < 6000 else int(min(math.sqrt(steps / 800), 16))
        )
        if self.elite.size == 1:
            # Regions pay only after a whole anneal of some length, which long routes need more of.
            needed = 100 * max(15, self.n / len(self.owner._first)) / max(steps, 1)
            share = min(max(needed, _FOUNDING_SHARE), 0.6 if given else 1.0)
            if self.owner.iterations < share * self.effort.total or not self.elite.members:
                self.anneal_whole(10 * _FOUNDER_STEPS, share)
        else:
            self.on_every_thread(self.found_elite)
        self.on_every_thread(self.evolve)

    def begin(self) -> None:
        """Offer the savings routes at once, mended if need be, then improve them briefly."""
        owner, effort = self.owner, self.effort
        if self.annealer.feasible(owner._first):
            self.admit(Scored(self.annealer.cost(owner._first), owner._first))
        elif self.incumbent.best is None and self.n <= 5000:
            self.mend()
        if effort.total > 1500 * self.n or not self.elite.members:
            self.anneal_whole(min(100, 30_000 / self.n + 5), 0.1)

    def mend(self) -> None:
        """Seek any feasible routes, with soaring penalties. This is brief, and goes on past a time limit."""
        owner, effort = self.owner, self.effort
        routes, weights = owner._first, 10 * owner._weights
        for _ in range(20):
            work = Slice(
                int(min(slice_steps(routes) // 10, effort.allowed)), 0.5, 0.5, steering=1.0, faults=0.0
            )
            outcome = self.annealer.run(
                self.annealer.whole(routes), weights, work, int(owner._rng.integers(2**62)), effort
            )
            routes, weights = outcome.routes, outcome.weights
            if outcome.best:
                self.admit(outcome.best)
            if outcome.best or effort.budget.stopped():
                return

    def anneal_whole(self, steps: float, deadline: float) -> None:
        """One anneal from the best routes so far, on all threads."""
        owner, best = self.owner, self.incumbent.best
        cooling = self.cooling(steps, deadline, self.threads)
        routes = best.routes if best else owner._first
        if part_count(routes, self.threads) > 1:
            outcome = walk_in_parts(
                self.annealer, routes, owner._weights, cooling, owner._rng, self.report, self.pool
            )
            self.conclude(outcome)
        else:
            self.on_every_thread(lambda rng: self.found(routes, steps, deadline, rng))

    def found_elite(self, rng: Generator) -> None:
        """This thread's share of the whole anneals that make up the elite."""
        wanted = self.elite.size - (len(self.elite.members) // 2 if self.owner.iterations else 0)
        waves = max(1, round(wanted / self.threads))
        for wave in range(waves):
            self.found(self.owner._first, _FOUNDER_STEPS, _FOUNDING_SHARE * (wave + 1) / waves, rng, wave > 0)

    def found(
        self, routes: Routes, steps: float, deadline: float, rng: Generator, squeeze: bool = False
    ) -> None:
        part, best = self.annealer.whole(routes), self.incumbent.best
        if squeeze and best and rng.random() < 2 * _SQUEEZE_RATE:
            part = regions.squeezed(self.annealer, self.annealer.whole(best.routes))
        outcome = walk(
            self.annealer, part, self.owner._weights, self.cooling(steps, deadline), rng, self.report
        )
        self.conclude(outcome, typical=not len(part.missing))

    def cooling(self, steps: float, deadline: float, threads: int = 1) -> Cooling:
        """A short anneal starts cooler, since it has no time to rebuild what heat would destroy."""
        affordable = (deadline - self.effort.progress) * self.effort.total * threads / self.threads / self.n
        heat = min(1.0, max(0.0, min(steps, affordable)) / _FULL_HEAT_STEPS) ** 0.5
        hot, cold = self.parameters.start_temperature * heat, self.parameters.end_temperature
        return Cooling(self.effort, hot, cold * max(heat, 0.4), max(steps * self.n, 100), deadline, threads)

    def conclude(self, outcome: Outcome, typical: bool = True) -> None:
        if outcome.best:
            self.admit(outcome.best)
            if typical:
                self.owner._weights = outcome.weights
        elif not self.elite.members and len(outcome.routes.stops) == self.n:
            self.owner._first = outcome.routes

    def evolve(self, rng: Generator) -> None:
        """Improve members region by region, and ever fewer of them, until the run is over."""
        start = self.effort.progress
        while not self.effort.over:
            self.adopt()
            left = (1 - self.effort.progress) / max(1 - start, 1e-9)
            if not self.elite.members or (
                len(self.elite.members) < self.elite.size and left > 0.3 and rng.random() < 0.3
            ):
                self.found(self.owner._first, _FOUNDER_STEPS / 4, 1.0, rng, squeeze=True)
            else:
                self.improve_region(left**1.5, rng)

    def improve_region(self, share: float, rng: Generator) -> None:
        annealer, owner = self.annealer, self.owner
        member, donor = self.elite.choose(share, rng)
        routes, gift = member.solution.routes, self.suggestion(rng)
        if gift is None and donor is not member and rng.random() < self.parameters.p3:
            gift = regions.nearby_routes(annealer, donor.solution.routes, rng)
        if gift is not None:
            (old, part), steps, heat = regions.grafted(annealer, routes, gift), _GRAFT_STEPS, _GRAFT_HEAT
        else:
            old, part = regions.around(annealer, routes, regions.nearby_routes(annealer, routes, rng))
            steps, heat = _REGION_STEPS, _REGION_HEAT
            if rng.random() < _SQUEEZE_RATE:
                part = regions.squeezed(annealer, part)
        hot, cold = heat * self.parameters.start_temperature, self.parameters.end_temperature
        outcome = walk(
            annealer, part, owner._weights, Cooling(self.effort, hot, cold, steps * len(old.stops)), rng
        )
        if outcome.best:
            owner._weights = owner._weights**0.8 * outcome.weights**0.2
            self.elite.update(member, old, outcome.best)
        self.report(member.solution)

    def suggestion(self, rng: Generator) -> Routes | None:
        try:
            return self.owner._suggestions.pop() if rng.random() < _SUGGESTION_RATE else None
        except IndexError:
            return None

    def on_every_thread(self, work: Callable[[Generator], None]) -> None:
        def guarded(rng: Generator) -> None:
            try:
                work(rng)
            except BaseException:
                self.effort.abandoned = True
                raise

        own, *others = self.owner._rng.spawn(self.threads)
        helpers = [self.pool.submit(guarded, rng) for rng in others]
        guarded(own)
        for helper in helpers:
            helper.result()

    def adopt(self) -> None:
        if solution := self.incumbent.adopt(self.effort.tracker):
            self.elite.admit(Scored(self.annealer.cost(solution.routes), solution.routes))

    def admit(self, solution: Scored) -> None:
        self.elite.admit(solution)
        self.report(solution)

    def report(self, solution: Scored) -> None:
        self.incumbent.consider(solution)
        self.incumbent.offer(self.effort.tracker, self.owner.iterations + self.effort.iterations)
