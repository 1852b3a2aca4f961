"""``solve_assignment``: one door to the three methods."""

import math
import threading
from collections.abc import Callable
from importlib import import_module

import numpy as np

from hybrid.assignment.incumbent import AssignmentResult, Incumbent
from hybrid.solving import time_allowed
from vrpmodels.assignment import AssignmentProblem
from vrpmodels.budget import Budget, Progress
from vrpmodels.errors import InputError, UnsupportedError
from vrpmodels.formulations import MAX_VARIABLES
from vrpmodels.highs.stopping import until_stopped
from vrpmodels.lazy import load

METHODS = ("hybrid", "lagrangian", "mip")

_SEARCH_SHARE = 0.25
_FEW_ALTERNATIVES = 600
"""With no more pairs than this left beyond one a job, HiGHS gets all the remaining time for a proof."""
_PATIENCE = 8
_HIGHS_SHARE = 0.4
_MOST_PAIRS = 100_000


def solve_assignment(
    problem: AssignmentProblem,
    method: str = "hybrid",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float = 0.0,
    seed: int = 0,
    threads: int = 1,
    callback: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> AssignmentResult:
    """An assignment and a bound on the optimum.

    ``lagrangian`` is both relaxations with local search and variable fixing, ``mip`` is HiGHS alone, and
    ``hybrid`` is the first and then the second, warm-started on what is left. With neither limit, the
    run takes at most 30 s. Ctrl-C ends it and returns the best so far.
    """
    if not isinstance(problem, AssignmentProblem):
        raise InputError(f"This needs an AssignmentProblem, not {problem!r}. Use read_assignment for a file.")
    if method not in METHODS:
        raise InputError(
            f"There is no method {method!r} for assignment. Choose one of: {', '.join(METHODS)}."
        )
    time_limit = time_allowed(time_limit, iterations)
    first_step = "mip" if method == "mip" else "lagrangian"
    import_module(f"hybrid.assignment.{first_step}")  # before the clock starts
    budget = Budget(time_limit, iterations, seed, threads, gap, callback, stop or threading.Event())
    best = Incumbent(problem, budget)
    if reason := _why_infeasible(best):
        best.raise_bound(math.inf)
    elif not problem.jobs:
        best.offer([])
    else:
        with until_stopped(budget):
            {"hybrid": _hybrid, "lagrangian": _lagrangian, "mip": _mip}[method](best, budget)
    return best.result(method, reason)


def _why_infeasible(best: Incumbent) -> str:
    if len(homeless := np.flatnonzero(~best.allowed.any(axis=0))):
        return f"Job {homeless[0]} is too heavy for every agent."
    least = math.fsum(best.weights.min(axis=0, where=best.allowed, initial=math.inf))
    if least > math.fsum(best.room):
        total = best.problem.capacities.sum()
        return f"The jobs weigh at least {least:.12g}, and all agents together take {total:.12g}."
    return ""


def _lagrangian(best: Incumbent, budget: Budget) -> None:
    load("hybrid.assignment.lagrangian:Lagrangian")(best, budget).run(budget)


def _mip(best: Incumbent, budget: Budget) -> None:
    if (pairs := int(best.allowed.sum())) > MAX_VARIABLES:
        raise UnsupportedError(
            f"The model would have {pairs:,} variables, and the limit is {MAX_VARIABLES:,}. "
            "Use the method hybrid."
        )
    load("hybrid.assignment.mip:run_highs")(best, budget)


def _hybrid(best: Incumbent, budget: Budget) -> None:
    def promising() -> bool:
        return best.assignment is None or best.allowed.sum() - best.problem.jobs <= _FEW_ALTERNATIVES

    lagrangian = load("hybrid.assignment.lagrangian:Lagrangian")(best, budget)
    first = budget.part(_SEARCH_SHARE * budget.remaining())
    lagrangian.run(first, until=lambda: lagrangian.fruitless >= _PATIENCE and promising())
    if not best.finished and not budget.exhausted() and best.allowed.sum() <= _MOST_PAIRS:
        _mip(best, budget if promising() else budget.part(_HIGHS_SHARE * budget.remaining()))
    lagrangian.run(budget)
