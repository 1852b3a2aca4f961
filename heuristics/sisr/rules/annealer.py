"""One call of the compiled search under rules: set up its plan, run it, and read the outcome."""

import numpy as np

from heuristics.routes import Routes
from heuristics.sisr.annealer import Annealer, SolutionPart, new_state, typical_arc
from heuristics.sisr.parameters import SisrParameters
from heuristics.sisr.rules import kernels
from heuristics.sisr.rules.plan import ROUTE, STATE, RulePlan
from heuristics.sisr.rules.resources import field_count
from heuristics.sisr.simd import WIDTH
from heuristics.sisr.vectors import aligned_rows
from vrpmodels.arrays import Floats, Ints


class RuleAnnealer(Annealer):
    """A customer that is left out rides along with a nearby route, marked as skipped, so that the regions,
    grafts and parts that are made of routes take it too."""

    kernel = staticmethod(kernels.anneal)

    def scale_to(self, first: Routes, parameters: SisrParameters) -> None:
        instance, kinds = self.instance, self.network.kinds[first.kinds]
        arc, fixed, customers = (
            typical_arc(instance, first),
            kinds["fixed_cost"].mean(),
            self.network.nodes[first.stops],
        )
        self.scale = float(arc * kinds["rate"].mean() or fixed / 10 or 1.0)
        times = instance.travel_time(first.previous(), first.stops)
        time = np.median(times[times < np.inf]) if np.any(times < np.inf) else 0.0
        load, service = (
            np.maximum(customers["demand"], customers["pickup"]).mean(),
            customers["service"].mean(),
        )
        # An excess of one typical stop costs ten typical arcs, and its share of a vehicle.
        stop_cost = 10 * self.scale + fixed * len(first) / len(first.stops)
        self.first_weights = stop_cost / np.array(
            [load or 1.0, arc + service or 1.0, time + service or 1.0, 0.3]
        )
        self.state = new_state(STATE, parameters, self.network.neighbours)
        self.state["patience"] = 0.3 if instance.n < 30 else 0.02

    def cost(self, routes: Routes) -> float:
        prizes = (
            0.0 if routes.skipped is None else self.network.nodes["prize"][routes.stops[routes.skipped]].sum()
        )
        return float(self.route_costs(routes.driven()).sum() + prizes)

    def route_costs(self, routes: Routes) -> Floats:
        kinds, before, starts = self.network.kinds[routes.kinds], routes.previous(), routes.starts
        before[starts] = kinds["start"]
        home = self.instance.distance(routes.stops[starts + routes.sizes - 1], kinds["end"])
        driven = np.add.reduceat(self.instance.distance(before, routes.stops), starts)
        return kinds["fixed_cost"] + kinds["rate"] * (driven + np.where(kinds["returns"], home, 0.0))

    def within_limits(self, routes: Routes) -> bool:
        state = self.plan(self.whole(routes)).state[0]
        return (
            len(routes.stops) == self.instance.n
            and state["used"] >= state["least"]
            and not state["broken"].any()
        )

    def completed(self, routes: Routes) -> Routes:
        return self._with_left_out(routes, np.arange(1, self.instance.n + 1), self.vehicles)

    def within_fleet(self, routes: Routes, vehicles: Ints) -> Routes:
        """A vehicle type stands for a depot and much else, so the routes too many of a type are given up."""
        order = np.argsort(routes.kinds, kind="stable")
        ranks = np.arange(len(order)) - np.searchsorted(routes.kinds[order], routes.kinds[order])
        return routes.take(np.sort(order[ranks < vehicles[routes.kinds[order]]]))

    def plan(self, part: SolutionPart) -> RulePlan:
        routes, missing, kinds = part.routes.driven(), part.missing, len(self.vehicles)
        customers = np.concatenate([part.routes.stops, missing]).astype(np.uint32)
        left_out = customers[:0] if part.routes.skipped is None else part.routes.stops[part.routes.skipped]
        # A part of skipped customers alone would pass for a route, which a least number of routes forbids.
        least = max(part.least, int(self.instance.fleet.min_routes > 0))
        longest = int(routes.sizes.max(initial=1))
        wanted = len(routes) + len(routes) // 8 + 4 + 2 * len(missing) // longest
        slots = min(part.most, max(least, wanted))
        width = min(len(customers), 2 * longest + min(len(missing), 4 * len(missing) // slots + 16) + 4)
        rows = aligned_rows((3 * slots + kinds, field_count(self.network), width + WIDTH + 2), np.float64)
        state = self.state.copy()
        state["slots"], state["least"], state["removed"] = slots, least, len(missing)
        state["longest"], state["cost"] = (
            rows.shape[2] - WIDTH - 2,
            self.network.nodes["prize"][left_out].sum(),
        )
        state["left_out"] = state["was_left_out"] = len(left_out)
        plan = RulePlan(
            rows=rows,
            routes=np.zeros(len(rows), ROUTE),
            peaks=np.zeros((len(rows), self.network.further.shape[1])),
            nearby=np.zeros(self.instance.n + 1, np.int64),
            route_of=np.full(self.instance.n + 1, slots, np.uint32),
            spare=part.vehicles.copy(),
            customers=customers,
            removed=np.zeros((len(customers), 2), np.uint32),
            queue=np.zeros(len(customers), np.uint32),
            keys=np.zeros(len(customers)),
            touched=np.zeros(slots, np.uint32),
            candidates=np.zeros(slots + kinds + 1, np.uint32),
            state=state,
        )
        plan.removed[: len(missing), 0], plan.route_of[left_out] = missing, slots + 1
        kernels.fill(self.network, plan, routes.stops, routes.sizes, routes.kinds)
        return plan

    def read(self, plan: RulePlan, bank: int) -> Routes:
        routes = super().read(plan, bank)
        if self.instance.prizes is None:
            return routes
        return self._with_left_out(routes, plan.customers, plan.spare)

    def _with_left_out(self, routes: Routes, customers: Ints, vehicles: Ints) -> Routes:
        """The routes, with each optional customer that they lack skipped on its nearest neighbour's."""
        owner = np.full(self.instance.n + 1, -1)
        owner[routes.stops] = routes.owners
        absent = customers[(owner[customers] < 0) & ~self.instance.required[customers]]
        if not len(absent):
            return routes
        near = owner[self.network.neighbours[absent]]
        hosts = near[np.arange(len(absent)), (near >= 0).argmax(axis=1)]
        hosts = np.where(hosts < 0, absent % max(len(routes), 1), hosts)
        owners = np.concatenate([routes.owners, hosts])
        order = np.argsort(owners, kind="stable")
        kinds = routes.kinds if len(routes) else np.array([vehicles.argmax()])
        return Routes(
            np.concatenate([routes.stops, absent])[order],
            np.bincount(owners),
            kinds,
            order >= len(routes.stops),
        )
