"""Which paths become labels: those that no other path to the same node dominates.

``rigour`` is the share of the subset-row charges that dominance heeds. Anything but ``EXACT`` is a
heuristic: 0 ignores lengths too, and ``COST_ONLY`` memories as well.
"""

import numpy as np

from hybrid.pricing.labels import Labels, Path
from hybrid.pricing.network import Graph
from hybrid.pricing.subset_rows import price_of
from vrpmodels.jit import step

EXACT, COST_ONLY = 1.0, -1.0


@step
def admit(graph: Graph, labels: Labels, head: int, path: Path, tail: int, k: int, rigour: float) -> int:
    """Keep a path that extends label k of ``tail``, unless it is dominated. Returns the work, or -1."""
    beaten, scanned = _dominated(graph, labels, head, path, rigour)
    if not beaten:
        _drop_dominated(graph, labels, head, path, rigour)
        if labels.size[head] == labels.cost.shape[1]:
            return -1
        _append(graph, labels, head, path, tail * labels.cost.shape[1] + k, rigour)
    return scanned + 10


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
            shorter = (labels.length[node, k] <= path.length) | (rigour == 0)
            if margin >= 0 and shorter and labels.light[node, k] <= path.light:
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
            if path.memory & ~labels.memory[node, k] or (path.length > labels.length[node, k] and rigour > 0):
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
def _append(graph: Graph, labels: Labels, node: int, path: Path, parent: int, rigour: float) -> None:
    k = labels.size[node]
    labels.size[node] += 1
    labels.cost[node, k], labels.load[node, k], labels.length[node, k] = path.cost, path.load, path.length
    labels.floor[node, k] = min(path.cost, labels.floor[node, k - 1] if k else np.inf)
    labels.memory[node, k], labels.light[node, k], labels.parent[node, k] = path.memory, path.light, parent
    worst = path.cost
    for word in range(len(labels.carry)):
        labels.unpaired[node, k, word] = labels.carry[word]
        worst += price_of(graph.cuts, word, labels.carry[word])
    if path.memory == 1 and (path.length == 0 or rigour <= 0) and path.light == graph.light[node]:
        labels.ceiling[node] = min(labels.ceiling[node], worst)
