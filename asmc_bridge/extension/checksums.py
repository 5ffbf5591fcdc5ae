"""Checksums of plugins' code."""

import hashlib
import io
import pickle
import sys
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any


def of_plugin(plugin: object) -> str | None:
    """Of a module's file, or of the Python files of the package that it is in."""
    if not isinstance(plugin, ModuleType):
        return of_code(plugin)
    top = sys.modules.get(plugin.__name__.partition(".")[0], plugin)
    try:
        if folders := getattr(top, "__path__", None):
            return _of_folders(*folders)
        return hashlib.sha256(Path(getattr(plugin, "__file__", "") or "").read_bytes()).hexdigest()
    except OSError:
        return None


def of_code(item: object) -> str | None:
    """Of an object, its functions, and all that they refer to. `None` if some of it is opaque."""
    stream = io.BytesIO()
    try:
        _CodePickler(stream).dump(item)
    except Exception:  # a plugin's objects can raise anything when they are pickled
        return None
    return hashlib.sha256(stream.getvalue()).hexdigest()


@cache
def _of_folders(*folders: str) -> str:
    digest = hashlib.sha256()
    for folder in folders:
        for file in sorted(Path(folder).rglob("*.py")):
            own = hashlib.sha256(file.read_bytes()).hexdigest()
            digest.update(f"{own}  {file.relative_to(folder).as_posix()}\n".encode())
    return digest.hexdigest()


class _CodePickler(pickle.Pickler):
    """Writes out code where pickle would only name it. What it writes is never read back."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.fast = True  # so that the bytes do not depend on which equal objects are the same
        self._seen: set[FunctionType] = set()

    def reducer_override(self, value: Any) -> Any:
        from numba.extending import is_jitted

        from asmc_bridge.compiled.disk_cache import fingerprint

        parts: tuple[Any, ...]
        if isinstance(value, ModuleType):
            parts = value.__name__, fingerprint(value.__name__)
        elif isinstance(value, type) and value.__module__ != "builtins":
            methods = [f.__code__ for f in vars(value).values() if isinstance(f, FunctionType)]
            parts = value.__qualname__, fingerprint(value.__module__), methods
        elif isinstance(value, CodeType):
            parts = value.co_code, value.co_consts, value.co_names
        elif is_jitted(value):
            parts = (value.py_func,)
        elif isinstance(value, FunctionType):
            parts = value.__qualname__, fingerprint(value.__module__), self._contents(value)
        else:
            return NotImplemented
        return tuple, (parts,)

    def _contents(self, function: FunctionType) -> object:
        if function in self._seen or (function.__module__ or "").startswith("asmc_bridge."):
            return None
        self._seen.add(function)
        names, scope = sorted(_names_in(function.__code__)), function.__globals__
        return (
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            [cell.cell_contents for cell in function.__closure__ or ()],
            {name: scope[name] for name in names if name in scope},
        )


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)
