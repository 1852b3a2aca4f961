"""Greedy separation of rounded capacity cuts: a set S is entered at least ⌈demand(S) / capacity⌉ times."""

from typing import NamedTuple

import numpy as np

from vrpmodels.arrays import Bools, Floats, Ints
from vrpmodels.jit import leaf, step
from vrpmodels.tolerance import with_tolerance

_WORK = 1.5e8
"""Steps that one call may take. On large instances this leaves a random sample of the seeds."""


class _Support(NamedTuple):
    edges: Floats  # half the flow both ways, so that the edges leaving a set sum to its entries
    degree: Floats
    share: Floats  # each demand as a share of a vehicle


class _Growth(NamedTuple):
    inside: Bools
    attached: Floats  # each node's edges into the set
    bias: Floats


class _Found(NamedTuple):
    sets: Bools
    violation: Floats


def violated_sets(
    flow: Floats, demands: Floats, capacity: float, limit: int, least: float = 0.02, seed: int = 0
) -> Bools:
    """Up to ``limit`` distinct sets whose cut the directed ``flow`` violates by more than ``least``.

    Each is a row over the nodes 0..n. A set grows from every customer by its most attached neighbour,
    once plainly and twice with a liking for large demands.
    """
    size = len(demands)
    edges = (flow + flow.T) / 2
    np.fill_diagonal(edges, 0.0)
    support = _Support(edges, edges.sum(axis=1), demands / with_tolerance(capacity))
    rng = np.random.default_rng(seed)
    seeds = rng.permutation(np.arange(1, size))[: max(10, int(_WORK / (3 * size * size)))]
    slots = min(size, int(support.share.sum()) + 1, 12)
    found = _Found(np.zeros((3 * len(seeds) * slots, size), dtype=bool), np.full(3 * len(seeds) * slots, least))
    for turn, liking in enumerate((0.0, 1.0, rng.uniform(-0.5, 2))):
        bias = liking * support.share + rng.random(size) * (1e-6, 1e-6, 0.1)[turn]
        growth = _Growth(np.zeros(size, dtype=bool), np.zeros(size), bias)
        _grow_all(support, growth, seeds, found, turn * len(seeds) * slots, slots)
    hits = np.flatnonzero(found.violation > least)
    # Small sets give sparse rows, and are the more likely to stay binding.
    merit = found.violation[hits] / np.sqrt(found.sets[hits].sum(axis=1))
    return _diverse(found.sets[hits[np.argsort(-merit, kind="stable")]], limit)


def _diverse(ranked: Bools, limit: int) -> Bools:
    """The first sets that are not near copies of earlier ones."""
    chosen: list[int] = []
    open_sets = np.arange(len(ranked))
    while len(open_sets) and len(chosen) < limit:
        chosen.append(open_sets[0])
        difference = (ranked[open_sets] != ranked[open_sets[0]]).sum(axis=1)
        open_sets = open_sets[difference > ranked[open_sets[0]].sum() // 8]
    return ranked[chosen]


@leaf
def _grow_all(support: _Support, growth: _Growth, seeds: Ints, found: _Found, offset: int, slots: int) -> None:
    size = len(support.share)
    for number in range(len(seeds)):
        for node in range(size):
            growth.inside[node] = False
            growth.attached[node] = 0.0
        node, entries, load = seeds[number], 0.0, 0.0
        while node > 0:
            entries += support.degree[node] - 2 * growth.attached[node]
            load += support.share[node]
            node = _add(support, growth, node)
            needed = max(1, int(np.ceil(load - 1e-9)))
            slot = offset + number * slots + min(needed, slots) - 1
            if needed - entries > found.violation[slot]:
                found.violation[slot] = needed - entries
                for other in range(size):
                    found.sets[slot, other] = growth.inside[other]


@step
def _add(support: _Support, growth: _Growth, node: int) -> int:
    """Put a node in the set, and return the customer to add next, or 0 if none is attached."""
    growth.inside[node] = True
    choice, best = 0, -np.inf
    for other in range(1, len(support.share)):
        growth.attached[other] += support.edges[node, other]
        if growth.attached[other] > 1e-9 and not growth.inside[other]:
            score = 2 * growth.attached[other] + growth.bias[other]
            if score > best:
                choice, best = other, score
    return choice
