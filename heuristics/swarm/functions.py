"""The eight test functions of the dissertation's Table 4. Each takes a point, or a point in each row."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vrpmodels.arrays import Floats


@dataclass(frozen=True)
class Landscape:
    """A function on [−reach, reach] in each variable. It is least where every variable is ``best``."""

    formula: Callable[[Floats], Floats]
    reach: float
    best: float = 0.0

    def __call__(self, x: ArrayLike) -> Floats:
        return self.formula(np.asarray(x, dtype=float))

    def bounds(self, dimensions: int) -> list[tuple[float, float]]:
        return [(-self.reach, self.reach)] * dimensions

    def minimum(self, dimensions: int) -> float:
        return float(self(np.full(dimensions, self.best)))


def _rosenbrock(x: Floats) -> Floats:
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (x[..., :-1] - 1) ** 2).sum(axis=-1)


def _sphere(x: Floats) -> Floats:
    return (x * x).sum(axis=-1)


def _exponential(x: Floats) -> Floats:
    return -np.exp(-0.5 * _sphere(x))


def _griewank(x: Floats) -> Floats:
    return _sphere(x) / 4000 - np.cos(x / np.sqrt(np.arange(1, x.shape[-1] + 1))).prod(axis=-1) + 1


def _rastrigin(x: Floats) -> Floats:
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=-1)


def _two_n_minima(x: Floats) -> Floats:
    squares = x * x
    return (squares * (squares - 16) + 5 * x).sum(axis=-1)


def _ackley(x: Floats) -> Floats:
    width = x.shape[-1]
    ripple = np.cos(2 * np.pi * x).sum(axis=-1) / width
    return -20 * np.exp(-0.2 * np.sqrt(_sphere(x) / width)) - np.exp(ripple) + 20 + np.e


def _schwefel(x: Floats) -> Floats:
    return (418.9829 - x * np.sin(np.sqrt(np.abs(x)))).sum(axis=-1)


TEST_FUNCTIONS = {
    "rosenbrock": Landscape(_rosenbrock, 2.048, 1.0),
    "sphere": Landscape(_sphere, 100.0),
    "exponential": Landscape(_exponential, 1.0),
    "griewank": Landscape(_griewank, 600.0),
    "rastrigin": Landscape(_rastrigin, 5.12),
    "2n-minima": Landscape(_two_n_minima, 5.0, -2.903534),
    "ackley": Landscape(_ackley, 32.768),
    "schwefel": Landscape(_schwefel, 500.0, 420.9687),
}
