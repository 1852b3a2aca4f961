"""Ending long stretches of Python, such as building a model, when the budget does."""

from collections.abc import Iterator
from contextlib import contextmanager

from vrpmodels.budget import Budget


class OutOfTime(Exception):
    """The budget ended in the middle of work that has no partial result."""


def require_time(budget: Budget | None) -> None:
    if budget is not None and budget.exhausted():
        raise OutOfTime


@contextmanager
def until_stopped(budget: Budget) -> Iterator[None]:
    """Leave the block quietly on ``OutOfTime`` or Ctrl-C. The latter stops the whole run."""
    try:
        yield
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        run: Budget | None = budget
        while run is not None:
            run.stop.set()
            run = run.parent
