"""The phases of a run: first routes, a few whole anneals, and then many anneals of one region each."""

import math
from collections import deque

import numpy as np
from numpy.random import Generator

from heuristics.construction.clarke_wright import savings_routes
from heuristics.construction.fleet_limits import cheapest_vehicles
from heuristics.network import build_network
from heuristics.routes import Routes
from heuristics.sisr import regions
from heuristics.sisr.annealer import Annealer, Outcome, Scored
from heuristics.sisr.best import BestRoutes
from heuristics.sisr.effort import Cooling, RunEffort
from heuristics.sisr.elite import Elite
from heuristics.sisr.parameters import SisrParameters
from heuristics.sisr.walks import mend, pack, part_count, walk, walk_in_parts
from vrpmodels.budget import Budget
from vrpmodels.features import RULES
from vrpmodels.instance import Instance
from vrpmodels.tracker import Tracker

# Steps are iterations for each customer, and heats are shares of the start temperature.
_FULL_HEAT_STEPS = 120
_FOUNDER_STEPS = 4000
_GRAFT_STEPS, _GRAFT_HEAT = 150, 0.3
_REGION_STEPS, _REGION_HEAT = 120, 0.7
_FOUNDING_SHARE = 0.45
_LONE_FOUNDING_SHARE, _PACKING_SHARE = 0.7, 0.85
_GRAFT_RATE, _SQUEEZE_RATE, _SUGGESTION_RATE, _NEWCOMER_RATE = 0.65, 0.15, 0.15, 0.3
_PACKING_STEPS, _TOLL, _WARM_END = 300, 10.0, 1.8
_TOLL_RATE = 0.35
"""The share of an elite that pays the toll. On some instances the best routes are not the fewest."""


class Memory:
    """What one run of a search leaves to the next. ``first`` is where new whole anneals start."""

    def __init__(
        self, instance: Instance, parameters: SisrParameters, seed: int, suggestions: deque[Routes]
    ) -> None:
        self.parameters, self.suggestions = parameters, suggestions
        self.rng = np.random.default_rng(seed)
        self.annealer, self.first = _first_routes(instance, parameters)
        self.weights = self.annealer.first_weights
        self.elite, self.incumbent = Elite(self.annealer), BestRoutes()
        self.iterations = 0
        self.speed: float | None = None


