"""Limits, parts of a budget, and the clock that stands still."""

import math
import time

import pytest

from vrpmodels import Budget, InputError, clock


def test_either_limit_exhausts_a_budget():
    assert Budget().remaining() == math.inf
    assert (Budget(iterations=3).exhausted(2), Budget(iterations=3).exhausted(3)) == (False, True)
    assert Budget(5, started=clock.now() - 6).exhausted()
    assert not Budget(500).exhausted(10**9)


def test_a_part_ends_with_the_whole_but_not_the_reverse():
    whole = Budget(500, seed=7)
    first, second = whole.part(900), whole.part(100)
    assert (first.time_limit <= 500, second.time_limit, second.seed) == (True, 100, 7)
    first.stop.set()
    assert (first.exhausted(), second.exhausted(), whole.exhausted()) == (True, False, False)
    whole.stop.set()
    assert second.remaining() == 0


def test_no_time_passes_while_compiling():
    budget = Budget(500)
    clock.pause()
    try:
        before = budget.elapsed()
        time.sleep(0.01)
        assert budget.elapsed() == before
    finally:
        clock.resume()


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": math.nan}, "time limit"),
        ({"iterations": 1.5}, "iteration limit"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"gap": 5}, "5% is 0.05"),
    ],
)
def test_a_senseless_limit_is_named(limits, message):
    with pytest.raises(InputError, match=message):
        Budget(**limits)


def test_counts_given_as_whole_floats_become_ints():
    budget = Budget(iterations=1e5, seed=1.0, threads=2.0)
    assert repr((budget.iterations, budget.seed, budget.threads)) == "(100000, 1, 2)"
