"""An instance is validated once, frozen, and has its depot first."""

import math

import numpy as np
import pytest

from vrpmodels import Fleet, InputError, Instance, UnsupportedError, VehicleType

POINTS = [[0, 0], [3, 4], [6, 8]]


def test_the_depot_moves_first_in_every_field():
    instance = Instance.from_matrix(
        [[0, 1, 2], [3, 0, 4], [5, 6, 0]], [7, 8, 0], 9, depot=2.0, names="abd", service_times=[1, 2, 0]
    )
    assert instance.distances.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]
    assert (instance.demands.tolist(), instance.service_times.tolist()) == ([0, 7, 8], [0, 1, 2])
    assert instance.names == ("d", "a", "b")


def test_arrays_are_read_only_copies():
    demands = np.array([0.0, 1, 2])
    instance = Instance.from_coordinates(POINTS, demands, 5)
    demands[1] = 99
    assert instance.demands[1] == 1
    with pytest.raises(ValueError, match="read-only"):
        instance.demands[1] = 99


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demands": [0, -1, 2], "names": ["d", "Mill", "b"]}, r'customer 1 \("Mill"\) is -1'),
        ({"demands": [0, 1, math.nan]}, "customer 2 is nan"),
        ({"demands": [1, 1, 1]}, "depot's demand is 1"),
        ({"demands": [0, 1]}, "2 stops needs two coordinates"),
        ({"demands": [0, "many", 1]}, "array of numbers"),
        ({"coordinates": [[0, 0], [1, math.inf], [2, 2]]}, "position of customer 1"),
        ({"coordinates": [[0, 0], [91, 0], [2, 2]], "metric": "haversine"}, "latitude within"),
        ({"matrix": [[0, 1], [1, 0]]}, "must be 3 by 3"),
        ({"matrix": [[0, 1, 1], [1, 0, -1], [1, 1, 0]]}, "from customer 1 to customer 2 is -1"),
        ({"capacity": 0}, "capacity must be a number above 0"),
        ({"capacity": 10**400}, "capacity must be a number"),
        ({"capacity": None}, "capacity or a fleet"),
        ({"vehicles": 1.5}, "whole number"),
        ({"vehicles": 1, "min_vehicles": 2}, "At least 2 routes"),
        ({"fleet": Fleet([VehicleType(5)])}, "only the fleet"),
        ({"compartments": 2}, "no products"),
        ({"depot": 3}, "only 3 rows"),
        ({"names": ["a"]}, "1 names for 3 stops"),
        ({"max_length": -1}, "route limit"),
    ],
)
def test_a_bad_field_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        Instance.from_coordinates(**{"coordinates": POINTS, "demands": [0, 1, 2], "capacity": 5, **changes})


def test_costs_are_integral_only_if_distances_and_rates_are():
    rounded = Instance.from_coordinates(POINTS, [0, 0.5, 2], 5, metric="rounded")
    assert rounded.integral
    assert not rounded.replace(metric="euclidean").integral
    assert not rounded.replace(fleet=Fleet([VehicleType(5, distance_cost=1.5)])).integral
    assert Instance.from_matrix([[0, 1], [math.inf, 0]], [0, 1], 1).integral


def test_the_fingerprint_follows_the_problem_and_not_its_names():
    instance = Instance.from_coordinates(POINTS, [0, 1, 2], 5)
    assert instance.replace(name="a", names="xyz").fingerprint == instance.fingerprint
    changes = [{"demands": [0, 2, 1]}, {"metric": "rounded"}, {"max_length": 50}, {"service_times": 1}]
    changes += [{"fleet": Fleet([VehicleType(6)])}, {"fleet": Fleet([VehicleType(5)], 2)}]
    assert len({instance.fingerprint, *(instance.replace(**change).fingerprint for change in changes)}) == 7


def test_a_large_instance_has_distances_but_no_dense_matrix():
    instance = Instance.from_coordinates(np.arange(200_002).reshape(-1, 2), np.zeros(100_001), 1)
    assert instance.distance(0, 100_000) == pytest.approx(200_000 * 2**0.5)
    with pytest.raises(UnsupportedError, match="at most 10,000"):
        _ = instance.distances
    with pytest.raises(InputError, match="limit is 200,000"):
        Instance.from_coordinates(np.zeros((200_002, 2)), np.zeros(200_002), 1)


def test_new_demands_are_not_dropped_in_favour_of_the_amounts():
    instance = Instance.from_coordinates(POINTS, [[0, 0], [1, 2], [3, 0]], 5)
    with pytest.raises(InputError, match="Replace the amounts"):
        instance.replace(demands=[0, 1, 1])
    plain = instance.replace(demands=[0, 1, 1], amounts=None)
    assert (plain.demands.tolist(), plain.product_names) == ([0, 1, 1], ())
