"""The baselines solve the problem that was posed, or refuse it by name."""

import math
import threading
import time

import numpy as np
import pytest

from hybrid import solve
from tests.support import brute_force, random_instance
from vrpmodels import Fleet, Instance, UnsupportedError, VehicleType, check, generate

ITERATIONS = {"ortools": 150, "pyvrp": 600, "cpsat": None}


@pytest.fixture(params=list(ITERATIONS))
def method(request):
    if request.param == "pyvrp":
        pytest.importorskip("pyvrp")
    return request.param


def run(instance, method, **options):
    return solve(instance, method, iterations=ITERATIONS[method], time_limit=20, threads=1, **options)


@pytest.mark.parametrize("seed", range(60))
def test_cpsat_proves_the_brute_force_optimum(seed):
    instance = random_instance(seed, most=6)
    optimum, result = brute_force(instance)[0], run(instance, "cpsat")
    if math.isinf(optimum):
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
        assert all((moment.lower_bound or 0) <= optimum * (1 + 1e-15) for moment in result.history)


def test_cpsat_bound_survives_costs_that_no_scale_makes_whole():
    """One huge arc forces a coarse scale, at which rounding to nearest would overstate the others."""
    matrix = np.full((4, 4), 2.6)
    matrix[1, 2] = 1e15
    result = run(Instance.from_matrix(matrix, [0, 1, 1, 1], 3), "cpsat")
    assert result.lower_bound <= 4 * 2.6
    assert result.status == "feasible"


def test_cpsat_says_when_its_routes_are_only_the_hint():
    result = solve(generate(200, seed=1), "cpsat", time_limit=0)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "nearest-neighbour" in result.message
    assert solve(generate(200, seed=1), "cpsat", time_limit=0, hint=False).status == "no_solution"


def awkward_instances():
    rng = np.random.default_rng(3)
    demands, matrix = [0, 3, 4, 2, 5, 3, 1], rng.integers(1, 90, (7, 7)).astype(float)
    plain = Instance.from_matrix(matrix, demands, 8)
    forbidden = matrix.copy()
    for route in brute_force(plain)[1].routes:
        forbidden[route[-1], 0] = math.inf
    kinds = (VehicleType(10, 1, 40, 1.5), VehicleType(9, 0), VehicleType(5, None, 7.5))
    return {
        "below 1": Instance.from_coordinates(rng.random((7, 2)) / 1000, demands, 8),
        "near 1e12": plain.replace(matrix=matrix + 1e12),
        "forbidden arcs": plain.replace(matrix=forbidden),
        "tenths": Instance.from_matrix(matrix[:3, :3], [0, 0.1, 0.2], 0.3, vehicles=1),
        "full fleet": Instance.from_matrix(matrix, demands, 6, vehicles=3),
        "route limit": plain.replace(max_length=165.5, service_times=11.25),
        "vehicle types": plain.replace(fleet=Fleet(kinds)),
    }


@pytest.mark.parametrize("name", awkward_instances())
def test_awkward_numbers_and_every_feature(method, name):
    instance = awkward_instances()[name]
    assert run(instance, method).cost == pytest.approx(brute_force(instance)[0], rel=1e-13)


def test_a_least_number_of_routes_is_kept_or_refused(method):
    instance = Instance.from_coordinates(
        [(0, 0), (9, 1), (9, 2), (9, 4), (8, 4)], [0, 1, 1, 1, 1], 9, min_vehicles=3
    )
    if method == "pyvrp":
        with pytest.raises(UnsupportedError, match="at least 3 routes"):
            run(instance, method)
    else:
        assert run(instance, method).cost == pytest.approx(brute_force(instance)[0])


def test_products_are_refused(method):
    with pytest.raises(UnsupportedError, match="products"):
        run(Instance.from_coordinates([(0, 0), (1, 1)], [(0, 0), (1, 2)], 5), method)


def test_a_start_with_vehicle_types_is_accepted(method):
    instance = awkward_instances()["vehicle types"]
    optimum, best = brute_force(instance)
    assert run(instance, method, start=best).cost == pytest.approx(optimum)


@pytest.mark.parametrize("method", ["ortools", "pyvrp"], indirect=True)
def test_the_search_goes_on_from_a_start(method):
    """A method that ignored the start would return the better of that and its own routes."""
    instance = generate(60, seed=1)
    routes = solve(instance, "sisr", iterations=20_000).routes
    for route in routes:
        route[1:3] = route[2:0:-1]
    warm, cold = (solve(instance, method, iterations=3, start=start).cost for start in (routes, None))
    assert warm < min(check(instance, routes).cost, cold)


def test_the_stop_event_ends_a_long_run_with_its_routes(method):
    stop, began = threading.Event(), time.monotonic()
    result = solve(
        generate(45, seed=1),
        method,
        time_limit=600,
        threads=1,
        stop=stop,
        callback=lambda p: p.cost and stop.set(),
    )
    assert result.status == "feasible"
    assert time.monotonic() - began < 300
