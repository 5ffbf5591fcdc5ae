"""Loads libhmsbeagle, makes its instances, and lets compiled code call it."""

import ctypes
import ctypes.util
import os
import weakref
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from asmc_bridge.plugin import UnsupportedError
from asmc_bridge.plugin.likelihood import Floats, Ints, Record

_VARIABLE = "ASMC_BEAGLE_LIBRARY"

#: BEAGLE_OP_NONE: in place of a scale buffer.
NONE = -1

# From BeagleFlags and BeagleReturnCodes in beagle.h.
_DOUBLE, _MANUAL_SCALING, _LOG_SCALERS, _SSE, _CPU = (1 << bit for bit in (1, 6, 10, 11, 15))
_OUT_OF_MEMORY = -2

# BEAGLE lists its instances in a vector that it reads without a lock, so one thread must not
# make it grow while another computes. Making and freeing this many leaves room for 255 more.
_RESERVED = 257


class Functions(Record):
    """The addresses of the C functions that compiled code calls."""

    beagleSetStateFrequencies: int
    beagleSetCategoryWeights: int
    beagleSetTransitionMatrix: int
    beagleUpdatePartials: int
    beagleResetScaleFactors: int
    beagleAccumulateScaleFactors: int
    beagleCalculateEdgeLogLikelihoods: int
    beagleGetSiteLogLikelihoods: int


class Instance(Record):
    """A BEAGLE instance with two transition matrices. It is freed with this record.

    Attributes:
        floors: For each buffer, a bound below which no pattern's largest partial lies.
        scaled: For each buffer, whether its scale buffer holds anything.
    """

    handle: int
    floors: Floats
    scaled: Ints


@cache
def _library() -> ctypes.CDLL:
    name = os.environ.get(_VARIABLE) or ctypes.util.find_library("hmsbeagle") or "libhmsbeagle.so.1"
    try:
        # PyDLL keeps the GIL, so no two threads make or free an instance at once.
        library = ctypes.PyDLL(name)
        library.beagleCreateInstance  # noqa: B018 (another library lacks it)
    except (OSError, AttributeError) as error:
        raise UnsupportedError(
            f"the evaluator 'beagle' needs the BEAGLE library, which did not load ({error}); "
            "install it (Debian and Ubuntu: libhmsbeagle-dev), "
            f"set {_VARIABLE} to the path of its file, or use --likelihood native"
        ) from error
    for _ in range(_RESERVED):
        library.beagleFinalizeInstance(_create(library, 2, 3, 4, 1, 1))
    return library


def functions() -> Functions:
    return Functions(
        **{
            name: ctypes.cast(getattr(_library(), name), ctypes.c_void_p).value or 0
            for name in Functions.__annotations__
        }
    )


def open_instance(tips: Floats, buffers: int, categories: int) -> Instance:
    """`tips` is taxa by patterns by states. Scale buffer `buffers` is a spare one."""
    library, (taxa, patterns, states) = _library(), tips.shape
    handle = _create(library, taxa, buffers, states, patterns, categories)
    instance = Instance(handle=handle, floors=np.ones(buffers), scaled=np.zeros(buffers, np.int64))
    weakref.finalize(instance, library.beagleFinalizeInstance, handle).atexit = False
    for taxon, partials in enumerate(tips):
        _check(library.beagleSetTipPartials(handle, taxon, partials.ctypes))
    _check(library.beagleSetPatternWeights(handle, np.ones(patterns).ctypes))
    _check(library.beagleSetCategoryWeights(handle, 0, np.ones(categories).ctypes))
    return instance


def _create(
    library: ctypes.CDLL, taxa: int, buffers: int, states: int, patterns: int, categories: int
) -> int:
    compact_tips, eigensystems, matrices = 0, 1, 2
    sizes = taxa, buffers, compact_tips, states, patterns, eigensystems, matrices, categories
    preferred = ctypes.c_long(_SSE)
    required = ctypes.c_long(_CPU | _DOUBLE | _MANUAL_SCALING | _LOG_SCALERS)
    details = (ctypes.c_void_p * 5)()  # a BeagleInstanceDetails, which is not read
    return _check(
        library.beagleCreateInstance(*sizes, buffers + 1, None, 0, preferred, required, details)
    )


def _check(status: int) -> int:
    if status == _OUT_OF_MEMORY:
        raise MemoryError("BEAGLE ran out of memory")
    if status < 0:
        raise RuntimeError(f"BEAGLE returned the error code {status}")
    return status


@intrinsic
def call_c(_: Any, address: Any, arguments: Any) -> Any:
    """Call a C function that returns an int, with a tuple of arguments.

    An integer is passed as `int`, a tuple of integers as `const int*`, a float as `double`, an
    array as a pointer to its data, and `None` as NULL.
    """
    c_int = ir.IntType(32)

    def convert(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.BaseTuple):
            items = [builder.trunc(item, c_int) for item in cgutils.unpack_tuple(builder, value)]
            return cgutils.alloca_once_value(builder, cgutils.pack_array(builder, items))
        if isinstance(kind, types.Integer):
            return builder.trunc(value, c_int)
        return cgutils.voidptr_t(None) if kind == types.none else value

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        passed = [convert(context, builder, kind, value) for kind, value in given]
        function_type = ir.FunctionType(c_int, [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], function_type.as_pointer()), passed)

    return types.int32(types.int64, arguments), emit
