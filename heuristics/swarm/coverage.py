"""Ai and Kachitvichyanukul's SR-2: each vehicle is a point and a radius."""

import math

import numpy as np

from heuristics.classic.plan import Plan, Problem, refresh, store_code
from vrpmodels.arrays import Floats, Ints
from vrpmodels.jit import leaf, step


@leaf
def _insert(problem: Problem, plan: Plan, customer: int, r: int, forced: np.bool_) -> bool:
    """Puts a customer at the cheapest place of a route, if it fits there or is ``forced``."""
    d, route, stops = problem.distance, plan.routes[r], plan.stops[r]
    if not forced and route.load + problem.demand[customer] > route.capacity:
        return False
    cut, least = 0, math.inf
    for place in range(route.count + 1):
        detour = d[stops[place], customer] + d[customer, stops[place + 1]] - d[stops[place], stops[place + 1]]
        if detour < least:
            cut, least = place, detour
    if not forced and route.distance + route.service + least + problem.service[customer] > problem.max_length:
        return False
    for place in range(route.count, cut, -1):
        stops[place + 1] = stops[place]
    stops[cut + 1] = customer
    refresh(problem, plan, r, route.count + 1)
    return True


@step
def _away(points: Floats, customer: int, particle: Floats, r: int) -> float:
    return math.sqrt(
        (points[customer, 0] - particle[3 * r]) ** 2 + (points[customer, 1] - particle[3 * r + 1]) ** 2
    )


@step
def _take_nearest(distances: Floats, count: int) -> int:
    """The place of the least finite distance, which is struck out, or −1."""
    nearest, least = -1, math.inf
    for place in range(count):
        if distances[place] < least:
            nearest, least = place, distances[place]
    if nearest >= 0:
        distances[nearest] = math.inf
    return nearest


@step
def _cover(problem: Problem, plan: Plan, points: Floats, particle: Floats, r: int, distances: Floats) -> None:
    """A vehicle takes the free customers within its radius, from the nearest on, until one does not fit."""
    inside, count = plan.spare[0], 0
    for customer in range(1, len(points)):
        distances[count] = _away(points, customer, particle, r)
        if plan.visits[customer].route < 0 and distances[count] <= particle[3 * r + 2]:
            inside[count] = customer
            count += 1
    for _ in range(count):
        if not _insert(problem, plan, inside[_take_nearest(distances, count)], r, np.bool_(False)):
            break


@step
def _assign(
    problem: Problem, plan: Plan, points: Floats, particle: Floats, customer: int, distances: Floats
) -> None:
    """A customer left over joins the nearest vehicle with room, or else overloads the nearest."""
    count, nearest = len(plan.routes), -1
    for r in range(count):
        distances[r] = _away(points, customer, particle, r)
    for turn in range(count):
        r = _take_nearest(distances, count)
        nearest = r if turn == 0 else nearest
        if _insert(problem, plan, customer, r, np.bool_(False)):
            return
    _insert(problem, plan, customer, nearest, np.bool_(True))


@leaf
def decode_coverage(
    problem: Problem,
    plan: Plan,
    points: Floats,
    far_first: Ints,
    particles: Floats,
    scratch: Floats,
    codes: Ints,
) -> None:
    for row in range(len(particles)):
        for customer in far_first:
            plan.visits[customer].route = -1
        for r in range(len(plan.routes)):
            refresh(problem, plan, r, np.int64(0))  # type: ignore[arg-type]  # a bare 0 compiles a copy
            _cover(problem, plan, points, particles[row], r, scratch)
        for customer in far_first:
            if plan.visits[customer].route < 0:
                _assign(problem, plan, points, particles[row], customer, scratch)
        store_code(plan, codes[row])
