"""What the loops that are written in LLVM's vector types have in common."""

from collections.abc import Callable, Mapping
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

Emit = Callable[[Any, Any, Any], Any]
"""Writes the instructions of an operation, given the builder and two vectors."""


def broadcast(builder: Any, value: Any, width: int) -> Any:
    """A vector with a number in every lane. A vector stays as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    blank, index = ir.VectorType(value.type, width)(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(blank, value, index(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(index, width)(None))


def larger(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def define_vector(
    kind: types.Type, vector: ir.VectorType, spread: Callable[[Any, Any], Any], operations: Mapping[Any, Emit]
) -> None:
    """Let a numba type, the only one of its class, stand for a vector on which these functions of two
    arguments work lane by lane. Either argument may be a plain float, of which ``spread`` makes a vector."""
    register_model(type(kind))(lambda manager, _: models.PrimitiveModel(manager, kind, vector))
    pairs = (kind, kind), (kind, types.float64), (types.float64, kind)

    def lowering(emit: Emit) -> Callable[..., Any]:
        return lambda _, builder, __, values: emit(builder, *(spread(builder, value) for value in values))

    for function, emit in operations.items():
        type_callable(function)(lambda _: lambda x, y: kind if (x, y) in pairs else None)
        for pair in pairs:
            lower_builtin(function, *pair)(lowering(emit))
