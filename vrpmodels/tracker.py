"""The best checked routes and the best bound of a run. Every method builds its result here."""

import math
import threading
from dataclasses import replace
from typing import Any

from vrpmodels.budget import Budget, Progress
from vrpmodels.checker import check
from vrpmodels.instance import Instance
from vrpmodels.result import Result, Status
from vrpmodels.solution import Solution
from vrpmodels.tolerance import proves, round_bound


class Tracker:
    """Shared safely between threads. ``cost`` is ``inf`` and ``bound`` is ``-inf`` while unknown."""

    def __init__(self, instance: Instance, budget: Budget, start: Solution | None = None) -> None:
        self.instance = instance
        self.budget = budget
        self.solution: Solution | None = None
        self.cost = math.inf
        self.bound = -math.inf
        self._phase = ""
        self._history: list[Progress] = []
        self._lock = threading.RLock()
        if start is not None:
            self.offer(start)

    def offer(self, solution: Solution, iteration: int | None = None) -> bool:
        """Keep ``solution`` if the checker accepts it and it is the cheapest so far."""
        report = check(self.instance, solution)
        with self._lock:
            if not report.feasible or report.cost is None or report.cost >= self.cost:
                return False
            pickups = [route.pickups for route in report.routes] if self.instance.has_products else None
            self.solution, self.cost = Solution(solution.routes, solution.types, pickups), report.cost
            self._record(iteration)
            return True

    def raise_bound(self, bound: float) -> None:
        """Record a bound that is valid for the whole instance. ``inf`` proves it infeasible."""
        bound = (
            round_bound(max(float(bound), 0.0), self.instance.integral) if bound > -math.inf else -math.inf
        )
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._record(None)

    def announce(self, phase: str) -> None:
        """Tell the callback what the method is doing."""
        with self._lock:
            self._phase = phase
            self._notify(self._progress(None))

    @property
    def proved(self) -> bool:
        """Whether optimality or infeasibility is proven."""
        return proves(self.bound, self.cost, self.instance.integral)

    @property
    def finished(self) -> bool:
        """Whether there is a proof, or the gap that the budget asks for."""
        return self.proved or (
            self.solution is not None and self.cost - self.bound <= self.budget.gap * self.cost
        )

    def result(self, method: str, message: str = "", **details: Any) -> Result:
        with self._lock:
            last = self._progress(None)
            status: Status
            if self.solution is None:
                status = "infeasible" if self.proved else "no_solution"
            else:
                status = "optimal" if self.proved else "feasible"
            history = (*self._history, last)
            return Result(
                self.instance,
                status,
                self.solution,
                last.cost,
                last.lower_bound,
                last.seconds,
                method,
                message,
                history,
                details,
            )

    def _progress(self, iteration: int | None) -> Progress:
        if self.bound > self.cost * (1 + 1e-6) + 1e-9:
            raise RuntimeError(
                f"Internal error: the bound {self.bound!r} exceeds the checked cost {self.cost!r}. "
                "Please report this, with the instance."
            )
        bound = min(self.bound, self.cost)
        cost = None if self.solution is None else self.cost
        return Progress(
            self.budget.elapsed(), cost, bound if math.isfinite(bound) else None, self._phase, iteration
        )

    def _record(self, iteration: int | None) -> None:
        self._history.append(self._progress(iteration))
        self._notify(self._history[-1])

    def _notify(self, progress: Progress) -> None:
        if self.budget.callback is not None:
            self.budget.callback(replace(progress, solution=self.solution))
