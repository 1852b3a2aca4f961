"""Independent truth for instances with products: the dissertation's example, random ones, brute force."""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations

import numpy as np

from tests.support import random_instance
from vrpmodels import Fleet, Instance, Solution, VehicleType
from vrpmodels.loading import load_compartments

ORIENTATIONS = [(-1, 1), (2, -1)]


def worked_example(compartments):
    """Tables 20 and 21 of Pornsing (2014), with two trucks of 30."""
    points = [(0, 0), (-2, 2), (-4, -1), (-2, -3), (0.5, -5), (4, -1), (5, 1), (1, 2)]
    amounts = [(0, 0, 0), (4, 1, 3), (4, 4, 3), (3, 3, 2), (4, 2, 1), (1, 4, 3), (1, 1, 1), (2, 4, 4)]
    return Instance.from_coordinates(points, amounts, 30, vehicles=2, compartments=compartments)


def random_products(seed, items=8, planar=False):
    """The awkward costs of ``random_instance``, with every kind of compartment. Some are infeasible."""
    rng = np.random.default_rng([seed, 1])
    base = random_instance(seed, most=5, least=2)
    if planar:
        base = base.replace(
            matrix=None, coordinates=rng.integers(0, 50, (base.n + 1, 2)), metric="euclidean", max_length=None
        )
    products = int(rng.integers(2, 5))
    amounts = np.zeros((base.n + 1, products))
    chosen = rng.permutation(base.n * products)[:items]
    unit = rng.choice([1, 1, 0.1])
    amounts[1:].flat[chosen] = rng.integers(1, 10, len(chosen)) * unit

    def truck(count):
        capacity = unit * max(10, round(amounts.sum() / unit / rng.uniform(1, 3)))
        kind = VehicleType(capacity, count, *rng.choice([[0, 1], [0, 1], [15, 1], [4, 1.5]]))
        kind = replace(kind, compartment_cost=rng.choice([0, 0, 6]))
        if rng.random() < 0.25:
            sizes = rng.integers(3, 12, rng.integers(2, 5)) * unit
            return replace(kind, compartment_sizes=tuple(sizes))
        return replace(kind, compartments=int(rng.integers(1, products + 1)))

    kinds = (
        [truck(None)] if rng.random() < 0.65 else [truck(int(rng.integers(3))), truck(rng.choice([None, 2]))]
    )
    limits = [(0, None), (0, None), (0, 3), (0, 4), (3, 3), (4, None)][rng.integers(6)]
    return base.replace(
        amounts=amounts,
        fleet=Fleet(kinds, *limits),
        compartment_step=unit * rng.choice([2, 5]) if rng.random() < 0.3 else None,
        split_products=rng.random() < 0.8,
    )


def brute_force_products(instance):
    """The optimal (cost, solution) over all partitions of the pickups into routes, or (inf, None)."""
    fleet, d = instance.fleet, instance.distances.tolist()
    pairs = [(i, p + 1) for i, p in np.argwhere(instance.amounts).tolist()]
    pieces = [(pair,) for pair in pairs]
    if not instance.split_products:
        pieces = [tuple(pair for pair in pairs if pair[0] == i) for i in sorted({i for i, _ in pairs})]

    @cache
    def tour(stops):
        return min((sum(d[i][j] for i, j in pairwise((0, *path, 0))), path) for path in permutations(stops))

    @cache
    def route(mask, t):
        kind, loads = fleet.types[t], {}
        pickups = [pair for q, piece in enumerate(pieces) if mask >> q & 1 for pair in piece]
        for i, p in pickups:
            loads[p] = loads.get(p, 0) + instance.amounts[i, p - 1]
        distance, path = tour(frozenset(i for i, _ in pickups))
        parts = load_compartments(loads, kind, instance.compartment_step)
        length = distance + instance.service_times[list(path)].sum()
        if parts is None or math.isinf(distance) or length > instance.max_length * (1 + 1e-10):
            return None
        cost = kind.fixed_cost + kind.distance_cost * distance + kind.compartment_cost * len(parts)
        return cost, (path, t, pickups)

    @cache
    def cover(left, used):
        best = (0.0 if not left and sum(used) >= fleet.min_routes else math.inf, ())
        mask = left if sum(used) != fleet.max_routes else 0
        while mask:
            for t, kind in enumerate(fleet.types):
                if mask & left & -left and used[t] != kind.count and (found := route(mask, t)):
                    cost, routes = cover(left ^ mask, tuple(u + (k == t) for k, u in enumerate(used)))
                    if cost + found[0] < best[0]:
                        best = (cost + found[0], (found[1], *routes))
            mask = (mask - 1) & left
        return best

    cost, routes = cover((1 << len(pieces)) - 1, (0,) * len(fleet.types))
    return (cost, Solution(*zip(*routes, strict=True))) if routes else (math.inf, None)


@cache
def solved_products(seed, planar=False):
    """(instance, optimal cost, optimal solution)."""
    instance = random_products(seed, planar=planar)
    return instance, *brute_force_products(instance)
