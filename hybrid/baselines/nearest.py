"""The plainest of starts, for a baseline that has no construction of its own."""

import math

import numpy as np

from vrpmodels.arrays import Bools
from vrpmodels.instance import Instance
from vrpmodels.solution import Solution


def nearest_neighbour(instance: Instance) -> Solution:
    """Fill the vehicles in turn, largest first. The result may miss customers or break the fleet's limits."""
    kinds, counts = instance.fleet.types, instance.fleet.counts(instance.n)
    waiting = np.arange(instance.n + 1) > 0
    routes, used = [], []
    for k in sorted(range(len(kinds)), key=lambda k: -kinds[k].capacity):
        for _ in range(counts[k]):
            if not (route := _route(instance, kinds[k].capacity, waiting)):
                break
            routes.append(route)
            used.append(k)
    return Solution(routes, used)


def _route(instance: Instance, room: float, waiting: Bools) -> list[int]:
    distances, stops, length = instance.distances, [0], 0.0
    while True:
        lengths = length + distances[stops[-1]] + instance.service_times
        home = lengths + distances[:, 0]
        fits = waiting & (instance.demands <= room) & (home <= instance.max_length) & (home < math.inf)
        if not fits.any():
            return stops[1:]
        stop = int(np.where(fits, distances[stops[-1]], math.inf).argmin())
        stops.append(stop)
        waiting[stop], room, length = False, room - instance.demands[stop], lengths[stop]
