"""Calls through a pointer, so that a cached loop can run plugin code that it has never seen."""

import ctypes
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import intrinsic, is_jitted

from asmc_bridge.compiled.jit import compiled
from asmc_bridge.errors import PluginError, UnsupportedError

_DOUBLE = ir.DoubleType()


@dataclass(frozen=True)
class Entry:
    """A function's address, and whatever keeps the code at that address alive."""

    address: int
    owner: object = None


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    return function if is_jitted(function) else compiled(function, allocates=True)


def compiled_entry(function: Callable[..., Any], arguments: Sequence[Any], what: str) -> Entry:
    """Compile `function`, which returns a float or nothing, for these numba types.

    Args:
        what: Names the function if it does not compile, as in "the move 'NNI'".
    """
    if config.DISABLE_JIT:
        raise UnsupportedError(
            "nothing can be computed while NUMBA_DISABLE_JIT is set; run: unset NUMBA_DISABLE_JIT"
        )
    try:
        dispatcher = _dispatcher(function)
        dispatcher.compile(tuple(arguments))
    except (NumbaError, UnsupportedBytecodeError, TypeError) as error:
        raise PluginError(f"{what} does not compile: {error}") from error
    result = dispatcher.overloads[tuple(arguments)]
    if result.signature.return_type not in (types.float64, types.none):
        raise PluginError(f"{what} must return a float, not {result.signature.return_type}")
    return Entry(result.library.get_pointer_to_function(result.fndesc.llvm_func_name), dispatcher)


def python_entry(
    function: Callable[..., float | None], arguments: Sequence[type], errors: list[BaseException]
) -> Entry:
    """Let compiled code call a Python function of ints and floats; a record arrives as an int.

    An exception cannot cross compiled code. It is added to `errors`, and the call gives NaN.
    """
    c_types = [ctypes.c_double if kind is float else ctypes.c_int64 for kind in arguments]
    # numba's convention: where to put the result, where to put an exception, the arguments.
    prototype = ctypes.CFUNCTYPE(
        ctypes.c_int, ctypes.POINTER(ctypes.c_double), ctypes.c_void_p, *c_types
    )

    def callback(result: Any, _: int, *values: float) -> int:
        try:
            if (returned := function(*values)) is None:
                raise TypeError("it must return a float on every path, not None")
            result[0] = float(returned)
        except BaseException as error:
            errors.append(error)
            result[0] = math.nan
        return 0

    pointer = prototype(callback)
    return Entry(ctypes.cast(pointer, ctypes.c_void_p).value or 0, pointer)


@intrinsic
def call(_: Any, entry: Any, arguments: Any) -> Any:
    """Call an `Entry` with a tuple of arguments. Gives 0 for `None`, and NaN if it raises."""
    arguments = types.unliteral(arguments)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        function_type = convention.get_function_type(types.float64, kinds)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        unpacked = cgutils.unpack_tuple(builder, values[1])
        status, result = convention.call_function(builder, function, types.float64, kinds, unpacked)
        return builder.select(status.is_error, _DOUBLE(math.nan), result)

    return types.float64(types.int64, arguments), emit


@intrinsic
def call_special(_: Any, entry: Any, a: Any, x: Any) -> Any:
    """Call a two-argument function of `scipy.special.cython_special` by its address."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        skip_dispatch = ir.IntType(32)(0)
        function_type = ir.FunctionType(_DOUBLE, [_DOUBLE, _DOUBLE, skip_dispatch.type])
        function = builder.inttoptr(values[0], function_type.as_pointer())
        return builder.call(function, [values[1], values[2], skip_dispatch])

    return types.float64(types.int64, types.float64, types.float64), emit
