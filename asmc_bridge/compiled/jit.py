"""The one place where numba's options are set."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import config, types
from numba.core.typing.templates import infer_global

from asmc_bridge.compiled.disk_cache import DiskCache
from asmc_bridge.compiled.dispatchers import Callee, Function

F = TypeVar("F", bound=Callable[..., Any])

# An option that is left out would be taken from whichever caller came first.
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "boundscheck": None,
    "fastmath": False,
    "forceinline": False,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_callees: list[Callee] = []  # numba refers to them only weakly


def compiled(function: F, *, allocates: bool = False) -> F:
    """Compile on first use, cache on disk, and release the GIL.

    Unless it `allocates` arrays, the function counts no references, which is much of its speed.
    """
    if config.DISABLE_JIT:
        return function
    dispatcher = Function(function, {}, _OPTIONS | {"_nrt": allocates})
    dispatcher._cache = DiskCache(function)
    return cast(F, dispatcher)


def subroutine(function: F) -> F:
    """Let compiled functions call this one. It is compiled, and cached, as a part of them."""
    return _register(function, _OPTIONS)


def inlined(function: F) -> F:
    """A subroutine that LLVM must inline: a hot one, or one that passes vectors."""
    return _register(function, _OPTIONS | {"forceinline": True})


def _register(function: F, options: dict[str, Any]) -> F:
    _callees.append(Callee(function, {}, options))
    infer_global(function, types.Dispatcher(_callees[-1]))
    return function
