"""Make routes cover every customer with a number of vehicles that the fleet allows."""

import numpy as np

from heuristics.network import Network
from heuristics.routes import Routes
from vrpmodels.arrays import Ints
from vrpmodels.instance import Instance


def largest_first(instance: Instance) -> list[tuple[int, int]]:
    """(type, count) for the types that have a vehicle."""
    counts = instance.fleet.counts(instance.n)
    order = sorted(range(len(counts)), key=lambda kind: -instance.fleet.types[kind].capacity)
    return [(kind, counts[kind]) for kind in order if counts[kind]]


def assign_vehicles(instance: Instance, routes: Routes, counts: Ints) -> Routes:
    """The fullest routes on the largest vehicles, of which ``counts`` has enough."""
    kinds = [kind for kind, _ in largest_first(instance)]
    vehicles = np.repeat(kinds, np.minimum(counts[kinds], len(routes)))[: len(routes)]
    kept = routes.take(np.argsort(-routes.totals(instance.demands), kind="stable"))
    return Routes(kept.stops, kept.sizes, vehicles)


def cheapest_vehicles(instance: Instance, network: Network, routes: Routes) -> Routes:
    """From the fullest down, each route takes the cheapest spare vehicle that holds its load."""
    if len(network.kinds) == 1:
        return routes
    loads, lengths, kinds = routes.totals(instance.demands), routes.distances(instance), routes.kinds.copy()
    spare = np.array(instance.fleet.counts(instance.n)) - np.bincount(kinds, minlength=len(network.kinds))
    for route in np.argsort(-loads, kind="stable"):
        spare[kinds[route]] += 1
        usable = np.flatnonzero((spare > 0) & (network.kinds["capacity"] >= loads[route]))
        if len(usable) and lengths[route] < np.inf:
            costs = network.kinds["fixed_cost"] + network.kinds["rate"] * lengths[route]
            kinds[route] = usable[costs[usable].argmin()]
        spare[kinds[route]] -= 1
    return Routes(routes.stops, routes.sizes, kinds)


def fit_fleet(instance: Instance, network: Network, routes: Routes) -> Routes:
    """Add the missing customers, even if that overloads vehicles, and split routes if they are too few."""
    if len(routes.stops) < instance.n:
        routes = _add_missing(instance, network, routes)
    if len(routes) < instance.fleet.min_routes:
        lists = routes.lists()
        for route in lists[:]:
            while len(route) > 1 and len(lists) < instance.fleet.min_routes:
                lists.append([route.pop()])
        routes = assign_vehicles(
            instance, Routes.of(lists, [0] * len(lists)), np.array(instance.fleet.counts(instance.n))
        )
    return routes


def _add_missing(instance: Instance, network: Network, routes: Routes) -> Routes:
    """Largest first, each goes behind its nearest neighbour with room, or into the emptiest vehicle."""
    route_of = np.full(instance.n + 1, len(routes))
    route_of[routes.stops] = routes.owners
    place = np.zeros(instance.n + 1)
    place[routes.stops] = np.arange(len(routes.stops))
    room = np.append(network.kinds["capacity"][routes.kinds] - routes.totals(instance.demands), -np.inf)
    missing = np.flatnonzero(route_of == len(routes))[1:]
    for customer in missing[np.argsort(-instance.demands[missing], kind="stable")]:
        near = network.neighbours[customer]
        hosts = near[room[route_of[near]] >= instance.demands[customer]]
        route_of[customer] = route_of[hosts[0]] if len(hosts) else room.argmax()
        place[customer] = place[hosts[0]] + 1e-3 if len(hosts) else instance.n
        room[route_of[customer]] -= instance.demands[customer]
    return Routes(np.lexsort((place[1:], route_of[1:])) + 1, np.bincount(route_of[1:]), routes.kinds)
