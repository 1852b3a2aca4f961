"""Granular local search: relocate, Or-opt, swap, 2-opt and 2-opt*, between near customers only.

Every move cuts one or two routes into a few stretches and joins them in a new order. Running sums give a
stretch's load and its length in either direction at once, so one piece of code prices and makes all moves.
"""

from typing import NamedTuple

import numpy as np

from heuristics.network import Network, Record, distance
from heuristics.routes import Routes
from vrpmodels.arrays import Ints
from vrpmodels.budget import Budget
from vrpmodels.instance import Instance
from vrpmodels.jit import leaf, step

_NEIGHBOURS = 20
_LONGEST_STRING = 3
_MOVES = 4 * _LONGEST_STRING + 5
_CUSTOMERS_A_CALL = 500
_MOST_PASSES = 200
"""Rounding errors beside huge arcs could otherwise make moves cycle."""

# The sums run from the depot to the visit, its own demand and service included.
_VISIT = np.dtype(
    [("node", "i8"), *((name, "f8") for name in ("load", "service", "forward", "backward"))], align=True
)
_TOUR = np.dtype(
    [("start", "i8"), ("end", "i8"), ("kind", "i8"), ("changed", "i8"), ("value", "f8")], align=True
)
_PLACE = np.dtype([(name, "i8") for name in ("tour", "visit", "tested")], align=True)
_STATE = np.dtype(
    [
        *((name, "i8") for name in ("free", "moves", "removable")),
        ("load_weight", "f8"),
        ("length_weight", "f8"),
    ],
    align=True,
)


class _Tours(NamedTuple):
    """Each tour is the visits from ``start`` to ``end``, both at the depot. A changed tour is written anew
    from ``state.free`` on. ``stretches[t]`` lists the (first, last) visits that make up a move's tour t.
    """

    visits: np.ndarray
    tours: np.ndarray
    places: np.ndarray
    stretches: Ints
    state: np.ndarray


def improve(instance: Instance, network: Network, routes: Routes, budget: Budget) -> Routes:
    """Make improving moves until there is none or the budget ends. Routes keep their vehicles.

    Overload and overrun cost far more than distance, so they are mended first where a move can do it.
    """
    total = (
        network.kinds["rate"].max() * network.nodes["round_trip"].max() + network.kinds["fixed_cost"].max()
    )
    weights = 1e9 * (total or 1.0) / np.array([network.largest_capacity, network.max_length])
    places = np.zeros(instance.n + 1, _PLACE)
    tours = _lay_out(instance, network, routes, places, weights)
    first, quiet, passes = 1, 0, 0
    while quiet < instance.n and passes < _MOST_PASSES and not budget.exhausted():
        last, moves = min(first + _CUSTOMERS_A_CALL, instance.n + 1), int(tours.state["moves"][0])
        reached = _descend(network, tours, first, last)
        quiet = quiet + reached - first if tours.state["moves"][0] == moves else 0
        if reached < last:
            tours = _lay_out(instance, network, _read(tours), places, weights)
        first, passes = (reached, passes) if reached <= instance.n else (1, passes + 1)
    return _read(tours)


def _lay_out(
    instance: Instance, network: Network, routes: Routes, places: np.ndarray, weights: np.ndarray
) -> _Tours:
    tours, state = np.zeros(len(routes), _TOUR), np.zeros(1, _STATE)
    tours["start"] = routes.starts + 2 * np.arange(len(routes))
    tours["end"], tours["kind"] = tours["start"] + routes.sizes + 1, routes.kinds
    state["free"], state["removable"] = tours["end"][-1] + 1, len(routes) - instance.fleet.min_routes
    state["load_weight"], state["length_weight"] = weights
    visits = np.zeros(12 * instance.n + 50_000, _VISIT)
    visits["node"][np.arange(instance.n) + 2 * routes.owners + 1] = routes.stops
    places["tested"] = -1
    laid_out = _Tours(visits, tours, places, np.zeros((2, 5, 2), np.int64), state)
    _sum_up_all(network, laid_out)
    return laid_out


def _read(laid_out: _Tours) -> Routes:
    tours = laid_out.tours[laid_out.tours["end"] - laid_out.tours["start"] > 1]
    stops = [laid_out.visits["node"][a + 1 : b] for a, b in zip(tours["start"], tours["end"], strict=True)]
    return Routes(np.concatenate(stops), tours["end"] - tours["start"] - 1, tours["kind"].copy())


@leaf
def _sum_up_all(network: Network, laid_out: _Tours) -> None:
    for index in range(len(laid_out.tours)):
        _sum_up(network, laid_out, index)


@step
def _sum_up(network: Network, laid_out: _Tours, index: int) -> None:
    tour = laid_out.tours[index]
    for position in range(tour.start + 1, tour.end + 1):
        before, visit = laid_out.visits[position - 1], laid_out.visits[position]
        visit.load = before.load + network.nodes[visit.node].demand
        visit.service = before.service + network.nodes[visit.node].service
        visit.forward = before.forward + distance(network, before.node, visit.node)
        visit.backward = before.backward + distance(network, visit.node, before.node)
        laid_out.places[visit.node].tour, laid_out.places[visit.node].visit = index, position
    last = laid_out.visits[tour.end]
    tour.value = _value(network, laid_out.state[0], tour, last.load, last.forward, last.service)
    tour.changed = laid_out.state[0].moves


@step
def _value(
    network: Network, state: Record, tour: Record, load: float, length: float, service: float
) -> float:
    kind = network.kinds[tour.kind]
    overload, overrun = max(0.0, load - kind.capacity), max(0.0, length + service - network.max_length)
    return kind.fixed_cost + kind.rate * length + state.load_weight * overload + state.length_weight * overrun


