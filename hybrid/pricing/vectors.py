"""Tests on eight neighbouring labels at once. Each gives one bit for each label."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vrpmodels.jit.vectors import Emit, broadcast

WIDTH = 8


def _testing(test: Emit) -> Callable[..., Any]:
    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        (table, row, first, value), kind = values, signature.args[0]
        view, vector = context.make_array(kind)(context, b, table), ir.VectorType(value.type, WIDTH)
        if context.enable_boundscheck:
            last = b.add(first, first.type(WIDTH - 1))
            cgutils.get_item_pointer(context, b, kind, view, [row, last], boundscheck=True)
        pointer = cgutils.get_item_pointer(context, b, kind, view, [row, first])
        entries = b.load(b.bitcast(pointer, vector.as_pointer()), align=8, typ=vector)
        spread = broadcast(b, value, WIDTH)
        return b.zext(b.bitcast(test(b, entries, spread), ir.IntType(WIDTH)), ir.IntType(64))

    return generate


@intrinsic
def at_most(_: Any, table: Any, row: Any, first: Any, value: Any) -> Any:
    """Where ``table[row, first:]`` is at most a value."""
    signature = types.int64(table, types.int64, types.int64, types.float64)
    return signature, _testing(lambda b, entries, values: b.fcmp_ordered("<=", entries, values))


@intrinsic
def disjoint(_: Any, table: Any, row: Any, first: Any, bits: Any) -> Any:
    """Where ``table[row, first:]`` has none of some bits."""
    signature = types.int64(table, types.int64, types.int64, types.int64)
    return signature, _testing(
        lambda b, entries, bits: b.icmp_signed("==", b.and_(entries, bits), bits.type(None))
    )
