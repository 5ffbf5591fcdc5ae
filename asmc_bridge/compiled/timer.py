"""The time, for compiled code."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD, _INT = ir.IntType(64), ir.IntType(32)
_CLOCK = getattr(time, "CLOCK_MONOTONIC", None)


@intrinsic
def nanoseconds(_: Any) -> Any:
    """Since some fixed moment. Always 0 on a system that has no `clock_gettime`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if _CLOCK is None:
            return _WORD(0)
        moment = cgutils.alloca_once(builder, ir.ArrayType(_WORD, 2))
        function_type = ir.FunctionType(_INT, [_INT, moment.type])
        read = cgutils.get_or_insert_function(builder.module, function_type, "clock_gettime")
        builder.call(read, [_INT(_CLOCK), moment])
        seconds, rest = cgutils.unpack_tuple(builder, builder.load(moment), 2)
        return builder.add(builder.mul(seconds, _WORD(10**9)), rest)

    return types.int64(), emit
