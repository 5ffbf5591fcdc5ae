"""What plugins hand over to read and write files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Analysis, DataType
from asmc_bridge.arguments import explained
from asmc_bridge.trees.tree import Tree

if TYPE_CHECKING:
    from asmc_bridge.result import Result


@explained
@dataclass(frozen=True, eq=False)
class Alignment:
    """Characters that come with no model. `characters` is as in `Partition`."""

    taxa: tuple[str, ...]
    datatype: DataType
    characters: NDArray[np.uint32]


@explained
@dataclass(frozen=True)
class Sequences:
    """Named rows of symbols, as they were written. The host checks and encodes them.

    Attributes:
        datatype: If the source states one; otherwise the model or the symbols decide.
        lines: The line on which each row begins, if known.
    """

    names: Sequence[str]
    rows: Sequence[str]
    datatype: DataType | None = None
    lines: Sequence[int] | None = None


@explained
@dataclass(frozen=True)
class Reader:
    """A file format.

    Attributes:
        recognises: Says from a file's decoded text whether it is in this format.
        read: Given the path and that text, returns the file's analyses, or bare characters.
            An error that it raises may have `analyses`: by name and in order, each analysis or
            its own error, so that one can be run though another is at fault.
    """

    hook: ClassVar[str] = "asmc_readers"

    name: str
    recognises: Callable[[str], bool]
    read: Callable[[Path, str], Sequence[Analysis] | Alignment | Sequences]


@explained
@dataclass(frozen=True)
class ObjectReader:
    """A library's kind of alignment, which the Python API then takes in place of a path."""

    hook: ClassVar[str] = "asmc_readers"

    name: str
    recognises: Callable[[object], bool]
    read: Callable[[Any], Alignment | Sequences]


@explained
@dataclass(frozen=True)
class Writer:
    """Adds files to a result's folder. `write` returns the text of each, by file name."""

    hook: ClassVar[str] = "asmc_writers"

    name: str
    write: Callable[["Result"], dict[str, str]]


@explained
@dataclass(frozen=True)
class Exporter:
    """A format for `asmc convert --to`. `export` returns one file's text for the analyses."""

    hook: ClassVar[str] = "asmc_exporters"

    name: str
    export: Callable[[Sequence[Analysis]], str]


@explained
@dataclass(frozen=True, eq=False)
class Draw:
    """One state that some program sampled.

    Attributes:
        label: Its generation, or failing that its place in the file.
        values: Laid out as `Analysis.slices` says. If only a tree was given, the reader chooses.
        log_jacobian: Added to our log prior, gives the density in that program's coordinates.
        multipliers: Any factors, one for each partition, by which that program multiplied the
            lengths although the analysis has no such parameter. They bear on the likelihood alone.
    """

    label: str
    tree: Tree
    values: NDArray[np.float64]
    log_jacobian: float = 0.0
    multipliers: tuple[float, ...] = ()


@explained
@dataclass(frozen=True)
class SampleReader:
    """A format of sampled trees and parameter values, for `asmc score`.

    Attributes:
        recognises: Says from the decoded text of a tree file whether it is in this format.
        read: Given the analysis, the tree files (one for all branch sets, or one for each) and
            the parameter file if there is one, returns the draws.
    """

    hook: ClassVar[str] = "asmc_sample_readers"

    name: str
    recognises: Callable[[str], bool]
    read: Callable[[Analysis, Sequence[Path], Path | None], Sequence[Draw]]