class SearchRun:
    """One run of a search, within one budget."""

    def __init__(self, memory: Memory, budget: Budget, tracker: Tracker) -> None:
        self.memory, self.annealer, self.elite = memory, memory.annealer, memory.elite
        self.effort = RunEffort(budget, tracker, memory.speed)
        self.n, self.threads = self.annealer.instance.n, budget.threads

    def search(self) -> None:
        memory, effort = self.memory, self.effort
        try:
            self.adopt()
            given = bool(self.elite.members)
            if not memory.iterations:
                self.begin()
            if self.elite.members and (gift := self.suggestion()):
                self.improve_region(0.0, memory.rng, gift, deadline=effort.progress + 0.1)
            self.found_elite(given)
            effort.on_every_thread(self.evolve, memory.rng)
        finally:
            effort.close()
            memory.iterations, memory.speed = memory.iterations + effort.iterations, effort.speed
            memory.incumbent.offer(effort.tracker, memory.iterations, now=True)

    def begin(self) -> None:
        """Offer the savings routes at once, mended if need be. A long run then improves them briefly."""
        memory = self.memory
        if self.annealer.within_limits(memory.first):
            self.admit(self.annealer.scored(memory.first))
        elif not self.elite.members:
            self.conclude(mend(self.annealer, memory.first, self.effort, memory.rng), typical=False)
        if self.effort.total > 500 * self.n or not self.elite.members:
            self.anneal_best(min(100, 20_000 / self.n + 5), 0.1)
        if not self.elite.members:
            self.conclude(pack(self.annealer, memory.first, self.effort, memory.rng), typical=False)

    def found_elite(self, given: bool) -> None:
        """Anneal whole solutions: the more, the larger the budget. A ``given`` one leaves more to regions."""
        memory, steps = self.memory, self.effort.total / self.n
        self.elite.size = memory.parameters.elite or _elite_size(steps, self.n, self.annealer.short_routes)
        if self.elite.size > 1:
            wanted = self.elite.size - (len(self.elite.members) // 2 if memory.iterations else 0)
            turns = max(1, round(wanted / self.threads))
            self.effort.on_every_thread(lambda rng: self.found_in_turn(turns, rng), memory.rng)
            return
        # Regions pay only after a whole anneal of some length, and long routes need a longer one.
        needed = 100 * max(15, self.n / len(memory.first)) / max(steps, 1)
        usual = _PACKING_SHARE if self.annealer.short_routes else _LONE_FOUNDING_SHARE
        share = min(max(needed, usual), 0.6 if given else 1.0)
        if memory.iterations < share * self.effort.total or not self.elite.members:
            self.anneal_best(10 * _FOUNDER_STEPS, share)

    def anneal_best(self, steps: float, deadline: float) -> None:
        """Anneal the best routes so far: in parts if they are many, or else once on each thread."""
        memory, best = self.memory, self.memory.incumbent.best
        routes = best.routes if best else memory.first
        if part_count(routes, self.threads) == 1:
            self.effort.on_every_thread(lambda rng: self.found(routes, steps, deadline, rng), memory.rng)
            return
        cooling = self.cooling(steps, deadline, self.threads)
        self.conclude(walk_in_parts(self.annealer, routes, memory.weights, cooling, memory.rng, self.report))

    def found_in_turn(self, count: int, rng: Generator) -> None:
        start = self.effort.progress
        for turn in range(1, count + 1):
            self.found(
                self.memory.first, _FOUNDER_STEPS, start + _FOUNDING_SHARE * turn / count, rng, turn > 1
            )

    def found(
        self, routes: Routes, steps: float, deadline: float, rng: Generator, squeeze: bool = False
    ) -> None:
        """One whole anneal. With ``squeeze`` it may try for a route less than the best solution has."""
        part, best = self.annealer.whole(routes), self.memory.incumbent.best
        if squeeze and best and rng.random() < 2 * _SQUEEZE_RATE:
            tighter = regions.squeezed(self.annealer, self.annealer.whole(best.routes))
            part = tighter if len(tighter.missing) else part
        cooling = self.cooling(steps, deadline)
        if cooling.toll and self.elite.size > 1 and rng.random() > _TOLL_RATE:
            cooling.toll = 0.0
        outcome = walk(self.annealer, part, self.memory.weights, cooling, rng, self.report)
        self.conclude(outcome, typical=not len(part.missing))

    def cooling(self, steps: float, deadline: float, threads: int = 1) -> Cooling:
        """A short anneal starts cooler, since it has no time to rebuild what heat would destroy.

        A long one on short routes pays the toll. It also ends warmer, for their packing freezes early.
        """
        affordable = max(deadline - self.effort.progress, 1e-9) * self.effort.total * threads / self.threads
        length = min(steps, affordable / self.n)
        heat = math.sqrt(min(length, _FULL_HEAT_STEPS) / _FULL_HEAT_STEPS)
        hot, cold = self.memory.parameters.start_temperature, self.memory.parameters.end_temperature
        toll = 0.0
        if self.annealer.short_routes and length > _PACKING_STEPS:
            cold, toll = min(_WARM_END * cold, hot), _TOLL
        return Cooling(
            self.effort, hot * heat, cold * max(heat, 0.4), steps * self.n, deadline, threads, toll
        )

    def conclude(self, outcome: Outcome, typical: bool = True) -> None:
        """Admit what a whole anneal found, and keep its penalties if they are ``typical`` of the instance."""
        if outcome.best:
            self.admit(outcome.best)
            if typical:
                self.memory.weights = outcome.weights
        elif not self.elite.members and len(outcome.routes.stops) == self.n:
            self.memory.first = outcome.routes

    def evolve(self, rng: Generator) -> None:
        """Improve members region by region, and ever fewer of them, until the run is over.

        Members that have become equal make room for newcomers.
        """
        start = self.effort.progress
        while not self.effort.over:
            self.adopt()
            left = (1 - self.effort.progress) / max(1 - start, 1e-9)
            vacant = len(self.elite.members) < self.elite.size and left > 0.3
            if not self.elite.members:
                self.seek_feasible(rng)
            elif vacant and rng.random() < _NEWCOMER_RATE:
                self.found(self.memory.first, _FOUNDER_STEPS / 4, 1.0, rng, squeeze=True)
            else:
                self.improve_region(
                    left**1.5, rng, self.suggestion() if rng.random() < _SUGGESTION_RATE else None
                )

    def seek_feasible(self, rng: Generator) -> None:
        self.conclude(pack(self.annealer, self.memory.first, self.effort, rng), typical=False)
        if not self.elite.members:
            self.found(self.memory.first, _FULL_HEAT_STEPS, 1.0, rng)

    def improve_region(
        self, share: float, rng: Generator, gift: Routes | None, deadline: float = 1.0
    ) -> None:
        """Anneal a region of one of the best ``share`` of the members, and keep what is cheaper."""
        annealer, memory = self.annealer, self.memory
        member, donor = self.elite.choose(share, rng)
        routes = member.solution.routes
        if not gift and donor is not member and self.elite.size > 1 and rng.random() < _GRAFT_RATE:
            gift = regions.nearby_routes(annealer, donor.solution.routes, rng)
        if gift:
            (old, part), steps, heat = regions.grafted(annealer, routes, gift), _GRAFT_STEPS, _GRAFT_HEAT
        else:
            old, part = regions.around(annealer, routes, regions.nearby_routes(annealer, routes, rng))
            steps, heat = _REGION_STEPS, _REGION_HEAT
            if rng.random() < _SQUEEZE_RATE:
                part = regions.squeezed(annealer, part)
        hot, cold = heat * memory.parameters.start_temperature, memory.parameters.end_temperature
        cooling = Cooling(self.effort, hot, cold, steps * len(old.stops), min(deadline, 1.0))
        outcome = walk(annealer, part, memory.weights, cooling, rng)
        if outcome.best:
            if not len(part.missing) or gift:
                memory.weights = memory.weights**0.8 * outcome.weights**0.2
            self.elite.update(member, old, outcome.best)
        self.report(member.solution)

    def suggestion(self) -> Routes | None:
        try:
            return self.memory.suggestions.pop()
        except IndexError:
            return None

    def adopt(self) -> None:
        if solution := self.memory.incumbent.adopt(self.effort.tracker, self.annealer):
            self.elite.admit(solution)

    def admit(self, solution: Scored) -> None:
        self.elite.admit(solution)
        self.report(solution)

    def report(self, solution: Scored) -> None:
        self.memory.incumbent.consider(solution)
        self.memory.incumbent.offer(self.effort.tracker, self.memory.iterations + self.effort.iterations)


def _first_routes(instance: Instance, parameters: SisrParameters) -> tuple[Annealer, Routes]:
    if instance.features & RULES:
        from heuristics.sisr.rules.savings import first_routes  # only the rules' own loops need compiling

        return first_routes(instance, parameters)
    network = build_network(instance)
    first = cheapest_vehicles(instance, network, savings_routes(instance, network))
    return Annealer(instance, network, parameters, first), first


def _elite_size(steps: float, customers: int, short_routes: bool) -> int:
    """Several solutions get further than one only if there is time to recombine all their regions.

    Many short routes recombine slowly, since the room that a graft needs may lie far away.
    """
    recombining = max(400, 1.2 * customers, customers**2 / 200 if short_routes else 0)
    size = int(min(math.sqrt(steps / recombining), 16))
    return size if size >= 3 else 1
