"""Label setting where the arcs add the load, as tolls. That is how length alone is priced.

Labels that leave in order of load would not arrive in order. So they are made by the level at which they
arrive, and a calendar says which arcs are due at each level.
"""

from typing import NamedTuple

import numpy as np

from hybrid.pricing.dominance import admit
from hybrid.pricing.labelling import DONE, FULL, PAUSED, SLICE, Sweep
from hybrid.pricing.labels import Labels, Path, bucket, can_complete, last_within, tabulate
from hybrid.pricing.neighbourhoods import carried
from hybrid.pricing.network import Graph
from vrpmodels.arrays import Ints, int64
from vrpmodels.jit import leaf, step


class Calendar(NamedTuple):
    """For each level, a linked list of the arcs over which a label may then arrive."""

    level: Ints  # one number: the level in hand
    first: Ints  # [level]: an arc, or -1
    following: Ints  # [arc]: the next in its list, or -1
    waiting: Ints  # [arc]: the first label of its tail that has yet to cross it
    tail: Ints


def calendar(graph: Graph) -> Calendar:
    """Each arc to a customer is first due at its toll."""
    arcs = np.flatnonzero((graph.head > 0) & (graph.toll <= graph.capacity))
    arcs = arcs[np.argsort(graph.toll[arcs], kind="stable")]
    levels = graph.toll[arcs].astype(np.int64)
    first, following = np.full(int(graph.capacity) + 1, -1), np.full(len(graph.head), -1)
    following[arcs[1:]] = np.where(levels[1:] == levels[:-1], arcs[:-1], -1)
    np.maximum.at(first, levels, arcs)
    tails = np.repeat(np.arange(len(graph.demand)), np.diff(graph.first))
    return Calendar(np.ones(1, np.int64), first, following, np.zeros(len(tails), np.int64), tails)


@leaf
def extend_over_tolls(graph: Graph, labels: Labels, opposite: Labels, sweep: Sweep, due: Calendar) -> int:
    """As ``extend``, where whole, positive tolls are the only resource and no subset row is priced.

    Here ``last_load`` limits the new labels themselves.
    """
    work = 0
    while due.level[0] <= sweep.last_load:
        if work > SLICE:
            return PAUSED
        level = due.level[0]
        for node in range(len(labels.size)):
            labels.level_end[node] = labels.size[node]
        while due.first[level] >= 0:
            arc = due.first[level]
            due.first[level] = due.following[arc]
            tail, k = due.tail[arc], due.waiting[arc]
            while k < labels.level_end[tail] and labels.load[tail, k] + graph.toll[arc] <= level:
                spent = _cross(graph, labels, opposite, sweep, tail, k, arc)
                if spent < 0:
                    return FULL
                work, k = work + spent, k + 1
            work += _reschedule(graph, labels, due, arc, k)
        due.level[0] += 1
    tabulate(graph, labels)
    return DONE


@step
def _reschedule(graph: Graph, labels: Labels, due: Calendar, arc: int, k: int) -> int:
    """Book an arc for the first label from k on that is cheap enough to matter. Returns the work done."""
    tail, start = due.tail[arc], k
    cost, ceiling = graph.cost[arc], labels.ceiling[graph.head[arc]]
    while k < labels.level_end[tail] and labels.cost[tail, k] + cost >= ceiling:
        k += 1
    # With none waiting, the next can be no lighter than the present level.
    departure = labels.load[tail, k] if k < labels.level_end[tail] else due.level[0]
    arrival = int(departure + graph.toll[arc])
    if arrival < len(due.first):
        due.waiting[arc], due.following[arc], due.first[arrival] = k, due.first[arrival], arc
    return 5 + k - start


@step
def _cross(graph: Graph, labels: Labels, opposite: Labels, sweep: Sweep, tail: int, k: int, arc: int) -> int:
    """Extend a label over an arc with a toll. Returns the work done, or -1 if the head has no room left."""
    head, arrival = graph.head[arc], labels.cost[tail, k] + graph.cost[arc]
    if arrival >= labels.ceiling[head]:
        return 1
    load = labels.load[tail, k] + graph.toll[arc]
    room = graph.capacity - load
    if load > sweep.halfway and arrival + opposite.cheapest[head, bucket(graph, room)] >= sweep.limit:
        return 1
    kept = carried(graph.near, int64(labels.memory[tail, k]), tail, head)
    if kept & 1:
        return 1
    if load > sweep.halfway:
        path, last = Path(arrival, load, 0.0, kept, int64(0)), last_within(opposite, head, room)
        if not can_complete(graph, path, labels.carry, opposite, head, last, sweep.limit):
            return 20
    return admit(graph, labels, head, Path(arrival, load, 0.0, kept | 1, int64(0)), tail, k, sweep.rigour)
