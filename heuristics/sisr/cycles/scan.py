"""What it costs to put one string in the place of each string of some routes.

Each stage goes over all blocks before the next begins, so that no block waits for its own last result.
"""

import numpy as np

from heuristics.network import MATRIX, ROUNDED, Network
from heuristics.sisr.cycles.table import CLOSED, LOAD, LONGEST, POSITION, VACATED, CyclePlan, field
from heuristics.sisr.simd import (
    NEVER,
    WIDTH,
    Lanes,
    cheapest,
    floor,
    gather,
    lanes_below,
    position_in,
    read,
    root,
    tagged,
    write,
)
from heuristics.sisr.vectors import X, Y
from vrpmodels.jit import step

HEAD, TAIL, COST = range(3)
"""The fields of ``plan.lanes``: the distances of the string's ends, then a cost for each length."""


@step
def scan(
    network: Network, plan: CyclePlan, count: int, head: int, tail: int, load: float, limit: float
) -> None:
    """Cost the first ``count`` blocks for the string with these ends and this load, and mark the strings
    that would leave room for it at less than ``limit``.

    It takes their place, or the cheapest gap of the route if that lies elsewhere, as in SWAP* (Vidal, 2022).
    """
    rows, lanes = plan.rows, plan.lanes
    for index in range(count):
        slot, first = plan.blocks[index].slot, plan.blocks[index].first
        write(lanes, 0, HEAD, WIDTH * index, _reach(network, network.transposed, rows, slot, first, head))
        write(lanes, 0, TAIL, WIDTH * index, _reach(network, network.matrix, rows, slot, first, tail))
        plan.detours[slot] = NEVER
    for index in range(count):
        slot, first = plan.blocks[index].slot, plan.blocks[index].first
        detours = _joining(network, lanes, WIDTH * index, 0) + read(rows, slot, VACATED, first)
        detour, _ = cheapest(tagged(detours, first, plan.sizes[slot], -1))
        plan.detours[slot] = min(plan.detours[slot], detour)
    for index in range(count):
        slot, first = plan.blocks[index].slot, plan.blocks[index].first
        detour, needed, found = plan.detours[slot], max(load - plan.room[slot], 0.0), 0
        ahead = float(position_in(detour)) - read(rows, 0, POSITION, first)
        for length in range(LONGEST + 1):
            in_place = _joining(network, lanes, WIDTH * index, length) + read(
                rows, slot, field(VACATED, length), first
            )
            gone = NEVER * max(0.0, min(ahead + 1.0, length + 1.0 - ahead))  # the gap borders on the string
            costs = min(in_place, read(rows, slot, field(CLOSED, length), first) + detour + gone)
            write(lanes, 0, COST + length, WIDTH * index, costs)
            fitting = ~lanes_below(read(rows, slot, field(LOAD, length), first), needed)
            found |= (fitting & lanes_below(costs, limit)) << (WIDTH * length)
        plan.blocks[index].found = found


@step
def _joining(network: Network, lanes: np.ndarray, first: int, length: int) -> Lanes:
    """The two arcs that would hold the string in the place of each of this length, either way round."""
    arcs = read(lanes, 0, HEAD, first) + read(lanes, 0, TAIL, first + length + 1)
    if network.symmetric:
        return min(arcs, read(lanes, 0, TAIL, first) + read(lanes, 0, HEAD, first + length + 1))
    return arcs


@step
def _reach(network: Network, matrix: np.ndarray, rows: np.ndarray, slot: int, first: int, stop: int) -> Lanes:
    if network.metric == MATRIX:
        return gather(matrix, stop, rows, slot, first)
    node = network.nodes[stop]
    dx = read(rows, slot, X, first) - np.float64(node.map_x)
    dy = read(rows, slot, Y, first) - np.float64(node.map_y)
    straight = root(dx * dx + dy * dy)
    return floor(straight + 0.5) if network.metric == ROUNDED else straight
