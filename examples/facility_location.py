"""A Lagrangian bound for a model that has nothing to do with routing: capacitated facility location."""

import numpy as np
import pyomo.environ as pyo

from hybrid import lagrangian

rng = np.random.default_rng(1)
sites, clients = range(6), range(20)
distance = np.linalg.norm(rng.random((6, 1, 2)) - rng.random((20, 2)), axis=2)
cost, demand = (100 * distance).round().tolist(), rng.integers(5, 20, 20).tolist()
rent, capacity = rng.integers(100, 200, 6).tolist(), 90

model = pyo.ConcreteModel()
model.open = pyo.Var(sites, domain=pyo.Binary)
model.share = pyo.Var(sites, clients, bounds=(0, 1))
model.served = pyo.Constraint(clients, rule=lambda m, j: sum(m.share[i, j] for i in sites) == 1)
model.room = pyo.Constraint(
    sites, rule=lambda m, i: sum(demand[j] * m.share[i, j] for j in clients) <= capacity * m.open[i]
)
model.total = pyo.Objective(
    expr=sum(rent[i] * model.open[i] + sum(cost[i][j] * model.share[i, j] for j in clients) for i in sites)
)


def serve_from_open_sites(m):
    """Turn a relaxed solution into a feasible one: fill the nearest sites, the open ones first."""
    room = dict.fromkeys(sites, capacity)
    for j in clients:
        left = demand[j]
        for i in sorted(sites, key=lambda i: (-m.open[i].value, cost[i][j])):
            amount = min(left, room[i])
            m.share[i, j].value = amount / demand[j]
            left, room[i] = left - amount, room[i] - amount
    for i in sites:
        m.open[i].value = int(room[i] < capacity)


# Without `served`, the model falls apart into one small problem for each site.
dual = lagrangian(model, relax=[model.served], iterations=100, heuristic=serve_from_open_sites)
print(f"{dual.blocks} blocks. First bound {dual.history[0].bound:.1f}, last {dual.bound:.1f}")
print(f"Best solution {dual.objective:.1f}. Client 0 is worth {dual.multipliers[model.served[0]]:.1f}")
