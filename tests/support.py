"""Independent truth for the tests: random small instances, their optima by brute force, and public data."""

import math
import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from vrpmodels import Fleet, Instance, Solution, VehicleType
from vrpmodels.tolerance import with_tolerance


def data_path(relative):
    """A file or folder of the public benchmark data. Skips the test where there is none."""
    root = os.environ.get("VRPMODELS_DATA")
    if not root:
        pytest.skip("VRPMODELS_DATA does not name the benchmark data")
    return Path(root, relative)


def random_instance(seed, most=8, least=1, types=True, route_limit=True):
    """Mixes asymmetric, non-metric and forbidden arcs, coincident points, zero and fractional demands,
    fleet limits, route limits and vehicle types. Some are infeasible."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(least, most + 1))
    demands = rng.integers(1, 10, n + 1) * (1.0 if rng.random() < 0.6 else rng.choice([0.1, 0.37]))
    if rng.random() < 0.3:
        demands[rng.random(n + 1) < 0.4] = 0
    demands[0] = 0
    capacity = max(demands.max(), round(demands.sum() / rng.uniform(1, 3.5), 1), 0.1)

    shape = rng.integers(4)
    if shape < 2:
        points = rng.integers(0, rng.choice([3, 60]), (n + 1, 2))
        geometry = {"coordinates": points, "metric": ("euclidean", "rounded")[shape]}
    else:
        matrix = rng.integers(0, 60, (n + 1, n + 1)) * rng.choice([1.0, 1.0, 0.013])
        if rng.random() < 0.25:
            matrix[rng.random(matrix.shape) < 0.15] = np.inf
        geometry = {"matrix": matrix if shape == 2 else np.minimum(matrix, matrix.T)}

    kinds = [VehicleType(capacity)]
    if types and rng.random() < 0.3:
        kinds = [
            VehicleType(capacity, int(rng.integers(1, 4)), int(rng.integers(30)), rng.choice([1, 1.5, 2])),
            VehicleType(capacity * rng.choice([0.5, 0.7]), rng.choice([None, 1, 3]), int(rng.integers(10))),
        ]
    needed = max(1, math.ceil(demands.sum() / capacity - 1e-9))
    limits = [
        (0, None),
        (0, None),
        (0, needed),
        (needed, needed),
        (min(n, needed + 1), None),
        (0, needed + 1),
    ]
    instance = Instance(
        demands, Fleet(kinds, *limits[rng.integers(len(limits))]), name=f"random-{seed}", **geometry
    )
    if route_limit and rng.random() < 0.3:
        trips = instance.distances[0] + instance.distances[:, 0]
        longest = trips[np.isfinite(trips)].max()
        service = longest * rng.choice([0, 0.1])
        instance = instance.replace(
            max_length=longest * rng.uniform(1, 1.8) + service + 0.01, service_times=service
        )
    return instance


def brute_force(instance):
    """The optimal (cost, solution) of an instance without products, or (inf, None)."""
    n, d, fleet = instance.n, instance.distances.tolist(), instance.fleet

    @cache
    def best_path(members, last):
        """The shortest way from the depot through a set of customers, ending at one of them."""
        rest = members - {last}
        if not rest:
            return d[0][last], (last,)
        return min((best_path(rest, i)[0] + d[i][last], (*best_path(rest, i)[1], last)) for i in rest)

    @cache
    def tour(members):
        distance, order = min((best_path(members, i)[0] + d[i][0], best_path(members, i)[1]) for i in members)
        length = distance + sum(instance.service_times[i] for i in members)
        fits = math.isfinite(distance) and length <= with_tolerance(instance.max_length)
        return (distance, order, sum(instance.demands[i] for i in members)) if fits else None

    @cache
    def cover(left, used):
        if not left:
            return (0.0, ()) if sum(used) >= fleet.min_routes else (math.inf, ())
        best = (math.inf, ())
        if sum(used) == fleet.max_routes:
            return best
        first, *others = sorted(left)
        for mask in range(1 << len(others)):
            members = frozenset([first, *(c for bit, c in enumerate(others) if mask >> bit & 1)])
            if (found := tour(members)) is None:
                continue
            for k, kind in enumerate(fleet.types):
                if found[2] <= with_tolerance(kind.capacity) and used[k] != kind.count:
                    cost, routes = cover(left - members, tuple(u + (t == k) for t, u in enumerate(used)))
                    best = min(
                        best,
                        (cost + kind.fixed_cost + kind.distance_cost * found[0], ((found[1], k), *routes)),
                    )
        return best

    cost, routes = cover(frozenset(range(1, n + 1)), (0,) * len(fleet.types))
    return (
        (cost, Solution([r for r, _ in routes], [k for _, k in routes]))
        if cost < math.inf
        else (math.inf, None)
    )
