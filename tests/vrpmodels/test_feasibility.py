"""Counting never calls a feasible instance infeasible, and explains those that plainly are."""

import math

import numpy as np
import pytest

from tests.proof_support import rounded_over_the_limit
from tests.support import brute_force, random_instance
from vrpmodels import Fleet, Instance, VehicleType
from vrpmodels.feasibility import least_routes, why_infeasible


def on_a_line(demands, capacity, **options):
    return Instance.from_coordinates([[k, 0] for k in range(len(demands))], demands, capacity, **options)


def test_no_reason_is_given_where_brute_force_finds_routes():
    solved = 0
    for seed in range(300):
        instance = random_instance(seed, most=5)
        if (solution := brute_force(instance)[1]) is not None:
            solved += 1
            assert why_infeasible(instance) is None, seed
            assert least_routes(instance) <= len(solution.routes), seed
    assert solved > 200


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (
            on_a_line([0, 1, 60], 30, names=["", "", "Depot Road"]),
            '("Depot Road") is 60, but the largest vehicle holds 30',
        ),
        (on_a_line([0, 9, 9, 9], 10, vehicles=2), "total demand is 27, but 2 vehicles hold 20: at least 3"),
        (on_a_line([0, 6, 6, 6], 10, vehicles=2), "at least 3 vehicles of 10, but there are 2"),
        (on_a_line([0, 1], 10, min_vehicles=2), "At least 2 routes"),
        (on_a_line([0, 1, 1], 10, max_length=3), "customer 2 and back has length 4"),
        (Instance.from_matrix([[0, 1], [math.inf, 0]], [0, 1], 1), "No allowed arcs"),
        (
            on_a_line([[0, 0, 0], [1, 1, 1]], 9, vehicles=2, compartments=1),
            "3 products need at least 3 compartments",
        ),
        (on_a_line([[0, 0], [1, 10]], 9), "the 10 of product 2 of customer 1"),
        (
            on_a_line(
                [[0], [1]], None, fleet=Fleet([VehicleType(10, 0), VehicleType(4)]), compartment_step=5
            ),
            "No vehicle's compartments can take the 1 of product 1",
        ),
    ],
)
def test_the_reason_has_the_numbers(instance, reason):
    assert reason in why_infeasible(instance)


def test_a_detour_may_be_shorter_than_the_direct_trip():
    matrix = [[0, 1, 50], [1, 0, 1], [1, 50, 0]]
    assert why_infeasible(Instance.from_matrix(matrix, [0, 1, 1], 2, max_length=3)) is None


def test_rounding_in_a_huge_route_limit_is_no_reason():
    instance, optimum = rounded_over_the_limit("length")
    one_tour = instance.replace(matrix=np.where(instance.distances == 1e14, np.inf, instance.distances))
    assert optimum == one_tour.max_length
    assert why_infeasible(one_tour) is None
