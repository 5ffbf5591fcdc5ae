"""Optimises a function once, together with all that it calls.

Left to itself, numba optimises every function and makes machine code of it, and then does both
again as a part of each caller, all the way up the tree of calls. Here a function that compiled code
calls is only a `Part`. The function that Python calls, or a pointer leads to, is a `Whole`.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite.binding import Linkage, parse_assembly
from numba.core.codegen import JITCodeLibrary, RuntimeLinker
from numba.core.environment import lookup_environment


class _Library(JITCodeLibrary):
    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def _link_callees(self, module: Any) -> None:
        for library in self._callees(set()):
            self._reload_init.update(library._reload_init)
            is_part = isinstance(library, Part)
            code = library._final_module if is_part else library._get_module_for_linking()
            module.link_in(code, preserve=True)

    def _callees(self, seen: set[Any]) -> Iterator[Any]:
        """Each once. A library of numba's own already holds all that it calls."""
        for library in self._linking_libraries:
            if library not in seen:
                seen.add(library)
                yield library
                if isinstance(library, Part):
                    yield from library._callees(seen)


class Part(_Library):
    """LLVM code that is not optimised, and that only names the functions it calls."""

    def finalize(self) -> None:
        # Several parts may define the same helper of numba's.
        _change_linkage(self._final_module, Linkage.external, Linkage.weak_odr)
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that numba compiles in its own way."""
        module = self._final_module.clone()
        self._link_callees(module)
        _change_linkage(module, Linkage.weak_odr, Linkage.linkonce_odr)
        return module


class Whole(_Library):
    """Machine code, with its own copy of every part that it needs."""

    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        module = self._final_module
        self._link_callees(module)
        _change_linkage(module, Linkage.weak_odr, Linkage.internal)
        variables = {variable.name for variable in module.global_variables}
        for function in module.functions:
            # Functions that call each other in a circle find each other by name.
            if RuntimeLinker.PREFIX + function.name in variables:
                function.linkage = Linkage.weak_odr
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        module.verify()
        self._finalize_final_module()
        for variable in module.global_variables:
            # A part needs its environment to make Python objects, as `print` does.
            if (environment := lookup_environment(variable.name)) is not None:
                self._codegen.set_env(variable.name, environment)

    def _get_module_for_linking(self) -> Any:
        """Empty: nothing is linked to a whole, so the cache need not keep its LLVM code."""
        return parse_assembly("")


def _change_linkage(module: Any, old: Linkage, new: Linkage) -> None:
    for function in module.functions:
        if function.linkage == old and not function.is_declaration:
            function.linkage = new
