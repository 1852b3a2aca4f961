"""One call of the compiled search on some routes: set up its plan, run it, and read the outcome."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heuristics.network import MATRIX, Network
from heuristics.routes import Routes
from heuristics.sisr.kernels import anneal, fill, read_stops
from heuristics.sisr.lanes import LANES
from heuristics.sisr.parameters import SisrParameters
from heuristics.sisr.plan import ROUTE, STATE, Plan
from vrpmodels.arrays import Floats, Ints
from vrpmodels.instance import Instance

_HEAVIEST, _LIGHTEST = 1e9, 1e-3
"""The range of a penalty weight, in multiples of its first value."""


class Part(NamedTuple):
    """Routes, with the vehicles of each type (theirs included) and the numbers of routes open to them."""

    routes: Routes
    vehicles: Ints
    least: int
    most: int


class Scored(NamedTuple):
    """Feasible routes and their cost."""

    cost: float
    routes: Routes


@dataclass(frozen=True)
class Outcome:
    """Where a run ended, which may be infeasible, and the best feasible routes on its way, if any."""

    routes: Routes
    best: Scored | None
    weights: Floats
    iterations: int


class Annealer:
    """The instance, the parameters, and the scales of temperature and penalties that follow from them."""

    def __init__(
        self, instance: Instance, network: Network, parameters: SisrParameters, first: Routes
    ) -> None:
        self.instance, self.network, self.parameters = instance, network, parameters
        self.vehicles = np.array(instance.fleet.counts(instance.n), np.int64)
        kinds = network.kinds[first.kinds]
        arc, rate, fixed = _typical_arc(instance, first), kinds["rate"].mean(), kinds["fixed_cost"].mean()
        self.scale = float(arc * rate or fixed / 10 or 1.0)
        demand = instance.demands[1:].mean() or 1.0
        self.first_weights = np.array([3 * self.scale / demand + fixed / kinds["capacity"].mean(), 0.0])
        self.first_weights[1] = 3 * self.scale / (arc + instance.service_times.mean() or 1.0)

        self._state = np.zeros(1, STATE)
        for name in (
            "mean_removed",
            "longest_string",
            "split_rate",
            "feasible_share",
            "steering",
            "p1",
            "p2",
            "p3",
            "p4",
        ):
            self._state[name] = getattr(parameters, name)
        self._state["near"] = min(parameters.neighbours + 1, network.neighbours.shape[1])
        self._state["patience"] = 0.3 if network.metric == MATRIX or len(network.kinds) > 1 else 0.01
        self._state["heaviest_load"], self._state["heaviest_length"] = self.first_weights * _HEAVIEST
        self._state["lightest"] = _LIGHTEST / _HEAVIEST
        self._state["best_cost"] = math.inf

    def whole(self, routes: Routes) -> Part:
        return Part(routes, self.vehicles, self.instance.fleet.min_routes, self.instance.most_routes)

    def run(
        self,
        part: Part,
        weights: Floats,
        temperatures: tuple[float, float],
        steps: int,
        seed: int,
        *,
        missing: Ints | None = None,
        halt: Ints | None = None,
        urgency: float = 1.0,
    ) -> Outcome:
        """Insert the ``missing`` customers, then anneal from the first temperature to the second.

        If no place is found for them, the outcome's routes are incomplete and it has no best.
        """
        plan = self._plan(part, np.zeros(0, np.int64) if missing is None else missing)
        state = plan.state[0]
        state["random"] = seed
        state["load_weight"], state["length_weight"] = weights
        state["steering"] *= urgency
        hot, cold = temperatures
        cooling = (cold / hot) ** (1 / max(steps, 1))
        anneal(
            self.network,
            plan,
            hot * self.scale,
            cooling,
            steps,
            np.zeros(1, np.int64) if halt is None else halt,
        )
        best = Scored(float(state["best_cost"]), _read(plan, 2)) if state["best_cost"] < math.inf else None
        weights = np.array([state["load_weight"], state["length_weight"]])
        if not self.network.max_length < math.inf:
            weights[1] = self.first_weights[1]
        return Outcome(_read(plan, 0), best, weights, int(state["iterations"]))

    def _plan(self, part: Part, missing: Ints) -> Plan:
        routes = part.routes
        customers = np.concatenate([routes.stops, missing]).astype(np.uint32)
        slots = min(part.most, max(part.least, len(routes) + len(routes) // 8 + 4 + len(missing) // 2))
        longest = max(int(routes.sizes.max(initial=0)), len(customers) // slots)
        width = min(len(customers), longest + longest // 2 + LANES + len(missing)) + LANES + 3
        state = self._state.copy()
        state["slots"], state["most"], state["least"], state["removed"] = (
            slots,
            slots,
            part.least,
            len(missing),
        )
        plan = Plan(
            rows=_aligned_rows(3 * slots, width),
            routes=np.zeros(3 * slots, ROUTE),
            room=np.full(slots + 1, -np.inf),
            route_of=np.full(self.instance.n + 1, slots, np.uint32),
            spare=part.vehicles.copy(),
            customers=customers,
            removed=np.zeros((len(customers), 2), np.uint32),
            queue=np.zeros(len(customers), np.uint32),
            keys=np.zeros(len(customers), np.int64),
            touched=np.zeros(slots, np.uint32),
            candidates=np.zeros(slots + self.network.neighbours.shape[1], np.uint32),
            state=state,
        )
        plan.removed[: len(missing), 0] = missing
        fill(self.network, plan, routes.stops, routes.sizes, routes.kinds)
        return plan


def _typical_arc(instance: Instance, routes: Routes) -> float:
    """The mean arc between customers, or failing that from the depot. Huge stand-ins for "never" are capped."""
    previous = routes.previous()
    arcs = instance.distance(previous, routes.stops)
    for chosen in (arcs[previous > 0], arcs):
        chosen = chosen[np.isfinite(chosen)]
        if chosen.any():
            return float(np.minimum(chosen, 100 * np.median(chosen[chosen > 0])).mean())
    return 0.0


def _aligned_rows(slots: int, width: int) -> np.ndarray:
    """Rows that start on cache lines, and are an odd number of them long so as not to share cache sets."""
    shape = (slots, 4, (-(-width // LANES) | 1) * LANES)
    memory = np.zeros(math.prod(shape) + LANES, np.float32)
    first = -memory.ctypes.data // 4 % LANES
    return memory[first : first + math.prod(shape)].reshape(shape)


def _read(plan: Plan, bank: int) -> Routes:
    slots = len(plan.touched)
    records = plan.routes[bank * slots : (bank + 1) * slots]
    sizes = records["size"].copy()
    stops = np.empty(sizes.sum(), np.int64)
    read_stops(plan.rows[bank * slots :], sizes, stops)
    return Routes(stops, sizes[sizes > 0], records["kind"][sizes > 0])
