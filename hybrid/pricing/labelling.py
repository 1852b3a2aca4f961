"""Label setting for ng-routes, in order of load.

All new labels at a node come from one load level and are heavier than its old ones. So each node's list
only grows at its end, and a label is final once its level is done.
"""

from typing import NamedTuple

import numpy as np

from hybrid.pricing.labels import Labels, Path, bucket, can_complete, last_within, tabulate
from hybrid.pricing.neighbourhoods import carried
from hybrid.pricing.network import Graph
from hybrid.pricing.subset_rows import price_of
from vrpmodels.arrays import int64
from vrpmodels.jit import leaf, step

DONE, PAUSED, FULL = 0, 1, 2
EXACT, COST_ONLY = 1.0, -1.0

_SLICE = 2_000_000


class Sweep(NamedTuple):
    """Extend the labels of up to ``last_load``; past ``halfway``, only toward routes below ``limit``.

    ``rigour`` is the share of the subset-row charges that dominance heeds. Anything but ``EXACT`` is a
    heuristic, and ``COST_ONLY`` ignores memories too.
    """

    last_load: float
    halfway: float
    limit: float
    rigour: float


@leaf
def extend(graph: Graph, labels: Labels, opposite: Labels, sweep: Sweep) -> int:
    """Do a slice of the sweep. Call again while it returns ``PAUSED``."""
    nodes, work = len(labels.size), 0
    while work < _SLICE:
        level = np.inf
        for node in range(nodes):
            labels.level_end[node] = labels.size[node]
            if labels.extended[node] < labels.size[node]:
                level = min(level, labels.load[node, labels.extended[node]])
        if level > sweep.last_load:
            tabulate(graph, labels)
            return DONE
        work += nodes
        for node in range(nodes):
            k = labels.extended[node]
            while k < labels.level_end[node] and labels.load[node, k] == level:
                spent = _extend_label(graph, labels, opposite, sweep, node, k)
                if spent < 0:
                    return FULL
                work, k = work + spent, k + 1
            labels.extended[node] = k
    return PAUSED


@step
def _extend_label(graph: Graph, labels: Labels, opposite: Labels, sweep: Sweep, tail: int, k: int) -> int:
    """Try every arc out of a label. Returns the work done, or -1 if a node has no room left."""
    cost, load, memory = labels.cost[tail, k], labels.load[tail, k], int64(labels.memory[tail, k])
    carry, work = labels.carry, graph.first[tail + 1] - graph.first[tail]
    room = bucket(graph, graph.capacity - load)
    for arc in range(graph.first[tail], graph.first[tail + 1]):
        head, arrival = graph.head[arc], cost + graph.cost[arc]
        if arrival >= labels.ceiling[head] or head == 0 or load + graph.demand[head] > graph.capacity:
            continue
        if load > sweep.halfway and arrival + opposite.cheapest[head, room] >= sweep.limit:
            continue
        length, light = labels.length[tail, k] + graph.length[arc], int64(labels.light[tail, k])
        if length + graph.homeward[head] > graph.max_length or light + graph.light[head] > graph.most_light:
            continue
        kept = carried(graph.near, memory, tail, head)
        if kept & 1:
            continue
        for word in range(len(carry)):
            carry[word] = labels.unpaired[tail, k, word] & graph.cuts.keep[tail, head, word]
        if load > sweep.halfway:
            work += 20
            last = last_within(opposite, head, graph.capacity - load)
            if not can_complete(
                graph, Path(arrival, load, length, kept, light), carry, opposite, head, last, sweep.limit
            ):
                continue
        for word in range(len(carry)):
            arrival += price_of(graph.cuts, word, carry[word] & graph.cuts.member[head, word])
            carry[word] ^= graph.cuts.member[head, word]
        path = Path(arrival, load + graph.demand[head], length, kept | 1, light + graph.light[head])
        beaten, scanned = _dominated(graph, labels, head, path, sweep.rigour)
        work += scanned + 10
        if not beaten:
            _drop_dominated(graph, labels, head, path, sweep.rigour)
            if labels.size[head] == labels.cost.shape[1]:
                return -1
            _append(graph, labels, head, path, tail * labels.cost.shape[1] + k)
    return work


@step
def _dominated(graph: Graph, labels: Labels, node: int, path: Path, rigour: float) -> tuple[bool, int]:
    """Whether a label can do all that the path can at no more cost, and how many labels that took."""
    k = last = labels.size[node] - 1
    while k >= 0 and labels.floor[node, k] <= path.cost:
        if rigour == COST_ONLY:
            return True, 0
        margin = path.cost - labels.cost[node, k]
        if (margin >= 0) & (labels.memory[node, k] & ~path.memory == 0):
            for word in range(len(labels.carry)):
                margin -= rigour * price_of(
                    graph.cuts, word, labels.unpaired[node, k, word] & ~labels.carry[word]
                )
                if margin < 0:
                    break
            if margin >= 0 and labels.length[node, k] <= path.length and labels.light[node, k] <= path.light:
                return True, last - k
        k -= 1
    return False, last - k


@step
def _drop_dominated(graph: Graph, labels: Labels, node: int, path: Path, rigour: float) -> None:
    """Remove this level's labels that the path dominates. They have its load, and no children yet."""
    k = labels.level_end[node]
    while k < labels.size[node]:
        margin = labels.cost[node, k] - path.cost
        if margin >= 0 and rigour != COST_ONLY:
            if path.memory & ~labels.memory[node, k] or path.length > labels.length[node, k]:
                margin = -1.0
            for word in range(len(labels.carry)):
                if margin >= 0:
                    margin -= rigour * price_of(
                        graph.cuts, word, labels.carry[word] & ~labels.unpaired[node, k, word]
                    )
        if margin >= 0 and path.light <= labels.light[node, k]:
            labels.size[node] -= 1
            _move(labels, node, labels.size[node], k)
        else:
            labels.floor[node, k] = min(labels.cost[node, k], labels.floor[node, k - 1] if k else np.inf)
            k += 1


@step
def _move(labels: Labels, node: int, source: int, target: int) -> None:
    labels.cost[node, target] = labels.cost[node, source]
    labels.length[node, target] = labels.length[node, source]
    labels.memory[node, target] = labels.memory[node, source]
    labels.light[node, target] = labels.light[node, source]
    labels.parent[node, target] = labels.parent[node, source]
    for word in range(len(labels.carry)):
        labels.unpaired[node, target, word] = labels.unpaired[node, source, word]


@step
def _append(graph: Graph, labels: Labels, node: int, path: Path, parent: int) -> None:
    k = labels.size[node]
    labels.size[node] += 1
    labels.cost[node, k], labels.load[node, k], labels.length[node, k] = path.cost, path.load, path.length
    labels.floor[node, k] = min(path.cost, labels.floor[node, k - 1] if k else np.inf)
    labels.memory[node, k], labels.light[node, k], labels.parent[node, k] = path.memory, path.light, parent
    worst = path.cost
    for word in range(len(labels.carry)):
        labels.unpaired[node, k, word] = labels.carry[word]
        worst += price_of(graph.cuts, word, labels.carry[word])
    if path.memory == 1 and path.length == 0 and path.light == graph.light[node]:
        labels.ceiling[node] = min(labels.ceiling[node], worst)
