"""Make routes cover every customer with a number of vehicles that the fleet allows."""

import numpy as np

from heuristics.network import Network
from heuristics.routes import Routes
from vrpmodels.instance import Instance


def largest_first(instance: Instance) -> list[tuple[int, int]]:
    """(type, count) for the types that have a vehicle."""
    counts = instance.fleet.counts(instance.n)
    order = sorted(range(len(counts)), key=lambda kind: -instance.fleet.types[kind].capacity)
    return [(kind, counts[kind]) for kind in order if counts[kind]]


def assign_vehicles(instance: Instance, routes: Routes) -> Routes:
    """The fullest routes on the largest vehicles. Routes for which no vehicle is left are dropped."""
    kinds, counts = zip(*largest_first(instance), strict=True)
    vehicles = np.repeat(kinds, counts)[: min(len(routes), instance.most_routes)]
    kept = routes.take(np.argsort(-routes.totals(instance.demands), kind="stable")[: len(vehicles)])
    return Routes(kept.stops, kept.sizes, vehicles)


def fit_fleet(instance: Instance, network: Network, routes: Routes) -> Routes:
    """Add the missing customers, even if that overloads vehicles, and split routes if they are too few."""
    if len(routes.stops) < instance.n:
        routes = _add_missing(instance, network, routes)
    if len(routes) < instance.fleet.min_routes:
        lists = routes.lists()
        for route in lists[:]:
            while len(route) > 1 and len(lists) < instance.fleet.min_routes:
                lists.append([route.pop()])
        routes = assign_vehicles(instance, Routes.of(lists, [0] * len(lists)))
    return routes


def _add_missing(instance: Instance, network: Network, routes: Routes) -> Routes:
    """From the largest down, each goes behind its nearest neighbour with room, or into the emptiest vehicle."""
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
