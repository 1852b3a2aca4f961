"""The data of Pornsing's assignment problem (P): its pickups, its trucks, and the allocation costs (75)."""

import numpy as np
from numpy.typing import ArrayLike

from vrpmodels import distances
from vrpmodels.arrays import Floats, Ints
from vrpmodels.errors import InputError, UnsupportedError
from vrpmodels.instance import Instance
from vrpmodels.validation import as_array


def require_map(instance: Instance) -> Floats:
    """The coordinates of an instance with products."""
    if not instance.has_products:
        raise UnsupportedError(
            "This is for partitioned vehicles, and needs an amount per product at each customer. "
            "Use the method hybrid or sisr."
        )
    if instance.coordinates is None:
        raise UnsupportedError(
            "Route orientations are points on a map, and the instance has no coordinates. "
            "Use the method hybrid or sisr."
        )
    return instance.coordinates


def pickup_amounts(instance: Instance) -> dict[tuple[int, int], float]:
    """The amount of each (customer, product) pair that has one. Products count from 1."""
    assert instance.amounts is not None
    return {(i, p + 1): float(instance.amounts[i, p]) for i, p in np.argwhere(instance.amounts).tolist()}


def largest_trucks(instance: Instance, count: int) -> Ints:
    """The types of up to ``count`` trucks of the fleet, largest first."""
    kinds, available = instance.fleet.types, instance.fleet.counts(instance.most_routes)
    order = sorted(range(len(kinds)), key=lambda t: (-kinds[t].capacity, kinds[t].fixed_cost))
    return np.repeat(order, [available[t] for t in order])[: min(count, instance.most_routes)]


def allocation_costs(instance: Instance, orientations: ArrayLike) -> Floats:
    """``c[i, j]``: the detour to stop i on the way from the depot to orientation j, times truck j's rate."""
    points, seeds = require_map(instance), as_array("orientations", orientations)
    if seeds.ndim != 2 or seeds.shape[1] != 2 or not len(seeds) or not np.isfinite(seeds).all():
        raise InputError("The orientations must be a list with two finite coordinates for each truck.")
    if len(seeds) > instance.most_routes:
        raise InputError(
            f"There are {len(seeds)} orientations, but at most {instance.most_routes} trucks can be used."
        )
    metric: distances.Metric = "haversine" if instance.geographic else "euclidean"
    apart = distances.between(points[:, None], seeds, metric)
    detours = distances.between(points, points[0], metric)[:, None] + apart - apart[0]
    rates = [instance.fleet.types[t].distance_cost for t in largest_trucks(instance, len(seeds))]
    return np.maximum(detours, 0.0) * rates
