"""The methods that Pornsing (2014) compares Hybrid PSO-LR with: sweep, and the direct discrete swarm."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from heuristics.classic.course import Convergence, course
from heuristics.products.pieces import Pieces, load_in_order, make_loading, make_pieces, owners
from heuristics.products.plan import Problem, make_problem
from heuristics.products.sequencing import Sequencer
from heuristics.products.trucks import make_trucks
from heuristics.swarm.engine import DiscreteSwarm
from vrpmodels.arrays import Floats, Ints
from vrpmodels.budget import Budget
from vrpmodels.errors import UnsupportedError
from vrpmodels.formulations.partitioned_costs import largest_trucks
from vrpmodels.instance import Instance
from vrpmodels.result import Result
from vrpmodels.solution import Solution
from vrpmodels.tracker import Tracker

_RAYS, _PRODUCT_ORDERS = 16, 6


class _Decoder:
    """Fills the trucks in an order of the pieces, and routes each. For one thread at a time."""

    def __init__(self, instance: Instance, problem: Problem, pieces: Pieces) -> None:
        self.pieces, self.trucks = pieces, make_trucks(instance)
        self.loading = make_loading(pieces, largest_trucks(instance, instance.most_routes))
        self.sequencer = Sequencer(problem, self.trucks)

    def cost(self, order: Ints, improve: bool) -> float:
        loading = self.loading
        load_in_order(self.pieces, self.trucks, loading, order, np.zeros(len(loading.trial), np.int64))
        kinds = loading.kinds[: loading.truck.max() + 1]
        return self.sequencer.cost(owners(self.pieces, loading.truck), kinds, improve)


def sweep_products(
    instance: Instance, budget: Budget, parameters: Any = None, start: Solution | None = None
) -> Result:
    """The best sweep from several rays, each with the sequencing and local search of ``pso-lr``."""
    if instance.coordinates is None:
        raise UnsupportedError("sweep needs coordinates, and the instance has none. Use the method sisr.")
    tracker, pieces = Tracker(instance, budget, start), make_pieces(instance)
    decoder = _Decoder(instance, make_problem(instance)[0], pieces)
    for order in _sweeps(instance, pieces, np.random.default_rng(budget.seed)):
        decoder.cost(order, getattr(parameters, "local_search", True))
        decoder.sequencer.offer(tracker)
        if budget.exhausted():
            break
    return tracker.result("sweep", "" if tracker.solution else "sweep found no feasible routes. Use sisr.")


def _sweeps(instance: Instance, pieces: Pieces, rng: np.random.Generator) -> Iterator[Ints]:
    """Orders by angle. Where compartments are short, groups of products are swept one after another."""
    assert instance.coordinates is not None
    east, north = (instance.coordinates[pieces.customer] - instance.coordinates[0]).T
    by_angle = np.argsort(np.arctan2(north, east), kind="stable")
    products, product = pieces.amounts.shape[1], pieces.amounts.argmax(axis=1)
    held = min(products, *(kind.compartments or products for kind in instance.fleet.types))
    groupings = [np.zeros(products, int)]
    if held < products and instance.split_products:
        groupings += [rng.permutation(products) // (held if k % 3 else 1) for k in range(_PRODUCT_ORDERS)]
    for ray in range(_RAYS):
        order = np.roll(by_angle, -(ray * len(by_angle) // _RAYS))[:: -1 if ray % 2 else 1]
        for group in groupings:
            yield order[np.argsort(group[product[order]], kind="stable")]


def pso_products(
    instance: Instance, budget: Budget, parameters: Any, start: Solution | None = None
) -> Result:
    """The direct discrete swarm of §4.6.2. A particle is an order of the pieces.

    Threads share out the particles of each iteration. The swarm is synchronous, so they change the time
    taken and not the routes.
    """
    tracker, pieces, problem = (
        Tracker(instance, budget, start),
        make_pieces(instance),
        make_problem(instance)[0],
    )
    count, settings, convergence = len(pieces.customer), parameters.settled(), Convergence()
    swarm = DiscreteSwarm(count, max(count, 2), parameters, budget.seed, settings.noise)
    decoders = [_Decoder(instance, problem, pieces) for _ in range(min(budget.threads, parameters.particles))]
    improve = settings.tries == 0  # the preset "paper" leaves the routes in nearest-neighbour order

    def evaluate(decoder: _Decoder, orders: Ints) -> Floats:
        values = np.full(len(orders), np.inf)
        for k, order in enumerate(orders):
            if k == 0 or not budget.exhausted():
                values[k] = decoder.cost(order, improve)
        return values

    def tell(iteration: int) -> None:
        orders = np.ascontiguousarray(np.lexsort((swarm.velocities, swarm.positions)))
        values = np.concatenate(list(pool.map(evaluate, decoders, np.array_split(orders, len(decoders)))))
        swarm.tell(values)
        if values.min() < tracker.cost:
            decoders[0].cost(orders[values.argmin()], improve)
            decoders[0].sequencer.offer(tracker, iteration)
        if tracker.solution is not None:
            convergence.add(iteration, tracker.cost)

    with ThreadPoolExecutor(len(decoders)) as pool:
        tell(0)
        for iteration, progress in course(budget, tracker):
            swarm.move(progress)
            tell(iteration)
    return convergence.result(tracker, "pso-discrete")
