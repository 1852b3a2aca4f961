import math
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition

import hybrid  # noqa: F401
from tests.side_constraints import all_solutions, change_at_random
from tests.support import brute_force, random_instance
from vrpmodels import InputError, Instance, UnsupportedError, check, cvrp_model, generate

LINE = Instance.from_coordinates([(0, 0), (10, 0), (11, 0), (12, 0), (13, 0)], [0, 1, 1, 1, 1], 2)


def solve(model, **keywords):
    return pyo.SolverFactory("vrp_hybrid").solve(model, timelimit=60, **keywords)


def agrees_with_enumeration(seed, formulation):
    instance = random_instance(
        seed, least=2, most=5, types=formulation == "three-index", route_limit=formulation != "two-index"
    )
    model = cvrp_model(instance, formulation)
    sign, objective = change_at_random(model, seed)
    best = min((objective(*solution) for solution in all_solutions(instance)), default=math.inf)
    results = solve(model, options={"branch_and_price": seed % 2})
    if math.isinf(best):
        assert results.solver.termination_condition == TerminationCondition.infeasible
        return
    assert results.solver.termination_condition == TerminationCondition.optimal
    assert sign * pyo.value(model.goal) == pytest.approx(best, abs=1e-5)
    assert results.problem.lower_bound - 1e-5 <= sign * best <= results.problem.upper_bound + 1e-5
    assert check(instance, model.vrp.solution()).feasible


@pytest.mark.parametrize("formulation", ["flow", "mtz", "two-index", "three-index"])
@pytest.mark.parametrize("seed", range(12))
def test_random_side_constraints_and_objectives_agree_with_enumeration(seed, formulation):
    agrees_with_enumeration(seed + 100 * len(formulation), formulation)


def test_set_partitioning_takes_side_constraints_and_says_what_its_bound_is_for():
    model = cvrp_model(LINE, "set-partitioning", routes=[[1, 2], [3, 4], [1, 3], [2, 4]])
    model.apart = pyo.Constraint(expr=model.vrp.arc(1, 2) == 0)
    results = solve(model)
    assert model.vrp.routes() == [[1, 3], [2, 4]]
    assert "routes only" in results.solver.message


@pytest.mark.parametrize(
    ("formulation", "loosen"),
    [
        (
            "flow",
            lambda m: (
                m.min_routes.deactivate(),
                [c.set_value(m.flow[a] <= 4 * m.x[a]) for a, c in m.capacity_limit.items()],
            ),
        ),
        (
            "mtz",
            lambda m: [
                c.deactivate()
                for c in (m.min_routes, m.load_grows, m.room_for_next, m.least_load, m.first_load)
            ],
        ),
        ("two-index", lambda m: (m.min_routes.deactivate(), m.capacity_cuts.deactivate())),
        ("three-index", lambda m: (m.min_routes.deactivate(), m.capacity_limit.deactivate())),
    ],
)
def test_a_loosened_model_goes_below_the_optimum_of_the_instance(formulation, loosen):
    """With its capacity, the line costs 48. Without, one route costs 26, and mere cycles cost 4."""
    model = cvrp_model(LINE, formulation)
    loosen(model)
    results = solve(model)
    assert pyo.value(model.cost) == pytest.approx(26 if formulation in ("flow", "three-index") else 4)
    assert results.problem.lower_bound == pytest.approx(pyo.value(model.cost))
    assert "no bound on the instance" in results.solver.message


def test_reopening_a_forbidden_arc_or_relaxing_a_domain_is_noticed():
    inf = math.inf
    instance = Instance.from_matrix([[0, 5, 5], [5, 0, inf], [5, inf, 0]], [0, 1, 1], 2)
    model = cvrp_model(instance)
    model.x[1, 2].setub(1)
    assert solve(model).problem.lower_bound == 10
    model = cvrp_model(LINE, "mtz")
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    relaxed = solve(model).problem.upper_bound
    pyo.SolverFactory("appsi_highs").solve(model)
    assert relaxed == pytest.approx(pyo.value(model.cost))


