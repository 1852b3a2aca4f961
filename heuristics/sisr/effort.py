"""A run's threads, how much of its budget it has used, and each anneal's temperatures and slices."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from numpy.random import Generator

from vrpmodels import clock
from vrpmodels.budget import Budget
from vrpmodels.tracker import Tracker

_FIRST_SPEED = 400_000.0
"""Iterations a second on one thread, until they have been measured."""
_LEAST_SLICES = 8
_STEERING, _FAULTS = 1.3, 0.3
_QUENCH_SHARE, _QUENCH = 0.1, 0.2
_HEAD_START = 0.25
"""With both limits, the clock steers only once it is this far ahead, so runs with time to spare repeat."""


class RunEffort:
    """The iterations and time of one run, shared by its threads."""

    def __init__(self, budget: Budget, tracker: Tracker, speed: float | None = None) -> None:
        self.budget, self.tracker = budget, tracker
        self.iterations = 0
        self.speed = speed or _FIRST_SPEED
        self.abandoned = False
        self._started, self._seconds = clock.now(), budget.remaining()
        self._lock = threading.Lock()
        self.pool = ThreadPoolExecutor(budget.threads)

    def on_every_thread(self, work: Callable[[Generator], None], rng: Generator) -> None:
        """Do the work once on each thread, with random numbers of its own. A failure ends the run."""

        def guarded(rng: Generator) -> None:
            try:
                work(rng)
            except BaseException:
                self.abandoned = True
                raise

        own, *others = rng.spawn(self.budget.threads)
        helpers = [self.pool.submit(guarded, rng) for rng in others]
        guarded(own)
        for helper in helpers:
            helper.result()

    def close(self) -> None:
        """End the run, and wait for its threads."""
        self.abandoned = True
        self.pool.shutdown()

    def record(self, iterations: int, seconds: float) -> None:
        """Count a slice that one thread ran."""
        with self._lock:
            self.iterations += iterations
            if iterations > 100 and seconds > 0:
                self.speed = 1 / (0.6 / self.speed + 0.4 * seconds / iterations)

    @property
    def over(self) -> bool:
        return self.abandoned or self.budget.exhausted(self.iterations) or self.tracker.finished

    @property
    def progress(self) -> float:
        """From 0 to 1. It stays at 0 without a limit."""
        timed = (clock.now() - self._started) / self._seconds if self._seconds else 1.0
        if self.budget.iterations is None:
            return min(timed, 1.0)
        counted = self.iterations / self.budget.iterations if self.budget.iterations else 1.0
        return min(max(counted, (timed - _HEAD_START) / (1 - _HEAD_START)), 1.0)

    @property
    def total(self) -> float:
        """The iterations that the whole run is expected to make."""
        timed = self.speed * self._seconds * self.budget.threads
        if self.budget.iterations is None:
            return timed
        return self.budget.iterations if self.budget.iterations < 10 * timed else timed

    @property
    def allowed(self) -> float:
        """The iterations that the limit still allows."""
        limit = self.budget.iterations
        return math.inf if limit is None else max(0, limit - self.iterations)


@dataclass(frozen=True)
class Slice:
    """One call of the compiled search. ``steering`` is the pace of the penalties, and ``faults`` the number
    of routes over each limit that they aim for. ``toll`` is a charge for each route, in the unit of the
    temperatures. With ``cycles``, a share of the steps may go to cyclic exchanges."""

    steps: int
    hot: float
    cold: float
    steering: float
    faults: float = _FAULTS
    toll: float = 0.0
    cycles: bool = False


class Cooling:
    """One anneal: cold after ``steps`` iterations, or when the run's progress reaches ``deadline``.

    There are far more ways to pack loosely than tightly, so heat favours too many routes, and they freeze in.
    To offset that, each route pays ``toll`` times the heat that is still to go.
    """

    def __init__(
        self,
        effort: RunEffort,
        hot: float,
        cold: float,
        steps: float,
        deadline: float = 1.0,
        threads: int = 1,
        toll: float = 0.0,
    ) -> None:
        self.effort, self.hot, self.cold = effort, max(hot, cold), cold
        self.toll = toll
        self._steps, self._threads, self._done = steps, threads, 0
        self._start = effort.progress
        self._span = max(deadline - self._start, 1e-9)

    @property
    def share(self) -> float:
        return max(self._done / self._steps, (self.effort.progress - self._start) / self._span)

    @property
    def running(self) -> bool:
        return self.share < 1 and not self.effort.over

    def next_slice(self, customers: int, most: int) -> Slice:
        """At most ``most`` further iterations, in an anneal of this many customers."""
        share, effort = min(self.share, 1.0), self.effort
        planned = max(
            1.0, min(self._steps, self._span * effort.total * self._threads / effort.budget.threads)
        )
        wanted = min(most, max(planned / _LEAST_SLICES, 200), max((1 - share) * planned, 50), effort.allowed)
        steps = math.ceil(wanted)
        self._done += steps
        hot, cold = self._temperature(share), self._temperature(min(share + steps / planned, 1.0))
        # Swinging penalties act as heat, so a long anneal moves them slowly after its start.
        steering = min(0.4, _STEERING / math.sqrt(planned / customers) * (3 if share < 0.1 else 1))
        toll = self.toll * max(0.0, cold - self.cold)
        return Slice(steps, hot, cold, max(steering, 0.01), toll=toll, cycles=True)

    def _temperature(self, share: float) -> float:
        """Geometric cooling, then a short quench that settles the last small disorders."""
        quenched = max(0.0, share - (1 - _QUENCH_SHARE)) / _QUENCH_SHARE
        return self.hot * (self.cold / self.hot) ** share * _QUENCH**quenched
