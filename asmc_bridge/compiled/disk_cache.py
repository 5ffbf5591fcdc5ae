"""A disk cache for compiled functions that never serves stale code.

numba's own cache watches only the file that defines a function, though the code of everything
it calls is compiled in. This one keys on the contents of that file and of all it imports. It
lives outside the package, so a read-only install is cached too.
"""

import hashlib
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numba.cpython.hashing  # defines symbols that cached code may link to
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from asmc_bridge.compiled.cache_folders import cache_folder, with_fallback

_IMPORT = re.compile(rb"^(?:from|import) +([\w.]+)", re.MULTILINE)
_LIBRARIES = {
    "llvmlite",
    "numba",
    "numpy",
    "platformdirs",
    "pluggy",
    "scipy",
    *sys.stdlib_module_names,
}

# Each module's spec, digest and imports, as they were when it was first seen: an edit that is
# made after the import must not be credited to the code in memory. A reload changes the spec.
_seen: dict[str, tuple[object, bytes, set[str]]] = {}


class DiskCache(NullCache):
    """One file for each signature of a function, replaced atomically and checked when read."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # A closure's or a notebook's code can change while every source file stays the same.
        self._enabled = (
            function.__closure__ is None and Path(function.__code__.co_filename).is_file()
        )
        if self._enabled:
            code = function.__code__
            numbers = [value for value in code.co_consts if isinstance(value, int | float)]
            self._stamp = fingerprint(function.__module__) + code.co_code + repr(numbers).encode()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not self._enabled:
            return None
        for path in with_fallback(self._path(signature, context.codegen())):
            try:
                stored = path.read_bytes()
            except OSError:
                continue
            seal, payload = stored[:32], stored[32:]
            if seal == self._seal(payload):
                return _rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not self._enabled or result.library.has_dynamic_globals or result.lifted:
            return
        payload = dumps(result._reduce())
        for path in with_fallback(self._path(signature, result.codegen), writing=True):
            draft = path.with_name(uuid.uuid4().hex)
            with suppress(OSError):  # with nowhere to write, every run compiles
                path.parent.mkdir(parents=True, exist_ok=True)
                try:
                    draft.write_bytes(self._seal(payload) + payload)
                    draft.replace(path)
                    return
                finally:
                    draft.unlink(missing_ok=True)

    def _seal(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp + payload).digest()

    def _path(self, signature: Any, codegen: Any) -> Path:
        code = self._function.__code__
        place = (code.co_filename, self._function.__qualname__, str(signature))
        machine = (sys.version, numba.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple())
        digest = hashlib.sha256(repr((place, machine)).encode()).hexdigest()[:20]
        return cache_folder() / f"{code.co_name}-{digest}"


def _rebuild(context: Any, library: Any, description: Any, *rest: Any) -> Any:
    # numba's own cache sets up the whole compiler here, which takes ten times as long.
    rtsys.initialize(context)
    numba.core.entrypoints.init_all()
    # It would read these names from the LLVM code, which is not kept.
    names = description.llvm_func_name, description.llvm_cpython_wrapper_name
    context.codegen()._engine._defined_symbols.update(names)
    return CompileResult._rebuild(context, library, description, *rest)


def fingerprint(module_name: str) -> bytes:
    digests: dict[str, bytes] = {}
    pending = [module_name]
    while pending:
        name = pending.pop()
        if name not in digests and name in sys.modules and name.split(".")[0] not in _LIBRARIES:
            digests[name], imports = _inspect(sys.modules[name])
            pending += imports
    return hashlib.sha256(repr(sorted(digests.items())).encode()).digest()


def _inspect(module: ModuleType) -> tuple[bytes, set[str]]:
    name, spec = module.__name__, module.__spec__
    if name not in _seen or _seen[name][0] is not spec:
        path = Path(getattr(module, "__file__", None) or "")
        source = path.read_bytes() if path.suffix == ".py" and path.is_file() else b""
        package = module.__package__ or name
        imports = {resolve_name(found.decode(), package) for found in _IMPORT.findall(source)}
        # `from package import module` names a module where the pattern does not look.
        imports |= {
            value.__name__
            for key, value in vars(module).items()
            if isinstance(value, ModuleType)
            and value.__name__ != f"{name}.{key}"
            and key.isidentifier()  # pytest plants modules under other names
        }
        _seen[name] = spec, hashlib.sha256(source).digest(), imports
    return _seen[name][1:]
