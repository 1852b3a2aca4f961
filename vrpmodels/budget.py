"""What a run may spend, and how it reports and stops."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

from vrpmodels import clock
from vrpmodels.errors import InputError
from vrpmodels.scalars import require_count, require_number
from vrpmodels.solution import Solution


@dataclass(frozen=True)
class Progress:
    """A moment of a run: the best checked cost, the best valid bound, and what the method is doing.

    ``solution`` is the best so far when a callback sees it; a stored history leaves it out.
    """

    seconds: float
    cost: float | None
    lower_bound: float | None
    phase: str = ""
    iteration: int | None = None
    solution: Solution | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Budget:
    """Limits on a run, whose time counts from the budget's creation. ``None`` is no limit.

    A run also ends when its gap is at most ``gap``, or when ``stop`` is set. ``callback`` receives
    each :class:`Progress`, possibly on another thread.
    """

    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    threads: int = 1
    gap: float = 0.0
    callback: Callable[[Progress], object] | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    started: float = field(default_factory=clock.now)
    parent: "Budget | None" = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.time_limit not in (None, math.inf):
            require_number("The time limit", self.time_limit)
        # A count may come as a whole float, such as 1e5, and the compiled loops need an int.
        if self.iterations is not None:
            object.__setattr__(self, "iterations", require_count("The iteration limit", self.iterations))
        object.__setattr__(self, "seed", require_count("The seed", self.seed))
        object.__setattr__(self, "threads", require_count("The number of threads", self.threads, 1))
        if require_number("The gap", self.gap) > 1:
            raise InputError(f"The gap is a share of the cost, so {self.gap:g}% is {self.gap / 100:g}.")

    def elapsed(self) -> float:
        return clock.now() - self.started

    def stopped(self) -> bool:
        """Whether this run, or the one that it is part of, was told to stop."""
        return self.stop.is_set() or (self.parent is not None and self.parent.stopped())

    def remaining(self) -> float:
        """Seconds left: 0 once stopped, and ``inf`` without a time limit."""
        if self.stopped():
            return 0.0
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed())

    def exhausted(self, iteration: int | None = None) -> bool:
        """Whether to end now, after ``iteration`` iterations if the caller counts any."""
        counted = iteration is not None and self.iterations is not None and iteration >= self.iterations
        return counted or self.remaining() <= 0

    def part(self, seconds: float = math.inf, **changes: Any) -> Self:
        """A budget for one step, from now. It ends with this one, and its own ``stop`` ends only itself."""
        limit = min(max(seconds, 0.0), self.remaining())
        defaults = {
            "time_limit": None if math.isinf(limit) else limit,
            "stop": threading.Event(),
            "callback": None,
        }
        return replace(self, started=clock.now(), parent=self, **{**defaults, **changes})
