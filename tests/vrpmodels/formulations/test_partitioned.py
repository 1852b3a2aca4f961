import math

import pyomo.environ as pyo
import pytest

from hybrid import lagrangian, solve
from tests.products_support import ORIENTATIONS, solved_products, worked_example
from vrpmodels import Budget, InputError, Instance, check, cvrp_model
from vrpmodels.formulations.partitioned import partitioned_model
from vrpmodels.formulations.partitioned_costs import allocation_costs
from vrpmodels.highs.mip import solve_mip


def broken(model):
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return [row.name for row in rows if min(row.lslack(), row.uslack()) < -1e-7]


def test_allocation_costs_are_those_of_table_22_with_its_misprint_mended():
    table = [2.83, 5.59, 6.31, 7.89, 6.31, 5.84, 9.80, 7.06, 8.09, 3.89, 9.68, 6.47, 3.06, 3.16]
    assert allocation_costs(worked_example(2), ORIENTATIONS)[1:].ravel() == pytest.approx(table, abs=0.011)


@pytest.mark.parametrize(("compartments", "optimum"), [(2, 121.4480), (3, 106.3765)])
def test_optima_of_model_p(compartments, optimum):
    instance = worked_example(compartments)
    model = partitioned_model(instance, ORIENTATIONS)
    assert solve_mip(model, Budget()).objective == pytest.approx(optimum, abs=1e-4)
    assert check(instance, model.vrp.solution()).feasible


def test_the_plugins_work_on_model_p():
    model = partitioned_model(worked_example(2), ORIENTATIONS)
    pyo.TransformationFactory("vrp.warm_start").apply_to(model)
    assert broken(model) == []
    model.apart = pyo.Constraint(expr=sum(model.x[1, 0, k, s] for k in (1, 2, 3) for s in (0, 1)) == 1)
    expected = solve_mip(model.clone(), Budget()).objective
    results = pyo.SolverFactory("vrp_hybrid").solve(model, timelimit=30)
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.cost) == pytest.approx(expected)


def test_the_general_lagrangian_gives_problem_l():
    model = partitioned_model(worked_example(3), ORIENTATIONS)
    model.compartment_capacity.deactivate()
    model.truck_capacity.deactivate()
    assert 104 < lagrangian(model, relax=[model.capacity], iterations=15).bound <= 106.3766


@pytest.mark.parametrize("orientations", [[], [(0, 0, 0)], [(0, math.nan)], [(0, 0)] * 3])
def test_bad_orientations(orientations):
    with pytest.raises(InputError, match="orientations"):
        partitioned_model(worked_example(2), orientations)


def test_both_models_hold_every_optimal_solution():
    for seed in range(30):
        instance, optimum, solution = solved_products(seed, planar=True)
        if solution is not None:
            routing = cvrp_model(instance)
            routing.vrp.load(solution)
            assert (broken(routing), pyo.value(routing.cost)) == ([], pytest.approx(optimum))
            assert check(instance, routing.vrp.solution()).cost == pytest.approx(optimum)
            if len(instance.fleet.types) == 1:
                assignment = partitioned_model(instance, [(k, k) for k in range(len(solution.routes))])
                assignment.vrp.load(solution)
                assert broken(assignment) == []


@pytest.mark.parametrize("seed", range(12))
def test_the_routing_model_agrees_with_brute_force(seed):
    instance, optimum, _ = solved_products(seed)
    result = solve(instance, "mip", warm_start=False, time_limit=60)
    assert result.status == ("infeasible" if math.isinf(optimum) else "optimal")
    assert math.isinf(optimum) or result.cost == pytest.approx(optimum)


def test_mip_solves_the_worked_example():
    result = solve(worked_example(2), "mip", time_limit=60)
    assert (result.status, result.cost) == ("optimal", pytest.approx(52.7486, abs=1e-4))


def test_the_routing_model_is_infeasible_with_more_routes_required_than_there_are_pickups():
    instance = Instance.from_coordinates([(0, 0), (1, 1)], [(0, 0), (1, 1)], 5, min_vehicles=3)
    assert solve_mip(cvrp_model(instance), Budget()).bound == math.inf
