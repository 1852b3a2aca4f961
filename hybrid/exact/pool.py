"""The enumerated routes of a branch: all that a better solution could use."""

from typing import Any

import numpy as np

from hybrid.pricing.network import Network, Prices
from hybrid.pricing.pricer import Priced
from hybrid.pricing.routes import Routes
from hybrid.relaxations.rows import Cut, Rows
from vrpmodels.budget import Budget
from vrpmodels.highs.stopping import until_stopped
from vrpmodels.tolerance import with_tolerance
from vrpmodels.tracker import Tracker


class Pool:
    def __init__(self, network: Network, routes: Routes) -> None:
        self.network, self.routes = network, routes
        self.costs = network.costs(routes)

    @property
    def bytes(self) -> int:
        return self.costs.nbytes + sum(array.nbytes for array in self.routes)

    def price(self, prices: Prices, most: int) -> Priced:
        """Exact pricing, by inspection."""
        reduced = self.network.reduced_costs(self.routes, self.costs, prices)
        hits = np.flatnonzero(reduced < 0)
        negative = self.routes.take(hits)
        ratio = reduced[hits] / negative.node_totals(self.network.weights)
        worst = np.zeros(self.network.nodes)
        np.minimum.at(worst, negative.stops, np.repeat(ratio, negative.lengths))
        return Priced(negative.take(np.argsort(ratio, kind="stable")[:most]), -worst * self.network.weights)

    def below(self, prices: Prices, limit: float) -> "Pool":
        return Pool(
            self.network,
            self.routes.take(self.network.reduced_costs(self.routes, self.costs, prices) < limit),
        )

    def partition(self, cuts: list[Cut], tracker: Tracker, nodes: int, budget: Budget) -> float:
        """Solve the set-partitioning model over these routes and the best known, warm-started from those.

        ``cuts`` must hold for every solution. Returns a bound on any solution made of the pool's routes.
        """
        from vrpmodels.formulations.set_partitioning import SetPartitioning
        from vrpmodels.highs.mip import solve_mip

        instance, start = tracker.instance, tracker.solution
        routes = self._drivable().with_solution(start)
        with until_stopped(budget):
            pairs = list(zip(map(routes.route, range(routes.size)), routes.kind.tolist(), strict=True))
            model = SetPartitioning(instance, pairs).attach(budget=budget)
            _add_cuts(model, cuts, Rows(instance, cuts).cut_coefficients(routes))
            if start is not None:
                model.vrp.load(start)

            def offer(_: float) -> None:
                tracker.offer(model.vrp.solution())

            options = {"mip_max_nodes": nodes}
            return solve_mip(model, budget, start is not None, options=options, on_solution=offer).bound
        return -np.inf

    def _drivable(self) -> Routes:
        """Without the routes that only the wider tolerance of pricing lets through."""
        instance, routes = self.network.instance, self.routes
        room = np.array([with_tolerance(kind.capacity) for kind in self.network.kinds])[routes.kind]
        length = routes.totals(self.network.distances) + routes.node_totals(instance.service_times)
        return routes.take(
            (routes.node_totals(instance.demands) <= room) & (length <= with_tolerance(instance.max_length))
        )


def _add_cuts(model: Any, cuts: list[Cut], coefficients: Any) -> None:
    import pyomo.environ as pyo

    from vrpmodels.formulations.base import weighted

    use = list(model.use.values())
    model.cuts = pyo.ConstraintList()
    for cut, row in zip(cuts, coefficients.T, strict=True):
        if row.any():
            body = weighted((int(row[r]), use[r]) for r in np.flatnonzero(row).tolist())
            model.cuts.add(body >= cut.lower if cut.memory is None else body <= cut.upper)
