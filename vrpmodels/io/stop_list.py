"""Routes for drivers and for maps: a CSV list of stops, and GeoJSON."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from vrpmodels.checker import RouteReport, check
from vrpmodels.errors import InputError
from vrpmodels.instance import Instance
from vrpmodels.io.text import inert
from vrpmodels.solution import Solution


def vehicle_name(instance: Instance, route: RouteReport) -> str:
    return instance.fleet.types[route.vehicle_type].name or f"type {route.vehicle_type}"


def stop_name(instance: Instance, node: int) -> str:
    """The user's name for a stop. Among named stops, one with no name shows as its customer number."""
    if instance.names and instance.names[node]:
        return instance.names[node]
    return "depot" if not node else f"#{node}" if instance.names else str(node)


def collected(instance: Instance, route: RouteReport) -> dict[int, dict[int, float]]:
    """For each stop, the amount of each product (from 1) that the route takes there."""
    taken: dict[int, dict[int, float]] = defaultdict(dict)
    for customer, item in route.pickups:
        assert instance.amounts is not None
        taken[customer][item] = float(instance.amounts[customer, item - 1])
    return taken


def visits(instance: Instance, route: RouteReport, number: int) -> Iterator[dict[str, Any]]:
    """A record for each stop, from the depot to the depot. ``load`` and ``distance`` are running totals."""
    path = np.array((0, *route.stops, 0))
    legs = [0.0, *instance.distance(path[:-1], path[1:]).tolist()]
    taken = collected(instance, route)
    axes = ("latitude", "longitude") if instance.geographic else ("x", "y")
    load = distance = 0.0
    for position, (node, leg) in enumerate(zip(path.tolist(), legs, strict=True)):
        demand = sum(taken[node].values()) if instance.has_products else float(instance.demands[node])
        load, distance = load + demand, distance + leg
        visit: dict[str, Any] = {"route": number}
        if len(instance.fleet.types) > 1:
            visit["vehicle"] = vehicle_name(instance, route)
        visit |= {"stop": position, "customer": node, "name": stop_name(instance, node)}
        visit |= {"demand": demand, "load": load, "distance": distance}
        if instance.coordinates is not None:
            visit |= zip(axes, instance.coordinates[node].tolist(), strict=True)
        for item, product in enumerate(instance.product_names, 1):
            visit[f"pick up {product}"] = taken[node].get(item, 0.0)
        for item, product in enumerate(instance.product_names, 1):
            sizes = [f"{part.size:.12g}" for part in route.compartments if part.product == item]
            visit[f"compartment for {product}"] = " + ".join(sizes)
        yield visit


def format_csv(instance: Instance, solution: Solution) -> str:
    """Starts with a byte-order mark, without which Excel garbles accents."""
    routes = check(instance, solution).routes
    rows = [visit for number, route in enumerate(routes, 1) for visit in visits(instance, route, number)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, rows[0] if rows else ("route", "stop", "customer", "name", "demand", "load")))
    writer.writerows(map(_cell, row.values()) for row in rows)
    return "\ufeff" + text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.14g}"
    return inert(value) if isinstance(value, str) else value


def require_globe(instance: Instance) -> None:
    if not instance.geographic:
        raise InputError(
            "GeoJSON needs latitudes and longitudes, and this instance has none. Write a .csv file."
        )


def format_geojson(instance: Instance, solution: Solution) -> str:
    """A line for each route, and a point for the depot and for each visit."""
    require_globe(instance)
    assert instance.coordinates is not None
    positions = instance.coordinates[:, ::-1].tolist()  # GeoJSON puts the longitude first
    features = [_feature("Point", positions[0], {"customer": 0, "name": stop_name(instance, 0)})]
    for number, route in enumerate(check(instance, solution).routes, 1):
        facts = {"route": number, "vehicle": vehicle_name(instance, route), "load": route.load}
        facts |= {"distance": route.distance, "cost": route.cost}
        features.append(_feature("LineString", [positions[node] for node in (0, *route.stops, 0)], facts))
        for visit in visits(instance, route, number):
            if visit["customer"]:
                features.append(_feature("Point", positions[visit["customer"]], visit))
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }
