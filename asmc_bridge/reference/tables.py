"""The reference as compiled code reads it, and its density piece by piece.

The density of a tree is a sum of terms for its nodes and branches. The chain keeps those sums
for each subtree, as it keeps partial likelihoods, so a local move changes it in O(1).
"""

import math
from typing import Any

import numpy as np

from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, IntTable, Record
from asmc_bridge.model.parameters import Slot

#: A row of `LengthTable.gammas` holds these three for each branch set.
SHAPE, RATE, LOG_CONSTANT = range(3)

#: The row of `LengthTable.log_factors` for the end of a branch at a tip.
NO_END = -1


class BackboneTable(Record):
    """The backbone's clades, in the order in which they are summed out, and then the tips.

    Attributes:
        members: Each one's taxa, as bits.
        log_kept: For each clade: the log of `u` times the total weight of the trees on its taxa.
        later: The rows after a clade's that share taxa with it. Each clade's start at `first`.
        log_chances: Of each value of `x`.
    """

    keys: Ints
    members: IntTable
    sizes: Ints
    log_kept: Floats
    first: Ints
    later: Ints
    log_x: Floats
    log_chances: Floats


class CladeTable(Record):
    """How each clade divides. Arrays run over the slots of `keys`; an empty slot has defaults.

    A node's *term* is the log probability of its division, plus the log of the backbone's total
    for its clade, less those for the two sides. Over a tree the totals cancel, and the term of a
    division that is not in the table needs none of them.

    Attributes:
        members: The clade's taxa, as bits.
        escapes: The chance that it divides as it would in the backbone.
        escape_terms: The term of any division of it that is not in the table.
        first: Where a clade's divisions start in `sides` and `cumulative`, and where they `end`.
        sides: The key of one side of each division; the other follows from the clade's.
        division_terms: By slot of `division_keys`.
        rows: The clade's row of `grid_chances`, which has its chance of each of the backbone's `x`.
    """

    keys: Ints
    members: IntTable
    sizes: Ints
    escapes: Floats
    escape_terms: Floats
    first: Ints
    end: Ints
    sides: Ints
    cumulative: Floats
    division_keys: Ints
    division_terms: Floats
    backbone: BackboneTable
    rows: Ints
    grid_chances: FloatTable


class TreeTable(Record):
    """Whole topologies that were seen often. They keep the correlations that clades lose.

    Attributes:
        keys: A topology's key is the sum of its splits' keys. `log_shares` goes by its slot.
        parents: The topologies, and `cumulative`, the running total of their shares.
        log_rest: The log of the share that is left to the clade distribution.
    """

    keys: Ints
    log_shares: Floats
    parents: IntTable
    cumulative: Floats
    log_rest: float


class LengthTable(Record):
    """Branch lengths given the topology and the parameters.

    A length is its split's gamma variate times a stretch that its whole branch set shares. The
    stretch is `exp(slopes @ whitened values)` over a gamma variate of mean 1.

    Attributes:
        gammas: By slot of the clade table.
        log_factors: By `end_of`, and by set: how a branch's end changes its mean length.
        firmness: The shape of that last variate, for each set; 0 if the lengths are fixed.
        fixed: The lengths of a fixed set, by slot.
    """

    gammas: FloatTable
    log_factors: FloatTable
    firmness: Floats
    slopes: FloatTable
    fixed: FloatTable


class ValueGroup(Record):
    """The coordinates of one group of parameters, and a row of `choices` for each of its slots.

    Attributes:
        first: Where its coordinates start, among all the whitened ones.
        inputs: The values that its density is a function of: those `given`, and then its own.
        given: For each of those, the bounds of the scale on which `slopes` has a column for it.
        pivots: For each slot that is a simplex, the value that the others are ratios to.
        powers: For each coordinate, what `unskew` is given, after `centres` and `spreads` have
            standardised it.
        branch_set: The lengths that its subset has to itself, or -1.
    """

    slots: list[Slot]
    first: int
    inputs: Ints
    given: FloatTable
    pivots: Ints
    centres: Floats
    spreads: Floats
    powers: Floats
    mean: Floats
    slopes: FloatTable
    cholesky: FloatTable
    choices: FloatTable
    branch_set: int


class ValueTable(Record):
    """A multivariate t, whose groups of coordinates are uncorrelated given the first group."""

    groups: list[ValueGroup]
    dimension: int
    degrees: float
    log_constant: float


class Regression(Record):
    """A number for each inner node, from its features, its clade and its place.

    Attributes:
        slopes: On the features, and `value_slopes`, on the whitened values.
        clades: By slot of the clade table, and `ends`, by `end_of`: an offset, a slope on the log
            of the node's room, and a factor of the scale.
    """

    slopes: Floats
    value_slopes: Floats
    clades: FloatTable
    ends: FloatTable


