"""The verifier's own search for the cheapest ng-route: one direction, no heuristics, no completion bounds."""

from typing import NamedTuple

import numpy as np

from vrpmodels.arrays import Floats, Ints
from vrpmodels.instance import Instance
from vrpmodels.jit import leaf, step
from vrpmodels.tolerance import with_tolerance

_MOST_PATHS = 40_000_000
_COST, _LEAST_COST, _LOAD, _LENGTH, _LIGHT = range(5)


class _Problem(NamedTuple):
    cost: Floats
    length: Floats  # inf for a forbidden arc
    demand: Floats
    light: Floats
    near: Ints  # [customer, place]
    place: Ints  # [customer, other], or -1
    limits: tuple[float, float, float]  # on load, length and light visits


class _Paths(NamedTuple):
    """[end, k], by rising load. A memory has a bit for each place in the end's neighbourhood."""

    figures: Floats
    memory: Ints
    size: Ints
    done: Ints


def cheapest_route(
    instance: Instance, capacity: float, costs: Floats, near: list[Ints], light: Ints
) -> float | None:
    """The least cost of a route that never returns to a customer that it remembers, and visits ``light``
    customers at most as often as there are of them. Every true route is one. ``None`` if memory runs out."""
    nodes = instance.n + 1
    members, place = np.zeros((nodes, 62), dtype=np.int64), np.full((nodes, nodes), -1, dtype=np.int8)
    for customer, others in enumerate(near, 1):
        members[customer, : len(others)], place[customer, others] = others, np.arange(len(others))
    limited = np.isfinite(instance.max_length)
    length = np.where(
        np.isinf(instance.distances) | limited, instance.distances + instance.service_times, 0.0
    )
    limits = (
        with_tolerance(capacity, 1.5),
        with_tolerance(instance.max_length, 1.5) if limited else 1.0,
        1.0 * len(light),
    )
    problem = _Problem(
        costs,
        length,
        instance.demands.copy(),
        np.isin(np.arange(nodes), light).astype(float),
        members,
        place,
        limits,
    )
    room = 1001
    while room * nodes < _MOST_PATHS:
        paths = _Paths(
            np.zeros((nodes, room, 5)), np.zeros((nodes, room), np.int64), *np.zeros((2, nodes), np.int64)
        )
        paths.size[0], cheapest = 1, np.inf
        while (paths.done < paths.size).any() and paths.size.max() < room:
            cheapest = min(cheapest, _extend_some(problem, paths))
        if paths.size.max() < room:
            return float(cheapest)
        room = 3 * room
    return None


@leaf
def _extend_some(problem: _Problem, paths: _Paths) -> float:
    """Extend the lightest open paths to every customer. Returns the cheapest way to end one of them."""
    cheapest = np.inf
    for _ in range(2000):
        tail, lightest = -1, np.inf
        for node in range(len(paths.size)):
            if (
                paths.done[node] < paths.size[node]
                and paths.figures[node, paths.done[node], _LOAD] < lightest
            ):
                tail, lightest = node, paths.figures[node, paths.done[node], _LOAD]
        if tail < 0:
            break
        path, memory = paths.figures[tail, paths.done[tail]], paths.memory[tail, paths.done[tail]]
        paths.done[tail] += 1
        if tail and path[_LENGTH] + problem.length[tail, 0] <= problem.limits[1]:
            cheapest = min(cheapest, path[_COST] + problem.cost[tail, 0])
        for head in range(1, len(paths.size)):
            _extend(problem, paths, path, memory, tail, head)
    return cheapest


@step
def _extend(problem: _Problem, paths: _Paths, path: Floats, memory: int, tail: int, head: int) -> None:
    cost, load = path[_COST] + problem.cost[tail, head], path[_LOAD] + problem.demand[head]
    length, light = path[_LENGTH] + problem.length[tail, head], path[_LIGHT] + problem.light[head]
    if load > problem.limits[0] or length > problem.limits[1] or light > problem.limits[2]:
        return
    kept, bit = 0, 0
    while memory >> bit:
        if memory >> bit & 1 and problem.place[head, problem.near[tail, bit]] >= 0:
            kept |= 1 << problem.place[head, problem.near[tail, bit]]
        bit += 1
    k = paths.size[head]
    if kept & 1 or k == paths.memory.shape[1] or _is_dominated(paths, head, k, cost, length, light, kept | 1):
        return
    least = min(cost, paths.figures[head, k - 1, _LEAST_COST]) if k else cost
    for column, value in enumerate((cost, least, load, length, light)):
        paths.figures[head, k, column] = value
    paths.memory[head, k], paths.size[head] = kept | 1, k + 1


@step
def _is_dominated(
    paths: _Paths, node: int, before: int, cost: float, length: float, light: float, memory: int
) -> bool:
    """Whether an earlier path to the node, which is no heavier, is as good in every other way."""
    for k in range(before - 1, -1, -1):
        other = paths.figures[node, k]
        if other[_LEAST_COST] > cost:
            return False
        if (
            other[_COST] <= cost
            and not paths.memory[node, k] & ~memory
            and other[_LENGTH] <= length
            and other[_LIGHT] <= light
        ):
            return True
    return False
