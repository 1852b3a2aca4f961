"""``solve``: one door to every method."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from hybrid.methods import find_heuristic, find_method
from hybrid.stopping import run_stoppably
from vrpmodels import clock
from vrpmodels.budget import Budget, Progress
from vrpmodels.checker import check
from vrpmodels.errors import InputError
from vrpmodels.feasibility import why_infeasible
from vrpmodels.instance import Instance
from vrpmodels.parameters import Parameters
from vrpmodels.result import Result
from vrpmodels.solution import Solution
from vrpmodels.tracker import Tracker

DEFAULT_SECONDS = 30.0


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def time_allowed(time_limit: float | None, iterations: int | None) -> float | None:
    """The time limit, which has a default only if there is no limit on iterations either."""
    return DEFAULT_SECONDS if time_limit is None and iterations is None else time_limit


def solve(
    instance: Instance,
    method: str = "hybrid",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    start: Solution | Iterable[Iterable[int]] | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    callback: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    **named_parameters: Any,
) -> Result:
    """Routes for an instance and, from the methods that give one, a lower bound.

    With neither ``time_limit`` nor ``iterations`` the limit is 30 s. ``threads`` defaults to two for
    ``hybrid`` and ``cpsat`` and to one otherwise. The result is never worse than ``start``. A method's
    parameters go in ``parameters`` or as further keywords, such as ``heuristic="paco"``. Ctrl-C ends
    the run, sets ``stop``, and returns the best so far.
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"solve needs an Instance, not a {type(instance).__name__}. Use vrpmodels.read for a file."
        )
    entry = find_method(method)
    if named_parameters:
        given = vars(parameters) if isinstance(parameters, Parameters) else parameters or {}
        parameters = {**given, **named_parameters}
    time_limit = time_allowed(time_limit, iterations)
    if threads is None:
        threads = min(2, available_cores()) if method in ("hybrid", "cpsat") else 1
    budget = Budget(time_limit, iterations, seed, threads, gap, callback, stop or threading.Event())
    first = checked_start(instance, start)

    def run(budget: Budget) -> Result:
        chosen, function = entry.parameters.of(parameters), entry.run
        budget = replace(budget, started=clock.now())  # the time limit does not pay for those imports
        return settled_by_counting(instance, budget, method) or function(instance, budget, chosen, first)

    return run_stoppably(run, instance, budget, method, start=first)


def run_method(name: str, instance: Instance, budget: Budget, start: Solution | None = None) -> Result:
    """A method with its default parameters, as a step of another run."""
    entry = find_method(name)
    return settled_by_counting(instance, budget, name) or entry.run(
        instance, budget, entry.parameters(), start
    )


def run_heuristic(name: str, instance: Instance, budget: Budget, start: Solution | None = None) -> Result:
    """The same for a heuristic only, as the source of an upper bound or a warm start."""
    find_heuristic(name)
    return run_method(name, instance, budget, start)


def improve_with(heuristic: str, tracker: Tracker, budget: Budget) -> None:
    """Run a heuristic from the tracker's routes, and pass on each better solution as soon as it is found."""

    def relay(found: Progress | Result) -> None:
        if found.solution is not None and found.cost is not None and found.cost < tracker.cost:
            tracker.offer(found.solution)

    relay(run_heuristic(heuristic, tracker.instance, replace(budget, callback=relay), tracker.solution))


def checked_start(instance: Instance, start: Solution | Iterable[Iterable[int]] | None) -> Solution | None:
    if start is None:
        return None
    solution = start if isinstance(start, Solution) else Solution(start)
    if violations := check(instance, solution).violations:
        raise InputError("The start is not a solution of this instance. " + " ".join(violations[:5]))
    return solution


def settled_by_counting(instance: Instance, budget: Budget, method: str) -> Result | None:
    """The result where no method is needed: the instance is plainly infeasible, or has nothing to collect."""
    tracker = Tracker(instance, budget)
    if reason := why_infeasible(instance):
        tracker.raise_bound(float("inf"))
        return tracker.result(method, reason)
    if instance.n == 0 or (instance.has_products and not instance.demands.any()):
        tracker.offer(Solution([]))
        tracker.raise_bound(0.0)
        return tracker.result(method)
    return None
