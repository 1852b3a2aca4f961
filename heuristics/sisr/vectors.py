"""Vector instructions on sixteen numbers at a time.

Scalar loops over a route spend their time on mispredicted branches, and numba vectorises neither an argmin
nor a search. So these few operations are written in LLVM's portable vector types, which it lowers to
whatever the processor has. Each touches ``LANES`` entries from the first that it is given.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vrpmodels.jit.vectors import broadcast

LANES = 16
STOP, X, Y, ARC = range(4)
"""The fields of a row: the node (exact in a float32), its place on the map, and the arc that leaves it."""
BLINK_PERIOD = 128

_INT, _LONG, _FLOAT = ir.IntType(32), ir.IntType(64), ir.FloatType()
_FLOATS, _INTS = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES)
_CHOICE = types.Tuple((types.float64, types.int64))


class _Emitter:
    """Writes the instructions of one operation on the array that is its first argument."""

    def __init__(self, context: Any, builder: Any, signature: Any, array: Any) -> None:
        self.context, self.builder, self.array_type = context, builder, signature.args[0]
        self.array = context.make_array(self.array_type)(context, builder, array)
        self.block_type = ir.VectorType(context.get_data_type(self.array_type.dtype), LANES)

    def address(self, *index: Any) -> Any:
        *row, position = (_LONG(entry) if isinstance(entry, int) else entry for entry in index)

        def pointer(at: Any) -> Any:
            checked = self.context.enable_boundscheck
            return cgutils.get_item_pointer(
                self.context, self.builder, self.array_type, self.array, [*row, at], boundscheck=checked
            )

        if self.context.enable_boundscheck:
            pointer(self.builder.add(position, _LONG(LANES - 1)))
        return self.builder.bitcast(pointer(position), self.block_type.as_pointer())

    def load(self, *index: Any) -> Any:
        return self.builder.load(self.address(*index), align=4, typ=self.block_type)

    def bits(self, truths: Any) -> Any:
        return self.builder.zext(self.builder.bitcast(truths, ir.IntType(LANES)), _LONG)

    def spread(self, value: Any) -> Any:
        return broadcast(self.builder, value, LANES)

    def call(self, name: str, returns: Any, *values: Any, **flags: Any) -> Any:
        shape = ir.FunctionType(returns, [value.type for value in values])
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, shape, name), values, **flags
        )

    def cheapest(self, detours: Any, slot: Any, first: Any, last: Any, blink: Any) -> Any:
        """(cost, position) of the least detour less its arc, up to ``last`` and but for the blink."""
        b = self.builder
        first32, last32, blink32 = (self.spread(b.trunc(value, _INT)) for value in (first, last, blink))
        positions = b.add(first32, _INTS(list(range(LANES))))
        seen = b.icmp_signed("!=", b.and_(positions, self.spread(_INT(BLINK_PERIOD - 1))), blink32)
        allowed = b.and_(b.icmp_signed("<=", positions, last32), seen)
        costs = b.select(allowed, b.fsub(detours, self.load(slot, ARC, first)), self.spread(_FLOAT(np.inf)))
        least = self.call(f"llvm.vector.reduce.fmin.v{LANES}f32", _FLOAT, costs, fastmath=("nnan", "nsz"))
        winners = self.bits(b.fcmp_ordered("==", costs, self.spread(least)))
        position = b.add(first, b.cttz(winners, cgutils.true_bit))
        return self.context.make_tuple(b, _CHOICE, (b.fpext(least, ir.DoubleType()), position))


@intrinsic
def copy_block(_: Any, rows: Any, source: Any, start: Any, target: Any, to: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        emit = _Emitter(context, builder, signature, values[0])
        source, start, target, to = values[1:]
        for field, block in enumerate([emit.load(source, field, start) for field in (STOP, X, Y, ARC)]):
            builder.store(block, emit.address(target, field, to), align=4)

    return types.void(rows, *[types.int64] * 4), generate


@intrinsic
def scan_map(
    _: Any, rows: Any, slot: Any, first: Any, last: Any, blink: Any, x: Any, y: Any, rounded: Any
) -> Any:
    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        emit = _Emitter(context, b, signature, values[0])
        slot, first, last, blink, x, y, rounded = values[1:]

        dx = b.fsub(emit.load(slot, X, first), emit.spread(x))
        dy = b.fsub(emit.load(slot, Y, first), emit.spread(y))
        straight = emit.call(f"llvm.sqrt.v{LANES}f32", _FLOATS, b.fadd(b.fmul(dx, dx), b.fmul(dy, dy)))
        reach = b.select(rounded, emit.call(f"llvm.rint.v{LANES}f32", _FLOATS, straight), straight)
        # The last lane's successor lies outside the block, so its detour is infinite.
        following = b.shuffle_vector(reach, emit.spread(_FLOAT(np.inf)), _INTS(list(range(1, LANES + 1))))
        return emit.cheapest(b.fadd(reach, following), slot, first, last, blink)

    return _CHOICE(rows, *[types.int64] * 4, types.float32, types.float32, types.boolean), generate


@intrinsic
def scan_matrix(_: Any, rows: Any, slot: Any, first: Any, last: Any, blink: Any, into: Any, out: Any) -> Any:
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


@intrinsic
def stops_equal(_: Any, rows: Any, slot: Any, first: Any, stop: Any) -> Any:
    """A bit for each position that holds ``stop``."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        emit = _Emitter(context, b, signature, values[0])
        slot, first, stop = values[1:]
        return emit.bits(b.fcmp_ordered("==", emit.load(slot, STOP, first), emit.spread(stop)))

    return types.int64(rows, types.int64, types.int64, types.float32), generate


@intrinsic
def at_least(_: Any, numbers: Any, first: Any, least: Any) -> Any:
    """A bit for each of these floats that is ``least`` or more."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        emit = _Emitter(context, b, signature, values[0])
        return emit.bits(b.fcmp_ordered(">=", emit.load(values[1]), emit.spread(values[2])))

    return types.int64(numbers, types.int64, types.float64), generate


@intrinsic
def count_above(_: Any, numbers: Any, first: Any, count: Any, key: Any) -> Any:
    """How many of the first ``count`` of these integers exceed ``key``."""

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        emit = _Emitter(context, b, signature, values[0])
        first, count, key = values[1:]
        above = emit.bits(b.icmp_signed(">", emit.load(first), emit.spread(key)))
        return b.ctpop(b.and_(above, b.sub(b.shl(_LONG(1), count), _LONG(1))))

    return types.int64(numbers, *[types.int64] * 3), generate


def aligned_rows(least: tuple[int, int, int], kind: type) -> np.ndarray:
    """Rows that start on cache lines, and are an odd number of them long so as not to share cache sets."""
    line = 64 // np.dtype(kind).itemsize
    shape = (*least[:2], (-(-least[2] // line) | 1) * line)
    memory: np.ndarray = np.zeros(math.prod(shape) + line, kind)
    first = -memory.ctypes.data // memory.itemsize % line
    return memory[first : first + math.prod(shape)].reshape(shape)
