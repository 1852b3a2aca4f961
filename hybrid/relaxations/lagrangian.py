"""The Lagrangian bound of an instance: load levels at any size, and ng-routes where they can be priced."""

import math
from dataclasses import dataclass

from hybrid.pricing.routes import routes_of
from hybrid.relaxations.levels.relaxation import CYCLE, LevelRelaxation
from hybrid.relaxations.primal import PrimalHeuristic
from hybrid.relaxations.relaxed import RelaxedTracker
from hybrid.relaxations.route_bound import run_in_stages
from hybrid.relaxations.routing import MOST_CUSTOMERS, RouteRelaxation
from vrpmodels.budget import Budget
from vrpmodels.features import RULES
from vrpmodels.instance import Instance
from vrpmodels.tracker import Tracker

_ROUNDS_BETWEEN_SUGGESTIONS = 15
_ARCS_PER_SECOND = 400_000
"""With more arcs than this for each second of the budget, pricing would not finish."""
_MANY_CUSTOMERS, _ARCS_TO_OVERTAKE = 1000, 60_000
"""The same for more customers than this, where the load is all that limits a route. The load levels are then
within a few percent, and pricing has to converge to pass them."""
_MOST_ARCS = 12_000_000
"""Over all vehicle types. Pricing keeps about 120 bytes for each."""
_SET_UP_PER_SECOND = 800_000
"""Over all vehicle types too. Their set-up cannot be stopped, and then takes about half of the budget."""
_LEVEL_SHARE = 0.35
"""Of the time, the most that the load levels get before pricing has had its turn."""
_WORTH_A_CYCLE = 0.1
"""They keep that turn while a cycle closes this share of the gap."""


def _level_cycles(customers: int) -> int:
    """The most before pricing, which on a small instance overtakes the load levels at once."""
    return 0 if customers <= 160 else 1 if customers <= 350 else 5


def _can_price(customers: int, seconds: float) -> bool:
    return customers <= MOST_CUSTOMERS and customers**2 <= _ARCS_PER_SECOND * max(seconds, 2.0)


def _pricing_pays(posed: Instance, seconds: float) -> bool:
    arcs = posed.n**2 * len(posed.fleet.available_types)
    if arcs > min(_MOST_ARCS, _SET_UP_PER_SECOND * max(seconds, 1.0)):
        return False
    by_load_alone = not posed.features & (RULES | {"route-limit", "vehicle-types"})
    if by_load_alone and posed.n > _MANY_CUSTOMERS and posed.n**2 > _ARCS_TO_OVERTAKE * seconds:
        return False
    return _can_price(posed.n, seconds) and not RouteRelaxation.support.objection(posed)


def tracker_for_bounds(posed: Tracker, seconds: float) -> Tracker:
    """The tracker itself or, under the wider rules, that of an instance that the relaxations take."""
    if not posed.instance.features & RULES:
        return posed
    return RelaxedTracker(posed, dense=_can_price(posed.instance.n, max(seconds, 3.0)))


@dataclass
class LagrangianBound:
    """``levels`` and ``routes`` hold what each relaxation reached.

    A round of the load levels takes seconds on a large instance, so a run that is limited by rounds gives
    them at most ``counted_level_rounds`` after pricing.
    """

    tracker: Tracker
    upper: PrimalHeuristic
    most_labels: int = 6_000_000
    counted_level_rounds: float = CYCLE
    levels: LevelRelaxation | None = None
    routes: RouteRelaxation | None = None
    most_pricing: float = math.inf

    def run(self, budget: Budget, tolerance: float, rounds: float = math.inf) -> None:
        """The cheap bound comes first, so that there is one whenever the run stops."""
        tracker, instance = self.tracker, self.tracker.instance
        tracker.announce("Lagrangian bound")
        unclosed = tracker.unclosed if isinstance(tracker, RelaxedTracker) else instance
        self.levels = levels = LevelRelaxation(unclosed, tracker)
        if _pricing_pays(self.upper.tracker.instance, budget.remaining()):
            self._start_levels(levels, budget.part(_LEVEL_SHARE * budget.remaining()), rounds)
            self._price_routes(budget, tolerance, rounds)
        if self.routes is None or self.routes.bound < levels.bound:
            levels.run(
                budget, tolerance, rounds if math.isinf(rounds) else min(rounds, self.counted_level_rounds)
            )

    def _start_levels(self, levels: LevelRelaxation, budget: Budget, rounds: float) -> None:
        before = -math.inf
        for cycles in range(_level_cycles(self.tracker.instance.n) + 1):
            levels.run(budget, rounds=min(rounds, cycles * CYCLE))
            if levels.bound - before < _WORTH_A_CYCLE * (self.tracker.cost - before) and cycles > 1:
                return
            before = levels.bound

    def _price_routes(self, budget: Budget, tolerance: float, rounds: float) -> None:
        """Pricing keeps every rule, so it works on the instance as it was posed."""
        posed = self.upper.tracker
        if budget.exhausted() or posed.bound == math.inf:
            return
        self.routes = RouteRelaxation(posed, self.most_labels)
        self.routes.most_pricing = self.most_pricing
        self.routes.core.add_routes(routes_of(self.upper.good_routes()[: 4 * posed.instance.n]))
        self.routes = run_in_stages(self.routes, budget, tolerance, rounds, self._suggest)
        self.upper.suggest(self.routes.relaxed_routes())

    @property
    def priced(self) -> bool:
        """Whether the route relaxation gave a bound."""
        return self.routes is not None and self.routes.best is not None

    def _suggest(self, relaxation: RouteRelaxation) -> None:
        if relaxation.rounds % _ROUNDS_BETWEEN_SUGGESTIONS == 0:
            self.upper.suggest(relaxation.relaxed_routes())
