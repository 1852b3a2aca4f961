"""The default method, end to end."""

import math

import pytest

from hybrid import solve
from tests.support import brute_force, data_path, random_instance
from vrpmodels import Instance, generate, read


@pytest.mark.parametrize("seed", range(60))
def test_the_default_proves_what_brute_force_finds(seed):
    instance = random_instance(seed)
    optimum, _ = brute_force(instance)
    result = solve(instance, time_limit=20, threads=1 + seed % 2)
    assert result.status == ("optimal" if optimum < math.inf else "infeasible")
    assert result.cost == (pytest.approx(optimum) if optimum < math.inf else None)


@pytest.mark.parametrize(
    ("file", "optimum"),
    [("cvrp/A/A-n32-k5.vrp", 784), ("cvrp/E/E-n30-k3.vrp", 534), ("acvrp/A036-03f.vrp", 1644)],
)
def test_published_optima_are_proved(file, optimum):
    result = solve(
        read(data_path(file), min_vehicles=3) if "acvrp" in file else read(data_path(file)), time_limit=60
    )
    assert (result.status, result.cost, result.lower_bound) == ("optimal", optimum, optimum)


def test_a_packing_that_counting_cannot_refute_is_proved_infeasible():
    points = [(k, k * k % 7) for k in range(6)]
    assert solve(Instance.from_coordinates(points, [0, 4, 4, 4, 4, 4], 10, vehicles=2)).status == "infeasible"


def test_the_run_ends_at_the_gap_asked_for():
    result = solve(generate(120, seed=1), gap=0.3, time_limit=60)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.3


def test_an_iteration_limit_and_one_thread_give_the_same_routes():
    first, second = (solve(generate(30, seed=5), iterations=300, threads=1, seed=4) for _ in range(2))
    assert (first.routes, first.lower_bound) == (second.routes, second.lower_bound)


def test_at_the_memory_cap_the_run_keeps_a_valid_bound():
    instance = generate(30, seed=2)
    optimum = solve(instance, time_limit=60)
    capped = solve(instance, iterations=2000, threads=1, memory_mb=0.01)
    assert optimum.status == "optimal"
    assert 0.5 * optimum.cost < capped.lower_bound <= optimum.cost <= capped.cost
