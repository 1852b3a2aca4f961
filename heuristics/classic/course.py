"""The course of an iterated run: how far along it is, when it ends, and its convergence."""

from collections.abc import Iterator
from typing import Any

from vrpmodels.budget import Budget
from vrpmodels.result import Result
from vrpmodels.tracker import Tracker

PAPER_ITERATIONS = 1000
_MOST_POINTS = 2000


def course(budget: Budget, tracker: Tracker | None = None) -> Iterator[tuple[int, float]]:
    """Iterations from 1, each with the papers' t/T.

    That is the share of the iteration limit if there is one, so that the run is reproducible, and otherwise
    of the time left at the start. A run with neither limit repeats the papers' schedule until it is stopped.
    A run without routes gets its first iteration even if loading the kernels took all of its time.
    """
    seconds = budget.remaining()
    done = 0
    while not (tracker and tracker.finished):
        empty_handed = tracker is not None and tracker.solution is None and not done
        if budget.exhausted(done) and not (empty_handed and budget.iterations != 0 and not budget.stopped()):
            return
        if budget.iterations is not None:
            progress = done / budget.iterations
        elif seconds < float("inf"):
            progress = 1 - budget.remaining() / seconds if seconds else 1.0
        else:
            progress = done % PAPER_ITERATIONS / PAPER_ITERATIONS
        done += 1
        yield done, progress


class Convergence:
    """The best value of each iteration, thinned evenly on long runs."""

    def __init__(self) -> None:
        self.points: list[list[float]] = []
        self.iterations = 0
        self._stride = 1

    def add(self, iteration: int, value: float) -> None:
        self.iterations = iteration
        if iteration % self._stride == 0:
            self.points.append([iteration, float(value)])
        if len(self.points) > _MOST_POINTS:
            self._stride *= 2
            self.points = [point for point in self.points if point[0] % self._stride == 0]

    def result(self, tracker: Tracker, method: str, **details: Any) -> Result:
        message = (
            "" if tracker.solution else f"{method} found no feasible routes. Give it more time, or use sisr."
        )
        return tracker.result(method, message, iterations=self.iterations, convergence=self.points, **details)
