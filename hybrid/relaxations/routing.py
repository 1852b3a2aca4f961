"""Relax-and-cut over ng-routes: the visits, the fleet limits and rounded capacity cuts are dualised."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybrid.pricing.neighbourhoods import nearest
from hybrid.pricing.network import Network
from hybrid.pricing.pricer import CAREFUL, PROOF_BY_CUSTOMER, QUICK, GaveUp, Pricer, Space
from hybrid.pricing.routes import Routes, routes_of
from hybrid.relaxations.core import Core
from hybrid.relaxations.rows import Rows, capacity_cut
from hybrid.subgradient import StepRule, ascend
from hybrid.target import Target
from vrpmodels.arrays import Bools, Floats
from vrpmodels.budget import Budget
from vrpmodels.cuts.greedy import violated_sets
from vrpmodels.instance import Instance
from vrpmodels.tracker import Tracker

MOST_CUSTOMERS = 3200
"""The relaxation works on dense matrices."""
_MOST_ROUNDS = 2000
import os

E = lambda k, d: float(os.environ.get(k, d))


class Dual(NamedTuple):
    """Multipliers under which no route has a negative reduced cost, and the bound that they give."""

    bound: float
    rows: Rows
    multipliers: Floats


class RouteBound(NamedTuple):
    """``arc_bounds[i, j]`` bounds the cost of any solution that drives from i to j. ``cuts`` has a row
    over the nodes for each capacity cut in use."""

    value: float
    arc_bounds: Floats | None
    cuts: Bools


class RouteRelaxation:
    """Rounds of subgradient steps over a core of routes, each followed by pricing and separation."""

    def __init__(self, tracker: Tracker, most_labels: int = 6_000_000, neighbours: int = 8) -> None:
        self.tracker, self.target = tracker, Target(tracker)
        self.network = Network(tracker.instance)
        self.pricer = Pricer(self.network, most_labels)
        self.space = Space(self.network.usable_arcs(), nearest(self.network.distances, neighbours))
        self.core = Core(self.network, self._first_routes())
        self.multipliers = self._first_multipliers()
        self.best: Dual | None = None
        self.too_hard = False
        """Whether exact pricing ran out of memory or took too long to be of use."""
        self._scale = 0.5
        self._d = 0
        self._estimates: list[float] = []
        self._next_proof = 12
        self._proof_seconds = 0.0

    def run(
        self,
        budget: Budget,
        tolerance: float = 2e-5,
        rounds: float = math.inf,
        after_round: Callable[[int], None] | None = None,
    ) -> None:
        """Improve the bound until ten rounds gain less than the share ``tolerance`` of it."""
        while not (self.tracker.finished or self.too_hard or budget.exhausted()):
            tightened = self._ascend(budget)
            done, estimate = len(self._estimates), self._estimates[-1]
            last = done >= min(rounds, _MOST_ROUNDS) or budget.remaining() < 1.5 * self._proof_seconds + 0.05
            settled = self._stalled(tolerance)
            doubt = self._price(tightened, budget) if not last else 0.0
            # Exact pricing is slow and gives a poor bound while the heuristic still finds much.
            ripe = doubt < 0.03 * abs(estimate) or (
                self.best is None and budget.remaining() < budget.elapsed()
            )
            if (
                last
                or (ripe and done >= self._next_proof)
                or (settled and doubt <= tolerance * abs(estimate))
            ):
                self._prove(tightened, budget)
                if last or (
                    settled and self.best and self.best.bound >= estimate - 2 * tolerance * abs(estimate)
                ):
                    return
            self._separate()
            if after_round is not None:
                after_round(done)

    def relaxed_routes(self) -> list[list[int]]:
        """The routes that the relaxation drives most, with little overlap. A search can repair them."""
        routes, usage = self.core.routes, self.core.usage
        covered: set[int] = set()
        chosen = []
        for r in np.argsort(-usage)[: np.count_nonzero(usage > 0.01)]:
            route = routes.route(r)
            if 3 * len(covered.intersection(route)) <= len(route):
                chosen.append(route)
                covered.update(route)
        return chosen

    def _first_routes(self) -> Routes:
        arcs = self.space.arcs
        kinds, customers = np.nonzero(arcs[:, 0, :] & arcs[:, :, 0])
        return routes_of(zip(customers[:, None], kinds, strict=True)).with_solution(self.tracker.solution)

    def _first_multipliers(self) -> Floats:
        """Each customer's share of a full vehicle's trip to it, with the rest of the known cost spread evenly."""
        network, multipliers = self.network, np.zeros(len(self.core.rows))
        kind = max(network.kinds, key=lambda kind: kind.capacity)
        trips = kind.fixed_cost + kind.distance_cost * (network.distances[0] + network.distances[:, 0])
        shares = (trips * network.demands / kind.capacity)[1:]
        local = network.distances[np.arange(network.nodes)[:, None], self.space.near.members[:, 1:4]].mean(
            axis=1
        )[1:]
        rest = (
            0.95 * self.tracker.cost - shares.sum()
            if self.tracker.solution
            else kind.distance_cost * local.sum() / 2
        )
        multipliers[: len(shares)] = shares + rest * (local + 1e-9) / (local + 1e-9).sum()
        return multipliers

    def _ascend(self, budget: Budget) -> Floats:
        rule = StepRule(
            self._scale,
            patience=int(E("PAT", 30)),
            shrink=E("SHR", 0.7),
            deflection=E("DEF", 0.75),
            steps=int(E("STEPS", 80)),
        )
        ascent = ascend(
            self.core.evaluate,
            self.multipliers,
            self.core.rows.limits,
            lambda: self.tracker.cost,
            budget,
            rule,
            self.target.is_met,
        )
        self.multipliers, self._scale = (
            ascent.multipliers,
            min(max(E("GROW", 1.5) * ascent.scale, E("MINS", 0.003)), E("MAXS", 1.0)),
        )
        self._estimates.append(ascent.value)
        tightened = self.core.tightened(self.multipliers)
        if E("TIGHT", 0):
            self.multipliers = tightened
        if E("LV", 0) and len(self._estimates) % E("LV", 0) == 0:
            print(
                len(self._estimates),
                round(budget.elapsed(), 2),
                round(ascent.value, 1),
                self.best and round(self.best.bound, 1),
                round(ascent.scale, 4),
                self.core.routes.size,
                len(self.core.rows.cuts),
                self.pricer.work,
                round(self._d, 1),
            )
        return tightened

    def _stalled(self, tolerance: float) -> bool:
        recent = self._estimates[-10:]
        return len(recent) == 10 and max(recent) - min(recent) <= tolerance * abs(recent[-1])

    def _price(self, multipliers: Floats, budget: Budget) -> float:
        """Add routes by heuristic pricing, and return about how much they take off the core's estimate."""
        prices, doubt = self.core.rows.prices(multipliers), 0.0
        for effort in (QUICK, CAREFUL):
            try:
                priced = self.pricer.price(self.space, prices, effort, self._batch, budget)
            except GaveUp:
                break
            self._add(priced.routes)
            doubt = float(priced.excess.sum())
            if priced.routes.size > E("ESC", 0.3) * self.network.nodes:
                break
        self._d = doubt
        return doubt

    def _prove(self, multipliers: Floats, budget: Budget) -> None:
        rows, began = self.core.rows, budget.elapsed()
        try:
            priced = self.pricer.price(
                self.space, rows.prices(multipliers), PROOF_BY_CUSTOMER, self._batch, budget
            )
        except GaveUp:
            self.too_hard = not budget.exhausted()
            return
        self._proof_seconds = budget.elapsed() - began
        self._next_proof = len(self._estimates) + max(5, min(self.pricer.work, len(self._estimates)))
        feasible = rows.lowered(multipliers, priced.excess)
        bound = rows.value(feasible)
        if self.best is None or bound > self.best.bound:
            self.best = Dual(bound, rows, feasible)
            self.tracker.raise_bound(bound)
            self.target.report(bound)
        self._add(priced.routes)

    @property
    def _batch(self) -> int:
        return 100 + 2 * self.network.nodes

    def _add(self, routes: Routes) -> None:
        if self.core.routes.size > E("CORE", 6) * self._batch:
            self.core.shrink(self.multipliers, int(E("CORE", 6) * 2 / 3 * self._batch))
        self.core.add_routes(routes.with_solution(self.tracker.solution))

    def _separate(self) -> None:
        done, instance = len(self._estimates), self.network.instance
        if done < 6 or done % (1 + instance.n // 200):
            return
        flow = self.core.routes.flow(self.core.usage, self.network.nodes)
        sets = violated_sets(
            flow,
            instance.demands,
            instance.fleet.largest_capacity,
            int(E("NC", 30)),
            E("VIOL", 0.05),
            seed=done,
        )
        self.multipliers = self.core.change_cuts(self.multipliers, [capacity_cut(instance, s) for s in sets])


def route_bound(instance: Instance, budget: Budget, tracker: Tracker, arcs: bool = True) -> RouteBound:
    """Raise the tracker's bound by relax-and-cut. The value is ``-inf`` if pricing never finished."""
    nothing = RouteBound(-math.inf, None, np.zeros((0, instance.n + 1), dtype=bool))
    if instance.n > MOST_CUSTOMERS:
        return nothing
    relaxation = RouteRelaxation(tracker)
    relaxation.run(budget.part(0.85 * budget.remaining()), tolerance=2e-4, rounds=150)
    if relaxation.best is None:
        return nothing
    bound, rows, multipliers = relaxation.best
    cuts = rows.sets.T[1:][multipliers[rows.first_cut + 1 :] > 0]
    if not arcs:
        return RouteBound(bound, None, cuts)
    # Side constraints may lift the optimum above the best known cost, so look some way beyond it.
    reach = (
        max(tracker.cost - bound, 0.0) + 0.05 * abs(bound) + 1 if tracker.solution else 0.1 * abs(bound) + 1
    )
    try:
        reduced = relaxation.pricer.arc_bounds(relaxation.space, rows.prices(multipliers), reach, budget)
    except GaveUp:
        return RouteBound(bound, None, cuts)
    return RouteBound(bound, bound + reduced.min(axis=0), cuts)
