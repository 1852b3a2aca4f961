"""Add constraints of your own to a routing model, and solve it with a bound."""

import pyomo.environ as pyo

import hybrid  # noqa: F401  # registers vrp_hybrid
from vrpmodels import cvrp_model, generate

model = cvrp_model(generate(12, seed=3), formulation="flow")
solver = pyo.SolverFactory("vrp_hybrid")
solver.solve(model, timelimit=30)
print(f"As it stands: {pyo.value(model.cost):g}, {model.vrp.routes()}")

# Two neighbours on the longest route must not follow one another, and customer 5 must come first.
i, j = max(model.vrp.routes(), key=len)[1:3]
model.apart = pyo.Constraint(expr=model.x[i, j] + model.x[j, i] == 0)
model.x[0, 5].fix(1)

# No vehicle comes home with more than 90% of its capacity.
most = 0.9 * model.vrp.instance.fleet.largest_capacity
model.spare_room = pyo.Constraint(model.customers, rule=lambda m, i: m.flow[i, 0] <= most)

results = solver.solve(model, timelimit=30)
print(f"With the rules: {pyo.value(model.cost):g}, {model.vrp.routes()}")
print(f"{results.solver.termination_condition}, bound {results.problem.lower_bound:g}")
print(results.solver.message)
