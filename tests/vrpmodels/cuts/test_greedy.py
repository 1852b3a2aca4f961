"""Greedy separation against a list of every set."""

import math
from itertools import combinations

import numpy as np
import pytest

from vrpmodels.cuts.greedy import violated_sets


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_only_violated_sets_and_the_worst_among_them(seed):
    rng = np.random.default_rng(seed)
    demands, flow = np.array([0, *rng.integers(0, 9, 8)], dtype=float), np.zeros((9, 9))
    for weight in rng.dirichlet(np.ones(1 + seed % 3)):
        for route in np.array_split(rng.permutation(8) + 1, 2):
            flow[(0, *route), (*route, 0)] += weight

    def violation(inside):
        return max(1, math.ceil(demands[inside].sum() / 12)) - flow[~inside][:, inside].sum()

    every = [
        np.isin(np.arange(9), members) for size in range(1, 9) for members in combinations(range(1, 9), size)
    ]
    found = [violation(inside) for inside in violated_sets(flow, demands, 12, 50)]
    assert all(amount > 0.02 for amount in found)
    assert max(found, default=0) == pytest.approx(max(0, *map(violation, every)), abs=0.02)
