"""Bounds and proofs under the wider rules, against brute force and best-known costs."""

import csv
import math

import numpy as np
import pytest

from hybrid import lower_bound, solve
from hybrid.certificates import verify_certificate
from hybrid.relaxations.lagrangian import LagrangianBound, _pricing_pays, tracker_for_bounds
from hybrid.relaxations.levels.graph import LoadGraph
from hybrid.relaxations.levels.relaxation import LevelRelaxation, ring_bound
from hybrid.relaxations.primal import PrimalHeuristic
from hybrid.relaxations.relaxed import RelaxedTracker
from hybrid.relaxations.route_bound import route_bound
from hybrid.relaxations.rows import MasterRows, capacity_cut
from hybrid.relaxations.tightening import Neighbours
from tests.rules_support import solved_rules
from tests.support import data_path
from vrpmodels import Budget, Fleet, Instance, VehicleType, generate, read
from vrpmodels.feasibility import why_infeasible
from vrpmodels.features import RULES
from vrpmodels.tracker import Tracker


def cases(count):
    """Random mixes, and each rule alone, so that no dropped rule hides a bound that is too high."""
    alone = [frozenset([rule]) for rule in sorted(RULES)]
    for seed in range(count):
        case = solved_rules(seed, 8 if seed % 20 == 0 else 6, alone[seed // 2 % 10] if seed % 2 else None)
        if case[0].features & RULES and not why_infeasible(case[0]):
            yield case


@pytest.mark.parametrize("dense", [True, False])
def test_the_relaxed_instance_keeps_the_optimum_and_its_bounds_stay_below(dense):
    """The bounds get no routes, which a tracker would clamp them to."""
    shares = []
    for instance, best, solution in cases(50):
        if solution is not None:
            assert RelaxedTracker(Tracker(instance, Budget(), solution), dense).cost <= best + 1e-9
        posed = Tracker(instance, Budget())
        relaxed = RelaxedTracker(posed, dense)
        if not relaxed.finished:
            LevelRelaxation(relaxed.unclosed, relaxed, candidates=2).run(Budget(), rounds=4)
            assert ring_bound(LoadGraph(relaxed.unclosed)) <= best, instance.name
        if dense and not relaxed.finished:
            route_bound(relaxed.instance, Budget(), relaxed, arcs=False)
        assert posed.bound <= best * (1 + 1e-12), instance.name
        shares += [posed.bound / best] if 0 < best < math.inf else []
    assert np.median(shares) > (0.95 if dense else 0.9)


def test_small_instances_are_settled():
    statuses = set()
    for instance, best, _ in cases(24):
        result = solve(instance, iterations=20_000, threads=1)
        statuses.add(result.status)
        assert (math.inf if result.cost is None else result.cost) == pytest.approx(best), instance.name
    assert statuses == {"optimal", "infeasible"}


def test_a_bound_says_which_rules_it_left_out():
    plain = generate(8, seed=1)
    limited = plain.replace(fleet=Fleet([VehicleType(plain.fleet.largest_capacity, max_duration=2000)]))
    loose, full = (lower_bound(limited, method, iterations=30, threads=1) for method in ("lp", "columns"))
    assert loose.bound <= solve(plain, iterations=5000, threads=1).cost < full.bound
    assert "leaves out a longest duration" in loose.result.message
    assert not full.result.message


def test_customers_who_cannot_share_a_route_prove_a_fleet_too_small():
    """Any stop can be served, and the loads fit one vehicle. But 60 stops apart all want the same minute."""
    points = np.random.default_rng(1).random((61, 2)) * 50
    windows = [(0, 999), *[(100, 101)] * 60]
    instance = Instance.from_coordinates(points, [0] * 61, 1, vehicles=59, windows=windows, service_times=5)
    result = solve(instance, iterations=100, threads=1)
    assert result.status == "infeasible"
    assert "--prize-column" in result.message


def test_a_detour_that_is_quicker_than_the_direct_arc_lets_two_customers_share_a_route():
    times = np.array([[0, 1, 9, 9], [9, 0, 1, 50], [9, 50, 0, 1], [1, 50, 50, 0]])
    instance = Instance.from_matrix(times, [0] * 4, 1, windows=[(0, 99), (1, 1), (0, 99), (3, 3)])
    neighbours = Neighbours(instance)
    assert neighbours.routes_needed() <= 1
    assert neighbours.matrix()[1, 3] == math.inf


@pytest.mark.parametrize("rule", ["depots", "open-routes", "optional-customers"])
def test_thousands_of_customers_get_a_bound_without_a_matrix(rule):
    plain = generate(3500, seed=1)
    capacity, points = plain.fleet.largest_capacity, plain.coordinates
    if rule == "depots":
        fleet = Fleet([VehicleType(capacity, start_depot=depot) for depot in (0, 1)])
        instance = Instance([*plain.demands, 0], fleet, coordinates=[*points, (0, 0)], depots=2)
    else:
        fleet = Fleet([VehicleType(capacity, open=rule == "open-routes")])
        instance = plain.replace(fleet=fleet, prizes=80 if rule == "optional-customers" else None)
    posed = Tracker(instance, Budget(), solve(instance, "sisr", iterations=1).solution)
    relaxed = tracker_for_bounds(posed, math.inf)
    LagrangianBound(relaxed, PrimalHeuristic("sisr", posed, 0)).run(Budget(), 1e-3, 2)
    assert 0.5 * posed.cost < posed.bound < posed.cost
    assert relaxed.instance.matrix is None


def test_too_many_arcs_over_all_vehicle_types_are_left_to_the_load_levels():
    plain = generate(400, seed=1)
    instance = plain.replace(fleet=Fleet([VehicleType(500 + k, fixed_cost=k) for k in range(80)]))
    tracker = Tracker(instance, Budget())
    bound = LagrangianBound(tracker, PrimalHeuristic("sisr", tracker, 0))
    bound.run(Budget(), 1e-3, 1)
    assert bound.routes is None
    assert tracker.bound > 0


@pytest.mark.parametrize(("types", "seconds", "priced"), [(1, 0.1, True), (12, 1, False), (12, 10, True)])
def test_many_vehicle_types_are_priced_only_if_there_is_time_to_set_them_up(types, seconds, priced):
    fleet = Fleet([VehicleType(200 + k, fixed_cost=k) for k in range(types)])
    assert _pricing_pays(generate(600, seed=1).replace(fleet=fleet), seconds) == priced


@pytest.mark.parametrize(("metric", "step"), [("dimacs", 0.19), ("thousandths", 0.00149)])
def test_a_rounding_that_shortens_every_arc_lowers_the_bound(metric, step):
    """The stops are in a row, so that the one best route goes out and back in short hops."""
    instance = Instance.from_coordinates([(step * k, 0) for k in range(8)], [0] + [1] * 7, 7, metric=metric)
    best = solve(instance, "sisr", iterations=2000).cost
    tracker = Tracker(instance, Budget())
    LevelRelaxation(instance, tracker).run(Budget(), rounds=4)
    assert 0 < tracker.bound <= best * (1 + 1e-12)
    assert ring_bound(LoadGraph(instance)) <= best
    found = lower_bound(instance, iterations=10, threads=1, certify=True)
    assert verify_certificate(instance, found.certificate).bound == pytest.approx(found.bound)


@pytest.mark.parametrize(
    ("name", "least"), [("solomon/R101.vrp", 0.99), ("solomon/C101.vrp", 0.99), ("cordeau/p01", 0.98)]
)
def test_strength_on_a_published_instance(name, least):
    path = data_path(name)
    with (path.parent / "reference.csv").open() as table:
        best = next(float(row["best_known"]) for row in csv.DictReader(table) if row["name"] == path.stem)
    found = lower_bound(read(path), iterations=30, threads=1)
    assert least * best <= found.bound <= best + 1e-6
    assert verify_certificate(read(path), found.certificate).bound == pytest.approx(found.bound)


def test_cuts_count_vehicles_by_stops_as_they_do_by_an_equal_load():
    plain = generate(22, seed=4)
    by_load = plain.replace(demands=np.minimum(plain.demands, 1), fleet=Fleet((VehicleType(5),)))
    by_stops = by_load.replace(fleet=Fleet((VehicleType(99, max_stops=5),)))
    members = np.isin(np.arange(23), range(1, 12))
    assert capacity_cut(by_stops, members).lower == 3
    assert MasterRows(by_stops).cuts[0].lower == 5
    found = lower_bound(by_stops, iterations=60, threads=1, certify=True)
    assert found.bound >= 0.99 * lower_bound(by_load, iterations=60, threads=1).bound
    assert verify_certificate(by_stops, found.certificate).bound == pytest.approx(found.bound)
