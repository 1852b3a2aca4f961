"""The same model on Pyomo's own HiGHS interface, cold and from a warm start."""

import pyomo.environ as pyo

import hybrid  # noqa: F401  # registers vrp.warm_start
from vrpmodels import cvrp_model, generate

instance = generate(30, seed=1)
for warm in (False, True):
    model = cvrp_model(instance, formulation="mtz")
    if warm:
        pyo.TransformationFactory("vrp.warm_start").apply_to(model)
    results = pyo.SolverFactory("appsi_highs").solve(model, timelimit=1, warmstart=warm, load_solutions=False)
    cost, bound = results.problem.upper_bound, results.problem.lower_bound
    print(f"{'Warm' if warm else 'Cold'}: cost {cost}, bound {bound}")
