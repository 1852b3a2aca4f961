import math
from dataclasses import fields

import numpy as np
import pytest

from heuristics.products import search_products, sweep_products
from heuristics.products.plan import make_problem
from heuristics.products.sequencing import Sequencer
from heuristics.sisr import SisrParameters
from hybrid import solve
from tests.products_support import solved_products, worked_example
from vrpmodels import Budget, Instance, UnsupportedError, check
from vrpmodels.partitioned_families import generate_partitioned


@pytest.mark.parametrize("seed", range(60))
def test_search_finds_the_optimum_of_brute_force(seed):
    instance, optimum, _ = solved_products(seed)
    result = solve(instance, "sisr", iterations=3000)
    assert (math.inf if result.cost is None else result.cost) == pytest.approx(optimum)


def test_a_seed_and_an_iteration_limit_fix_the_routes():
    instance = generate_partitioned("central", 80, 3, trucks=12, compartments=2)
    first, again, other = (search_products(instance, Budget(iterations=300, seed=s)) for s in (1, 1, 2))
    assert first.solution == again.solution != other.solution
    assert first.details["iterations"] == 300


CHANGED = {
    "mean_removed": 4,
    "longest_string": 3,
    "split_rate": 0.0,
    "crossing_rate": 0.0,
    "neighbours": 2,
    "start_temperature": 9.0,
    "end_temperature": 1.0,
    "elite": 2,
}


@pytest.mark.parametrize(
    "name", [field.name for field in fields(SisrParameters) if field.name != "cycle_share"]
)
def test_every_parameter_changes_the_run(name):
    instance = generate_partitioned("central", 120, 3, trucks=16, compartments=2)
    usual, again, changed = (
        solve(instance, "sisr", iterations=1500, **given).solution
        for given in ({}, {}, {name: CHANGED[name]})
    )
    assert usual == again != changed


def test_threads_share_the_iteration_limit():
    result = search_products(generate_partitioned("remote", 30, 3), Budget(iterations=5000, threads=2))
    assert 5000 <= result.details["iterations"] < 5200  # a thread may be in its last slice


def test_customers_with_nothing_to_collect_come_last_among_the_neighbours():
    amounts = np.zeros((201, 2))
    amounts[10::10] = 1
    instance = Instance.from_coordinates(np.random.default_rng(0).random((201, 2)), amounts, 9)
    assert set(make_problem(instance).neighbours[10::10, :20].flat) == set(range(10, 201, 10))


def test_threads_start_from_the_given_solution():
    instance = generate_partitioned("remote", 60, 3)
    good = search_products(instance, Budget(iterations=20_000))
    assert search_products(instance, Budget(iterations=50, threads=2), None, good.solution).cost <= good.cost


def test_a_large_fleet_gets_routes_with_no_time_at_all():
    instance = generate_partitioned("central", 200, 3, trucks=40, compartments=2)
    instance = Instance.from_coordinates(instance.coordinates, instance.amounts, 40, compartments=2)
    first, later = (search_products(instance, budget) for budget in (Budget(0), Budget(iterations=3000)))
    assert later.cost < first.cost


def test_local_search_improves_nearest_neighbour_under_asymmetric_costs():
    rng = np.random.default_rng(0)
    amounts = np.vstack([[0], np.ones((25, 1))])
    instance = Instance.from_matrix(rng.uniform(1, 99, (26, 26)), amounts, 99, vehicles=1)
    sequencer, owner = Sequencer(make_problem(instance)), amounts.astype(int) - 1
    plain, improved, again = (sequencer.cost(owner, np.zeros(1, int), flag) for flag in (False, True, True))
    assert again == improved < plain


@pytest.mark.parametrize("compartments", [1, 2, 4])
def test_sweep_is_sound_however_few_the_compartments(compartments):
    instance = generate_partitioned("central", 60, 4, trucks=4, compartments=compartments)
    result = sweep_products(instance, Budget())
    assert check(instance, result.solution).feasible
    assert result.cost < 1.15 * search_products(instance, Budget(iterations=10_000)).cost


def test_sweep_refuses_a_bare_matrix():
    instance = worked_example(3)
    with pytest.raises(UnsupportedError, match="coordinates"):
        sweep_products(instance.replace(matrix=instance.distances, coordinates=None), Budget())


def test_the_parallel_swarm_gives_the_routes_of_the_sequential_one():
    instance = generate_partitioned("clustered", 25, 3, compartments=2)
    one, two = (solve(instance, "pso-discrete", iterations=4, threads=threads) for threads in (1, 2))
    assert one.status == "feasible"
    assert one.solution == two.solution
