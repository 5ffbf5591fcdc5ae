"""The frozen description of an analysis. Readers make one; nothing downstream changes it.

Models, priors and moves appear here by name only. The plugins that give those names a meaning
are looked up when the analysis is run.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.arguments import explained
from asmc_bridge.errors import Location
from asmc_bridge.trees.tree import Tree

DataType = Literal["dna", "protein", "restriction", "standard"]

#: The symbols of each data type in the order of its states, which is MrBayes's.
ALPHABETS: Mapping[DataType, str] = {
    "dna": "ACGT",
    "protein": "ARNDCQEGHILKMFPSTWYV",
    "restriction": "01",
    "standard": "0123456789",
}

#: Kinds of character that could not have been sampled. A singleton absence is a character
#: in which one taxon alone has state 0; a singleton presence, state 1.
Unobservable = Literal["absent", "present", "singleton-absence", "singleton-presence"]
CONSTANT: frozenset[Unobservable] = frozenset({"absent", "present"})

#: The end of a `Partition.model` whose own frequencies are replaced.
OTHER_FREQUENCIES = "+F"
#: `Partition.rate_model` for gamma rates.
GAMMA = "G"
#: What can be reported for each site under any model.
ANCESTRAL_STATES, SITE_RATES = "ancstates", "siterates"


@explained
@dataclass(frozen=True)
class Distribution:
    """A prior by name, such as `exponential(1)`. For `fixed`, the arguments are the values."""

    name: str
    arguments: tuple[float, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}({','.join(f'{value:g}' for value in self.arguments)})"


@explained
@dataclass(frozen=True)
class Parameter:
    """A scalar or vector parameter. Partitions that name the same parameter are linked.

    Attributes:
        name: Unique in the analysis, such as `Alpha{1,2}`.
        role: What it is to a partition: `shape`, `pinvar`, `ratemultiplier`, or a role that a
            substitution model declares, such as `statefreq`, `tratio` or `revmat`.
        size: The number of values.
    """

    name: str
    role: str
    size: int
    prior: Distribution

    @property
    def fixed(self) -> bool:
        return self.prior.name == "fixed"


@explained
@dataclass(frozen=True, eq=False)
class Partition:
    """Sites that share a model.

    A `ratemultiplier` parameter is a point on the simplex with one value for each partition
    that names it, in their order: that partition's share of all their substitutions. A
    partition's rate is its share of the substitutions over its share of the sites.

    Attributes:
        characters: Taxa by sites. Bit `i` of a cell is set if the taxon may have state `i`;
            a gap or a missing cell has all of the site's states set.
        columns: Each site's column in the user's matrix, counted from 1.
        model: The name of a substitution model, then that of any expansion, as in `HKY+M3`.
            Last, `+F` says that a `statefreq` takes the place of the model's own frequencies.
        parameters: The name of the parameter in each role. With a `shape`, rates vary among
            sites in `categories` gamma classes; with a `pinvar`, some sites are invariable.
            With `freerates` and `rateweights`, the classes have free rates and weights. The
            former holds the steps by which the rates rise from 0, on any scale.
        unobservable: The likelihood is conditioned on no character being of these kinds.
            In DNA and protein, `absent` and `present` together stand for constant sites.
        branch_set: Which set of branch lengths the partition uses.
        state_counts: Standard data only: each site's number of states.
        ordered: Standard data only: the sites whose states change to their neighbours alone.
        rate_model: The name of the rate model that turns a `shape` into rates.
        width: How many sites in a row have one state between them: 3 for codons.
        code: The genetic code, if the states are codons. Its stop codons are not states.
        rate_weight: How many sites each of its own counts for in a `ratemultiplier`.
        breaks: The columns, in rising order, after which a chain of rates starts afresh.
        reports: What to estimate for each site, such as `siterates`. It changes no sample.
    """

    name: str
    datatype: DataType
    characters: NDArray[np.uint32]
    columns: NDArray[np.int64]
    model: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    categories: int = 4
    unobservable: frozenset[Unobservable] = frozenset()
    branch_set: int = 0
    state_counts: NDArray[np.int64] | None = None
    ordered: NDArray[np.bool_] | None = None
    rate_model: str = GAMMA
    width: int = 1
    code: str | None = None
    rate_weight: int = 1
    reports: frozenset[str] = field(default=frozenset(), compare=False)
    breaks: tuple[int, ...] = ()

    @property
    def sites(self) -> int:
        return int(self.characters.shape[1])


@explained
@dataclass(frozen=True)
class Constraint:
    """A split of these taxa, by index, against the rest; in a clock tree, their clade.

    Attributes:
        excluded: Of a partial constraint only: the taxa that must be on the other side.
    """

    name: str
    taxa: frozenset[int]
    excluded: frozenset[int] = frozenset()
    location: Location | None = field(default=None, compare=False)


@explained
@dataclass(frozen=True)
class Calibration:
    """A prior on the age of one tip, of a clade that every tree has, or of the root.

    Attributes:
        taxa: By index, in rising order.
        prior: `fixed(age)`, or any prior on a number that is not negative.
    """

    name: str
    taxa: tuple[int, ...]
    prior: Distribution
    location: Location | None = field(default=None, compare=False)


#: `Clock.rates` when every branch has the clock rate.
STRICT = "strict"


@explained
@dataclass(frozen=True)
class Clock:
    """A rooted tree with an age for each node. Lengths are durations times rates.

    Attributes:
        parameters: The name of the parameter in each role: `clockrate`, and the roles that the
            age prior and the rate prior declare. A discrete parameter is one number, so each later
            set of rates may have its own, under a key such as `clockmodel{2}`.
        ages: The name of an age prior.
        rates: `strict`, or the name of a rate prior.
        root_age: Its prior; `None` if the age prior decides it, as a coalescent does.
        calibrations: They multiply the prior on ages. A tip that has none is of age 0.
        shifts: Pairs of a role of the age prior and the ages at which it changes, oldest first.
            Its parameter has a value for each interval, in that order.
        ancestors: A fossil may be a sampled ancestor: a tip at the very age of its parent.
        root_location: Where `root_age` was stated.
    """

    parameters: Mapping[str, str]
    ages: str = "uniform"
    rates: str = STRICT
    root_age: Distribution | None = Distribution("gamma", (1.0, 1.0))
    calibrations: tuple[Calibration, ...] = ()
    shifts: tuple[tuple[str, tuple[float, ...]], ...] = ()
    ancestors: bool = False
    root_location: Location | None = field(default=None, compare=False)

    @property
    def dated_tips(self) -> tuple[Calibration, ...]:
        """The calibrations of the tips that are not of age 0."""
        living = Distribution("fixed", (0.0,))
        return tuple(c for c in self.calibrations if len(c.taxa) == 1 and c.prior != living)

    def names(self, role: str) -> list[str]:
        """Those of the parameters in a role: one, or one for each set of rates."""
        later = (f"{role}{{{number}}}" for number in range(2, len(self.parameters) + 1))
        return [self.parameters[key] for key in (role, *later) if key in self.parameters]


#: The `branch_priors` of a clock tree that has one set of branch rates.
BY_CLOCK = (Distribution("clock"),)


@explained
@dataclass(frozen=True)
class TreeModel:
    """The prior on trees. Unrooted ones are uniform over the topologies that are allowed.

    Attributes:
        branch_priors: One for each branch set. `fixed()` takes the lengths of `fixed_tree`.
        constraints: Every tree has each of these splits.
        fixed_tree: If given, the only topology allowed.
        clock: If given, trees are rooted, constraints are clades, and `branch_priors` is
            `BY_CLOCK`, repeated for each set of branch rates. The sets share the ages, and a
            parameter of the rate prior has either one value or one for each set.
        partial_constraints: Every tree has a split that parts each one's `taxa` from its
            `excluded`; in a clock tree, a clade that holds the former and none of the latter.
        negative_constraints: No tree has any of these splits.
    """

    branch_priors: tuple[Distribution, ...] = (Distribution("gammadir", (1.0, 0.1, 1.0, 1.0)),)
    constraints: tuple[Constraint, ...] = ()
    fixed_tree: Tree | None = None
    clock: Clock | None = None
    partial_constraints: tuple[Constraint, ...] = ()
    negative_constraints: tuple[Constraint, ...] = ()

    @property
    def all_constraints(self) -> tuple[Constraint, ...]:
        return self.constraints + self.partial_constraints + self.negative_constraints


@explained
@dataclass(frozen=True)
class MoveSetting:
    """A change to one move of a set, or a move added to it.

    Attributes:
        name: A move's name, for all its uses, or `Move(Parameter)` for one of them.
        weight: Relative to the set's other weights; 0 removes the move.
        step: The value of its tuning parameter, which is then not adapted.
    """

    name: str
    weight: float | None = None
    step: float | None = None
    location: Location | None = field(default=None, compare=False)


@explained
@dataclass(frozen=True)
class SteppingStone:
    """A file's settings for stepping-stone sampling, with MrBayes's defaults. Only `ss` reads them.

    Attributes:
        generations: Proposals in each run.
        alpha: The powers are the quantiles of Beta(`alpha`, 1).
        burn_in: The length of the burn-in before the first step, in lengths of a step.
        from_prior: The powers rise; otherwise they fall.
    """

    generations: int = 1_000_000
    steps: int = 50
    alpha: float = 0.4
    burn_in: float = 1.0
    from_prior: bool = False


@explained
@dataclass(frozen=True)
class CommandNote:
    """What became of one command of the user's file."""

    location: Location
    command: str
    status: Literal["used", "ignored", "unsupported"]
    detail: str = ""


