"""The subgradient loop on functions whose maximum is known."""

import math

import numpy as np
import pytest

from hybrid.subgradient import Evaluation, StepRule, ascend
from vrpmodels import Budget

PEAK = np.array([3.0, -2.0, 5.0])


def pyramid(point):
    return Evaluation(10 - np.abs(point - PEAK).sum(), -np.sign(point - PEAK))


@pytest.mark.parametrize("deflection", [0.0, 0.5, 0.9])
@pytest.mark.parametrize("upper", [12.0, math.inf])
def test_it_climbs_to_the_maximum_within_the_limits(deflection, upper):
    ascent = ascend(
        pyramid, np.zeros(3), (0.0, np.inf), lambda: upper, Budget(), StepRule(deflection=deflection)
    )
    assert ascent.value == pytest.approx(8, abs=0.01)
    assert ascent.multipliers == pytest.approx([3, 0, 5], abs=0.01)
    assert ascent.value == max(step.value for step in ascent.history)


def test_it_steps_back_from_an_unbounded_subproblem():
    def cliff(point):
        return Evaluation(point[0] if point[0] <= 1 else -math.inf, np.ones(1))

    assert 0.99 < ascend(cliff, np.zeros(1), (0.0, np.inf), lambda: 50.0, Budget(), StepRule()).value <= 1
