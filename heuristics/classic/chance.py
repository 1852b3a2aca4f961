"""Random numbers for kernels. A stream is an array of one word, so each particle can own one."""

import math

import numpy as np

from vrpmodels.arrays import Ints
from vrpmodels.jit import step


def streams(seed: int | list[int], count: int) -> Ints:
    """Independent streams, one a row."""
    return np.random.SeedSequence(seed).generate_state(count, np.uint64).reshape(count, 1) | np.uint64(1)


@step
def uniform(stream: Ints) -> float:
    """In [0, 1), by Vigna's xorshift64*."""
    word = stream[0]
    word ^= word >> np.uint64(12)
    word ^= word << np.uint64(25)
    word ^= word >> np.uint64(27)
    stream[0] = word
    return np.int64((word * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@step
def below(stream: Ints, count: int) -> int:
    return int(uniform(stream) * count)


@step
def normal(stream: Ints) -> float:
    return math.sqrt(-2.0 * math.log(1.0 - uniform(stream))) * math.cos(2.0 * math.pi * uniform(stream))