@explained
@dataclass(frozen=True, eq=False)
class Analysis:
    """One posterior to infer.

    Attributes:
        name: Tells apart the analyses of one file. Safe to use as the name of a folder.
        move_set: The name of the move set, which `move_settings` then adjust.
        outgroup: The taxon, by index, on which trees are written.
        consensus: `halfcompat` is majority rule; `allcompat` adds every compatible split.
        dialect: The program whose reading of the file was followed, if any.
        ignored: Settings in the file that mean nothing to SMC, each named once.
        warnings: Anything else about the input that the user should know.
    """

    name: str
    taxa: tuple[str, ...]
    partitions: tuple[Partition, ...]
    parameters: tuple[Parameter, ...] = ()
    tree: TreeModel = TreeModel()
    move_set: str = "auto"
    move_settings: tuple[MoveSetting, ...] = ()
    outgroup: int = 0
    consensus: Literal["halfcompat", "allcompat"] = "halfcompat"
    stepping_stone: SteppingStone | None = None
    source: str = ""
    dialect: str | None = None
    notes: tuple[CommandNote, ...] = ()
    ignored: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def sites(self) -> int:
        return sum(partition.sites for partition in self.partitions)

    def parameter(self, name: str) -> Parameter:
        """Raises `KeyError` if there is none of this name."""
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise KeyError(name)

    def slices(self) -> dict[str, slice]:
        """Where each parameter, fixed or not, lies in a vector of all their values."""
        ends = np.cumsum([parameter.size for parameter in self.parameters]).tolist()
        return {
            p.name: slice(end - p.size, end) for p, end in zip(self.parameters, ends, strict=True)
        }


def rate_categories(partition: Partition) -> int:
    """How many rates its sites may have, besides that of invariable sites."""
    return partition.categories if {"shape", "freerates"} & partition.parameters.keys() else 1


def with_warning(analysis: Analysis, warning: str) -> Analysis:
    return replace(analysis, warnings=(*analysis.warnings, warning))
