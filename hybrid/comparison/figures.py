"""The pictures of a comparison."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from hybrid.comparison.cases import Case
from hybrid.comparison.runs import Run
from hybrid.comparison.summary import grouped
from vrpmodels.arrays import Floats
from vrpmodels.io.text import printable

_MARKERS = "osD^vP*X<>"
_TICKS = 150
_LINEAR_PERCENT = 0.1
_NAMED_INSTANCES = 40
_COST, _BOUND = 1, 2
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


class Figures:
    """Draws runs against ``references``, a cost for each instance. A method looks the same throughout."""

    def __init__(self, runs: Sequence[Run], methods: Sequence[str], references: Mapping[str, float]) -> None:
        self._references = {name: cost for name, cost in references.items() if cost > 0}
        self._runs = [run for run in runs if run.instance in self._references]
        shades = matplotlib.colormaps["tab20"]
        self._colours = {method: shades((2 * k + k // 10) % 20) for k, method in enumerate(methods)}
        self._markers = {method: _MARKERS[k % len(_MARKERS)] for k, method in enumerate(methods)}

    @property
    def empty(self) -> bool:
        return not self._runs

    def convergence(self) -> Figure:
        figure, axes = self._canvas()
        self._curves(axes, self._runs)
        return figure

    def profile(self) -> Figure:
        figure, axes = self._canvas()
        groups = grouped(self._runs, lambda run: run.method)
        gaps = {
            method: np.sort([max(0.0, self._percent(run, run.cost)) for run in runs if run.cost is not None])
            for method, runs in groups.items()
        }
        end = 1.5 * max([_LINEAR_PERCENT, *(values[-1] for values in gaps.values() if len(values))])
        for method, values in gaps.items():
            levels = np.unique([0.0, *values, end])
            shares = 100 * np.searchsorted(values, levels + 1e-7) / len(groups[method])
            axes.step(levels, shares, where="post", color=self._colours[method], alpha=0.85)
        axes.set_xscale("symlog", linthresh=_LINEAR_PERCENT)
        axes.xaxis.set_major_formatter(_PLAIN)
        axes.set(
            xlim=(0, end), ylim=(-2, 102), xlabel="cost within this % of the reference", ylabel="% of runs"
        )
        return figure

    def bounds(self) -> Figure:
        figure, axes = self._canvas()
        place = {name: k for k, name in enumerate(dict.fromkeys(run.instance for run in self._runs))}
        for rank, (method, runs) in enumerate(grouped(self._runs, lambda run: run.method).items()):
            shift = 0.7 * ((rank + 0.5) / len(self._colours) - 0.5)
            groups = grouped(runs, lambda run: run.instance)
            across = [place[name] + shift for name in groups]
            costs, bounds = (
                [self._mean(g, what) for g in groups.values()] for what in ("cost", "lower_bound")
            )
            colour, marker = self._colours[method], self._markers[method]
            axes.plot(across, costs, marker, color=colour, markersize=5)
            axes.plot(across, bounds, marker, color=colour, markersize=5, markerfacecolor="white")
            axes.vlines(across, bounds, costs, colors=[colour], linewidth=1, zorder=1)
        if len(place) <= _NAMED_INSTANCES:
            axes.set_xticks(range(len(place)), map(_short, place), rotation=45, ha="right", parse_math=False)
        else:
            axes.set_xlabel("instances, in the table's order")
        _percent_axis(axes)
        return figure

    def instance(self, case: Case, runs: Sequence[Run]) -> Figure:
        """The convergence on one instance, and the map of its best routes."""
        figure = Figure(figsize=(10, 3.6))
        curves, routes = figure.add_axes((0.07, 0.14, 0.4, 0.78)), figure.add_axes((0.68, 0.04, 0.31, 0.88))
        self._legend(curves)
        if case.name in self._references:
            self._curves(curves, runs)
        _draw_map(
            routes, case, min((run for run in runs if run.cost is not None), key=lambda run: run.cost or 0)
        )
        return figure

    def _canvas(self) -> tuple[Figure, Axes]:
        figure = Figure(figsize=(10, 4.2), layout="constrained")
        axes = figure.subplots()
        self._legend(axes)
        return figure, axes

    def _legend(self, axes: Axes) -> None:
        lines = [Line2D([], [], color=c, marker=self._markers[method]) for method, c in self._colours.items()]
        place: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (1, 1),
            "frameon": False,
            "fontsize": 8,
        }
        legend = axes.legend(lines, ["-"] * len(lines), **place)
        for text, method in zip(legend.get_texts(), self._colours, strict=True):
            text.set(text=_short(method), parse_math=False)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)

    def _percent(self, run: Run, value: Any) -> Any:
        return 100 * (value / self._references[run.instance] - 1)

    def _mean(self, runs: list[Run], what: str) -> float:
        known = [self._percent(run, value) for run in runs if (value := getattr(run, what)) is not None]
        return sum(known) / len(known) if known else math.nan

    def _curves(self, axes: Axes, runs: Sequence[Run]) -> None:
        """Medians, in which a run that has nothing yet counts as the worst."""
        end = max(0.01, *(run.seconds or 0.0 for run in runs if run.history), 0.0)
        times = np.geomspace(end / 300, end, _TICKS)
        times[-1] = end
        for method, group in grouped(runs, lambda run: run.method).items():
            for column, lacking, style in ((_COST, math.inf, "-"), (_BOUND, -math.inf, "--")):
                middle = np.median([self._percent(run, _at(run, column, times, lacking)) for run in group], 0)
                axes.step(
                    times,
                    np.where(np.isfinite(middle), middle, np.nan),
                    style,
                    where="post",
                    color=self._colours[method],
                    marker=self._markers[method] if column == _COST else "",
                    markevery=[_TICKS - 1],
                    alpha=0.85,
                )
        axes.set(xlim=(times[0], 1.15 * end), xscale="log", xlabel="seconds")
        axes.xaxis.set_major_formatter(_PLAIN)
        axes.xaxis.set_minor_formatter(NullFormatter())
        _percent_axis(axes)


def _at(run: Run, column: int, times: Floats, lacking: float) -> Floats:
    """A run's cost or bound at some times."""
    values = np.array(
        [lacking, *(lacking if moment[column] is None else moment[column] for moment in run.history)]
    )
    return values[np.searchsorted([moment[0] for moment in run.history], times, side="right")]


