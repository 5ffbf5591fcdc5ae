"""Makes numba compile a function as a `Whole` or as a `Part`, according to who calls it."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from types import FunctionType
from typing import Any

from numba import types
from numba.core.compiler import Compiler
from numba.core.errors import NumbaError
from numba.core.registry import CPUDispatcher

from asmc_bridge.compiled.linking import Part, Whole


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which the collector would search many times."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # they pass to the oldest generation without a search
            gc.freeze()
            gc.unfreeze()
        if collecting:
            gc.enable()


class _WholeCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with _no_garbage_collection():
            return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = Whole(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _PartCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = Part(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = state.flags.no_cpython_wrapper = True
        return super().define_pipelines()


class Function(CPUDispatcher):
    """A function as Python calls it. Compiled code that names it gets a `Callee`."""

    def __init__(self, function: Callable[..., Any], local_types: Any, options: Any) -> None:
        super().__init__(function, local_types, options, _WholeCompiler)

    @cached_property
    def _callee(self) -> "Callee":
        """Of a copy: numba would take a call to the very same function for a recursive one."""
        own = self.py_func
        copy = FunctionType(own.__code__, own.__globals__, None, own.__defaults__, own.__closure__)
        copy.__kwdefaults__ = own.__kwdefaults__
        return Callee(copy, self.locals, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


class Callee(CPUDispatcher):
    """A function as compiled code calls it. It is translated once, for all its callers."""

    def __init__(self, function: Callable[..., Any], local_types: Any, options: Any) -> None:
        super().__init__(function, local_types, options, _PartCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """A constant argument is taken as a variable, unless the function needs its value."""
        try:
            return super().get_call_template(
                tuple(map(types.unliteral, args)),
                {name: types.unliteral(kind) for name, kind in dict(kws).items()},
            )
        except NumbaError:
            return super().get_call_template(args, kws)

    def add_overload(self, result: Any) -> None:
        """With no machine code to stand for it, the function is known by its description."""
        self.overloads[result.signature.args] = result._replace(entry_point=result.fndesc)
        self.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
