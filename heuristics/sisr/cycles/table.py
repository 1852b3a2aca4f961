"""The routes as the search for cycles holds them: with a table of all their short strings."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.network import MATRIX, ROUNDED, Network, record_type
from heuristics.sisr.plan import stop_at
from heuristics.sisr.simd import NEVER
from heuristics.sisr.vectors import X, Y
from vrpmodels.arrays import Floats, Ints
from vrpmodels.jit import step

LONGEST = 3
POSITION = 3
"""After ``STOP``, ``X`` and ``Y``, the first row has the positions' own numbers."""
LOAD, VACATED, CLOSED, CARRIED = range(4, 8)
"""The fields of the string that follows a position, for each length from 0 to ``LONGEST``.

``LOAD`` is its demand, or ``-NEVER`` where there is no such string. ``VACATED`` is its price less the way
from the stop before it to the one after, and ``CLOSED`` adds the arc between those two. ``CARRIED`` is the
way from its first stop to its last, less its price.
"""
FIELDS = 4 + 4 * (LONGEST + 1)
_SAVING_SHARE = 0.25

STATE = record_type("", "random near closable longest")
"""``closable`` routes may yet be emptied. A route of more than ``longest`` customers joins no cycle."""

LINK = record_type("cost open", "slot position length parent visited")
"""A string leaves its route, to make room for that of the ``parent`` link.

``cost`` is the change in the chain's routes but the first, less the price of the first string and plus that
of this one. Without prices, every chain toward the depot would look like a gain. ``open`` is the cost again,
or ``inf`` once the link has been followed. ``visited`` has a bit for each slot of the chain, modulo 64.
"""

BLOCK = record_type("", "slot first found")
"""The positions of a route from ``first`` on, as many as a vector holds, and a bit for each string there
that could give way."""


class CyclePlan(NamedTuple):
    """``rows[slot, field, position]`` has the depot, the route's customers and the depot again.

    ``route_of`` sends the customers of other plans past the last slot. ``detours`` and ``lanes`` belong to
    the latest scan of ``blocks``, which come from the slots ``nearby``.
    """

    rows: Floats
    sizes: Ints
    room: Floats
    route_of: Ints
    customers: Ints
    links: np.ndarray
    nearby: Ints
    blocks: np.ndarray
    detours: Floats
    lanes: Floats
    state: np.ndarray


@step
def field(name: int, length: int) -> int:
    return name + 4 * length


@step
def apart(network: Network, origin: int, target: int) -> float:
    """The distance as a scan sees it: in the matrix, or else on the flat map."""
    if network.metric == MATRIX:
        return network.matrix[origin, target]
    a, b = network.nodes[origin], network.nodes[target]
    dx, dy = np.float64(a.map_x) - b.map_x, np.float64(a.map_y) - b.map_y
    straight = math.sqrt(dx * dx + dy * dy)
    return np.floor(straight + 0.5) if network.metric == ROUNDED else straight


@step
def tabulate(network: Network, plan: CyclePlan, slot: int) -> None:
    """Fill in a row from its stops.

    A string's price estimates its customers' multipliers in the LP over routes. Each pays its round trip
    times its share of the vehicle, and an equal part of what the route's load costs beyond such shares. The
    string also pays some of the detour that it causes.
    """
    rows, size, capacity = plan.rows, plan.sizes[slot], network.largest_capacity
    load = hauled = driven = 0.0
    for position in range(size + 2):
        stop = stop_at(rows, slot, position)
        node = network.nodes[stop]
        plan.route_of[stop] = slot
        rows[slot, X, position], rows[slot, Y, position] = node.map_x, node.map_y
        arc = apart(network, stop, stop_at(rows, slot, position + 1)) if position <= size else 0.0
        rows[slot, VACATED, position] = -arc
        load, hauled, driven = load + node.demand, hauled + node.round_trip * node.demand, driven + arc
    plan.room[slot], rest = capacity - load, (driven * load - hauled) / (capacity * max(size, 1))
    for position in range(size + 2 + LONGEST):
        rows[slot, LOAD, position] = -NEVER if position else 0.0  # one empty string is enough
        load = shares = inner = 0.0
        for length in range(1, LONGEST + 1):
            last = position + length
            if last > size:
                rows[slot, field(LOAD, length), position] = -NEVER
                continue
            node = network.nodes[stop_at(rows, slot, last)]
            load, shares = load + node.demand, shares + node.round_trip * node.demand / capacity + rest
            span = inner - rows[slot, VACATED, position] - rows[slot, VACATED, last]
            bridge = apart(network, stop_at(rows, slot, position), stop_at(rows, slot, last + 1))
            price = shares + _SAVING_SHARE * (span - bridge)
            rows[slot, field(LOAD, length), position] = load
            rows[slot, field(VACATED, length), position] = price - span
            rows[slot, field(CLOSED, length), position] = price - span + bridge
            rows[slot, field(CARRIED, length), position] = inner - price
            inner -= rows[slot, VACATED, last]
