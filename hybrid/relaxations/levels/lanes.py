"""A numba type for eight single-precision floats, since a row of levels is too short for LLVM to vectorise.

``+``, ``-``, ``*`` and ``max`` work lane by lane, and spread a plain float over all lanes.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from vrpmodels.jit import step
from vrpmodels.jit.vectors import Emit, broadcast, define_vector, larger

LANES = 8
Singles = NDArray[np.float32]

_INT, _FLOAT = ir.IntType(32), ir.FloatType()
_FLOATS, _INTS = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES)


class _SinglesType(types.Type):
    pass


def _spread(b: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    single = b.fptrunc(value, _FLOAT) if value.type == ir.DoubleType() else b.trunc(value, _INT)
    return broadcast(b, single, LANES)


_SINGLES = _SinglesType(f"float32x{LANES}")
_OPERATIONS: dict[Any, Emit] = {
    operator.add: lambda b, x, y: b.fadd(x, y, flags=("contract",)),
    operator.sub: lambda b, x, y: b.fsub(x, y, flags=("contract",)),
    operator.mul: lambda b, x, y: b.fmul(x, y, flags=("contract",)),
    max: larger,
}
define_vector(_SINGLES, _FLOATS, _spread, _OPERATIONS)


def _address(context: Any, b: Any, kind: Any, array: Any, at: Any) -> Any:
    view = context.make_array(kind)(context, b, array)
    for index in (at, b.add(at, at.type(LANES - 1))) if context.enable_boundscheck else ():
        cgutils.do_boundscheck(context, b, index, view.nitems)
    return b.bitcast(b.gep(view.data, [at]), _FLOATS.as_pointer())


@intrinsic
def read(_: Any, array: Any, at: Any) -> Any:
    """The entries from ``at`` on, counted through all rows of a contiguous array."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        return b.load(_address(context, b, signature.args[0], *values), align=4, typ=_FLOATS)

    return _SINGLES(array, types.int64), generate


@intrinsic
def write(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, b: Any, signature: Any, values: Any) -> None:
        b.store(_spread(b, values[2]), _address(context, b, signature.args[0], *values[:2]), align=4)

    return types.void(array, types.int64, lanes), generate


@intrinsic
def spread(_: Any, value: Any) -> Any:
    return _SINGLES(types.float64), lambda _, b, __, values: _spread(b, values[0])


@intrinsic
def leading(_: Any, lanes: Any, count: Any, fill: Any) -> Any:
    """The first ``count`` lanes, and ``fill`` in the others."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        kept = b.icmp_signed("<", _INTS(list(range(LANES))), _spread(b, values[1]))
        return b.select(kept, values[0], _spread(b, values[2]))

    return _SINGLES(_SINGLES, types.int64, types.float64), generate


@intrinsic
def _mirrored(_: Any, lanes: Any) -> Any:
    order = _INTS(list(range(LANES))[::-1])
    return _SINGLES(_SINGLES), lambda _, b, __, values: b.shuffle_vector(values[0], values[0], order)


@step
def read_back(array: Singles, at: int) -> Any:
    """The entries from ``at`` down."""
    return _mirrored(read(array, at - LANES + 1))


@step
def write_back(array: Singles, at: int, lanes: Any) -> None:
    write(array, at - LANES + 1, _mirrored(lanes))


def _reduction(combine: Emit) -> Any:
    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        lanes = values[0]
        for half in (4, 2, 1):
            lanes = combine(b, lanes, b.shuffle_vector(lanes, lanes, _INTS([k ^ half for k in range(LANES)])))
        return b.fpext(b.extract_element(lanes, _INT(0)), ir.DoubleType())

    return intrinsic(lambda _, lanes: (types.float64(_SINGLES), generate))


total = _reduction(lambda b, x, y: b.fadd(x, y))
greatest = _reduction(larger)


def rows(count: int, width: int) -> Singles:
    """Zeros that start on a cache line, since a vector across two lines is slow to store."""
    flat = np.zeros(count * width + 16, np.float32)
    return flat[-flat.ctypes.data % 64 // 4 :][: count * width].reshape(count, width)