@leaf
def _descend(network: Network, laid_out: _Tours, first: int, last: int) -> int:
    """Try the moves of customers ``first`` to ``last`` − 1. Return where it ended: early if space ran out."""
    state = laid_out.state[0]
    for customer in range(first, last):
        here = laid_out.places[customer]
        tested, here.tested = here.tested, state.moves
        for rank in range(1, min(_NEIGHBOURS + 1, network.neighbours.shape[1])):
            there = laid_out.places[network.neighbours[customer, rank]]
            if max(laid_out.tours[here.tour].changed, laid_out.tours[there.tour].changed) <= tested:
                continue
            if state.free + len(laid_out.places) + 4 > len(laid_out.visits):
                return customer
            for move in range(_MOVES):
                a, b = here.tour, there.tour
                counts = _describe(laid_out, move, a, here.visit, b, there.visit)
                if counts[0] and _pays(network, laid_out, a, b, counts):
                    _make(network, laid_out, a, b, counts)
                    break
    return last


@step
def _describe(laid_out: _Tours, move: int, a: int, u: int, b: int, v: int) -> tuple[int, int]:
    """Write the stretches of a move that brings visit u of tour a next to, or in place of, visit v of b.

    Return how many each new tour has: (0, 0) if the move does not apply.
    """
    out = laid_out.stretches
    a0, a1, b0, b1 = (
        laid_out.tours[a].start,
        laid_out.tours[a].end,
        laid_out.tours[b].start,
        laid_out.tours[b].end,
    )
    none = (0, 0)
    if move < 4 * _LONGEST_STRING:  # move a string that ends in u, and put that end behind or before v
        reach, behind = move // 4 * (1 if move & 1 else -1), (move & 2) > 0
        low, high, gap = min(u, u + reach), max(u, u + reach), v if behind else v - 1
        string = (u, u + reach) if behind else (u + reach, u)
        if low <= a0 or high >= a1 or low - 1 <= gap <= high or move in (1, 3):
            return none
        if a != b:
            pieces = (a0, low - 1), (high + 1, a1), (b0, gap), string, (gap + 1, b1), none
            counts = 2, 3
        elif gap < low:
            pieces, counts = ((a0, gap), string, (gap + 1, low - 1), (high + 1, a1), none, none), (4, 0)
        else:
            pieces, counts = ((a0, low - 1), (high + 1, gap), string, (gap + 1, a1), none, none), (4, 0)
    else:
        low, high, side = min(u, v), max(u, v), move & 1
        if move == _MOVES - 1 and a != b:  # swap
            pieces, counts = ((a0, u - 1), (v, v), (u + 1, a1), (b0, v - 1), (u, u), (v + 1, b1)), (3, 3)
        elif high - low < 2 or (a == b and _MOVES - 3 <= move < _MOVES - 1):
            return none
        elif move == _MOVES - 1:
            pieces = (a0, low - 1), (high, high), (low + 1, high - 1), (low, low), (high + 1, a1), none
            counts = 5, 0
        elif a == b:  # 2-opt
            low, high = low - side, high - side
            pieces, counts = ((a0, low), (high, low + 1), (high + 1, a1), none, none, none), (3, 0)
        elif move < _MOVES - 3:  # 2-opt* that joins head to head and tail to tail
            i, j = u - side, v - side
            pieces, counts = ((a0, i), (j, b0), (a1, i + 1), (j + 1, b1), none, none), (2, 2)
        else:  # 2-opt* that exchanges the tails
            i, j = u - side, v - 1 + side
            pieces, counts = ((a0, i), (j + 1, b1), (b0, j), (i + 1, a1), none, none), (2, 2)
    for index in range(counts[0] + counts[1]):
        tour, row = (0, index) if index < counts[0] else (1, index - counts[0])
        out[tour, row, 0], out[tour, row, 1] = pieces[index]
    return counts


@step
def _pays(network: Network, laid_out: _Tours, a: int, b: int, counts: tuple[int, int]) -> bool:
    state = laid_out.state[0]
    old = new = 0.0
    for side in range(1 + (a != b)):
        tour = laid_out.tours[b if side else a]
        load = length = service = 0.0
        previous = size = 0
        for row in range(counts[side]):
            first, last = laid_out.stretches[side, row, 0], laid_out.stretches[side, row, 1]
            low, high = laid_out.visits[min(first, last)], laid_out.visits[max(first, last)]
            load += high.load - low.load + network.nodes[low.node].demand
            service += high.service - low.service + network.nodes[low.node].service
            length += high.forward - low.forward if first <= last else high.backward - low.backward
            length += distance(network, previous, laid_out.visits[first].node) if row else 0.0
            previous = laid_out.visits[last].node
            size += abs(last - first) + 1
        if size == 2 and not state.removable:
            return False
        old += tour.value
        new += _value(network, state, tour, load, length, service) if size > 2 else 0.0
    return new < old * (1 - 1e-9)


@step
def _make(network: Network, laid_out: _Tours, a: int, b: int, counts: tuple[int, int]) -> None:
    state = laid_out.state[0]
    state.moves += 1
    for side in range(1 + (a != b)):
        tour = laid_out.tours[b if side else a]
        tour.start = state.free
        for row in range(counts[side]):
            first, last = laid_out.stretches[side, row, 0], laid_out.stretches[side, row, 1]
            direction = 1 if first <= last else -1
            for offset in range(abs(last - first) + 1):
                laid_out.visits[state.free].node = laid_out.visits[first + direction * offset].node
                state.free += 1
        tour.end = state.free - 1
        state.removable -= tour.end - tour.start == 1
        _sum_up(network, laid_out, b if side else a)