def _percent_axis(axes: Axes) -> None:
    axes.axhline(0, color="0.4", linewidth=0.7, zorder=0)
    axes.set_yscale("symlog", linthresh=_LINEAR_PERCENT, linscale=0.5)
    axes.yaxis.set_major_formatter(_PLAIN)
    axes.set_ylabel("% above the reference")
    lowest, highest = axes.dataLim.intervaly
    axes.set_ylim(min(1.5 * lowest, -0.05), max(1.5 * highest, 0.15))


def _draw_map(axes: Axes, case: Case, run: Run) -> None:
    axes.set_axis_off()
    points = case.instance.coordinates
    if points is None:
        axes.text(0.5, 0.5, "No coordinates, so no map", ha="center", color="0.4")
        return
    aspect = 1.0
    if case.instance.metric == "haversine" or case.instance.geographic:
        aspect, points = 1 / max(0.05, math.cos(math.radians(points[:, 0].mean()))), points[:, ::-1]
    shades = matplotlib.colormaps["Dark2"]
    paths = [points[[0, *route, 0]] for route in run.routes or ()]
    colours = [shades(k % shades.N) for k in range(len(paths))]
    many = len(points) > 1500
    axes.add_collection(LineCollection(paths, colors=colours, linewidths=0.3 if many else 1, rasterized=many))
    axes.plot(*points[1:].T, ".", color="0.25", markersize=min(4, 40 / len(points) ** 0.5), rasterized=many)
    axes.plot(*points[0], "ks")
    axes.set_aspect(aspect)
    axes.set_title(f"{_short(run.method)}, seed {run.seed}: {run.cost:.8g}", fontsize=9, parse_math=False)


def _short(name: str) -> str:
    return printable(name if len(name) <= 28 else f"{name[:13]}…{name[-14:]}")
