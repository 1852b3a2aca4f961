"""The enumerated routes of a branch: all that a better solution could use."""

import numpy as np

from hybrid.pricing.network import Network, Prices
from hybrid.pricing.pricer import Priced
from hybrid.pricing.routes import Routes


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
        excess = self.network.excess(negative, reduced[hits])
        return Priced(negative.take(np.argsort(ratio, kind="stable")[:most]), excess)

    def below(self, prices: Prices, limit: float) -> "Pool":
        return Pool(
            self.network,
            self.routes.take(self.network.reduced_costs(self.routes, self.costs, prices) < limit),
        )
