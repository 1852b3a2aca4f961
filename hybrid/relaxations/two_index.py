"""The two-index LP with rounded capacity cuts.

It relaxes what it cannot express: the route limit is dropped, and every arc is driven at the lowest cost
per distance with the largest capacity. The LP holds only the arcs that pricing has asked for, and each
bound is recomputed from the duals over all arcs, so it is valid whatever the LP solver did.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from vrpmodels.arrays import Bools, Floats, Ints
from vrpmodels.budget import Budget
from vrpmodels.cuts.separation import CapacityCuts
from vrpmodels.feasibility import least_routes, why_infeasible
from vrpmodels.highs.program import Program, Rows
from vrpmodels.highs.simplex import GrowingLp
from vrpmodels.instance import Instance
from vrpmodels.tolerance import with_tolerance
from vrpmodels.tracker import Tracker

MOST_CUSTOMERS = 3200
"""Pricing and separation work on dense matrices."""

NEIGHBOURS = 8
IDLE_ROUNDS = 5
"""A cut is dropped after this many rounds without a dual."""

PENALTY = 1e7
"""The cost of missing a degree, in typical arcs. It keeps the LP feasible while arcs are missing."""


def lp_bound(instance: Instance, budget: Budget, tracker: Tracker) -> float:
    """Raise the tracker's bound, and return the LP's. ``budget.iterations`` limits the rounds."""
    best = 0.0
    for done, bound in enumerate(TwoIndexLp(instance).bounds(budget) if instance.n else [0.0]):
        best = max(best, bound)
        tracker.raise_bound(best)
        if tracker.finished or budget.exhausted(done):
            break
    return best


class TwoIndexLp:
    """Columns: the routes of each type, a slack for each degree, then arcs (edges i < j if symmetric).

    Rows: the degrees, the number of routes, the fleet's capacity, then the cuts.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, self.cuts, self.nodes = instance, CapacityCuts(instance), instance.n + 1
        self.counts = np.array(instance.fleet.counts(instance.n), dtype=float)
        self.fixed_costs = np.array([kind.fixed_cost for kind in instance.fleet.types])
        self.degrees = self.nodes * (1 if instance.symmetric else 2)
        self.sets: Bools = np.zeros((0, self.nodes), dtype=bool)
        self._idle = np.zeros(0, dtype=int)
        self._most_arcs = np.zeros(0)
        self._tails = self._heads = np.zeros(0, dtype=np.int64)
        self._describe_arcs()
        self._rows = self._fixed_rows()
        self._start_lp()

    @property
    def binding_sets(self) -> Bools:
        return self.sets[self._idle == 0]

    def bounds(self, budget: Budget) -> Iterator[float]:
        """A valid bound for each round, until no cut or arc helps. ``inf`` proves infeasibility."""
        if why_infeasible(self.instance):
            yield math.inf
            return
        yield self._price(self._first_duals())[0]
        recent: list[float] = []
        while (solved := self._lp.solve(budget)) is not None:
            values, duals = solved
            bound, reduced = self._price(duals * self._unit)
            yield bound
            recent = [*recent[-15:], bound]
            stalled = len(recent) > 15 and max(recent) - min(recent) <= 1e-6 * abs(bound)
            if math.isinf(bound) or budget.exhausted():
                return
            flow = np.zeros((self.nodes, self.nodes))
            flow[self._tails, self._heads] = values[len(self.counts) + self.degrees :]
            self._drop_idle_cuts(duals[len(self._rows.lower) :])
            more_arcs = self._add_arcs(self._attractive(reduced))
            sets = self.cuts.separate(
                flow, min(30 + self.nodes // 2, 100), budget.seed + len(self.sets), budget
            )
            if not more_arcs and (stalled or not len(sets)):
                return
            self._add_cuts(sets)

    def _describe_arcs(self) -> None:
        instance, demands = self.instance, self.instance.demands
        rates = [kind.distance_cost for kind, n in zip(instance.fleet.types, self.counts, strict=True) if n]
        usable = np.isfinite(instance.distances) & ~np.eye(self.nodes, dtype=bool)
        usable &= demands[:, None] + demands <= with_tolerance(self.cuts.capacity, 2)
        self._costs = np.where(usable, instance.distances, 0.0) * min(rates, default=0.0)
        ranked = np.where(usable, self._costs, np.inf)
        self._cheapest = np.where(usable.any(axis=1), ranked.min(axis=1), 0.0)
        count = min(NEIGHBOURS, self.nodes - 1)
        self._near = np.zeros_like(usable)
        np.put_along_axis(self._near, np.argpartition(ranked, count, axis=1)[:, :count], True, axis=1)
        self._near[0] = True
        self._near |= self._near.T.copy()
        self._upper = (np.triu(usable) if instance.symmetric else usable).astype(np.int8)
        if instance.symmetric:
            self._upper[0] *= 2  # out and back along one edge
        self._held = np.zeros_like(usable)
        short = self._cheapest[self._cheapest > 0]
        paid = short if len(short) else np.append(self._costs[self._costs > 0], 1.0)
        self._unit = max(float(np.median(paid)), self.fixed_costs.max() / 1e4)
        dearest = self._costs.max(axis=1)
        self._ceiling = dearest[1:].sum() + instance.most_routes * (dearest[0] + self.fixed_costs.max())

    def _fixed_rows(self) -> Rows:
        """The rows before the cuts, with their entries for the columns that count routes."""
        instance, degree = self.instance, 2.0 if self.instance.symmetric else 1.0
        matrix = np.zeros((self.degrees + 2, len(self.counts)))
        wanted = np.full(self.degrees, degree)
        wanted[:: self.nodes], matrix[: self.degrees : self.nodes] = 0.0, -degree
        matrix[-2] = 1.0
        matrix[-1] = [with_tolerance(kind.capacity, 2) / self.cuts.capacity for kind in instance.fleet.types]
        lower = [least_routes(instance), instance.demands.sum() / self.cuts.capacity]
        upper = [instance.most_routes, math.inf]
        return Rows(sparse.csr_array(matrix), np.append(wanted, lower), np.append(wanted, upper))

    def _start_lp(self) -> None:
        matrix = sparse.hstack([self._rows.matrix, sparse.eye_array(self.degrees + 2, self.degrees)])
        penalty = min(PENALTY, 100 * self._ceiling / self._unit + 100)
        cost = np.append(self.fixed_costs / self._unit, np.full(self.degrees, penalty))
        upper = np.append(self.counts, np.full(self.degrees, np.inf))
        rows = self._rows._replace(matrix=sparse.csr_array(matrix))
        self._lp = GrowingLp(Program(cost, np.zeros(len(cost)), upper, np.zeros(len(cost), dtype=bool), rows))
        self._add_arcs(self._near & (self._upper > 0))

    def _first_duals(self) -> Floats:
        """Each stop pays for its cheapest arc, which gives a bound before any LP is solved."""
        duals = np.zeros(len(self._rows.lower))
        duals[: self.nodes] = self._cheapest / (2 if self.instance.symmetric else 1)
        return duals

    def _price(self, duals: Floats) -> tuple[float, Floats]:
        """The Lagrangian bound of any duals, and the reduced cost of every arc."""
        matrix, lower, upper = self._rows
        fixed, cut = duals[: len(lower)].copy(), np.minimum(duals[len(lower) :], 0.0)
        fixed[-1] = max(fixed[-1], 0.0)
        reduced = self._costs - fixed[: self.nodes, None] - fixed[self.degrees - self.nodes : self.degrees]
        members = self.sets[cut < 0].astype(float)
        reduced -= (members.T * cut[cut < 0]) @ members
        terms = np.concatenate(
            [
                fixed * np.where(fixed < 0, upper, lower),
                cut * self._most_arcs,
                np.minimum(self.fixed_costs - matrix.T @ fixed, 0.0) * self.counts,
                (np.minimum(reduced, 0.0) * self._upper).sum(axis=1),
            ]
        )
        bound = math.fsum(terms) - 1e-13 * float(np.abs(terms).sum() + self.nodes * np.abs(fixed).max())
        return math.inf if bound > self._ceiling * (1 + 1e-9) else bound, reduced

    def _attractive(self, reduced: Floats) -> Bools:
        wanted = (reduced < -1e-7 * self._unit) & (self._upper > 0) & ~self._held
        if (count := np.count_nonzero(wanted)) > 3 * self.nodes:
            wanted &= reduced <= np.quantile(reduced[wanted], 3 * self.nodes / count)
        return wanted

    def _add_arcs(self, chosen: Bools) -> bool:
        tails, heads = np.nonzero(chosen)
        ends = np.concatenate([tails, heads + self.degrees - self.nodes])
        degrees = sparse.csc_array(
            (np.ones(len(ends)), (ends, np.tile(np.arange(len(tails)), 2))),
            shape=(len(self._rows.lower), len(tails)),
        )
        matrix = sparse.csc_array(sparse.vstack([degrees, _inside(self.sets, tails, heads)]))
        cost = np.minimum(self._costs[chosen] / self._unit, 10 * PENALTY)
        self._lp.add_columns(cost, self._upper[chosen].astype(float), matrix)
        self._tails, self._heads = np.append(self._tails, tails), np.append(self._heads, heads)
        self._held |= chosen
        return len(tails) > 0

    def _add_cuts(self, sets: Bools) -> None:
        most = self.cuts.most_arcs(sets)
        before = sparse.csr_array((len(sets), len(self.counts) + self.degrees))
        matrix = sparse.csr_array(sparse.hstack([before, _inside(sets, self._tails, self._heads)]))
        self._lp.add_rows(Rows(matrix, np.full(len(sets), -np.inf), most))
        self.sets, self._most_arcs = np.vstack([self.sets, sets]), np.append(self._most_arcs, most)
        self._idle = np.append(self._idle, np.zeros(len(sets), dtype=int))

    def _drop_idle_cuts(self, duals: Floats) -> None:
        self._idle = np.where(duals < -1e-9, 0, self._idle + 1)
        if len(self.sets) > 2 * self.nodes + 50:
            kept = self._idle < IDLE_ROUNDS
            self._lp.delete_rows(len(self._rows.lower) + np.flatnonzero(~kept))
            self.sets, self._most_arcs, self._idle = self.sets[kept], self._most_arcs[kept], self._idle[kept]


def _inside(sets: Bools, tails: Ints, heads: Ints) -> sparse.csr_array:
    return sparse.csr_array(sets[:, tails] & sets[:, heads], dtype=float)
