"""Single numbers that a user gives, checked and in their normal form."""

import math
from numbers import Real
from typing import Any

from vrpmodels.errors import InputError

_HUGE = 1e100
"""Sums and products of smaller numbers stay finite."""


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and bool(value < _HUGE)


def require_number(what: str, value: Any, *, positive: bool = False) -> float:
    """``value`` as a finite float that is not negative, or an error that names it."""
    if not _is_number(value) or value < 0 or (positive and value == 0):
        kind = "a number above 0" if positive else "a number of 0 or more"
        raise InputError(f"{what} must be {kind}, not {value!r}.")
    return float(value)


def require_count(what: str, value: Any, least: int = 0) -> int:
    """``value`` as a whole number, or an error that names it."""
    if not _is_number(value) or value % 1 or value < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {value!r}.")
    return math.floor(value)
