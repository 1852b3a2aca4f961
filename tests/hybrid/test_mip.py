import math

import numpy as np
import pytest

from hybrid import solve
from tests.support import brute_force, random_instance
from vrpmodels import Instance, UnsupportedError, generate

FORMULATIONS = ["flow", "mtz", "two-index", "three-index", "set-partitioning"]


def agrees_with_brute_force(instance, formulation, warm):
    best, _ = brute_force(instance)
    result = solve(instance, "mip", time_limit=60, formulation=formulation, warm_start=warm)
    if math.isinf(best):
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-7))
        assert result.lower_bound <= best * (1 + 1e-12)


def instance_for(seed, formulation, most=7):
    types = formulation in ("three-index", "set-partitioning")
    return random_instance(
        seed, most - 2 * (formulation == "three-index"), 1, types, formulation != "two-index"
    )


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", range(25))
def test_every_formulation_agrees_with_brute_force(seed, formulation):
    agrees_with_brute_force(instance_for(seed, formulation), formulation, warm=seed % 3 == 0)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("costs", "loads"), [(1e12, 1), (1e-9, 1), (1, 1e12), (1, 1e-9)])
def test_the_units_do_not_matter(formulation, costs, loads):
    matrix = np.random.default_rng(1).integers(1, 50, (6, 6)) * costs
    instance = Instance.from_matrix(matrix, np.array([0, 3, 4, 5, 6, 2]) * loads, 10 * loads)
    agrees_with_brute_force(instance, formulation, warm=False)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_huge_penalties_do_not_blur_small_costs(formulation):
    matrix = np.random.default_rng(2).integers(1, 9, (6, 6)).astype(float)
    matrix[1:, 1:][~np.eye(5, k=1, dtype=bool) & ~np.eye(5, k=-2, dtype=bool)] = 1e15
    agrees_with_brute_force(Instance.from_matrix(matrix, [0, 1, 1, 1, 1, 1], 3), formulation, warm=False)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(
    ("demands", "capacity"),
    [
        ([0, 0, 0, 0], 1),
        ([0, 1e-9, 0, 1], 1),
        ([0, 0.1, 0.2, 0], 0.3),
        ([0, 0.5, 0.5 + 1e-8, 0], 1),
        ([0, 2, 2, 2], 2),
    ],
)
def test_neither_subtours_nor_overloads_hide_in_the_tolerances(formulation, demands, capacity):
    far_cluster = [(0, 0), (50, 0), (51, 0), (50, 1)]
    agrees_with_brute_force(
        Instance.from_coordinates(far_cluster, demands, capacity), formulation, warm=False
    )


@pytest.mark.parametrize("warm", [True, False])
def test_highs_says_whether_it_took_the_start(warm):
    result = solve(generate(25, seed=1), "mip", iterations=0, warm_start=warm, formulation="mtz")
    assert result.details["start_accepted"] == warm


def test_a_cold_run_is_still_no_worse_than_its_start():
    start = [[i] for i in range(1, 31)]
    assert solve(generate(30, seed=1), "mip", time_limit=0, warm_start=False, start=start).routes == start


def test_a_bound_over_some_routes_is_not_given_as_the_instances():
    result = solve(generate(20, seed=1), "mip", iterations=2000, formulation="set-partitioning")
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert result.details["bound_over_routes"] == pytest.approx(result.cost)
    assert "those routes only" in result.message


def test_a_model_too_big_is_refused_before_any_search():
    with pytest.raises(UnsupportedError, match=r"1,000 customers would have [\d,]+ variables.*hybrid"):
        solve(generate(1000, seed=1), "mip", formulation="three-index", time_limit=1000)


def test_another_heuristic_can_supply_the_start():
    instance = generate(15, seed=1)
    result = solve(instance, "mip", iterations=0, heuristic="savings")
    assert result.details["start_accepted"]
    assert result.details["start_cost"] == solve(instance, "savings", iterations=0).cost
