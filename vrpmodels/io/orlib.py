"""Generalized assignment problems in the OR-Library's format."""

from os import PathLike
from pathlib import Path

import numpy as np

from vrpmodels.arrays import Floats
from vrpmodels.assignment import AssignmentProblem
from vrpmodels.errors import InputError
from vrpmodels.io.text import finite_number, quoted, read_text


def read_assignment(
    path: str | PathLike[str], *, maximize: bool = False, index: int | None = None
) -> AssignmentProblem:
    """A file has the numbers of agents and jobs, then costs and weights by agent, then the capacities.

    A file that begins with a count of problems holds that many, and ``index`` picks one, from 0.
    """
    numbers = _Numbers(Path(path))
    count = numbers.count("the number of problems") if numbers.lists_problems() else 1
    problems = [numbers.problem() for _ in range(count)]
    numbers.require_end()
    if (index is None and count > 1) or not 0 <= (index or 0) < count:
        raise InputError(f"{path} holds {count} problem(s). Choose one with --index, from 0 to {count - 1}.")
    try:
        name = Path(path).stem + (f"-{index}" if count > 1 else "")
        return AssignmentProblem(*problems[index or 0], maximize, name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Numbers:
    """A file's numbers, taken in order, each with its line."""

    def __init__(self, path: Path) -> None:
        self._path, self._taken = path, 0
        self._values: list[float] = []
        self._lines: list[int] = []
        for line, text in enumerate(read_text(path)[0].split("\n"), 1):
            for word in text.split():
                self._lines.append(line)
                self._values.append(self._number(word))

    def _number(self, word: str) -> float:
        if (value := finite_number(word)) is None:
            raise self._fault(-1, f"{quoted(word)} is not a number. The OR-Library format has only numbers.")
        return value

    def _fault(self, position: int, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._lines[position]}: {cause}")

    def lists_problems(self) -> bool:
        """By the count of numbers where that fits one problem, and else by a first line with one number."""
        if len(self._values) < 3:
            return False
        agents, jobs = self._values[:2]
        return len(self._values) != 2 + agents * (2 * jobs + 1) and self._lines[0] != self._lines[1]

    def count(self, what: str) -> int:
        (value,) = self._take(1, what)
        if value < 1 or value % 1:
            raise self._fault(self._taken - 1, f"{what} must be a whole number above 0, not {value:g}.")
        return int(value)

    def problem(self) -> tuple[Floats, Floats, Floats]:
        agents, jobs = self.count("the number of agents"), self.count("the number of jobs")
        size = f"of {agents} agents and {jobs} jobs"
        costs = self._take(agents * jobs, f"the costs {size}").reshape(agents, jobs)
        weights = self._amounts(agents * jobs, f"the weights {size}").reshape(agents, jobs)
        return costs, weights, self._amounts(agents, f"the capacities {size}")

    def _take(self, count: int, what: str) -> Floats:
        if (missing := self._taken + count - len(self._values)) > 0:
            raise self._fault(
                -1, f"the file ends with {missing:,} number(s) missing from {what}. Is it cut short?"
            )
        self._taken += count
        return np.array(self._values[self._taken - count : self._taken])

    def _amounts(self, count: int, what: str) -> Floats:
        values = self._take(count, what)
        if len(negative := np.flatnonzero(values < 0)):
            position = self._taken - count + int(negative[0])
            raise self._fault(position, f"{self._values[position]:g} is negative, and is among {what}.")
        return values

    def require_end(self) -> None:
        if extra := len(self._values) - self._taken:
            raise self._fault(
                self._taken,
                f"{extra:,} number(s) follow the capacities. Check the numbers of agents and jobs.",
            )
