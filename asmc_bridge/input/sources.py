"""Finds the reader of a file or of a library's alignment."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from asmc_bridge.analysis import toml
from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import AsmcError, InputError, Location, PluginError
from asmc_bridge.extension.formats import Alignment, ObjectReader, Reader, Sequences
from asmc_bridge.extension.registry import Registry

Content = Sequence[Analysis] | Alignment | Sequences
AnyReader = Reader | ObjectReader


class UnknownFormatError(InputError):
    """No reader recognises the file."""


def read_file(path: Path, text: str, registry: Registry) -> Content:
    if toml.recognises(text):
        return toml.loads(text, str(path))
    readers = _file_readers(registry)
    if (content := _try_readers(readers, (path, text), registry)) is not None:
        return content
    start = text.lstrip().partition("\n")[0][:40]
    formats = ", ".join([*(reader.name for reader in readers), "analysis.toml"])
    raise UnknownFormatError(
        f"the format is not recognised: the file begins {start!r}; the formats are {formats}"
        + "".join(f"\n{failure}" for failure in registry.failures),
        Location(str(path)),
    )


def read_object(source: object, registry: Registry) -> Content:
    offered: list[object] = list(registry.readers)
    readers = [reader for reader in offered if isinstance(reader, ObjectReader)]
    if (content := _try_readers(readers, (source,), registry)) is not None:
        return content
    raise InputError(
        f"cannot load an analysis from a {type(source).__name__}; give the path of a file, "
        f"or an alignment from: {', '.join(reader.name for reader in readers)}"
    )


def is_recognised(text: str, registry: Registry) -> bool:
    return _recogniser(_file_readers(registry), text, registry) is not None


def _file_readers(registry: Registry) -> list[Reader]:
    return [reader for reader in registry.readers if isinstance(reader, Reader)]


def _try_readers(
    readers: Sequence[AnyReader], arguments: tuple[Any, ...], registry: Registry
) -> Content | None:
    """Read with the first reader that recognises the last argument: a text or an object."""
    if (reader := _recogniser(readers, arguments[-1], registry)) is None:
        return None
    try:
        return reader.read(*arguments)
    except (AsmcError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(_failure(reader, error, registry)) from error


def _recogniser(readers: Sequence[AnyReader], given: Any, registry: Registry) -> AnyReader | None:
    for reader in readers:
        try:
            if reader.recognises(given):
                return reader
        except (AsmcError, MemoryError):
            raise
        except Exception as error:
            # A reader that cannot even look at the input must not stop one that can read it.
            if (failure := _failure(reader, error, registry)) not in registry.failures:
                registry.failures.append(failure)
    return None


def _failure(reader: AnyReader, error: Exception, registry: Registry) -> str:
    return (
        f"the reader {reader.name!r} of the plugin {registry.readers.origin(reader.name)} "
        f"failed: {type(error).__name__}: {error}"
    )
