"""Instances and results in words, for the terminal and for notebooks."""

import math
from collections.abc import Iterable, Iterator
from html import escape

from vrpmodels.checker import RouteReport, check
from vrpmodels.fleet import VehicleType
from vrpmodels.instance import Instance
from vrpmodels.io.stop_list import collected, stop_name, vehicle_name
from vrpmodels.result import Result
from vrpmodels.tolerance import OPTIMALITY

_NOTEBOOK_ROUTES = 50
_ASSIGNMENT_FIGURES = ("assignment_cost", "assignment_bound", "assignment_gap")


def number(value: float | None) -> str:
    """Three decimals at most, but four significant digits at least."""
    if value is None:
        return "unknown"
    return f"{value:.3f}".rstrip("0").removesuffix(".") if abs(value) >= 1 else f"{value:.4g}"


def bound_text(bound: float | None, cost: float | None = None) -> str:
    """A bound is rounded down for show, so that the figure shown is valid too."""
    if bound is None or bound <= 0 or (cost is not None and cost - bound <= OPTIMALITY * cost):
        return number(bound)
    scale = 10.0 ** max(3, min(300, 3 - math.floor(math.log10(bound))))
    return number(bound if bound % 1 == 0 else math.floor(bound * scale) / scale)


def percent(gap: float | None) -> str:
    if gap is None:
        return "unknown"
    return "under 0.01%" if OPTIMALITY < gap < 5e-5 else f"{gap:.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def instance_lines(instance: Instance) -> list[str]:
    """The problem as it was understood."""
    fleet = instance.fleet
    head = f"{counted(instance.n, 'customer')}, total demand {number(float(instance.demands.sum()))}"
    if instance.has_products:
        head += f", products {', '.join(instance.product_names)}"
    if fleet.min_routes == fleet.max_routes:
        limits = [f"exactly {counted(fleet.min_routes, 'route')}"]
    else:
        limits = [f"at least {counted(fleet.min_routes, 'route')}"] if fleet.min_routes else []
        limits += [] if fleet.max_routes is None else [f"at most {counted(fleet.max_routes, 'route')}"]
    if not limits and any(kind.count is None for kind in fleet.types):
        limits = ["any number of routes"]
    if math.isfinite(instance.max_length):
        service = " with service times" if instance.service_times.any() else ""
        limits.append(f"route length at most {number(instance.max_length)}{service}")
    if instance.compartment_step:
        limits.append(f"compartments in steps of {number(instance.compartment_step)}")
    if instance.has_products:
        limits.append(
            f"a customer's products {'may ride apart' if instance.split_products else 'ride together'}"
        )
    lines = [f"{instance.name or 'Instance'}: {head}"]
    if len(fleet.types) == 1:
        return [*lines, f"Fleet: {'; '.join([_vehicle(fleet.types[0]), *limits])}"]
    lines.append(f"Fleet: {'; '.join([counted(len(fleet.types), 'vehicle type'), *limits])}")
    return lines + [f"  {kind.name or f'type {k}'}: {_vehicle(kind)}" for k, kind in enumerate(fleet.types)]


def route_lines(instance: Instance, routes: Iterable[RouteReport]) -> Iterator[str]:
    """A line for each route. With products, each driver's loading plan follows it."""
    for k, route in enumerate(routes, 1):
        facts = [vehicle_name(instance, route)] if len(instance.fleet.types) > 1 else []
        facts += [f"load {_load(instance, route)}", f"distance {number(route.distance)}"]
        facts += [f"cost {number(route.cost)}"] if route.cost != route.distance else []
        yield f"Route {k} ({', '.join(facts)}): {_stops(instance, route)}"
        yield from (f"  {line}" for line in _loading_plan(instance, route))


def summary(result: Result) -> list[tuple[str, str]]:
    """The figures of a result, as (label, text). What is unknown is left out."""
    rows = [("Status", str(result.status))]
    if result.solution is not None:
        rows += [("Routes", str(len(result.solution.routes))), ("Cost", number(result.cost))]
    if result.lower_bound is not None:
        rows.append(("Lower bound", bound_text(result.lower_bound, result.cost)))
    if result.gap is not None:
        rows.append(("Gap", percent(result.gap)))
    for key in _ASSIGNMENT_FIGURES:
        if (value := result.details.get(key)) is not None:
            rows.append(
                (key.replace("_", " ").capitalize(), percent(value) if "gap" in key else number(value))
            )
    return [*rows, ("Time", f"{result.seconds:.1f} s ({result.method})")]


def result_html(result: Result) -> str:
    instance = result.instance
    labels, figures = zip(*summary(result), strict=True)
    parts = [f"<strong>{escape(instance_lines(instance)[0])}</strong>", _table(labels, [figures])]
    if result.message:
        parts.append(f"<p>{escape(result.message)}</p>")
    routes = check(instance, result.solution).routes if result.solution else ()
    if routes:
        rows = [_route_cells(instance, route, k) for k, route in enumerate(routes[:_NOTEBOOK_ROUTES], 1)]
        parts.append(_table(rows[0], [row.values() for row in rows]))
    if len(routes) > _NOTEBOOK_ROUTES:
        parts.append(f"<p>{len(routes) - _NOTEBOOK_ROUTES} more routes are in <code>.routes</code>.</p>")
    # These classes keep a notebook from typesetting a name like $x$.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _route_cells(instance: Instance, route: RouteReport, k: int) -> dict[str, str]:
    cells = {"Route": str(k)}
    if len(instance.fleet.types) > 1:
        cells["Vehicle"] = vehicle_name(instance, route)
    cells |= {"Load": _load(instance, route), "Distance": number(route.distance), "Cost": number(route.cost)}
    cells["Stops"] = _stops(instance, route)
    if instance.has_products:
        cells["Loading plan"] = "\n".join(_loading_plan(instance, route))
    return cells


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        style = "text-align:left;vertical-align:top;white-space:pre-line"
        return "<tr>" + "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def _vehicle(kind: VehicleType) -> str:
    facts = [] if kind.count is None else [counted(kind.count, "vehicle")]
    facts.append(f"capacity {number(kind.capacity)}")
    if kind.compartment_sizes:
        facts.append(f"compartments of {' + '.join(map(number, kind.compartment_sizes))}")
    elif kind.compartments:
        facts.append(counted(kind.compartments, "compartment"))
    rates = (
        ("fixed cost", kind.fixed_cost, 0),
        ("cost per distance", kind.distance_cost, 1),
        ("cost per compartment", kind.compartment_cost, 0),
    )
    return ", ".join(facts + [f"{what} {number(rate)}" for what, rate, usual in rates if rate != usual])


def _load(instance: Instance, route: RouteReport) -> str:
    return f"{number(route.load)} of {number(instance.fleet.types[route.vehicle_type].capacity)}"


def _stops(instance: Instance, route: RouteReport) -> str:
    return (" > " if instance.names else " ").join(stop_name(instance, stop) for stop in route.stops)


def _loading_plan(instance: Instance, route: RouteReport) -> Iterator[str]:
    if not instance.has_products:
        return
    names = [f"product {name}" if name.isdecimal() else name for name in instance.product_names]
    for k, part in enumerate(route.compartments, 1):
        contents = f"{names[part.product - 1]}, size {number(part.size)}, load {number(part.load)}"
        yield f"compartment {k}: {contents}"
    taken = collected(instance, route)
    for stop in route.stops:
        amounts = (f"{number(amount)} of {names[item - 1]}" for item, amount in sorted(taken[stop].items()))
        yield f"at {stop_name(instance, stop)}: {', '.join(amounts)}"
