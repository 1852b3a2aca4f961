"""The three-index model of Kao et al. (2012), (2.1) to (2.9), and Cui et al. (2013), (9) to (16).

Ranks replace the papers' exponentially many subtour constraints, so that any solver can take the model.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from vrpmodels.feasibility import least_routes
from vrpmodels.formulations.arcs import add_graph, finite_distances, forbidden_arcs
from vrpmodels.formulations.base import (
    Formulation,
    Relation,
    ValueOf,
    Values,
    Variable,
    arcs_of,
    follow,
    total,
    weighted,
)
from vrpmodels.instance import Instance
from vrpmodels.solution import Solution


class ThreeIndex(Formulation):
    name = "three-index"
    dispensable = ("symmetry",)
    shrinking_hint = " Fewer vehicles (--vehicles) also make this model smaller."

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        counts = instance.fleet.counts(instance.n)
        self.type_of = [index for index, count in enumerate(counts) for _ in range(count)]
        self.kinds = [instance.fleet.types[index] for index in self.type_of]

    @classmethod
    def size(cls, instance: Instance) -> int:
        return (instance.n + 1) ** 2 * sum(instance.fleet.counts(instance.n)) + instance.n

    def build(self, model: Any) -> None:
        add_graph(model, self.instance)
        model.vehicles = pyo.Set(initialize=range(len(self.kinds)), doc="From 0, type after type")
        model.x = pyo.Var(model.arcs, model.vehicles, domain=pyo.Binary, doc="1 if k drives from i to j")
        model.y = pyo.Var(
            model.nodes, model.vehicles, domain=pyo.Binary, doc="1 if k visits i; for the depot, if k is used"
        )
        for i, j in forbidden_arcs(self.instance):
            for k in model.vehicles:
                model.x[i, j, k].setub(0)
        self._build_visits(model)
        self._build_vehicles(model)
        self._build_order(model)

    def _build_visits(self, model: Any) -> None:
        @self.constraint(model.customers)
        def visit_once(m: Any, i: int) -> Relation:
            """One vehicle serves each customer."""
            return total(m.y[i, k] for k in m.vehicles) == 1

        @self.constraint(model.nodes, model.vehicles)
        def leave(m: Any, i: int, k: int) -> Relation:
            """A vehicle leaves each stop that it visits once, the depot too."""
            return total(m.x[i, j, k] for j in m.nodes if j != i) == m.y[i, k]

        @self.constraint(model.nodes, model.vehicles)
        def enter(m: Any, j: int, k: int) -> Relation:
            """A vehicle enters each stop that it visits once, the depot too."""
            return total(m.x[i, j, k] for i in m.nodes if i != j) == m.y[j, k]

    def _build_vehicles(self, model: Any) -> None:
        instance, kinds, distance = self.instance, self.kinds, finite_distances(self.instance)
        demand, service = instance.demands.tolist(), instance.service_times.tolist()

        @self.constraint(model.vehicles)
        def capacity_limit(m: Any, k: int) -> Relation:
            """A vehicle's load is within its capacity."""
            return weighted((demand[i], m.y[i, k]) for i in m.customers) <= kinds[k].capacity * m.y[0, k]

        @self.constraint()
        def min_routes(m: Any) -> Relation:
            """At least as many routes as the fleet's limit and the total demand require."""
            return total(m.y[0, k] for k in m.vehicles) >= least_routes(instance)

        @self.constraint()
        def max_routes(m: Any) -> Relation:
            """At most as many routes as the fleet's limit allows."""
            return total(m.y[0, k] for k in m.vehicles) <= instance.most_routes

        if math.isfinite(instance.max_length):

            @self.constraint(model.vehicles)
            def route_limit(m: Any, k: int) -> Relation:
                """A vehicle's distance and service times are within the limit."""
                length = weighted((distance[i][j] + service[i], m.x[i, j, k]) for i, j in m.arcs)
                return length <= instance.max_length * m.y[0, k]

        model.cost = pyo.Objective(
            expr=weighted(
                (kinds[k].distance_cost * distance[i][j] + (0.0 if i else kinds[k].fixed_cost), variable)
                for (i, j, k), variable in model.x.items()
            ),
            doc="Each vehicle's cost for its distance, and its fixed cost if it is used",
        )

    def _build_order(self, model: Any) -> None:
        n = self.instance.n
        model.rank = pyo.Var(model.customers, bounds=(1, n), doc="The position of i in its route")

        @self.constraint(model.customers, model.customers)
        def no_subtour(m: Any, i: int, j: int) -> Relation:
            """The rank rises by one along each arc between customers."""
            if i == j:
                return pyo.Constraint.Skip
            forward, back = (total(m.x[a, b, k] for k in m.vehicles) for a, b in ((i, j), (j, i)))
            return m.rank[i] - m.rank[j] + n * forward + (n - 2) * back <= n - 1

        @self.constraint(model.customers, model.vehicles)
        def symmetry(m: Any, i: int, k: int) -> Relation:
            """Vehicles of one type are ordered by their lowest customer, and the unused come last."""
            if k == 0 or self.type_of[k] != self.type_of[k - 1]:
                return pyo.Constraint.Skip
            return m.y[i, k] <= total(m.y[j, k - 1] for j in range(1, i))

    def encode(self, solution: Solution) -> Values:
        model = self.block
        next_free = {index: self.type_of.index(index) for index in set(solution.types)}
        for route, index in sorted(
            zip(solution.routes, solution.types, strict=True), key=lambda r: min(r[0])
        ):
            k = next_free[index]
            next_free[index] += 1
            yield from ((model.x[i, j, k], 1) for i, j in arcs_of(route))
            yield from ((model.y[i, k], 1) for i in (0, *route))
            yield from ((model.rank[i], rank) for rank, i in enumerate(route, 1))

    def decode(self, value: ValueOf) -> Solution:
        driven = defaultdict(list)
        for (i, j, k), variable in self.block.x.items():
            if value(variable) > 0.5:
                driven[k].append((i, j))
        found = [(route, self.type_of[k]) for k in sorted(driven) for route in follow(driven[k])]
        return Solution([route for route, _ in found], [index for _, index in found])

    def arc_terms(self) -> Iterator[tuple[int, int, Variable]]:
        return ((i, j, variable) for (i, j, _), variable in self.block.x.items())
