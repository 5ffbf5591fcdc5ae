"""64-byte vectors for numba: 16 singles or 8 doubles. LLVM lowers them to what the CPU has."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model

#: A vector, in the annotations of compiled functions.
Vector: TypeAlias = Any

BYTES = 64
_INDEX, _WORD = ir.IntType(32), ir.IntType(64)


class VectorType(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.lanes = 8 * BYTES // bits
        self.mantissa_bits, self.bias = (23, 127) if bits == 32 else (52, 1023)
        super().__init__(name=f"Vector{bits}")

    @property
    def floats(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.bits == 32 else ir.DoubleType(), self.lanes)

    @property
    def ints(self) -> Any:
        return ir.VectorType(ir.IntType(self.bits), self.lanes)

    def constant(self, value: float) -> Any:
        kind = self.ints if isinstance(value, int) else self.floats
        return ir.Constant(kind, [value] * self.lanes)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.floats)


def _vector_of(like: Any) -> VectorType:
    return like if isinstance(like, VectorType) else VectorType(like.dtype.bitwidth)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _vector_of(array).floats.as_pointer())


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes)
    )


@intrinsic
def lanes(_: Any, like: Any) -> Any:
    """How many of an array's items fill a vector: a constant to the compiler."""
    count = _vector_of(like).lanes
    return types.int64(like), lambda context, *_: context.get_constant(types.int64, count)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _vector_of(array)(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, _vector_of(array)), emit


@intrinsic
def store_rounded(_: Any, array: Any, index: Any, doubles: Any) -> Any:
    """Write eight doubles as eight items of an array of either precision."""
    narrow = ir.VectorType(_vector_of(array).floats.element, doubles.lanes)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature, values), narrow.as_pointer()
        )
        builder.store(builder.fptrunc(values[2], narrow), address, align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, VectorType(64)), emit


