"""What ``three-index`` and ``partitioned`` share: arcs and visits for each vehicle, and their limits."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo

from vrpmodels.feasibility import least_routes
from vrpmodels.formulations.arcs import finite_distances, forbidden_arcs
from vrpmodels.formulations.base import Formulation, Relation, total, weighted
from vrpmodels.instance import Instance


def vehicle_counts(instance: Instance) -> list[int]:
    """How many vehicles of each type a model needs."""
    return instance.fleet.counts(instance.most_routes)


class VehicleFormulation(Formulation):
    """Vehicle k is of the type with the index ``type_of[k]``, which is ``kinds[k]``."""

    shrinking_hint = " Fewer vehicles (--vehicles) also make this model smaller."

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.type_of = [index for index, count in enumerate(vehicle_counts(instance)) for _ in range(count)]
        self.kinds = [instance.fleet.types[index] for index in self.type_of]

    def build_vehicles(self, model: Any) -> None:
        """Add ``vehicles``, ``x`` and ``y`` to a model that has ``nodes`` and ``arcs``."""
        model.vehicles = pyo.Set(initialize=range(len(self.kinds)), doc="From 0, type after type")
        model.x = pyo.Var(model.arcs, model.vehicles, domain=pyo.Binary, doc="1 if k drives from i to j")
        model.y = pyo.Var(
            model.nodes, model.vehicles, domain=pyo.Binary, doc="1 if k visits i; for the depot, if k is used"
        )
        for i, j in forbidden_arcs(self.instance):
            if (i, j) in model.arcs:
                for k in model.vehicles:
                    model.x[i, j, k].setub(0)

    def build_degrees(self, model: Any) -> None:
        @self.constraint(model.nodes, model.vehicles)
        def leave(m: Any, i: int, k: int) -> Relation:
            """A vehicle leaves each stop that it visits once, the depot too."""
            return total(m.x[i, j, k] for j in m.nodes if j != i) == m.y[i, k]

        @self.constraint(model.nodes, model.vehicles)
        def enter(m: Any, j: int, k: int) -> Relation:
            """A vehicle enters each stop that it visits once, the depot too."""
            return total(m.x[i, j, k] for i in m.nodes if i != j) == m.y[j, k]

    def build_route_limits(self, model: Any) -> None:
        """Add the limits on the number of routes and, if there is one, on their length."""
        instance = self.instance

        @self.constraint()
        def min_routes(m: Any) -> Relation:
            """At least as many routes as the fleet's limit and the total demand require."""
            return total(m.y[0, k] for k in m.vehicles) >= least_routes(instance)

        @self.constraint()
        def max_routes(m: Any) -> Relation:
            """At most as many routes as the fleet's limit allows."""
            return total(m.y[0, k] for k in m.vehicles) <= instance.most_routes

        if math.isinf(instance.max_length):
            return
        distance, service = finite_distances(instance), instance.service_times.tolist()

        @self.constraint(model.vehicles)
        def route_limit(m: Any, k: int) -> Relation:
            """A vehicle's distance and service times are within the limit."""
            length = weighted((distance[i][j] + service[i], m.x[i, j, k]) for i, j in m.arcs)
            return length <= instance.max_length * m.y[0, k]

    def first_of_its_type(self, k: int) -> bool:
        return k == 0 or self.type_of[k] != self.type_of[k - 1]

    def vehicles_for(self, types: Iterable[int]) -> Iterator[int]:
        """For each route's type in turn, the first vehicle of that type that is still free."""
        last: dict[int, int] = {}
        for index in types:
            last[index] = last[index] + 1 if index in last else self.type_of.index(index)
            yield last[index]
