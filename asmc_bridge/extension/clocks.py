"""What plugins hand over to define clock models. "Compiled" is as in `asmc_bridge.models`.

In each function, `values` holds those of the `parameters`, end to end; in a function that is not
compiled, it has a row for each draw.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from asmc_bridge.analysis.description import Parameter
from asmc_bridge.arguments import explained
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, Record


class DatedTree(Record):
    """A clock tree as an `AgePrior` reads it. Tip `t` is taxon `t`; inner nodes follow.

    Attributes:
        parents: -1 for the root.
        ages: A sampled ancestor is a tip that has the age of its parent.
        by_age: The nodes from the youngest. Children come before parents, and the root is last.
        calibrated: 1 for each node that has a calibration, and for the root.
        starts: The age at which each interval between shifts starts, from 0 up.
        values: Intervals by the values of the prior's `parameters`.
        living: How many tips are of age 0.
        youngest: The least age above 0. Only `tabulate` may read it.
        table: For `tabulate` to fill: 16 numbers for each interval, and 16 more.
    """

    taxa: int
    parents: Ints
    ages: Floats
    by_age: Ints
    calibrated: Ints
    starts: Floats
    values: FloatTable
    living: int
    youngest: float
    table: FloatTable


@explained
@dataclass(frozen=True)
class AgePrior:
    """A prior on the ages of the `taxa - 1` inner nodes. All orders of joining are equally likely.

    Attributes:
        draw: `draw(generator, values, root_ages, taxa)` gives exact draws, in rows of any order.
            With `None`, a density need be right only up to a constant, which the host finds.
        log_density: Compiled; `log_density(ages, values)` is the density of the sorted ages.
            They arrive in any order but for the root's, which is last. It may reorder them.
        parameters: One for each role, with its default name and prior.
        given_root_age: The root's age has a prior of its own, and the density is conditional
            on it. Otherwise `root_ages` is NaN.
        log_mass: Only for a density that does not integrate to 1: `log_mass(values, root_ages,
            taxa)` is the log of its integral, at most 0. The host normalises the joint prior,
            which changes that of the parameters. `draw` is still of the ages given them.
        log_tree: Compiled; `log_tree(tree)` is the density of a `DatedTree`'s topology and ages,
            up to a constant. It takes the place of `log_density` under calibrations, and
            wherever there is no `draw`. Without it, dated tips only cut that density off.
        ancestors: `log_tree` or `log_node` allows for sampled ancestors.
        shifting: The roles that either allows to change through time.
        log_node: Compiled, for a density that is a sum over the nodes, so that a local proposal
            costs only a few terms; `log_node(tree, node)` is one. Of the nodes' entries, it may
            read the `ages`, `parents` and `calibrated` of that node and of its parent. The sum is
            `log_density`, or if there is none, what `log_tree` would give.
        tabulate: Compiled; `tabulate(tree)` puts what the terms share in `tree.table`, whenever
            the values or `tree.youngest` change. It may read no node's entries.
    """

    hook: ClassVar[str] = "asmc_age_priors"

    name: str
    draw: Callable[[np.random.Generator, FloatTable, Floats, int], FloatTable] | None
    log_density: Callable[[Floats, Floats], float] | None
    parameters: tuple[Parameter, ...] = ()
    given_root_age: bool = True
    log_mass: Callable[[FloatTable, Floats, int], Floats] | None = None
    description: str = ""
    log_tree: Callable[[DatedTree], float] | None = None
    ancestors: bool = False
    shifting: tuple[str, ...] = ()
    log_node: Callable[[DatedTree, int], float] | None = None
    tabulate: Callable[[DatedTree], None] | None = None

    def __post_init__(self) -> None:
        if self.log_density is None and (self.draw or not self.of_trees):
            raise ValueError(
                "an age prior needs a log_density, or else a log_tree or a log_node and no draw"
            )
        if not self.of_trees and (self.ancestors or self.shifting):
            raise ValueError(
                "an age prior with ancestors or shifts needs a log_tree, or a log_node alone"
            )
        if self.tabulate and not self.log_node:
            raise ValueError("an age prior that can tabulate needs a log_node")

    @property
    def of_trees(self) -> bool:
        """Whether it has a density of whole trees, and so allows for dated tips."""
        return bool(self.log_tree or (self.log_node and not self.log_density))


@explained
@dataclass(frozen=True)
class RatePrior:
    """A relaxed clock: independent branch rates of mean 1, or rates that nodes inherit.

    Inherited rates sit on nodes. The root's is 1, and a branch has the mean of those at its ends.

    Attributes:
        draw: `draw(generator, values, spans)` gives a rate for each span, exactly; or `None`.
        log_density: Compiled; `log_density(rate, span, values)`, normalised.
        variance: Compiled; `variance(span, values)`. The fitted reference starts from it.
        low: With `high`, where rates are cut off. The host normalises the joint prior.
        log_inherited: Compiled; `log_inherited(rate, above, span, values)` is the density of a
            node's rate, whose mean is its parent's rate `above`. It replaces `log_density`.
        inherits: Compiled, for a prior that has both densities; `inherits(values)` is 1.0 where
            `log_inherited` applies, and otherwise 0.0.
        jumps: Compiled, in place of the densities and limits, for inherited rates that change only
            by jumps; `jumps(span, values)` is the mean of their Poisson number on a branch. Each
            multiplies the rate by a lognormal of median 1, whose log has the `variance`. A branch
            then has the mean of the rate along it.
    """

    hook: ClassVar[str] = "asmc_rate_priors"

    name: str
    draw: Callable[[np.random.Generator, FloatTable, FloatTable], FloatTable] | None
    log_density: Callable[[float, float, Floats], float] | None
    variance: Callable[[float, Floats], float]
    parameters: tuple[Parameter, ...] = ()
    low: float = 0.0
    high: float = math.inf
    description: str = ""
    log_inherited: Callable[[float, float, float, Floats], float] | None = None
    inherits: Callable[[Floats], float] | None = None
    jumps: Callable[[float, Floats], float] | None = None

    def __post_init__(self) -> None:
        if self.jumps:
            others = self.draw, self.log_density, self.log_inherited, self.inherits, self.low
            if any(others) or self.high < math.inf:
                raise ValueError("a rate prior with jumps takes no draw, densities or limits")
        elif bool(self.log_density) + bool(self.log_inherited) != 1 + bool(self.inherits):
            raise ValueError(
                "a rate prior needs a log_density or a log_inherited; or both, and inherits"
            )
        if self.draw and self.log_inherited:
            raise ValueError("a rate prior with inherited rates takes no draw")
