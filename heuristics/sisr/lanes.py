"""Copying and searching the rows that hold the routes, a block of positions at a time.

These work on ``rows[slot, field, position]``, and may touch ``LANES`` positions past the last one in use.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from heuristics.sisr.vectors import LANES, copy_block, scan_map, scan_matrix, stops_equal
from vrpmodels.arrays import Floats
from vrpmodels.jit import step


@step
def position_of(rows: np.ndarray, slot: int, customer: int) -> int:
    first, found = -LANES, 0
    while not found:
        first += LANES
        found = stops_equal(rows, slot, first, np.float32(customer))
    return first + trailing_zeros(found)


@step
def copy_positions(rows: np.ndarray, source: int, start: int, target: int, to: int, count: int) -> None:
    """Copy to another slot, or toward the front of the same one. What follows the copy is spoiled."""
    copy_block(rows, source, start, target, to)
    offset = LANES
    while offset < count:
        copy_block(rows, source, start + offset, target, to + offset)
        offset += LANES


@step
def open_gap(rows: np.ndarray, slot: int, start: int, count: int) -> None:
    """Move ``count`` positions one place toward the back."""
    first = start + ((count - 1) & -LANES)
    while first >= start:
        copy_block(rows, slot, first, slot, first + 1)
        first -= LANES


@step
def cheapest_on_map(
    rows: np.ndarray, slot: int, size: int, blink: int, x: float, y: float, rounded: bool
) -> tuple[float, int]:
    """The least detour to (x, y), in single precision, and the position that it follows.

    Positions equal to ``blink`` modulo ``BLINK_PERIOD`` are overlooked.
    """
    least, best, first = np.inf, 0, 0
    while first <= size:
        detour, position = scan_map(rows, slot, first, size, blink, x, y, rounded)
        best = position if detour < least else best
        least = min(least, detour)
        first += LANES - 1
    return least, best


@step
def cheapest_in_matrix(
    rows: np.ndarray, slot: int, size: int, blink: int, into: Floats, out: Floats
) -> tuple[float, int]:
    """The same for a customer with these distances from and to every node."""
    least, best = np.inf, 0
    for first in range(0, size + 1, LANES):
        detour, position = scan_matrix(rows, slot, first, size, blink, into, out)
        best = position if detour < least else best
        least = min(least, detour)
    return least, best
