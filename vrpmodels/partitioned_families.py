"""Random instances with products, in the three shapes of Pornsing (2014), §4.6.1."""

import math

import numpy as np

from vrpmodels.arrays import Floats
from vrpmodels.errors import InputError
from vrpmodels.instance import Instance
from vrpmodels.scalars import require_count
from vrpmodels.validation import MAX_DENSE_CUSTOMERS

FAMILIES = ("remote", "central", "clustered")
_FILL = 0.9


def generate_partitioned(
    family: str,
    customers: int,
    products: int = 3,
    *,
    trucks: int = 3,
    compartments: int | None = None,
    seed: int = 0,
) -> Instance:
    """Customers with 1 to 5 of each product, and equal trucks that can surely collect it all.

    The depot is at the origin. ``remote`` puts the customers in one quadrant, ``central`` in all four,
    and ``clustered`` in two to five clusters away from the depot.
    """
    if family not in FAMILIES:
        raise InputError(
            f"There is no family {family!r} with products. Choose one of: {', '.join(FAMILIES)}."
        )
    customers = require_count("The number of customers", customers, 1)
    products = require_count("The number of products", products, 1)
    trucks = require_count("The number of trucks", trucks, 1)
    held = products if compartments is None else require_count("The number of compartments", compartments, 1)
    if customers > MAX_DENSE_CUSTOMERS:
        raise InputError(f"With products the limit is {MAX_DENSE_CUSTOMERS:,} customers, not {customers:,}.")
    if trucks * held < products:
        raise InputError(
            f"{trucks} trucks with {held} compartments each cannot hold {products} products. "
            "Raise the number of trucks or of compartments."
        )
    rng = np.random.default_rng(require_count("The seed", seed))
    points = _positions(family, customers, rng).round(2)
    amounts = rng.integers(1, 6, (customers, products)).astype(float)
    return Instance.from_coordinates(
        np.vstack([np.zeros(2), points]),
        np.vstack([np.zeros(products), amounts]),
        math.ceil(_fullest_load(amounts, trucks, held) / _FILL),
        vehicles=trucks,
        compartments=held,
        name=f"{family}-n{customers}-p{products}-k{trucks}-l{held}-s{seed}",
    )


def _positions(family: str, customers: int, rng: np.random.Generator) -> Floats:
    if family != "clustered":
        return rng.uniform(0 if family == "remote" else -100, 100, (customers, 2))
    clusters = int(rng.integers(2, 6))
    angles = 2 * np.pi * (np.arange(clusters) + rng.uniform(0, 0.6, clusters)) / clusters
    centres = rng.uniform(60, 120, (clusters, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return centres[rng.integers(clusters, size=customers)] + rng.normal(0, 12, (customers, 2))


def _fullest_load(amounts: Floats, trucks: int, compartments: int) -> float:
    """The greatest load in one way of loading: each truck takes a window of consecutive products."""
    products = amounts.shape[1]
    first = np.arange(trucks) * products // trucks
    carriers = [np.flatnonzero((p - first) % products < compartments) for p in range(products)]
    loads = np.zeros(trucks)
    for p in sorted(range(products), key=lambda p: len(carriers[p])):
        for amount in amounts[:, p]:
            loads[carriers[p][np.argmin(loads[carriers[p]])]] += amount
    return float(loads.max())
