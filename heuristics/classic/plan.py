"""K vehicles' routes, with the running totals that price a move in constant time.

Outside a plan a solution is a *code*, as in Kao et al.: each vehicle's customers in turn, and a 0 after each.
"""

from typing import NamedTuple

import numpy as np

from heuristics.network import Record
from vrpmodels.arrays import Floats, Ints
from vrpmodels.jit import leaf, step


def _record(whole: str, real: str) -> np.dtype:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


# A "_to" field sums from the depot to this customer, and "back" is the distance of the same stops reversed.
# The depot's are 0. A customer is awake until a descent has found no move for it.
VISIT = _record("route place before after awake", "load_to service_to distance_to back_to")
ROUTE = _record("count kind", "capacity fixed_cost rate load service distance back penalty")
TERMS = _record("used strict", "load_price length_price")


class Problem(NamedTuple):
    """``neighbours[i]`` lists other customers from the nearest on. No solution costs ``barrier``.

    A forbidden arc is longer than ``max_length``, so it counts as an excess of length.
    """

    distance: Floats
    neighbours: Ints
    demand: Floats
    service: Floats
    max_length: float
    least_routes: int
    most_routes: int
    barrier: float


class Plan(NamedTuple):
    """Row k of ``stops`` is 0, vehicle k's customers, 0. ``terms[0]`` holds the prices of excess, the number
    of vehicles in use, and whether a move that adds excess is refused outright."""

    stops: Ints
    visits: np.ndarray
    routes: np.ndarray
    terms: np.ndarray
    spare: Ints


class Penalty(NamedTuple):
    """For each unit of excess load, for each unit of excess length, and once for any excess."""

    load: float
    length: float
    flat: float = 0.0


@step
def excess_price(problem: Problem, plan: Plan, route: Record, load: float, length: float) -> float:
    terms = plan.terms[0]
    overload = max(load - route.capacity, 0.0)
    return terms.load_price * overload + terms.length_price * max(length - problem.max_length, 0.0)


@step
def fleet_excess(problem: Problem, used: int) -> int:
    return max(problem.least_routes - used, used - problem.most_routes, 0)


@leaf
def refresh(problem: Problem, plan: Plan, r: int, size: int) -> None:
    """Recomputes a route from its row, and wakes the customers who have new neighbours or an excess."""
    route = plan.routes[r]
    plan.terms[0].used += int(size > 0) - int(route.count > 0)
    plan.stops[r, size + 1] = 0
    load = service = distance = back = 0.0
    before = 0
    for place in range(1, size + 1):
        here, after = plan.stops[r, place], plan.stops[r, place + 1]
        load += problem.demand[here]
        service += problem.service[here]
        distance += problem.distance[before, here]
        back += problem.distance[here, before]
        visit = plan.visits[here]
        if (
            min(before, after) != min(visit.before, visit.after)
            or before + after != visit.before + visit.after
        ):
            visit.awake = 1
        visit.route, visit.place, visit.before, visit.after = r, place, before, after
        visit.load_to, visit.service_to, visit.distance_to, visit.back_to = load, service, distance, back
        before = here
    route.count, route.load, route.service = size, load, service
    route.distance, route.back = distance + problem.distance[before, 0], back + problem.distance[0, before]
    _reprice(problem, plan, r)


@step
def _reprice(problem: Problem, plan: Plan, r: int) -> None:
    route = plan.routes[r]
    route.penalty = excess_price(problem, plan, route, route.load, route.distance + route.service)
    if route.penalty > 0:
        for place in range(1, route.count + 1):
            plan.visits[plan.stops[r, place]].awake = 1


@step
def set_prices(problem: Problem, plan: Plan, load_price: float, length_price: float) -> None:
    plan.terms[0].load_price, plan.terms[0].length_price = load_price, length_price
    for r in range(len(plan.routes)):
        _reprice(problem, plan, r)


@step
def set_awake(plan: Plan, awake: int) -> None:
    for customer in range(1, len(plan.visits)):
        plan.visits[customer].awake = awake


@leaf
def load_code(problem: Problem, plan: Plan, code: Ints) -> None:
    r = size = 0
    for stop in code:
        if stop:
            size += 1
            plan.stops[r, size] = stop
        else:
            refresh(problem, plan, r, size)
            r, size = r + 1, 0


@step
def store_code(plan: Plan, code: Ints) -> None:
    at = 0
    for r in range(len(plan.routes)):
        for place in range(1, plan.routes[r].count + 2):
            code[at] = plan.stops[r, place]
            at += 1


@step
def is_feasible(problem: Problem, plan: Plan) -> bool:
    for r in range(len(plan.routes)):
        route = plan.routes[r]
        if route.load > route.capacity or route.distance + route.service > problem.max_length:
            return False
    return fleet_excess(problem, plan.terms[0].used) == 0


@step
def fitness(problem: Problem, plan: Plan, penalty: Penalty) -> float:
    """Cost plus penalties: Kao et al.'s (3.1) has no flat part, and Cui et al.'s (17) has only that."""
    total = problem.barrier * fleet_excess(problem, plan.terms[0].used)
    for r in range(len(plan.routes)):
        route = plan.routes[r]
        if route.count:
            total += route.fixed_cost + route.rate * route.distance
            total += penalty.load * max(route.load - route.capacity, 0.0)
            total += penalty.length * max(route.distance + route.service - problem.max_length, 0.0)
    return total if is_feasible(problem, plan) else total + penalty.flat


@step
def empty_route(plan: Plan, first: int) -> int:
    """The next unused vehicle from ``first`` on, round the fleet, or −1."""
    count = len(plan.routes)
    if plan.terms[0].used < count:
        for offset in range(count):
            if plan.routes[(first + offset) % count].count == 0:
                return (first + offset) % count
    return -1
