"""The resumable search, as other methods use it."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from heuristics.methods import HEURISTICS
from heuristics.routes import Routes
from heuristics.sisr.parameters import SisrParameters
from heuristics.sisr.phases import Memory, SearchRun
from vrpmodels.budget import Budget
from vrpmodels.errors import InputError, UnsupportedError
from vrpmodels.feasibility import why_infeasible
from vrpmodels.features import RULES, Support
from vrpmodels.instance import Instance
from vrpmodels.result import NONE_FOUND, Result
from vrpmodels.solution import Solution
from vrpmodels.tracker import Tracker

_SUGGESTED_CUSTOMERS = 500


class Search:
    """A search of an instance without products. Each :meth:`run` goes on from what the earlier ones found.

    :meth:`suggest` and :meth:`pool` may be called from other threads while it runs.
    """

    support = Support(HEURISTICS["sisr"].support.honours - {"products"})

    def __init__(self, instance: Instance, parameters: SisrParameters | None = None, seed: int = 0) -> None:
        if objection := self.support.objection(instance):
            raise UnsupportedError(f"Search cannot take {objection}. Use the method sisr.")
        self.instance = instance
        self._suggestions: deque[Routes] = deque(maxlen=4)
        self._memory: Memory | None = None
        if instance.most_routes and not why_infeasible(instance):
            self._memory = Memory(instance, parameters or SisrParameters(), seed, self._suggestions)

    @property
    def iterations(self) -> int:
        """Of all finished runs."""
        return self._memory.iterations if self._memory else 0

    def run(self, budget: Budget, tracker: Tracker) -> None:
        """Search until the budget ends or the tracker is finished.

        What it finds goes to the tracker, and it takes up better solutions that others put there.
        """
        if self._memory:
            SearchRun(self._memory, budget, tracker).search()
        elif not self.instance.most_routes:
            tracker.offer(Solution([]))

    def suggest(self, routes: Iterable[Iterable[int]], types: Iterable[int] | None = None) -> None:
        """Take routes, which may repeat or miss customers and break limits, to be repaired into a start.

        A customer stays where it first appears, if that vehicle may serve it. Only the latest few suggestions
        are kept. Under the wider rules they need their vehicle ``types``, and with backhauls none is kept.
        """
        instance, lists = self.instance, [list(route) for route in routes]
        kinds = [0] * len(lists) if types is None else list(types)
        if len(kinds) != len(lists) or not set(kinds) <= set(range(len(instance.fleet.types))):
            raise InputError(
                f"Each suggested route needs a vehicle type from 0 to {len(instance.fleet.types) - 1}."
            )
        if instance.backhauls or (types is None and instance.features & RULES):
            return
        given = Routes.of(lists, kinds)
        given = given.keep_stops((given.stops >= 1) & (given.stops <= instance.n))
        if instance.allowed is not None:
            given = given.keep_stops(instance.allowed[given.stops, given.kinds[given.owners]])
        kept = np.zeros(len(given.stops), bool)
        kept[np.unique(given.stops, return_index=True)[1]] = True
        if kept.any():
            self._suggestions.append(given.keep_stops(kept & (np.cumsum(kept) <= _SUGGESTED_CUSTOMERS)))

    def why_no_routes(self) -> str:
        """The rules and the customers that stood in the way, and what may help."""
        if self._memory is None:
            return why_infeasible(self.instance) or ""
        return self._memory.annealer.why_infeasible(self._memory.first)

    def pool(self) -> list[tuple[tuple[int, ...], int]]:
        """Distinct feasible (route, vehicle type) pairs of the good solutions seen, best first."""
        return self._memory.elite.routes() if self._memory else []


def sisr(
    instance: Instance, budget: Budget, parameters: SisrParameters, start: Solution | None = None
) -> Result:
    """The best routes that one run of :class:`Search` finds. An iteration is one ruin and recreate, or as
    much work on cyclic exchanges."""
    tracker = Tracker(instance, budget, start)
    tracker.announce("search")
    search = Search(instance, parameters, budget.seed)
    search.run(budget, tracker)
    message = "" if tracker.solution else f"{NONE_FOUND} {search.why_no_routes()}"
    return tracker.result("sisr", message, iterations=search.iterations)
