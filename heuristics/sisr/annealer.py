"""One call of the compiled search on some routes: set up its plan, run it, and read the outcome."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from heuristics.construction.fleet_limits import assign_vehicles
from heuristics.network import MATRIX, flat_map
from heuristics.routes import Routes
from heuristics.sisr.cycles.run import exchanged, usual_share
from heuristics.sisr.effort import RunEffort, Slice
from heuristics.sisr.kernels import anneal, fill
from heuristics.sisr.parameters import SisrParameters
from heuristics.sisr.plan import ROUTE, STATE, SisrPlan
from heuristics.sisr.recreate import MOST_EJECTIONS
from heuristics.sisr.resources import first_weights, within_limits
from heuristics.sisr.vectors import LANES, STOP, aligned_rows
from vrpmodels import clock
from vrpmodels.arrays import Floats, Ints
from vrpmodels.checker import check
from vrpmodels.instance import Instance
from vrpmodels.io.text import first_few

_LIGHTEST, _HEAVIEST = 0.03, 1e15
"""The range of a penalty weight at the start of a slice, in multiples of its first value."""
_SHORT_ROUTE = 7.5
_SHORT_ROUTE_FAULTS = 0.06
"""One unit too many can save a whole short route, and the routes around such a fault settle to suit it."""


class SolutionPart(NamedTuple):
    """Routes and customers still to be placed, with the vehicles of each type (those in use included)
    and the numbers of routes that are open to them."""

    routes: Routes
    vehicles: Ints
    least: int
    most: int
    missing: Ints = np.zeros(0, np.int64)


class Scored(NamedTuple):
    """Feasible routes and their cost."""

    cost: float
    routes: Routes


class Outcome(NamedTuple):
    """Where an anneal ended, which may be infeasible, the best feasible routes on its way, if any, and
    its last penalties for a unit of each resource's excess."""

    routes: Routes
    best: Scored | None
    weights: Floats


