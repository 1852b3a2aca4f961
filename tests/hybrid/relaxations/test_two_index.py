import math
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.optimize import linprog

from hybrid.relaxations import two_index
from hybrid.relaxations.two_index import lp_bound
from tests.support import brute_force, data_path, random_instance
from vrpmodels import Budget, Instance, generate, read
from vrpmodels.tracker import Tracker


def bound_of(instance, **limits):
    budget = Budget(**limits)
    return lp_bound(instance, budget, Tracker(instance, budget))


@pytest.mark.parametrize("seed", range(80))
def test_the_bound_never_passes_the_optimum(seed):
    instance = random_instance(seed, most=7)
    assert bound_of(instance) <= brute_force(instance)[0]


@pytest.mark.parametrize("symmetric", [True, False])
def test_pricing_and_separation_reach_the_lp_with_every_arc_and_subtour_cut(symmetric, monkeypatch):
    monkeypatch.setattr(two_index, "NEIGHBOURS", 1)
    points = np.random.default_rng(4).random((9, 2)) + np.arange(9)[:, None] // 3
    matrix = np.linalg.norm(points[:, None] - points, axis=2) + (0 if symmetric else 0.3 * np.tri(9))
    arcs = list(permutations(range(9), 2))
    degrees = [[arc[end] == node for arc in arcs] for end in (0, 1) for node in range(9)]
    sets = [s for size in range(2, 9) for s in combinations(range(1, 9), size)]
    inside = [[i in s and j in s for i, j in arcs] for s in sets]
    full = linprog([matrix[arc] for arc in arcs], inside, [len(s) - 1 for s in sets], degrees, np.ones(18))
    assert bound_of(Instance.from_matrix(matrix, [0] + [1] * 8, 8, vehicles=1)) == pytest.approx(full.fun)


def test_an_infeasible_lp_proves_the_instance_infeasible():
    assert bound_of(Instance.from_matrix(np.ones((4, 4)), [0, 6, 6, 6], 10, vehicles=2)) == math.inf


def test_without_time_there_is_still_a_bound():
    instance = generate(30, seed=1)
    assert 0 < bound_of(instance, time_limit=0) < bound_of(instance)


def test_the_bound_is_close_on_a_published_instance():
    assert 0.98 * 784 <= bound_of(read(data_path("cvrp/A/A-n32-k5.vrp"))) <= 784