def test_arc_fixing_and_cuts_keep_the_optimum_under_a_binding_side_constraint():
    instance = generate(12, seed=3)
    _, best = brute_force(instance)
    stops = next(route for route in best.routes if len(route) > 2)
    objectives = []
    for helped in (True, False):
        model = cvrp_model(instance)
        inside = [model.x[i, j] for i in stops for j in stops if i != j]
        model.broken_up = pyo.Constraint(expr=sum(inside) <= len(stops) - 2)
        results = solve(model, options={"branch_and_price": False, "lagrangian": helped, "cuts": helped})
        assert pyo.check_optimal_termination(results)
        assert (results.solver.fixed_variables > 0) == helped
        objectives.append(pyo.value(model.cost))
    assert objectives[0] == pytest.approx(objectives[1])


def test_the_structure_is_left_alone_and_solutions_load_on_request(capsys):
    model = cvrp_model(LINE, "two-index")
    model.apart = pyo.Constraint(expr=model.x[3, 4] + model.x[4, 3] == 0)
    model.pprint()
    before = capsys.readouterr().out
    results = solve(model, load_solutions=False)
    model.pprint()
    assert capsys.readouterr().out == before
    model.solutions.load_from(results)
    assert pyo.value(model.cost) == results.problem.upper_bound == pytest.approx(50)
    solve(model, tee=True)
    assert "The bound is from" in capsys.readouterr().out


def test_two_routing_blocks_and_a_constraint_between_them():
    model = pyo.ConcreteModel()
    model.day = pyo.Block([1, 2])
    for day in model.day.values():
        cvrp_model(LINE, block=day).cost.deactivate()
    model.total = pyo.Objective(expr=model.day[1].cost + 2 * model.day[2].cost)
    model.once = pyo.Constraint(expr=sum(day.x[3, 4] + day.x[4, 3] for day in model.day.values()) <= 1)
    assert solve(model).problem.lower_bound == pytest.approx(50 + 2 * 48)


def test_an_unbounded_model_gives_a_status():
    model = cvrp_model(LINE)
    model.gain = pyo.Var()
    model.cost.expr -= model.gain
    assert solve(model).solver.termination_condition == TerminationCondition.unbounded


def test_without_time_there_is_no_claim():
    results = pyo.SolverFactory("vrp_hybrid").solve(cvrp_model(generate(30, seed=1)), timelimit=0)
    assert results.solver.termination_condition == TerminationCondition.maxTimeLimit


def test_bad_requests_name_the_cause():
    with pytest.raises(InputError, match="cvrp_model"):
        solve(pyo.ConcreteModel())
    model = cvrp_model(LINE)
    with pytest.raises(InputError, match="no_such"):
        solve(model, options={"no_such": 1})
    model.curved = pyo.Constraint(expr=model.x[1, 2] * model.x[2, 3] == 0)
    with pytest.raises(UnsupportedError, match="curved is not linear"):
        solve(model)


@pytest.mark.parametrize(
    "imports",
    [
        "import sys, hybrid; assert 'pyomo' not in sys.modules; import pyomo.environ as pyo",
        "import pyomo.environ as pyo; import hybrid",
    ],
)
def test_the_plugins_register_in_either_order_of_imports(imports):
    test = (
        "assert pyo.SolverFactory('vrp_hybrid').available() and pyo.TransformationFactory('vrp.warm_start')"
    )
    subprocess.run([sys.executable, "-c", f"{imports}; {test}"], check=True)


def test_the_plugins_work_on_the_model_for_products():
    """With one compartment a vehicle, each of the two products needs its own trip to both customers."""
    amounts = [(0, 0), (1, 2), (2, 1)]
    model = cvrp_model(Instance.from_coordinates([(0, 0), (3, 0), (5, 0)], amounts, 9, compartments=1))
    assert pyo.TransformationFactory("vrp.warm_start").apply_to(model).objective == pytest.approx(20)
    assert pyo.check_optimal_termination(solve(model))
    assert sorted(map(sorted, model.vrp.routes())) == [[1, 2], [1, 2]]


@pytest.mark.parametrize("big", [1e4, 1e7, 1e12])
def test_a_big_m_row_is_not_opened_by_a_nearly_zero_binary(big):
    model = cvrp_model(LINE)
    model.open, model.amount = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(1, None))
    model.only_if_open = pyo.Constraint(expr=model.amount <= big * model.open)
    model.cost.expr = model.cost.expr + 50 * model.open
    results = solve(model)
    assert results.problem.lower_bound <= results.problem.upper_bound == brute_force(LINE)[0] + 50
