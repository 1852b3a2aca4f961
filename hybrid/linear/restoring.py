"""Trying values in a user's model without leaving them there."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any


@contextmanager
def values_restored(variables: Sequence[Any]) -> Iterator[None]:
    before = [variable.value for variable in variables]
    try:
        yield
    finally:
        for variable, value in zip(variables, before, strict=True):
            variable.set_value(value, skip_validation=True)
