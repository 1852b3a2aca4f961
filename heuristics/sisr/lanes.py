"""Vector instructions over sixteen positions of a route at a time.

Finding the cheapest place in a route is most of the search's work, and a scalar loop spends its time
on mispredicted branches. numba does not vectorise an argmin, so these few operations are written in
LLVM's portable vector types, which it lowers to whatever the processor has.

They work on ``rows[slot, field, position]``, and may touch ``LANES`` positions past the last one in use.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vrpmodels.arrays import Floats
from vrpmodels.jit import step

LANES = 16
STOP, X, Y, ARC = range(4)
"""The fields of a row: the node (exact in a float32), its place on the map, and the arc that leaves it."""
BLINK_PERIOD = 128

_INT, _LONG, _FLOAT = ir.IntType(32), ir.IntType(64), ir.FloatType()
_FLOATS = ir.VectorType(_FLOAT, LANES)
_CHOICE = types.Tuple((types.float64, types.int64))


class _Emitter:
    """Writes the instructions of one operation on an array of rows."""

    def __init__(self, context: Any, builder: Any, signature: Any, rows: Any) -> None:
        self.context, self.builder, self.rows_type = context, builder, signature.args[0]
        self.rows = context.make_array(self.rows_type)(context, builder, rows)

    def address(self, slot: Any, field: int, position: Any) -> Any:
        def pointer(at: Any, checked: bool) -> Any:
            index = [slot, _LONG(field), at]
            return cgutils.get_item_pointer(
                self.context, self.builder, self.rows_type, self.rows, index, boundscheck=checked
            )

        if self.context.enable_boundscheck:
            pointer(self.builder.add(position, _LONG(LANES - 1)), True)
        return self.builder.bitcast(pointer(position, self.context.enable_boundscheck), _FLOATS.as_pointer())

    def load(self, slot: Any, field: int, position: Any) -> Any:
        return self.builder.load(self.address(slot, field, position), align=4, typ=_FLOATS)

    def spread(self, value: Any) -> Any:
        blank = ir.VectorType(value.type, LANES)(ir.Undefined)
        first = self.builder.insert_element(blank, value, _INT(0))
        return self.builder.shuffle_vector(first, blank, ir.VectorType(_INT, LANES)(None))

    def call(self, name: str, returns: Any, *values: Any, **flags: Any) -> Any:
        shape = ir.FunctionType(returns, [value.type for value in values])
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, shape, name), values, **flags
        )

    def cheapest(self, detours: Any, slot: Any, first: Any, last: Any, blink: Any) -> Any:
        """(cost, position) of the least detour less its arc, up to ``last`` and but for the blink."""
        b = self.builder
        first32, last32, blink32 = (self.spread(b.trunc(value, _INT)) for value in (first, last, blink))
        positions = b.add(first32, ir.VectorType(_INT, LANES)(list(range(LANES))))
        seen = b.icmp_signed("!=", b.and_(positions, self.spread(_INT(BLINK_PERIOD - 1))), blink32)
        allowed = b.and_(b.icmp_signed("<=", positions, last32), seen)
        costs = b.select(allowed, b.fsub(detours, self.load(slot, ARC, first)), self.spread(_FLOAT(np.inf)))
        least = self.call(f"llvm.vector.reduce.fmin.v{LANES}f32", _FLOAT, costs, fastmath=("nnan", "nsz"))
        winners = b.bitcast(b.fcmp_ordered("==", costs, self.spread(least)), ir.IntType(LANES))
        position = b.add(first, b.cttz(b.zext(winners, _LONG), cgutils.true_bit))
        return self.context.make_tuple(b, _CHOICE, (b.fpext(least, ir.DoubleType()), position))


@intrinsic
def _copy_block(_: Any, rows: Any, source: Any, start: Any, target: Any, to: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        emit = _Emitter(context, builder, signature, values[0])
        source, start, target, to = values[1:]
        for field, block in enumerate([emit.load(source, field, start) for field in (STOP, X, Y, ARC)]):
            builder.store(block, emit.address(target, field, to), align=4)

    return types.void(rows, *[types.int64] * 4), generate


@intrinsic
def _scan_map(
    _: Any, rows: Any, slot: Any, first: Any, last: Any, blink: Any, x: Any, y: Any, rounded: Any
) -> Any:
    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        emit = _Emitter(context, b, signature, values[0])
        slot, first, last, blink, x, y, rounded = values[1:]

        def reach(position: Any) -> Any:
            dx = b.fsub(emit.load(slot, X, position), emit.spread(x))
            dy = b.fsub(emit.load(slot, Y, position), emit.spread(y))
            straight = emit.call(f"llvm.sqrt.v{LANES}f32", _FLOATS, b.fadd(b.fmul(dx, dx), b.fmul(dy, dy)))
            return b.select(rounded, emit.call(f"llvm.rint.v{LANES}f32", _FLOATS, straight), straight)

        return emit.cheapest(b.fadd(reach(first), reach(b.add(first, _LONG(1)))), slot, first, last, blink)

    return _CHOICE(rows, *[types.int64] * 4, types.float32, types.float32, types.boolean), generate


@intrinsic
def _scan_matrix(_: Any, rows: Any, slot: Any, first: Any, last: Any, blink: Any, into: Any, out: Any) -> Any:
    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        emit = _Emitter(context, b, signature, values[0])
        slot, first, last, blink = values[1:5]
        into, out = (context.make_array(signature.args[k])(context, b, values[k]).data for k in (5, 6))
        stops = b.bitcast(emit.address(slot, STOP, first), _FLOAT.as_pointer())
        # Positions past the route's end hold stale nodes, which are still valid indices.
        nodes = [b.fptosi(b.load(b.gep(stops, [_LONG(lane)])), _LONG) for lane in range(LANES + 1)]
        detours = _FLOATS(ir.Undefined)
        for lane in range(LANES):
            detour = b.fadd(b.load(b.gep(into, [nodes[lane]])), b.load(b.gep(out, [nodes[lane + 1]])))
            detours = b.insert_element(detours, b.fptrunc(detour, _FLOAT), _INT(lane))
        return emit.cheapest(detours, slot, first, last, blink)

    return _CHOICE(rows, *[types.int64] * 4, into, out), generate


@step
def copy_positions(rows: np.ndarray, source: int, start: int, target: int, to: int, count: int) -> None:
    """Copy to another slot, or toward the front of the same one. What follows the copy is spoiled."""
    for offset in range(0, count, LANES):
        _copy_block(rows, source, start + offset, target, to + offset)


@step
def open_gap(rows: np.ndarray, slot: int, start: int, count: int) -> None:
    """Move ``count`` positions one place toward the back."""
    first = start + ((count - 1) & -LANES)
    while first >= start:
        _copy_block(rows, slot, first, slot, first + 1)
        first -= LANES


@step
def cheapest_on_map(
    rows: np.ndarray, slot: int, size: int, blink: int, x: float, y: float, rounded: bool
) -> tuple[float, int]:
    """The least detour to (x, y), in single precision, and the position that it follows.

    Positions equal to ``blink`` modulo ``BLINK_PERIOD`` are overlooked.
    """
    least, best = np.inf, 0
    for first in range(0, size + 1, LANES):
        detour, position = _scan_map(rows, slot, first, size, blink, x, y, rounded)
        best = position if detour < least else best
        least = min(least, detour)
    return least, best


@step
def cheapest_in_matrix(
    rows: np.ndarray, slot: int, size: int, blink: int, into: Floats, out: Floats
) -> tuple[float, int]:
    """The same for a customer with these distances from and to every node."""
    least, best = np.inf, 0
    for first in range(0, size + 1, LANES):
        detour, position = _scan_matrix(rows, slot, first, size, blink, into, out)
        best = position if detour < least else best
        least = min(least, detour)
    return least, best
