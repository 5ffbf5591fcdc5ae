"""Tables of sampled parameter values: MrBayes's `.p` files, and the logs that Tracer reads."""

import io
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.samples.streams import opened

_HEADER = re.compile(
    rb"(?:\s*+[\[#][^\r\n]*+)*+\s*+(gen|state|sample|iteration)[ \t]", re.IGNORECASE
)
_SNIFFED = 1 << 22


@dataclass(frozen=True, eq=False)
class ColumnFile:
    """One run's values, by column, without the generation.

    Attributes:
        cut_short: Whether a last row was half written, and is left out.
    """

    path: Path
    columns: dict[str, NDArray[np.float64]]
    count: int
    cut_short: bool


def is_table(path: Path) -> bool:
    with opened(path) as file:
        return bool(_HEADER.match(file.read(_SNIFFED)))


def read_columns(path: Path) -> ColumnFile:
    """A last row without its line ending counts as half written, as its last number may be."""
    lines, values, cut_short = _lines(path), array("d"), False
    header, location = next(lines)
    separator = "\t" if "\t" in header else None
    names = [name.strip() for name in header.split(separator) if name.strip()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two columns are called {twice[0]}", location)
    for line, location in lines:
        if cut_short := not line.endswith("\n"):
            break
        words = line.split()
        if len(words) != len(names):
            raise InputError(f"the row has {len(words)} values for {len(names)} columns", location)
        try:
            values.extend(map(float, words))
        except ValueError:
            name, word = names[len(values) % len(names)], words[len(values) % len(names)]
            message = f"expected a number for {name}, but found {word[:40]!r}"
            raise InputError(message, location) from None
    table = np.frombuffer(values).reshape(-1, len(names))
    if not len(table):
        raise InputError("the file holds no complete row", Location(str(path)))
    return ColumnFile(path, dict(zip(names[1:], table.T[1:], strict=True)), len(table), cut_short)


def _lines(path: Path) -> Iterator[tuple[str, Location]]:
    with opened(path) as file:
        text = io.TextIOWrapper(file, "utf-8", errors="replace")  # type: ignore[type-var]
        for number, line in enumerate(text, 1):
            if line.strip() and not line.lstrip().startswith(("[", "#")):
                yield line, Location(str(path), number)
