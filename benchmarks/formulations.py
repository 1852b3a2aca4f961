"""The Pyomo models. `build` times the flow model against a hand-written one.

On the eight proof instances, `solver` sets vrp_hybrid against plain HiGHS, and `starts` cold against warm.
"""

import math
import time
from functools import partial

import common
import pyomo.environ as pyo

from hybrid.comparison import Variant
from vrpmodels import Budget, Instance, Result, cvrp_model, generate
from vrpmodels.tracker import Tracker

FORMULATIONS = ("flow", "mtz", "two-index", "three-index", "set-partitioning")


def hand_written(instance: Instance) -> pyo.ConcreteModel:
    """The same flow model, as a Pyomo user would type it."""
    cost, demand = instance.distances.tolist(), instance.demands.tolist()
    capacity, nodes = instance.fleet.largest_capacity, range(instance.n + 1)
    m = pyo.ConcreteModel()
    m.customers = pyo.RangeSet(instance.n)
    m.arcs = pyo.Set(initialize=[(i, j) for i in nodes for j in nodes if i != j])
    m.x, m.f = pyo.Var(m.arcs, domain=pyo.Binary), pyo.Var(m.arcs, domain=pyo.NonNegativeReals)
    m.cost = pyo.Objective(expr=sum(cost[i][j] * m.x[i, j] for i, j in m.arcs))
    m.leave = pyo.Constraint(m.customers, rule=lambda m, i: sum(m.x[i, j] for j in nodes if j != i) == 1)
    m.enter = pyo.Constraint(m.customers, rule=lambda m, j: sum(m.x[i, j] for i in nodes if i != j) == 1)
    m.fleet = pyo.Constraint(expr=sum(m.x[0, j] for j in m.customers) <= instance.most_routes)
    m.balance = pyo.Constraint(
        m.customers, rule=lambda m, i: sum(m.f[i, j] - m.f[j, i] for j in nodes if j != i) == demand[i]
    )
    m.most = pyo.Constraint(m.arcs, rule=lambda m, i, j: m.f[i, j] <= (capacity - demand[j]) * m.x[i, j])
    m.least = pyo.Constraint(m.arcs, rule=lambda m, i, j: m.f[i, j] >= demand[i] * m.x[i, j])
    return m


def time_builds() -> None:
    instance = generate(100, seed=1)
    seconds = {cvrp_model: math.inf, hand_written: math.inf}
    for build in [*seconds] * 7:
        began = time.process_time()
        build(instance)
        seconds[build] = min(seconds[build], time.process_time() - began)
    print(f"flow, 100 customers: {seconds[cvrp_model]:.3f} s; by hand {seconds[hand_written]:.3f} s")


def through_pyomo(solver: str, options: dict, instance: Instance, budget: Budget) -> Result:
    model, tracker = cvrp_model(instance, "flow"), Tracker(instance, budget)
    results = pyo.SolverFactory(solver).solve(
        model, timelimit=budget.remaining(), load_solutions=False, options=options
    )
    if len(results.solution) and results.problem.upper_bound not in (None, math.inf):
        model.solutions.load_from(results)
        tracker.offer(model.vrp.solution())
    if results.problem.lower_bound is not None:
        tracker.raise_bound(results.problem.lower_bound)
    return tracker.result(solver)


def main() -> None:
    parser = common.flags(__doc__, time_limit=60)
    parser.add_argument("figure", choices=["build", "solver", "starts"])
    parser.add_argument("--formulations", nargs="+", default=FORMULATIONS, choices=FORMULATIONS)
    arguments = parser.parse_args()
    if arguments.figure == "build":
        time_builds()
    elif arguments.figure == "solver":
        methods = {
            "vrp_hybrid": partial(through_pyomo, "vrp_hybrid", {}),
            "no-branch-and-price": partial(through_pyomo, "vrp_hybrid", {"branch_and_price": False}),
            "plain-highs": partial(through_pyomo, "appsi_highs", {"mip_rel_gap": 0, "threads": 1}),
        }
        summaries = common.run(common.files("proof"), methods, arguments).by_method
        ours, plain = summaries["vrp_hybrid"], summaries["plain-highs"]
        if ours.gap is not None and plain.bound_below_best_known is not None:
            print(
                f"vrp_hybrid has routes on {ours.solved} of {ours.runs}, and a final gap of {ours.gap:.2%}."
            )
            print(f"Plain HiGHS's bound is {plain.bound_below_best_known:.2%} below the optimum.")
    else:
        variants = {
            f"{name}-{start}": Variant("mip", {"formulation": name, "warm_start": start == "warm"})
            for name in arguments.formulations
            for start in ("cold", "warm")
        }
        common.run(common.files("proof"), variants, arguments)


if __name__ == "__main__":
    main()