@intrinsic
def transpose(_: Any, array: Any, start: Any, offsets: Any, first: Any, out: Any, into: Any) -> Any:
    """Write a square of vectors at `out[into]`, whose columns are vectors of `array`.

    Lane `i` of them all comes from the one at `start + offsets[first + i]`.
    """
    n = _vector_of(array).lanes

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(place: int, index: Any) -> Any:
            return _address(context, builder, signature, (values[place], index))

        table = context.make_array(offsets)(context, builder, values[2]).data
        rows = []
        for lane in range(n):
            offset = builder.load(builder.gep(table, [builder.add(values[3], _WORD(lane))]))
            rows.append(builder.load(address(0, builder.add(values[1], offset)), align=4))
        # Dealing the two halves together, as in a riffle of cards, log2(n) times.
        halves = [
            ir.Constant(ir.VectorType(_INDEX, n), [at + i // 2 + n * (i % 2) for i in range(n)])
            for at in (0, n // 2)
        ]
        for _ in range(n.bit_length() - 1):
            pairs = zip(rows[: n // 2], rows[n // 2 :], strict=True)
            rows = [builder.shuffle_vector(a, b, half) for a, b in pairs for half in halves]
        for number, row in enumerate(rows):
            builder.store(row, address(4, builder.add(values[5], _WORD(number * n))), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, offsets, types.int64, array, types.int64), emit


@intrinsic
def permutes(_: Any, like: Any) -> Any:
    """Whether `permute` takes one instruction for such vectors: a constant to the compiler."""

    def emit(context: Any, *_: Any) -> Any:
        return context.get_constant(types.boolean, _has_permute(context, _vector_of(like)))

    return types.boolean(like), emit


def _has_permute(context: Any, vector: VectorType) -> bool:
    return vector.bits == 32 and "+avx512f" in context.codegen().magic_tuple()[-1].split(",")


@intrinsic
def permute(_: Any, table: Any, lanes: Any) -> Any:
    """The lanes of `table` that another vector names. Its bits are read as integers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result, named = values[0], builder.bitcast(values[1], table.ints)
        if _has_permute(context, table):
            kind = ir.FunctionType(table.floats, [table.floats, table.ints])
            name = "llvm.x86.avx512.permvar.sf.512"
            return builder.call(get_or_insert_function(builder.module, kind, name), [result, named])
        for lane in map(_INDEX, range(table.lanes)):
            chosen = builder.extract_element(values[0], builder.extract_element(named, lane))
            result = builder.insert_element(result, chosen, lane)
        return result

    return table(table, table), emit


@intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """One item of an array in every lane."""
    vector = _vector_of(array)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return _broadcast(builder, vector, builder.load(builder.gep(data, [values[1]])))

    return vector(array, types.int64), emit


@intrinsic
def splat(_: Any, like: Any, scalar: Any) -> Any:
    """A number in every lane, in the precision of the array or vector `like`."""
    vector = _vector_of(like)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _broadcast(builder, vector, values[1])

    return vector(like, types.float32 if vector.bits == 32 else types.float64), emit


def _broadcast(builder: Any, vector: VectorType, scalar: Any) -> Any:
    first = builder.insert_element(ir.Constant(vector.floats, ir.Undefined), scalar, _INDEX(0))
    return _pick(builder, first, [0] * vector.lanes)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values), *values)

    return a(a, a), emit


@intrinsic
def where_positive(_: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", values[0], test.constant(0.0)), *values[1:])

    return test(test, test, test), emit


@intrinsic
def exponent(_: Any, x: Any) -> Any:
    """floor(log2(x)), read from the bits of a number that is not negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values[0], x.ints), x.constant(x.mantissa_bits))
        narrow = ir.VectorType(_INDEX, x.lanes)  # AVX2 converts no 64-bit integers
        return builder.sitofp(
            builder.trunc(builder.sub(biased, x.constant(x.bias)), narrow), x.floats
        )

    return x(x), emit


@intrinsic
def unscale(_: Any, x: Any) -> Any:
    """2 ** -exponent(x). Multiplying by it is exact."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        field = x.constant((2 * x.bias + 1) << x.mantissa_bits)
        bits = builder.and_(builder.bitcast(values[0], x.ints), field)
        return builder.bitcast(
            builder.sub(x.constant(2 * x.bias << x.mantissa_bits), bits), x.floats
        )

    return x(x), emit


@intrinsic
def power_of_two(_: Any, x: Any) -> Any:
    """2 ** x for whole numbers up to 0, and 0 where that would underflow."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        least = x.constant(-float(x.bias))
        clamped = builder.select(builder.fcmp_ordered(">", values[0], least), values[0], least)
        # Adding 2 ** mantissa_bits leaves a whole number in the lowest bits.
        biased = builder.fadd(clamped, x.constant(2.0**x.mantissa_bits + x.bias))
        bits = builder.shl(builder.bitcast(biased, x.ints), x.constant(x.mantissa_bits))
        return builder.bitcast(bits, x.floats)

    return x(x), emit


@intrinsic
def widen(_: Any, x: Any) -> Any:
    """A vector of doubles with the same sum, so that long sums lose nothing."""
    wide = VectorType(64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if x == wide:
            return values[0]
        halves = (
            _pick(builder, values[0], list(range(at, at + wide.lanes))) for at in (0, wide.lanes)
        )
        return builder.fadd(*(builder.fpext(half, wide.floats) for half in halves))

    return wide(x), emit


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of a vector of doubles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = values[0]
        for shift in (4, 2, 1):
            result = builder.fadd(
                result, _pick(builder, result, [(i + shift) % 8 for i in range(8)])
            )
        return builder.extract_element(result, _INDEX(0))

    return types.float64(VectorType(64)), emit


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=["contract"])

        return a(a, a), emit

    @overload(python_operator, jit_options={"forceinline": True, "_nrt": False})
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the lambda's signature
        return (lambda a, b: apply(a, b)) if isinstance(a, VectorType) and a == b else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
