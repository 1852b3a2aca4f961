"""Only checked routes are kept, and a status claims no more than is proven."""

import math

import pytest

from vrpmodels import Budget, Instance, Solution
from vrpmodels.tracker import Tracker

WHOLE = Instance.from_coordinates([[0, 0], [1, 0], [2, 0], [3, 0]], [0, 4, 5, 6], 10, metric="rounded")
BEST, WORSE = Solution([[1, 2], [3]]), Solution([[1], [2], [3]])


def test_it_keeps_the_cheapest_feasible_routes_and_reports_each():
    seen = []
    tracker = Tracker(WHOLE, Budget(callback=seen.append), WORSE)
    assert [tracker.offer(s) for s in (Solution([[1, 2, 3]]), BEST, WORSE, BEST)] == [
        False,
        True,
        False,
        False,
    ]
    assert [(progress.cost, progress.solution.routes) for progress in seen] == [
        (12, WORSE.routes),
        (10, BEST.routes),
    ]
    assert tracker.result("test").routes == [[1, 2], [3]]


@pytest.mark.parametrize(
    ("metric", "bound", "status", "reported"),
    [
        ("rounded", 9.01, "optimal", 10),
        ("rounded", 9 + 1e-9, "feasible", 9),
        ("euclidean", 9.99, "feasible", 9.99),
        ("euclidean", 10 + 1e-9, "optimal", 10),
        ("euclidean", math.nan, "feasible", None),
    ],
)
def test_a_bound_is_rounded_up_only_for_whole_costs_and_beyond_noise(metric, bound, status, reported):
    tracker = Tracker(WHOLE.replace(metric=metric), Budget(), BEST)
    tracker.raise_bound(bound)
    result = tracker.result("test")
    assert (result.status, result.lower_bound) == (status, reported)


def test_no_routes_mean_infeasible_only_with_a_proof():
    tracker = Tracker(WHOLE, Budget())
    tracker.raise_bound(1e12)
    assert tracker.result("test").status == "no_solution"
    tracker.raise_bound(math.inf)
    assert (tracker.result("test").status, tracker.result("test").lower_bound) == ("infeasible", None)


def test_the_gap_of_the_budget_finishes_a_run_and_a_bound_never_falls():
    tracker = Tracker(WHOLE, Budget(gap=0.1), BEST)
    tracker.raise_bound(8)
    assert not tracker.finished
    tracker.raise_bound(9)
    tracker.raise_bound(5)
    assert (tracker.finished, tracker.proved, tracker.result("test").gap) == (True, False, 0.1)


def test_a_bound_above_a_checked_cost_is_never_reported():
    with pytest.raises(RuntimeError, match="exceeds the checked cost"):
        Tracker(WHOLE, Budget(), BEST).raise_bound(11)
