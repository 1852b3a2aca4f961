"""The course of an iterated run: how far along it is, when it ends, and its convergence."""

from collections.abc import Iterator

from vrpmodels.budget import Budget
from vrpmodels.tracker import Tracker

PAPER_ITERATIONS = 1000
_MOST_POINTS = 2000


def course(budget: Budget, tracker: Tracker | None = None) -> Iterator[tuple[int, float]]:
    """Iterations from 1, each with the papers' t/T.

    That is the share of the iteration limit if there is one, so that the run is reproducible, and otherwise
    of the time left at the start. A run with neither limit repeats the papers' schedule until it is stopped.
    """
    seconds = budget.remaining()
    done = 0
    while not budget.exhausted(done) and not (tracker and tracker.finished):
        if budget.iterations is not None:
            progress = done / budget.iterations
        elif seconds < float("inf"):
            progress = 1 - budget.remaining() / seconds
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
