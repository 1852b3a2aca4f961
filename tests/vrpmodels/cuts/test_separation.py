from itertools import pairwise

import numpy as np

from vrpmodels import Instance
from vrpmodels.cuts import greedy
from vrpmodels.cuts.separation import CapacityCuts

CUTS = CapacityCuts(Instance.from_matrix(np.ones((6, 6)), [0, 4, 4, 4, 0, 0], 10))


def flow_of(*walks):
    flow = np.zeros((6, 6))
    for arc in (arc for walk in walks for arc in pairwise(walk)):
        flow[arc] += 1
    return flow


def members(sets):
    return sorted(np.flatnonzero(row).tolist() for row in sets)


def test_an_integer_point_gives_its_overloaded_routes_and_subtours():
    assert members(CUTS.separate(flow_of((0, 1, 2, 3, 0), (4, 5, 4)))) == [[1, 2, 3], [4, 5]]


def test_a_mix_of_solutions_violates_nothing():
    first, second = flow_of((0, 1, 2, 0), (0, 3, 4, 5, 0)), flow_of((0, 1, 4, 0), (0, 2, 5, 3, 0))
    assert not len(CUTS.separate(first)) and not len(CUTS.separate(0.3 * first + 0.7 * second))


def test_minimum_cuts_find_a_subtour_that_is_weakly_attached(monkeypatch):
    monkeypatch.setattr(greedy, "violated_sets", lambda *_, **__: np.zeros((0, 6), dtype=bool))
    flow = 0.9 * flow_of((0, 1, 0), (0, 2, 3, 0), (4, 5, 4)) + 0.1 * flow_of((0, 1, 0), (0, 2, 4, 5, 3, 0))
    assert [4, 5] in members(CUTS.separate(flow))
