"""The ejection that makes room in a full route, against trying every exchange."""

import numba
import numpy as np
import pytest

from heuristics.network import build_network
from heuristics.routes import Routes
from heuristics.sisr import SisrParameters
from heuristics.sisr.annealer import Annealer
from heuristics.sisr.ejection import best_ejection
from heuristics.sisr.plan import touch
from vrpmodels import Instance

FULL, OTHER, WAITING = [1, 2, 3, 4, 5, 6], [7, 8, 9], 10


@numba.njit(_nrt=False)
def ejection(network, plan, limit):
    for slot in range(2):
        touch(plan, slot)
    return best_ejection(network, plan, np.int64(WAITING), limit)


def length(matrix, route):
    return matrix[[0, *route], [*route, 0]].sum()


def detour(matrix, route, customer):
    places = [[*route[:k], customer, *route[k:]] for k in range(len(route) + 1)]
    return min(length(matrix, place) for place in places) - length(matrix, route)


@pytest.mark.parametrize("seed", range(20))
def test_ejects_the_cheapest_customer_that_makes_room_and_fits_elsewhere(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(50, 100, (11, 11)) * (1 - np.eye(11))  # so no detour is negative
    # The full route lacks room for 3, and the other has room for 5.
    demands = [0, *rng.permutation([1, 2, 3, 4, 5, 6]), 5, 5, 7, 4]
    instance = Instance.from_matrix(matrix, demands, 22)
    routes, network = Routes.of([FULL, OTHER], [0, 0]), build_network(instance)
    annealer = Annealer(instance, network, SisrParameters(), routes)

    def costs(customer):
        saving = length(matrix, FULL) - length(matrix, [stop for stop in FULL if stop != customer])
        return detour(matrix, FULL, WAITING) - saving + detour(matrix, OTHER, customer)

    least = min(costs(customer) for customer in FULL if 3 <= demands[customer] <= 5)
    slot, position = ejection(network, annealer.plan(annealer.whole(routes)), np.inf)
    assert slot == 0 and 3 <= demands[FULL[position - 1]] <= 5
    assert costs(FULL[position - 1]) == least
    assert ejection(network, annealer.plan(annealer.whole(routes)), float(least))[1] == 0
