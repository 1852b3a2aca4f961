"""The checker recomputes the cost and names each broken constraint."""

import math

import pytest

from tests.support import brute_force, random_instance
from vrpmodels import Fleet, Instance, Solution, VehicleType, check

LINE = Instance.from_coordinates([[0, 0], [1, 0], [2, 0], [3, 0]], [0, 4, 5, 6], 10)
MIXED = Fleet([VehicleType(10, 1, fixed_cost=100, distance_cost=2), VehicleType(6, 1)])


def products(kind, **options):
    return Instance.from_coordinates(
        [[0, 0], [1, 0], [2, 0]], [[0, 0], [3, 4], [2, 0]], fleet=Fleet([kind]), **options
    )


@pytest.mark.parametrize("seed", range(30))
def test_it_agrees_with_brute_force(seed):
    instance = random_instance(seed, most=5)
    cost, solution = brute_force(instance)
    if solution is None:
        assert not check(instance, [range(1, instance.n + 1)]).feasible
    else:
        report = check(instance, solution)
        assert (report.feasible, report.cost) == (True, pytest.approx(cost))


@pytest.mark.parametrize(
    ("instance", "solution", "violation"),
    [
        (LINE, [[1, 2]], "customer 3 never"),
        (LINE, [[1, 2], [3, 1]], "customer 1 twice"),
        (LINE, [[1, 2], [3, 0]], "Route 2 visits 0"),
        (LINE, [[1], [2, 3]], "Route 2 carries 11"),
        (LINE.replace(max_length=6, service_times=0.5), [[1, 2], [3]], "Route 2 has length 6.5"),
        (LINE.replace(fleet=Fleet([VehicleType(10)], 3)), [[1, 2], [3], []], "at least 3"),
        (LINE.replace(fleet=Fleet([VehicleType(10)], 0, 2)), [[1], [2], [3]], "at most 2"),
        (LINE.replace(fleet=MIXED), [[1, 2], [3]], "does not say which"),
        (LINE.replace(fleet=MIXED), Solution([[1, 2], [3]], [0, 0]), "2 routes use vehicle type 0"),
        (LINE.replace(fleet=MIXED), Solution([[1, 2], [3]], [1, 0]), "holds 6"),
        (Instance.from_matrix([[0, 1], [math.inf, 0]], [0, 1], 1), [[1]], "forbidden arc from customer 1"),
        (products(VehicleType(10, compartments=1)), [[1, 2]], "2 products in 1 compartments"),
        (products(VehicleType(10), compartment_step=4), [[1, 2]], "in steps of 4"),
        (products(VehicleType(10, compartment_sizes=(7, 3))), [[1, 2]], "of sizes"),
        (
            products(VehicleType(10)),
            Solution([[1, 2]], None, [[(1, 1), (2, 1)]]),
            "product 2 of customer 1 never",
        ),
        (products(VehicleType(10)), Solution([[1]], None, [[(1, 1), (1, 2), (2, 1)]]), "without going there"),
        (
            products(VehicleType(10), split_products=False),
            Solution([[1, 2], [1]], None, [[(1, 1), (2, 1)], [(1, 2)]]),
            "must ride together",
        ),
    ],
)
def test_each_broken_constraint_is_the_one_violation(instance, solution, violation):
    (found,) = check(instance, solution).violations
    assert violation in found


def test_the_cost_has_rates_but_no_service_times():
    assert check(LINE.replace(fleet=MIXED, service_times=9), Solution([[1, 2], [3]], [0, 1])).cost == 114
    assert (
        check(products(VehicleType(10, compartment_sizes=(3, 2, 4), compartment_cost=10)), [[1, 2]]).cost
        == 34
    )


def test_rounding_errors_fit_but_real_excess_does_not():
    def fits(second):
        return check(Instance.from_coordinates([[0, 0]] * 3, [0, 0.1, second], 0.3), [[1, 2]]).feasible

    assert fits(0.2)
    assert not fits(0.200001)


@pytest.mark.parametrize(
    ("stated", "right"), [(2.83, True), (2.828, True), (3, True), (2.82, False), (2, False)]
)
def test_a_stated_cost_must_be_right_to_its_own_digits(stated, right):
    report = check(
        Instance.from_coordinates([[0, 0], [1, 1]], [0, 1], 1), Solution([[1]], stated_cost=stated)
    )
    assert report.feasible
    assert (not report.problems) == right
