"""A clock model as compiled code reads it."""

from asmc_bridge.compiled.entry import Entry, call
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.random import Generator
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, IntTable, Record
from asmc_bridge.extension.clocks import DatedTree
from asmc_bridge.model.clock.sweep import Sweep
from asmc_bridge.model.parameters import Slot

#: `ClockRules.rate_parameter` when the clock rate is fixed.
FIXED = -1
#: In `Survey.anchors`, a node that has no calibration.
NO_ANCHOR = -1
#: The entries of `Memo.totals`. The first two are also the rows of `Memo.terms`.
LOG_PRIOR, LOG_REFERENCE, TURNOVER, YOUNGEST, WHOLE_PRIOR, WHOLE_REFERENCE = range(6)


class Selected(Record):
    """Some of the parameter values, by index, and room to gather them."""

    indices: Ints
    values: Floats


class AnchorTable(Record):
    """The nodes whose ages have priors of their own: the calibrated ones, and last the root.

    Attributes:
        slots: Their priors. For a fixed age, `low` and `high` are equal.
        least: With `most`, the limits of each that the others leave.
        keys: A table of the keys of the clades among them. `places` has the anchor in each slot.
        fixed_ages: Those of the clades that have one.
    """

    slots: list[Slot]
    least: Floats
    most: Floats
    keys: Ints
    places: Ints
    fixed_ages: Floats


class Survey(Record):
    """What is known of each node of one tree.

    Attributes:
        order: The nodes, parents first, and last tip 0. A local proposal keeps only the root right.
        floors: The age of the oldest tip or anchor below the node.
        tip_ages: The sum of those of its tips.
    """

    parents: Ints
    children: IntTable
    order: Ints
    keys: Ints
    sizes: Ints
    anchors: Ints
    floors: Floats
    tip_ages: Floats


class Memo(Record):
    """Each node's terms of the log prior and the log reference, and what an undo needs.

    Attributes:
        totals: The sums of the terms; the size of all that has passed through them since they
            were last made afresh; the least age above 0; and what the prior and the reference
            add for the tree as a whole.
        stale: The `count` nodes that the present proposal bears on; first, those that it edited.
        whole: All nodes are stale, and the survey is made afresh.
        waiting: Room for the nodes that are still to be surveyed again.
    """

    terms: FloatTable
    totals: Floats
    kept_terms: FloatTable
    kept_totals: Floats
    kept_survey: Survey
    kept_table: FloatTable
    stale: Ints
    is_stale: Ints
    waiting: Ints
    count: int = 0
    whole: bool = False


class ClockRules(Record):
    """Each thread has its own, for the sake of the scratch arrays.

    Attributes:
        exact: The prior has exact draws. If not, the reference's ages are `calibrated_ages`.
        log_tree: Just one of it, `log_node` and `log_ages` is given. The first two read `tree`,
            whose values are at the indices `of_intervals`.
        log_root: The prior of the root's age, if it has one, on `youngest … oldest`. When the
            age is fixed, it is both of those.
        of_rates: For each branch set, as are `inherited` and `stretches`.
        clock_rate: Its index among the values; `rate_parameter`, among the free parameters.
        ages: Room for one number for each inner node, and `features`, for those of one node.
        ranks: Room for one for each age and rate.
        generator: For the seeds of `jumps`.
    """

    exact: bool
    log_ages: Entry
    of_ages: Selected
    log_tree: Entry
    log_node: Entry
    tabulate: Entry
    tree: DatedTree
    of_intervals: IntTable
    ancestors: bool
    anchors: AnchorTable
    log_root: Entry
    root_arguments: Floats
    youngest: float
    oldest: float
    relaxed: bool
    log_rate: Entry
    log_inherited: Entry
    inherits: Entry
    jumps: Entry
    variance: Entry
    of_rates: list[Selected]
    inherited: Ints
    slowest: float
    fastest: float
    clock_rate: int
    rate_parameter: int
    survey: Survey
    sweep: Sweep
    memo: Memo
    ages: Floats
    features: Floats
    ranks: FloatTable
    generator: Generator
    stretches: Floats


@subroutine
def gather(selected: Selected, values: Floats) -> None:
    for i in range(len(selected.indices)):
        selected.values[i] = values[selected.indices[i]]


@subroutine
def gather_rate_values(rules: ClockRules, values: Floats) -> None:
    """Fill in `of_rates` and `inherited`."""
    for branch_set, selected in enumerate(rules.of_rates):
        gather(selected, values)
        rules.inherited[branch_set] = rules.log_inherited != 0 or rules.jumps != 0
        if rules.inherits:
            rules.inherited[branch_set] = call(rules.inherits, (selected.values,)) != 0.0
