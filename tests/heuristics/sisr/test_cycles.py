"""Cyclic exchanges against the checker, and against brute force over swaps."""

import itertools

import numpy as np
import pytest

from heuristics.network import build_network
from heuristics.routes import Routes
from heuristics.sisr import Search
from heuristics.sisr.cycles.run import exchanged
from hybrid import solve
from vrpmodels import Fleet, Instance, VehicleType, check, generate


def cycled(instance, lists, temperature=1e-9, steps=3000, least=0, seed=1):
    network, routes = build_network(instance), Routes.of(lists, [0] * len(lists))
    near, halt = network.neighbours.shape[1], np.zeros(1, np.int64)
    return exchanged(network, routes, least, near, temperature, steps, seed, halt)[0]


def scattered(geometry, customers, stops, seed=0):
    """An instance, and routes in the order of the customers' numbers, of which the heaviest is full."""
    rng = np.random.default_rng(seed)
    demands, places = np.append(0, rng.random(customers)), rng.random((customers + 1, 2)) * 60
    lists = [part.tolist() for part in np.array_split(np.arange(1, customers + 1), customers // stops)]
    matrix = rng.random((customers + 1,) * 2) * 60
    shape = {"asymmetric": {"matrix": matrix}, "symmetric": {"matrix": matrix + matrix.T}}
    fleet = Fleet([VehicleType(max(demands[route].sum() for route in lists))])
    return Instance(demands, fleet, coordinates=places, **shape.get(geometry, {"metric": geometry})), lists


def cost(instance, routes):
    report = check(instance, routes.solution())
    assert report.violations == ()
    return report.cost


GEOMETRIES = ["euclidean", "rounded", "haversine", "symmetric", "asymmetric"]


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("stops", [1, 3, 7, 20])
def test_cold_cycles_only_lower_the_checked_cost_and_hot_ones_stay_feasible(geometry, stops):
    instance, lists = scattered(geometry, 140, stops)
    routes = Routes.of(lists, [0] * len(lists))
    costs = [cost(instance, routes)]
    for seed in range(60):
        routes = cycled(instance, routes.lists(), steps=1, seed=seed)
        costs.append(cost(instance, routes))
    assert np.diff(costs).max() < 1e-4 and costs[-1] < costs[0]
    settled = cycled(instance, routes.lists())
    assert cost(instance, cycled(instance, settled.lists(), temperature=1e4)) > cost(instance, settled)


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("stops", [4, 11])
def test_no_swap_of_two_strings_gains_afterwards(geometry, stops):
    instance, lists = scattered(geometry, 4 * stops, stops, seed=stops)
    lists = cycled(instance, lists, steps=20_000).lists()

    def length(route):
        return instance.distances[[0, *route], [*route, 0]].sum()

    def strings(route):
        return [(i, j) for i in range(len(route)) for j in range(i + 1, min(i + 3, len(route)) + 1)]

    for a, b in itertools.combinations(lists, 2):
        for (i, j), (k, m) in itertools.product(strings(a), strings(b)):
            new = a[:i] + b[k:m] + a[j:], b[:k] + a[i:j] + b[m:]
            if max(instance.demands[route].sum() for route in new) <= instance.fleet.largest_capacity:
                assert sum(map(length, new)) > length(a) + length(b) - 1e-4


@pytest.mark.parametrize("count", [3, 6])
def test_finds_a_gain_that_needs_every_route(count):
    """Route k has a heavy customer k and a light one. Only if all light ones move on does the cost fall."""
    heavy, light = np.arange(1, count + 1), np.arange(count + 1, 2 * count + 1)
    matrix = np.full((2 * count + 1,) * 2, 50.0)
    matrix[heavy, light], matrix[heavy, np.roll(light, 1)] = 10, 9
    instance = Instance(
        [0] + [2] * count + [1] * count, Fleet([VehicleType(3)]), matrix=np.minimum(matrix, matrix.T)
    )
    assert cost(instance, cycled(instance, np.column_stack([heavy, light]).tolist())) == 109 * count


@pytest.mark.parametrize("least", [0, 4])
def test_routes_merge_down_to_the_least_number(least):
    places = [(0, 0)] + [(100, k) for k in range(6)]
    instance = Instance.from_coordinates(places, [0] + [1] * 6, 1e12)
    assert len(cycled(instance, [[k] for k in range(1, 7)], least=least)) == max(least, 1)


def test_a_route_stops_growing_before_its_row_is_full():
    instance = Instance.from_coordinates([(0, 0)] + [(100, k / 10) for k in range(90)], [0] + [1] * 90, 100)
    routes = cycled(instance, [[k] for k in range(1, 91)])
    assert cost(instance, routes) and routes.sizes.max() > 8


def test_they_beat_the_control_on_short_routes(offers_are_feasible):
    instances = [generate(600, seed=seed, route_size=3) for seed in range(4)]
    usual, control = (
        sum(solve(instance, "sisr", iterations=100_000, threads=1, **given).cost for instance in instances)
        for given in ({}, {"cycle_share": 0})
    )
    assert usual < control


@pytest.mark.parametrize(
    ("customers", "route_size", "changes", "used"),
    [(200, 4, {}, True), (200, 40, {}, False), (50, 4, {}, False), (200, 4, {"max_length": 1e6}, False)],
)
def test_where_they_are_used(customers, route_size, changes, used):
    instance = generate(customers, seed=1, route_size=route_size).replace(**changes)
    assert bool(Search(instance)._memory.annealer.cycle_share) == used
