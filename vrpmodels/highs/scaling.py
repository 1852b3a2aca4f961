"""HiGHS's tolerances are absolute, so a program must be brought to the sizes at which they make sense."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vrpmodels.arrays import Floats
from vrpmodels.highs.program import Program, Rows


class Scaled(NamedTuple):
    """The program that HiGHS sees, and what one of its units is worth in the original."""

    program: Program
    column_units: Floats
    row_units: Floats
    cost_unit: float


def scaled(program: Program) -> Scaled:
    """All factors are powers of two or divide exactly, so that scaling rounds nothing."""
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    columns = np.where(program.integer, 1.0, _unit(np.minimum(reach, _natural_reach(program)), 1.0, 2.0**10))
    matrix = sparse.csr_array(program.rows.matrix @ sparse.diags_array(columns))
    rows = _unit(_middle_sizes(matrix), 0.5, 2.0**10)
    cost = np.where((program.lower == 0) & (program.upper == 0), 0.0, program.cost * columns)
    unit = cost_unit(cost, program.cost_step)
    return Scaled(
        Program(
            cost / unit,
            program.lower / columns,
            program.upper / columns,
            program.integer,
            Rows(
                sparse.csr_array(sparse.diags_array(1 / rows) @ matrix),
                program.rows.lower / rows,
                program.rows.upper / rows,
            ),
        ),
        columns,
        rows,
        unit,
    )


def cost_unit(cost: Floats, step: float = 0.0) -> float:
    """Costs that are multiples of ``step`` stay whole where they can, since HiGHS prunes by that."""
    sizes = np.abs(cost[cost != 0]) / (step or 1.0)
    if not len(sizes):
        return step or 1.0
    unit = _unit(np.median(sizes, keepdims=True), 1.0 if step else 2.0**13, 2.0**26 if step else 2.0**20)[0]
    return (step or 1.0) * max(float(unit), 2.0 ** math.ceil(math.log2(sizes.max()) - 50))


def safety_margin(bound: float) -> float:
    """How far HiGHS's pruning tolerance and rounding can lift a bound, in scaled units."""
    return 2e-6 + 1e-11 * abs(bound) if math.isfinite(bound) else 0.0


def _unit(sizes: Floats, least: float, most: float) -> Floats:
    """The power of two that brings each size about into a range; 1 for a size of 0 or infinity."""
    sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, least)
    return np.exp2(np.round(np.log2(sizes / np.clip(sizes, least, most))))


def _natural_reach(program: Program) -> Floats:
    """The size of the other numbers in each column's rows: a loose bound such as 1e12 says nothing."""
    matrix, lower, upper = program.rows
    if not matrix.nnz:
        return np.ones(len(program.cost))
    sizes = abs(matrix).tocoo()
    largest = np.abs(np.nan_to_num([lower, upper], posinf=0.0, neginf=0.0)).max(axis=0)
    whole = program.integer[sizes.col]
    np.maximum.at(largest, sizes.row[whole], sizes.data[whole])
    reach = np.zeros(len(program.cost))
    np.maximum.at(reach, sizes.col, largest[sizes.row] / sizes.data)
    return reach


def _middle_sizes(matrix: sparse.csr_array) -> Floats:
    """The geometric mean of each row's largest and smallest coefficient."""
    middle, filled = np.ones(matrix.shape[0]), np.diff(matrix.indptr) > 0
    if filled.any():
        sizes, starts = np.abs(matrix.data), matrix.indptr[:-1][filled]
        largest = np.maximum.reduceat(sizes, starts)
        middle[filled] = np.sqrt(largest * np.maximum(np.minimum.reduceat(sizes, starts), 1e-8 * largest))
    return middle
