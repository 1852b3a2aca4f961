"""Assignments of pieces to trucks. A piece is one product of a customer, or all if they ride together."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.products.plan import NOBODY
from heuristics.products.trucks import Trucks, misfit
from vrpmodels.arrays import Floats, Ints
from vrpmodels.instance import Instance
from vrpmodels.jit import leaf, step


class Pieces(NamedTuple):
    """``amounts[q]`` has an entry for each product. ``of[i, p]`` is the piece of an amount, or NOBODY."""

    customer: Ints
    amounts: Floats
    of: Ints


class Loading(NamedTuple):
    """Piece q is on ``truck[q]``. Truck j is of type ``kinds[j]``, and has ``counts[j, p]`` pieces with p."""

    kinds: Ints
    truck: Ints
    loads: Floats
    counts: Ints
    trial: Floats


def make_pieces(instance: Instance) -> Pieces:
    assert instance.amounts is not None
    customer, product = np.nonzero(instance.amounts)
    piece = (
        np.arange(len(customer)) if instance.split_products else np.unique(customer, return_inverse=True)[1]
    )
    pieces = Pieces(
        np.zeros(piece[-1] + 1, np.int64),
        np.zeros((piece[-1] + 1, instance.amounts.shape[1])),
        np.full(instance.amounts.shape, NOBODY, np.int64),
    )
    pieces.customer[piece], pieces.of[customer, product] = customer, piece
    pieces.amounts[piece, product] = instance.amounts[customer, product]
    return pieces


def make_loading(pieces: Pieces, kinds: Ints) -> Loading:
    count, products = pieces.amounts.shape
    shape = (len(kinds), products)
    return Loading(
        kinds, np.zeros(count, np.int64), np.zeros(shape), np.zeros(shape, np.int64), np.zeros(products)
    )


def owners(pieces: Pieces, truck: Ints) -> Ints:
    """The truck of each product of each customer."""
    return np.where(pieces.of == NOBODY, NOBODY, truck[pieces.of])


@step
def clear(loading: Loading) -> None:
    for j in range(len(loading.kinds)):
        for p in range(len(loading.trial)):
            loading.loads[j, p], loading.counts[j, p] = 0.0, 0


@step
def shift(pieces: Pieces, loading: Loading, q: int, j: int, sign: int) -> None:
    """Load piece q on truck j, or unload it if ``sign`` is -1."""
    loading.truck[q] = j
    for p in range(len(loading.trial)):
        if pieces.amounts[q, p] > 0:
            loading.counts[j, p] += sign
            loading.loads[j, p] = (
                loading.loads[j, p] + sign * pieces.amounts[q, p] if loading.counts[j, p] else 0
            )


@step
def excess_with(pieces: Pieces, trucks: Trucks, loading: Loading, q: int, j: int) -> float:
    """What would not fit on truck j with piece q added."""
    for p in range(len(loading.trial)):
        loading.trial[p] = loading.loads[j, p] + pieces.amounts[q, p]
    return misfit(trucks, loading.kinds[j], loading.trial)[0]


@leaf
def load_in_order(pieces: Pieces, trucks: Trucks, loading: Loading, order: Ints, current: Ints) -> None:
    """Fill truck after truck. Each product moves on to the next truck when it no longer fits.

    ``current`` is work space, by product. After the last truck, a piece goes where it overflows least.
    """
    clear(loading)
    for p in range(len(current)):
        current[p] = 0
    for q in order:
        p = 0
        while pieces.amounts[q, p] == 0:
            p += 1
        while current[p] < len(loading.kinds) and excess_with(pieces, trucks, loading, q, current[p]) > 0:
            current[p] += 1
        chosen, least = current[p], math.inf
        for j in range(len(loading.kinds) if chosen == len(loading.kinds) else 0):
            rise = (
                excess_with(pieces, trucks, loading, q, j)
                - misfit(trucks, loading.kinds[j], loading.loads[j])[0]
            )
            if rise <= least:
                chosen, least = j, rise
        shift(pieces, loading, q, chosen, 1)
