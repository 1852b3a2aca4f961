"""The compiled entry point: find cycles and carry them out."""

import math

import numpy as np

from heuristics.network import Network
from heuristics.sisr.cycles.chains import find_cycle
from heuristics.sisr.cycles.table import CyclePlan, apart, tabulate
from heuristics.sisr.plan import stop_at, uniform
from heuristics.sisr.vectors import STOP
from vrpmodels.arrays import Ints
from vrpmodels.jit import leaf, step


@leaf
def exchange(
    network: Network, plan: CyclePlan, strings: Ints, temperature: float, work: int, halt: Ints
) -> int:
    """Do about so much work, or stop when another thread sets ``halt[0]``. Return the work done."""
    done, stale, changed = 0, len(plan.sizes), strings[:, 0]
    for slot in range(stale):
        changed[slot] = slot
    while True:
        for index in range(stale):
            tabulate(network, plan, changed[index])
        if done >= work or halt[0]:
            return done
        last, spent = find_cycle(network, plan, -temperature * math.log(1.0 - uniform(plan.state[0])))
        done, stale = done + spent, _rotate(network, plan, strings, last) if last else 0


@step
def _rotate(network: Network, plan: CyclePlan, strings: Ints, last: int) -> int:
    """Carry out the cycle that ends in this link, and return how many routes it has changed.

    ``strings`` gets a row for each, from the last one back: its slot, its string's length, and the string.
    """
    state, count, index = plan.state[0], 0, last
    while index >= 0:
        if plan.sizes[plan.links[index].slot] > state.longest:
            return 0
        index = plan.links[index].parent
    index = last
    while index >= 0:
        link = plan.links[index]
        slot, length = link.slot, link.length
        strings[count, 0], strings[count, 1] = slot, length
        for offset in range(length):
            strings[count, 2 + offset] = stop_at(plan.rows, slot, link.position + 1 + offset)
        plan.sizes[slot] -= length
        for position in range(link.position + 1, plan.sizes[slot] + 2):
            plan.rows[slot, STOP, position] = plan.rows[slot, STOP, position + length]
        index, count = link.parent, count + 1
    for index in range(count):
        slot, giver = strings[index, 0], index + 1 if index + 1 < count else 0
        if strings[giver, 1]:
            _insert(network, plan, slot, strings, giver)
        state.closable -= plan.sizes[slot] == 0
    return count


@step
def _insert(network: Network, plan: CyclePlan, slot: int, strings: Ints, giver: int) -> None:
    """Put a string into the cheapest gap of a route, which costs at most what the scan found."""
    rows, length = plan.rows, strings[giver, 1]
    least, gap, turned = np.inf, 0, 0
    for position in range(plan.sizes[slot] + 1):
        before, after = stop_at(rows, slot, position), stop_at(rows, slot, position + 1)
        for turn in range(2 if network.symmetric and length > 1 else 1):
            head, tail = (
                strings[giver, 2 + turn * (length - 1)],
                strings[giver, 1 + length - turn * (length - 1)],
            )
            detour = (
                apart(network, before, head) + apart(network, tail, after) - apart(network, before, after)
            )
            if detour < least:
                least, gap, turned = detour, position, turn
    for position in range(plan.sizes[slot] + 1, gap, -1):
        rows[slot, STOP, position + length] = rows[slot, STOP, position]
    for offset in range(length):
        rows[slot, STOP, gap + 1 + offset] = strings[giver, 1 + length - offset if turned else 2 + offset]
    plan.sizes[slot] += length
