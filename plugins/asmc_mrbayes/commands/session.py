"""What the commands so far have set. Handlers change it; `build` only reads it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from asmc_bridge.plugin import DataType, Distribution, InputError, Location, MoveSetting
from asmc_mrbayes.nexus.blocks import Layout
from asmc_mrbayes.nexus.matrix import Matrix
from asmc_mrbayes.nexus.sets import Indices, Names, Universe
from asmc_mrbayes.nexus.tokens import Command
from asmc_mrbayes.nexus.trees import UserTree


class Origin(NamedTuple):
    """Where something was asked for, and in what words."""

    command: Command
    location: Location
    text: str


class Setting(NamedTuple):
    value: Any
    origin: Origin


class Refusal(NamedTuple):
    """A feature that bears on an analysis and is not supported, named in the plural."""

    feature: str
    origin: Origin


class Subset(NamedTuple):
    """One part of a `partition` command."""

    name: str
    datatype: DataType
    characters: Indices


class NamedConstraint(NamedTuple):
    name: str
    kind: str
    taxa: Indices
    origin: Origin
    excluded: Indices | None = None


class StatedAge(NamedTuple):
    prior: Distribution
    origin: Origin


@dataclass(eq=False)
class Division:
    """A subset of the partition in force, with its model.

    Attributes:
        number: Counted from 1, as `applyto` counts.
        settings: By the name of the `lset` or `prset` option. A default is not stored.
        links: By the name of the `link` option. Divisions may share a parameter only if equal here.
    """

    number: int
    name: str
    datatype: DataType
    characters: Indices
    settings: dict[str, Setting] = field(default_factory=dict)
    links: dict[str, Setting] = field(default_factory=dict)

    def get(self, option: str, default: Any = None) -> Any:
        return self.settings[option].value if option in self.settings else default

    def link(self, parameter: str) -> int:
        return self.links[parameter].value if parameter in self.links else 0


class Data:
    """A matrix and all that refers to it. A new matrix starts these afresh."""

    def __init__(self, matrix: Matrix, layout: Layout, origin: Origin) -> None:
        ntax, nchar = matrix.cells.shape
        self.matrix = matrix
        self.layout = layout
        self.origin = origin
        self.characters = Universe("character", nchar)
        self.excluded = np.zeros(nchar, dtype=np.bool_)
        self.eliminated = np.zeros(nchar, dtype=np.bool_)
        self.deleted = np.zeros(ntax, dtype=np.bool_)
        self.outgroup = 0
        self.constraints: Names[NamedConstraint] = Names()
        #: By a taxon's index, or the name of a constraint.
        self.calibrations: dict[int | str, StatedAge] = {}
        self.calibration_fault: InputError | None = None
        self.move_settings: list[MoveSetting] | None = None
        #: Each character's index into `ctypes`, the `ctype` commands so far; -1 if it has none.
        self.ctype_of = np.full(nchar, -1, dtype=np.int32)
        self.ctypes: list[Setting] = []
        #: The character that `pairs` gives each for a partner; -1 if it has none.
        self.partners = np.full(nchar, -1, dtype=np.int32)
        #: The columns, counted from 1, that `databreaks` put a break after.
        self.breaks: set[int] = set()
        default = [Subset(datatype, datatype, part) for datatype, part in matrix.parts]
        self.partitions = Names([("default", default)])
        #: Those that MrBayes's own `partition` defined, which are all that it counts.
        self.counted_partitions: list[str] = []
        self.divisions: list[Division] = []
        self.divide(default)

    def divide(self, subsets: list[Subset]) -> None:
        """Put a partition in force, with the default model in every division."""
        distinct = len({subset.name for subset in subsets}) == len(subsets)
        self.divisions = [
            Division(number, name if distinct else str(number), datatype, characters)
            for number, (name, datatype, characters) in enumerate(subsets, 1)
        ]


@dataclass
class Session:
    """The state of one reading, across all the files that it executes.

    Attributes:
        directory: What `set dir` puts before file names.
        runs: The number of `mcmc` and `ss` commands so far.
        no_data: Where `data=no` was set, while it is in force.
        chain: The numbers that size a stepping-stone run, by option.
        stepping: There has been an `ss` or an `ssp`.
        labels: The taxa of the latest taxa block or matrix, which later blocks refer to.
        after_comma: What MrBayes remembers of the last list of partitions.
        known_sets: Those that MrBayes too has read, by their command and name.
    """

    layout: Layout = field(default_factory=Layout)
    taxa: Universe | None = None
    labels: tuple[str, ...] = ()
    after_comma: bool = False
    data: Data | None = None
    translation: dict[str, str] = field(default_factory=dict)
    trees: Names[UserTree] = field(default_factory=Names)
    directory: str = ""
    runs: int = 0
    no_data: Origin | None = None
    chain: dict[str, float] = field(default_factory=dict)
    stepping: bool = False
    consensus: Literal["halfcompat", "allcompat"] = "halfcompat"
    link_numbers: Iterator[int] = field(default_factory=lambda: itertools.count(1))
    warnings: list[str] = field(default_factory=list)
    known_sets: set[tuple[str, str]] = field(default_factory=set)

    def name_taxa(self, labels: tuple[str, ...]) -> None:
        """Make these the taxa. Unless they are already, what referred to the old ones goes."""
        if self.taxa is None or tuple(self.taxa.labels) != labels:
            names = Names((label, index) for index, label in enumerate(labels))
            self.taxa = Universe("taxon", len(labels), names)
            self.data = None

    def require_taxa(self, location: Location) -> Universe:
        if self.taxa is None:
            raise _too_early(location)
        return self.taxa

    def require_data(self, location: Location) -> Data:
        if self.data is None:
            raise _too_early(location)
        return self.data


def _too_early(location: Location) -> InputError:
    return InputError(
        "this command needs a matrix; put a data block or an `execute FILE;` before it", location
    )
