"""A numba type for several floats side by side, so that a vector scan reads like its scalar formula.

``+``, ``-``, ``*``, ``max`` and ``min`` work lane by lane, and spread a plain float over all lanes.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from heuristics.sisr.vectors import BLINK_PERIOD
from vrpmodels.arrays import int64
from vrpmodels.jit import step
from vrpmodels.jit.vectors import Emit, broadcast, define_vector, larger

WIDTH = 8
NEVER = 1e300
Lanes = Any

_LONG, _DOUBLE = ir.IntType(64), ir.DoubleType()
_DOUBLES, _LONGS = ir.VectorType(_DOUBLE, WIDTH), ir.VectorType(_LONG, WIDTH)
_POSITION_MASK = 2**20 - 1


class _LanesType(types.Type):
    pass


def _spread(b: Any, value: Any) -> Any:
    return broadcast(b, value, WIDTH)


_LANES = _LanesType(f"float64x{WIDTH}")
_OPERATIONS: dict[Any, Emit] = {
    operator.add: lambda b, x, y: b.fadd(x, y),
    operator.sub: lambda b, x, y: b.fsub(x, y),
    operator.mul: lambda b, x, y: b.fmul(x, y),
    max: larger,
    min: lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y),
}
define_vector(_LANES, _DOUBLES, _spread, _OPERATIONS)


def _call(b: Any, name: str, returns: Any, value: Any, **flags: Any) -> Any:
    shape = ir.FunctionType(returns, [value.type])
    return b.call(
        cgutils.get_or_insert_function(b.module, shape, f"llvm.{name}.v{WIDTH}f64"), [value], **flags
    )


def _address(context: Any, b: Any, kind: Any, array: Any, *index: Any) -> Any:
    view, checked = context.make_array(kind)(context, b, array), context.enable_boundscheck
    if checked:
        last = [*index[:-1], b.add(index[-1], _LONG(WIDTH - 1))]
        cgutils.get_item_pointer(context, b, kind, view, last, boundscheck=True)
    pointer = cgutils.get_item_pointer(context, b, kind, view, index, boundscheck=checked)
    return b.bitcast(pointer, _DOUBLES.as_pointer())


def _positions(b: Any, first: Any) -> Any:
    return b.add(_spread(b, first), _LONGS(list(range(WIDTH))))


@intrinsic
def read(_: Any, rows: Any, slot: Any, field: Any, first: Any) -> Any:
    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        return b.load(_address(context, b, signature.args[0], *values), align=8, typ=_DOUBLES)

    return _LANES(rows, *[types.int64] * 3), generate


@intrinsic
def write(_: Any, rows: Any, slot: Any, field: Any, first: Any, lanes: Any) -> Any:
    def generate(context: Any, b: Any, signature: Any, values: Any) -> None:
        b.store(values[4], _address(context, b, signature.args[0], *values[:4]), align=8)

    return types.void(rows, *[types.int64] * 3, _LANES), generate


@intrinsic
def gather(_: Any, matrix: Any, node: Any, rows: Any, slot: Any, first: Any) -> Any:
    """``matrix[node, stop]`` for the stops, which are a row's first field, from a position on."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        matrix, node, rows, slot, first = values
        view = context.make_array(signature.args[0])(context, b, matrix)
        entries = cgutils.get_item_pointer(context, b, signature.args[0], view, [node, _LONG(0)])
        stops = b.bitcast(
            _address(context, b, signature.args[2], rows, slot, _LONG(0), first), _DOUBLE.as_pointer()
        )
        found = _DOUBLES(ir.Undefined)
        for lane in range(WIDTH):  # positions past a route's end hold stale nodes, which are still valid
            stop = b.fptosi(b.load(b.gep(stops, [_LONG(lane)])), _LONG)
            found = b.insert_element(found, b.load(b.gep(entries, [stop])), ir.IntType(32)(lane))
        return found

    return _LANES(matrix, types.int64, rows, types.int64, types.int64), generate


@intrinsic
def root(_: Any, lanes: Any) -> Any:
    return _LANES(_LANES), lambda _, b, __, values: _call(b, "sqrt", _DOUBLES, values[0])


@intrinsic
def floor(_: Any, lanes: Any) -> Any:
    return _LANES(_LANES), lambda _, b, __, values: _call(b, "floor", _DOUBLES, values[0])


@intrinsic
def spread(_: Any, value: Any) -> Any:
    return _LANES(types.float64), lambda _, b, __, values: _spread(b, values[0])


@intrinsic
def zero_at(_: Any, lanes: Any, first: Any, position: Any) -> Any:
    """The lanes, which start at ``first``, with 0 at one position."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        there = b.icmp_signed("==", _positions(b, values[1]), _spread(b, values[2]))
        return b.select(there, _DOUBLES(None), values[0])

    return _LANES(_LANES, types.int64, types.int64), generate


@intrinsic
def count_below(_: Any, lanes: Any, limit: Any, count: Any) -> Any:
    """How many of the first ``count`` lanes are at most ``limit``."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        valid = b.icmp_signed("<", _positions(b, _LONG(0)), _spread(b, values[2]))
        truths = b.and_(valid, b.fcmp_ordered("<=", values[0], _spread(b, values[1])))
        return b.ctpop(b.zext(b.bitcast(truths, ir.IntType(WIDTH)), _LONG))

    return types.int64(_LANES, types.float64, types.int64), generate


@intrinsic
def lanes_below(_: Any, lanes: Any, limit: Any) -> Any:
    """A bit for each lane that is less than ``limit``."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        return b.zext(
            b.bitcast(b.fcmp_ordered("<", values[0], _spread(b, values[1])), ir.IntType(WIDTH)), _LONG
        )

    return types.int64(_LANES, types.float64), generate


@intrinsic
def tagged(_: Any, costs: Any, first: Any, last: Any, blink: Any) -> Any:
    """Costs with their positions in their lowest bits, and ``NEVER`` past ``last`` and at the blink."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        positions, last, blink = _positions(b, values[1]), _spread(b, values[2]), _spread(b, values[3])
        seen = b.icmp_signed("!=", b.and_(positions, _spread(b, _LONG(BLINK_PERIOD - 1))), blink)
        bits = b.or_(b.and_(b.bitcast(values[0], _LONGS), _spread(b, _LONG(~_POSITION_MASK))), positions)
        valid = b.and_(b.icmp_signed("<=", positions, last), seen)
        return b.select(valid, b.bitcast(bits, _DOUBLES), _spread(b, _DOUBLE(NEVER)))

    return _LANES(_LANES, *[types.int64] * 3), generate


@intrinsic
def _least(_: Any, lanes: Any) -> Any:
    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        return _call(b, "vector.reduce.fmin", _DOUBLE, values[0], fastmath=("nnan", "nsz"))

    return types.float64(_LANES), generate


@step
def cheapest(costs: Lanes) -> tuple[float, int]:
    """The least of some tagged costs, and its position."""
    cost = _least(costs)
    return cost, position_in(cost)


@step
def position_in(cost: float) -> int:
    return int64(np.float64(cost).view(np.int64) & _POSITION_MASK)
