"""A mixed-integer linear program as arrays."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from vrpmodels.arrays import Bools, Floats, Ints

FEASIBILITY = 1e-6


class Rows(NamedTuple):
    """``lower <= matrix @ x <= upper``."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    def take(self, chosen: Ints | Bools) -> "Rows":
        return Rows(self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    def violated(self, values: Floats) -> Ints:
        """The tolerance shrinks with a row's coefficients, so that small ones do not make it void."""
        activity, magnitudes = self.matrix @ values, abs(self.matrix)
        size, scale = magnitudes @ np.abs(values), magnitudes @ np.ones(len(values))
        least = 1e-3 * np.where(scale > 0, np.minimum(scale, 1.0), 1.0)
        slack = FEASIBILITY * np.clip(size, least, 1.0) + 1e-9 * size
        return np.flatnonzero(~((activity >= self.lower - slack) & (activity <= self.upper + slack)))


@dataclass(frozen=True)
class Program:
    """Minimise ``cost @ x + offset`` over ``rows`` and ``lower <= x <= upper``."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    rows: Rows
    offset: float = 0.0

    def objective(self, values: Floats) -> float:
        return math.fsum((self.cost * values)[values != 0]) + self.offset

    @property
    def binary(self) -> Bools:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @cached_property
    def cost_step(self) -> float:
        """The whole number of which ``cost @ x`` is always a multiple, or 0 if there is none."""
        paid = self.cost != 0
        costs = np.abs(self.cost[paid])
        if not self.integer[paid].all() or np.any(costs % 1) or np.any(costs > 2**53):
            return 0.0
        return float(np.gcd.reduce(costs.astype(np.int64))) or 1.0

    def round_up(self, bound: float) -> float:
        """A bound, raised to the next value that the objective can take."""
        if not self.cost_step or not math.isfinite(bound):
            return bound
        steps = (bound - self.offset) / self.cost_step
        noise = 1e-9 + 1e-15 * (abs(bound) + abs(self.offset)) / self.cost_step
        return max(bound, math.ceil(steps - noise) * self.cost_step + self.offset)

    def misplaced(self, values: Floats) -> Ints:
        """The columns whose values break their bounds or integrality."""
        slack = FEASIBILITY + 1e-9 * np.abs(values)
        inside = (values >= self.lower - slack) & (values <= self.upper + slack)
        return np.flatnonzero(~inside | (self.integer & (np.abs(values - np.round(values)) > FEASIBILITY)))

    def accepts(self, values: Floats) -> bool:
        return not len(self.misplaced(values)) and not len(self.rows.violated(values))

    def with_rows(self, *more: Rows) -> Self:
        matrices, lower, upper = zip(self.rows, *more, strict=True)
        stacked = sparse.csr_array(sparse.vstack(matrices, format="csr"))
        return replace(self, rows=Rows(stacked, np.concatenate(lower), np.concatenate(upper)))

    def fixing(self, columns: Ints | Bools, values: Floats | float) -> Self:
        """With some columns held at values. One outside its column's bounds makes this infeasible."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = np.maximum(lower[columns], values)
        upper[columns] = np.minimum(upper[columns], values)
        return replace(self, lower=lower, upper=upper)

    def relaxed(self) -> Self:
        return replace(self, integer=np.zeros_like(self.integer))

    def for_highs(self) -> tuple[Any, ...]:
        """The arguments of ``Highs.passModel``, without the offset."""
        matrix, row_wise, minimise = self.rows.matrix, 2, 1
        return (
            *(len(self.cost), matrix.shape[0], matrix.nnz, row_wise, minimise, 0.0),
            *(self.cost, self.lower, self.upper, self.rows.lower, self.rows.upper),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            self.integer.astype(np.int32),
        )


def least_value(cost: Floats, lower: Floats, upper: Floats) -> float:
    """The minimum of ``cost @ x`` over a box."""
    paid = cost != 0
    return float(cost[paid] @ np.where(cost > 0, lower, upper)[paid])