class Annealer:
    """The instance, the parameters, and the scales of temperature and penalties that follow from them."""

    kernel: Any = staticmethod(anneal)
    short_routes = False
    """Whether loads alone keep the routes to a few stops, so that packing them well is most of the task."""
    cycle_share, most_faults = 0.0, math.inf

    def __init__(self, instance: Instance, network: Any, parameters: SisrParameters, first: Routes) -> None:
        self.instance, self.network = instance, network
        self.points = flat_map(instance)
        self.vehicles = np.array(instance.fleet.counts(instance.n), np.int64)
        self.scale_to(first, parameters)

    def scale_to(self, first: Routes, parameters: SisrParameters) -> None:
        network, kinds = self.network, self.network.kinds[first.kinds]
        arc, fixed = typical_arc(self.instance, first), kinds["fixed_cost"].mean()
        self.scale = float(arc * kinds["rate"].mean() or fixed / 10 or 1.0)
        self.first_weights = first_weights(self.instance, kinds, arc, self.scale)
        self.state = new_state(STATE, parameters, network.neighbours)
        self.state["patience"] = 0.3 if network.metric == MATRIX or len(network.kinds) > 1 else 0.01
        loads_alone = not network.mixed and network.max_length == math.inf
        self.short_routes = loads_alone and len(first.stops) < _SHORT_ROUTE * len(first)
        if loads_alone and kinds["rate"].all():
            share = parameters.cycle_share
            self.cycle_share = usual_share(first, self.short_routes) if share is None else share
        if self.short_routes and self.cycle_share:
            self.most_faults = _SHORT_ROUTE_FAULTS

    def whole(self, routes: Routes) -> SolutionPart:
        return SolutionPart(routes, self.vehicles, self.instance.fleet.min_routes, self.instance.most_routes)

    def cost(self, routes: Routes) -> float:
        kinds = self.network.kinds[routes.kinds]
        return float((kinds["fixed_cost"] + kinds["rate"] * routes.distances(self.instance)).sum())

    def scored(self, routes: Routes) -> Scored:
        """Feasible routes with a fresh sum, for a running one drifts once it has held a huge arc."""
        return Scored(self.cost(routes), routes)

    def within_limits(self, routes: Routes) -> bool:
        return within_limits(self.instance, self.network, routes)

    def completed(self, routes: Routes) -> Routes:
        """A solution from elsewhere, as the search holds it."""
        return routes

    def within_fleet(self, routes: Routes, vehicles: Ints) -> Routes:
        """The routes, or those that can be kept, on so many vehicles of each type."""
        return assign_vehicles(self.instance, routes, vehicles)

    def why_infeasible(self, routes: Routes) -> str:
        """What the routes that came nearest to a solution break, whether or not more time could help."""
        report = check(self.instance, routes.solution())
        faults = []
        for fault in report.violations[:3]:
            number = re.match(r"Route (\d+)", fault)
            stops = report.routes[int(number[1]) - 1].stops if number and "customer" not in fault else ()
            faults.append(
                fault + (f" It serves {first_few(list(map(self.instance.label, stops)))}." if stops else "")
            )
        more = f" There are {len(report.violations) - 3} more faults." if len(report.violations) > 3 else ""
        return (
            f"The search's last attempt broke these rules: {' '.join(faults)}{more} Add vehicles, ease the "
            "rules, or make customers optional with --prize-column (prizes= in Python)."
        )

    def run(
        self,
        part: SolutionPart,
        weights: Floats,
        work: Slice,
        seed: int,
        effort: RunEffort,
        halt: Ints | None = None,
    ) -> Outcome:
        """Insert the missing customers, then anneal for a slice, or until another thread sets ``halt[0]``.

        If no place is found for a missing customer, the outcome's routes are incomplete and it has no best.
        """
        flag = np.zeros(1, np.int64) if halt is None else halt
        part, cycled, seconds = self._after_cycles(part, work, seed + 1, flag)
        plan, steps = self.plan(part), work.steps - cycled
        state = plan.state[0]
        state["random"], state["steering"] = seed, work.steering
        state["faults"] = min(work.faults, self.most_faults)
        state["weights"], state["best_cost"] = self._in_range(weights), math.inf
        if work.toll:
            state["toll"] = work.toll * self.scale
        cooling = (work.cold / work.hot) ** (1 / max(steps, 1)) if work.hot else 1.0
        started = clock.now()
        self.kernel(self.network, plan, work.hot * self.scale, cooling, steps, flag)
        effort.record(cycled + int(state["iterations"]), seconds + clock.now() - started)
        best = (
            Scored(float(state["best_cost"]), self.read(plan, 2)) if state["best_cost"] < math.inf else None
        )
        return Outcome(self.read(plan, 0), best, self._in_range(state["weights"]))

    def _after_cycles(
        self, part: SolutionPart, work: Slice, seed: int, halt: Ints
    ) -> tuple[SolutionPart, int, float]:
        """The part after the slice's share of cyclic exchanges, and their iterations and seconds."""
        steps, started = int(work.steps * self.cycle_share), clock.now()
        if not (work.cycles and steps) or len(part.missing):
            return part, 0, 0.0
        near, temperature = int(self.state["near"][0]), work.hot * self.scale / self.network.kinds["rate"][0]
        routes, done = exchanged(self.network, part.routes, part.least, near, temperature, steps, seed, halt)
        return part._replace(routes=routes), done, clock.now() - started

    def _in_range(self, weights: Floats) -> Floats:
        return np.minimum(np.maximum(weights, _LIGHTEST * self.first_weights), _HEAVIEST * self.first_weights)

    def plan(self, part: SolutionPart) -> Any:
        """The part as the compiled search holds it."""
        routes, missing = part.routes, part.missing
        customers = np.concatenate([routes.stops, missing]).astype(np.uint32)
        slots = min(part.most, max(part.least, len(routes) + len(routes) // 8 + 4))
        longest = int(routes.sizes.max())
        rows = aligned_rows(
            (3 * slots, 4, min(len(customers), 2 * longest + len(missing) + 4) + LANES + 2), np.float32
        )
        state = self.state.copy()
        state["slots"], state["least"], state["removed"] = slots, part.least, len(missing)
        state["longest"] = rows.shape[2] - LANES - 2
        plan = SisrPlan(
            rows=rows,
            routes=np.zeros(3 * slots, ROUTE),
            room=np.full(slots + LANES, -np.inf),
            nearby=np.zeros(self.instance.n + 1, np.int64),
            route_of=np.full(self.instance.n + 1, slots, np.uint32),
            spare=part.vehicles.copy(),
            customers=customers,
            removed=np.zeros((len(customers) + MOST_EJECTIONS, 2), np.uint32),
            queue=np.zeros(len(customers) + MOST_EJECTIONS, np.uint32),
            keys=np.zeros(len(customers) + LANES, np.int64),
            touched=np.zeros(slots, np.uint32),
            candidates=np.zeros(slots, np.uint32),
            state=state,
        )
        plan.removed[: len(missing), 0] = missing
        fill(self.network, plan, routes.stops, routes.sizes, routes.kinds)
        return plan

    def read(self, plan: Any, bank: int) -> Routes:
        slots = slice(bank * len(plan.touched), (bank + 1) * len(plan.touched))
        sizes, kinds = plan.routes["size"][slots], plan.routes["kind"][slots]
        stops = plan.rows[slots, STOP, 1:][np.arange(plan.rows.shape[2] - 1) < sizes[:, None]]
        return Routes(stops.astype(np.int64), sizes[sizes > 0], kinds[sizes > 0])


def new_state(fields: np.dtype, parameters: SisrParameters, neighbours: Ints) -> np.ndarray:
    """One record of a search's scalars, with the parameters that its compiled moves read."""
    state = np.zeros(1, fields)
    for name in ("mean_removed", "longest_string", "split_rate", "crossing_rate"):
        state[name] = getattr(parameters, name)
    state["near"] = min(parameters.neighbours + 1, neighbours.shape[1])
    return state


def typical_arc(instance: Instance, routes: Routes) -> float:
    """The mean arc between customers, or else from the depot. Huge stand-ins for "never" are capped."""
    previous = routes.previous()
    arcs = instance.distance(previous, routes.stops)
    for chosen in (arcs[previous > 0], arcs):
        chosen = chosen[np.isfinite(chosen)]
        if chosen.any():
            return float(np.minimum(chosen, 100 * np.median(chosen[chosen > 0])).mean())
    return 0.0
