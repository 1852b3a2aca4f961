"""The figures of a group of runs."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import TypeVar

from hybrid.comparison.runs import Run, excess

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Summary:
    """Each mean is over the runs that have that figure: ``solved`` have routes, and ``bounded`` a bound.

    Gaps are fractions. ``best``, ``mean``, ``worst``, ``deviation`` and ``lower_bound`` make sense for
    one instance only. ``hits`` counts the runs that reach the best-known cost, and ``peak_mb`` is
    the greatest.
    """

    runs: int
    solved: int
    bounded: int
    failed: int
    proved: int
    hits: int | None
    best: float | None
    mean: float | None
    worst: float | None
    deviation: float | None
    lower_bound: float | None
    gap_to_best_known: float | None
    gap_to_best_found: float | None
    bound_below_best_known: float | None
    gap: float | None
    time_to_best: float | None
    seconds: float | None
    peak_mb: float | None


def grouped(runs: Iterable[Run], key: Callable[[Run], Key]) -> dict[Key, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def best_found(runs: Iterable[Run]) -> dict[str, float]:
    """The least cost of any run, for each instance on which one has routes."""
    best: dict[str, float] = {}
    for run in runs:
        if run.cost is not None:
            best[run.instance] = min(run.cost, best.get(run.instance, math.inf))
    return best


def published_slack(value: float) -> float:
    """How far a published cost may be from the true one: many are cut to two decimals, which may be 00."""
    if value >= 1e6 and value % 100 == 0:  # as were Dethloff's, before they were multiplied by 10,000
        return 100.0
    return 1e-9 * value + min(0.01, 1e-4 * value)


def by_method(runs: Sequence[Run], methods: Sequence[str]) -> dict[str, Summary]:
    groups, found = grouped(runs, lambda run: run.method), best_found(runs)
    return {method: _summarise(groups.get(method, []), found) for method in methods}


def by_instance(runs: Sequence[Run]) -> dict[tuple[str, str], Summary]:
    groups, found = grouped(runs, lambda run: (run.instance, run.method)), best_found(runs)
    return {key: _summarise(group, found) for key, group in groups.items()}


def _summarise(runs: list[Run], found: dict[str, float]) -> Summary:
    costs = [run.cost for run in runs if run.cost is not None]
    referenced = [(run.cost, run.best_known) for run in runs if run.best_known is not None]
    hits = sum(cost is not None and cost <= known + published_slack(known) for cost, known in referenced)
    return Summary(
        runs=len(runs),
        solved=len(costs),
        bounded=sum(run.lower_bound is not None for run in runs),
        failed=sum(run.status == "failed" for run in runs),
        proved=sum(run.status in ("optimal", "infeasible") for run in runs),
        hits=hits if referenced else None,
        best=min(costs, default=None),
        mean=_mean(costs),
        worst=max(costs, default=None),
        deviation=stdev(costs) if len(costs) > 1 else None,
        lower_bound=_mean(run.lower_bound for run in runs),
        gap_to_best_known=_mean(run.gap_to_best_known for run in runs),
        gap_to_best_found=_mean(excess(run.cost, found.get(run.instance)) for run in runs),
        bound_below_best_known=_mean(run.bound_below_best_known for run in runs),
        gap=_mean(run.gap for run in runs),
        time_to_best=_mean(run.time_to_best for run in runs),
        seconds=_mean(run.seconds for run in runs),
        peak_mb=max((run.peak_mb for run in runs if run.peak_mb is not None), default=None),
    )


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
