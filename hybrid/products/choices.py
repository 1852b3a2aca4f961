"""The sets of products that one truck may carry."""

import math
from itertools import combinations

import numpy as np

from vrpmodels.arrays import Bools, Floats


def product_choices(
    present: Bools, compartments: int | None, price: float, most: int
) -> tuple[Bools, Floats]:
    """A row for each choice of the ``present`` products, and what its compartments cost at least.

    Whatever a truck carries lies within a choice that costs no more. So free compartments need only the
    largest sets, and more than ``most`` choices are relaxed to a single one that allows all products.
    """
    products = np.flatnonzero(present).tolist()
    largest = min(compartments or len(products), len(products))
    sizes = range(1, largest + 1) if price else [largest]
    if sum(math.comb(len(products), size) for size in sizes) > most:
        return present[None, :], np.array([price])
    every = np.arange(len(present))
    sets = np.array([np.isin(every, chosen) for size in sizes for chosen in combinations(products, size)])
    return sets, price * sets.sum(axis=1)
