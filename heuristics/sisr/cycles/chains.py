"""Chains of exchanges, grown from a random string, the cheapest first, until one closes into a cycle."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from heuristics.network import Network
from heuristics.sisr.cycles.scan import COST, scan
from heuristics.sisr.cycles.table import CARRIED, CLOSED, LOAD, LONGEST, CyclePlan, field
from heuristics.sisr.plan import below, stop_at
from heuristics.sisr.simd import WIDTH
from vrpmodels.arrays import int64
from vrpmodels.jit import step

_FOLLOWED, _PRUNING = 24, 0.7
_LINK_WORK = 4
"""What it takes to follow a link, beside its scan, in scanned blocks."""


@step
def find_cycle(network: Network, plan: CyclePlan, threshold: float) -> tuple[int, int]:
    """The last link of a cycle that costs less than ``threshold``, or 0, and the work that this took.

    Some rotation of such a cycle stays below the threshold all the way (Lin and Kernighan, 1973), so chains
    that come near it are dropped.
    """
    rows, links, count, work = plan.rows, plan.links, 1, 0
    state = plan.state[0]
    start = links[0]
    _begin(plan)
    space = plan.room[start.slot] + rows[start.slot, field(LOAD, start.length), start.position]
    for _ in range(_FOLLOWED):
        index = _cheapest_open(links, count)
        if index < 0:
            break
        link = links[index]
        link.open, work = np.inf, work + _LINK_WORK
        if not link.length:
            emptying = start.length == plan.sizes[start.slot]
            cost = link.cost + rows[start.slot, field(CLOSED, start.length), start.position]
            if cost < threshold and (state.closable or not emptying):
                return index, work
            continue
        head = stop_at(rows, link.slot, link.position + 1)
        tail = stop_at(rows, link.slot, link.position + link.length)
        load = rows[link.slot, field(LOAD, link.length), link.position]
        so_far = link.cost + rows[link.slot, field(CARRIED, link.length), link.position]
        closing = _list_blocks(plan, start.slot, 0) if index and load <= space else 0
        blocks = _list_nearby(network, plan, head if below(state, 2) else tail, link.visited, closing)
        scan(network, plan, blocks, head, tail, load, _PRUNING * threshold - so_far)
        work += blocks
        if closing:
            cost = so_far + plan.lanes[0, COST + start.length, start.position]
            if cost < threshold and abs(cost) > 1e-4 * threshold:  # whole routes may trade places for nothing
                return index, work
        count = _branch(plan, index, so_far, closing, blocks, count)
    return 0, work


@step
def _cheapest_open(links: np.ndarray, count: int) -> int:
    cheapest, least = -1, np.inf
    for index in range(count):
        cheapest, least = index if links[index].open < least else cheapest, min(least, links[index].open)
    return cheapest


@step
def _begin(plan: CyclePlan) -> None:
    """Make the first link: a string of a random customer's route, half of the time of a single stop."""
    state, link = plan.state[0], plan.links[0]
    link.slot = plan.route_of[plan.customers[below(state, len(plan.customers))]]
    size = plan.sizes[link.slot]
    link.length = min(size, max(1, below(state, LONGEST + 1)))
    link.position = below(state, size - link.length + 1)
    link.cost, link.open, link.parent = 0.0, 0.0, -1
    link.visited = 1 << (link.slot & 63)


@step
def _list_nearby(network: Network, plan: CyclePlan, customer: int, visited: int, count: int) -> int:
    """List the blocks of the routes near a customer that are not yet in the chain. Return the new count."""
    state, routes = plan.state[0], 0
    for rank in range(1, state.near):
        slot = int64(plan.route_of[network.neighbours[customer, rank]])
        plan.nearby[routes] = slot
        routes += ~(visited >> (slot & 63)) & (slot < len(plan.sizes))
        visited |= 1 << (slot & 63)
    for index in range(routes):
        count = _list_blocks(plan, plan.nearby[index], count)
    return count


@step
def _list_blocks(plan: CyclePlan, slot: int, count: int) -> int:
    first = 0
    while first < plan.sizes[slot] + 2:
        plan.blocks[count].slot, plan.blocks[count].first = slot, first
        first, count = first + WIDTH, count + 1
    return count


@step
def _branch(plan: CyclePlan, parent: int, so_far: float, first: int, blocks: int, count: int) -> int:
    """Add a link for each string that the scan has marked. Return the new count."""
    for index in range(first, blocks):
        block = plan.blocks[index]
        found = block.found
        while found and count < len(plan.links):
            link, bit = plan.links[count], trailing_zeros(found)
            lane, length = bit & (WIDTH - 1), bit // WIDTH
            link.slot, link.position = block.slot, block.first + lane
            link.length, link.parent = length, parent
            link.cost = link.open = so_far + plan.lanes[0, COST + length, WIDTH * index + lane]
            link.visited = plan.links[parent].visited | 1 << (block.slot & 63)
            found, count = found & (found - 1), count + 1
    return count
