"""Vectors of 256 bits for numba. LLVM lowers them to what the processor has."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

#: A vector, in the annotations of compiled functions.
Bits: TypeAlias = Any

#: The 64-bit integers of an array that make one.
WORDS = 4
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


class _BitsType(types.Type):
    pass


_BITS = _BitsType("Bits")


@register_model(_BitsType)
class _BitsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _BitsType) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _BITS(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, index: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _BITS), emit


@intrinsic
def inverse(_: Any, bits: Any) -> Any:
    return _BITS(_BITS), lambda _, builder, __, values: builder.not_(values[0])


@intrinsic
def count(_: Any, bits: Any) -> Any:
    """How many are set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for name, result in (("ctpop", _VECTOR), ("vector.reduce.add", _WORD)):
            kind, name = ir.FunctionType(result, [_VECTOR]), f"llvm.{name}.v{WORDS}i64"
            values = [
                builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)
            ]
        return values[0]

    return types.int64(_BITS), emit


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return a(a, a), lambda _, builder, __, values: getattr(builder, instruction)(*values)

    @overload(python_operator, jit_options={"forceinline": True, "_nrt": False})
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the lambda's signature
        return (lambda a, b: apply(a, b)) if a == b == _BITS else None


_define(operator.and_, "and_")
_define(operator.or_, "or_")
