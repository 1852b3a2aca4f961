"""The heuristic that supplies upper bounds to a bound or a proof, and the threads that they share."""

import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from heuristics.sisr import Search, SisrParameters, sisr
from hybrid.methods import find_heuristic
from hybrid.pricing.routes import RouteList
from hybrid.running import improve_with
from vrpmodels.budget import Budget
from vrpmodels.tracker import Tracker


class PrimalHeuristic:
    """Any heuristic, run in turns. Only ``sisr`` resumes, and repairs relaxed routes into starts."""

    def __init__(self, name: str, tracker: Tracker, seed: int) -> None:
        find_heuristic(name)
        self.name, self.tracker = name, tracker
        self.seconds = 0.0
        """The time that the turns have taken."""
        self._seeds = itertools.count(seed)
        self._seed = seed
        self._search: Search | None = None

    def first_turn(self, budget: Budget, share: float) -> None:
        """A quick turn for a first upper bound, within a share of the time left."""
        customers = self.tracker.instance.n
        iterations = min(10 * customers**2, 100 * customers + 20_000) if self.name == "sisr" else 50
        self.improve(budget.part(share * budget.remaining(), iterations=iterations))

    def next_turn(self, budget: Budget, brief: bool = False) -> None:
        """A turn that is longer the more there have been. A ``brief`` one fills a wait."""
        self.improve(budget.part(0.05 + self.seconds / (10 if brief else 2), iterations=None))

    def improve(self, budget: Budget) -> None:
        """One turn, which uses up ``budget``."""
        if self.name == "sisr" and not Search.support.objection(self.tracker.instance):
            self._search = self._search or Search(self.tracker.instance, None, self._seed)
            self._search.run(budget, self.tracker)
        else:
            improve_with(self.name, self.tracker, budget.part(seed=next(self._seeds)))
        self.seconds += budget.elapsed()

    def compile(self) -> None:
        """Have the loops that ``sisr`` needs for this instance compiled, by a few iterations."""
        if self._search is not None:
            sisr(self.tracker.instance, Budget(iterations=20), SisrParameters())

    def suggest(self, routes: RouteList) -> None:
        if self._search is not None:
            self._search.suggest(map(routes.route, range(routes.size)), routes.kind.tolist())

    def why_no_routes(self) -> str:
        return self._search.why_no_routes() if self._search is not None else ""

    def good_routes(self) -> list[tuple[tuple[int, ...], int]]:
        """Routes of good solutions, with their vehicle types."""
        return self._search.pool() if self._search is not None else []


def together(tasks: Sequence[Callable[[], object]], shared: Budget, is_done: Callable[[], bool]) -> None:
    """Run each task on a thread. ``shared`` is stopped when one fails, or ends with the whole job done."""

    def attempt(task: Callable[[], object]) -> None:
        try:
            task()
        except BaseException:
            shared.stop.set()
            raise
        if is_done():
            shared.stop.set()

    with ThreadPoolExecutor(len(tasks), thread_name_prefix="vrpmodels") as threads:
        others = [threads.submit(attempt, task) for task in tasks[1:]]
        attempt(tasks[0])
    for other in others:
        other.result()
