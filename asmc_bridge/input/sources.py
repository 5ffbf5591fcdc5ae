"""Finds the reader of a file or of a library's alignment.

## Alignment formats

Every command takes one file, or [a folder of alignments](input.md#a-folder-of-alignments). It tells
the format from the content, so the extension may be wrong or missing. For `--model` and `--prior`,
see [Models](models.md) and [Priors](priors.md).

- **FASTA** is recognised by `>`. The name is the first word. If first words repeat
  (`>Homo sapiens`, `>Homo erectus`), it is the whole line.
- **PHYLIP** is recognised by two numbers on the first line. Strict or relaxed names, sequential or
  interleaved. If two layouts fit, add `I` or `S` after the numbers.
- **Clustal** is recognised by `CLUSTAL`, `MUSCLE (` and similar headers.
- **Stockholm** is recognised by `# STOCKHOLM`. One alignment to a file; annotations are skipped.
- **NEXUS** is recognised by blocks or MrBayes commands. Carries its own model, and may hold several
  analyses.
- **`analysis.toml`** is recognised by `format_version =`. See
  [`analysis.toml`](input.md#analysistoml).

Files may be gzipped; in UTF-8, UTF-16, UTF-32, Windows-1252 or Latin-1, with or without a
byte-order mark; and have LF, CRLF or CR line ends. A file that is not valid UTF-8 and has no mark
is read as Windows-1252, which can change only the accented letters in names. Blank lines, tabs,
trailing spaces, and spaces or accents in a path change nothing. All this holds for a file reached
by `execute` too.

In Python, a Biopython `MultipleSeqAlignment` or `Alignment`, or a DendroPy character matrix, can
stand wherever a path does. A DendroPy matrix keeps its data type and its polymorphisms.

## Files with several analyses

`--analysis NAME` or `--analysis 2` picks one. It runs even if another of the file's analyses is
unsupported or has a fault, unless a command before it cannot be read.
"""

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