class AnchorLaws(Record):
    """Those of the calibrated nodes and the root, as `age_laws` describes them.

    Attributes:
        laws: For each: a centre, a scale, a power, and the log odds of a sampled ancestor.
        slopes: Of those centres, on the whitened values.
    """

    laws: FloatTable
    slopes: FloatTable


class AgeTable(Record):
    """A clock tree's ages, as `calibrated_ages` describes them.

    Attributes:
        typical_room: The unit in which a node's room is a feature.
        rate_power: That of the clock rate, which multiplies the room in a clade's or end's slope.
    """

    shares: Regression
    ancestors: Regression
    typical_room: float = 1.0
    rate_power: float = 0.0


class SweepRegression(Record):
    """A number for each moment of a sweep. A row has a constant, and slopes on the whitened values.

    Attributes:
        features: A row for the slope on each, and `periods`, for the offset of each.
    """

    features: FloatTable
    periods: FloatTable


class LineageTable(Record):
    """A clock tree's topology and ages, as `lineages` describes them.

    Attributes:
        regressions: For joins and for fossils; none, if the topology is the `CladeTable`'s.
        breaks: The age at which each period ends.
        unit: That of the ages in the features.
    """

    regressions: list[SweepRegression]
    breaks: Floats
    unit: float = 1.0


class RateTable(Record):
    """What the data add to the prior of each rate of one branch set, as `rates` describes it.

    Attributes:
        length_slopes: Of the log of the tree's length, on the whitened values.
        substitutions: By slot of the clade table, as are the rest.
        jumps: The two factors of `jump_counts`.
    """

    length_slopes: Floats
    substitutions: Floats
    exposures: Floats
    precisions: Floats
    pulls: Floats
    jumps: FloatTable


class DateTable(Record):
    """A clock tree's ages and rates, as `dates` describes them. Depth is age times clock rate.

    Attributes:
        log_depth: The root's, about which `depth_slopes @ whitened values` moves it.
        shares: By `end_of`: a beta's two shapes and log constant, or zeros.
        depths: By slot of the clade table.
        closeness: With `depth_trust`, it gives a share where `shares` has none.
    """

    depth_slopes: Floats
    shares: FloatTable
    depths: Floats
    anchors: AnchorLaws
    calibrated: AgeTable
    lineages: LineageTable
    rates: list[RateTable]
    log_depth: float = 0.0
    depth_scale: float = 1.0
    closeness: float = 1.0
    depth_trust: float = 0.5


class Reference(Record):
    clades: CladeTable
    trees: TreeTable
    lengths: LengthTable
    values: ValueTable
    dates: DateTable


@inlined
def by_lineages(reference: Reference) -> bool:
    """Whether a clock tree is drawn back in time, and not clade by clade."""
    return len(reference.dates.lineages.regressions) > 0


@inlined
def division_key(a: Any, b: Any) -> Any:
    """Names the division of a clade into `a` and `b`. It works on arrays too."""
    return np.minimum(a, b) * 1000003 + np.maximum(a, b) * 31


@inlined
def end_of(division_slot: Any, side: Any, smaller: Any) -> Any:
    """Names the end of a branch at a node: the branch that leads to the taxa `side`.

    `smaller` is the lesser key of the node's two clades. It works on arrays too.
    """
    return 3 * division_slot + (side > 0) * (1 + (side != smaller))


@inlined
def division_term(table: CladeTable, slot: int, clade: int) -> float:
    """What a node adds to the topology's log probability, given the slot of its division."""
    if table.division_keys[slot] != 0:
        return table.division_terms[slot]
    return table.escape_terms[find(table.keys, clade)]


@subroutine
def log_mixture(table: TreeTable, key: int, log_by_clades: float) -> float:
    """The log probability of a topology, given its key and the sum of its `division_term`s."""
    slot = find(table.keys, key)
    if table.keys[slot] == 0:
        return table.log_rest + log_by_clades
    log_share = table.log_shares[slot]
    return log_share + math.log1p(math.exp(table.log_rest + log_by_clades - log_share))


@subroutine
def log_stretch_integral(firmness: float, log_stretch: float, shapes: float, loads: float) -> float:
    """What the common stretch adds to a branch set's log density, once integrated out.

    Args:
        shapes: The sum over branches of their gammas' shapes.
        loads: The sum over branches of rate times length.
    """
    scale = firmness * math.exp(log_stretch)
    log_ratio = math.lgamma(shapes + firmness) - math.lgamma(firmness)
    return log_ratio - shapes * math.log(scale) - (shapes + firmness) * math.log1p(loads / scale)
