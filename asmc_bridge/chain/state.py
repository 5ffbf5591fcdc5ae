"""The records that hold one thread's tree, and everything needed to undo an edit to it.

A tree is a set of directed edges, two for each branch. Edge `e` leaves node `node[e]`, and
`back[e]` is the same branch the other way. Tip `t` has the one edge `t`. An inner node has
three, and `turn` goes round them.
"""

from asmc_bridge.compiled.entry import Entry
from asmc_bridge.compiled.random import Generator
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, IntTable, Record
from asmc_bridge.extension.models import Branches
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.model.likelihood.process import ProcessSpec
from asmc_bridge.model.parameters import Slot
from asmc_bridge.reference.tables import Reference

#: Values of `State.fault`, which stops the loop.
HEALTHY, BAD_RATIO, BAD_EDGE, BAD_TREE, BAD_VALUE, BAD_MODEL, BAD_PRIOR, BAD_NODE, BAD_KIND = range(
    9
)

#: `Use.parameter` for a move on the tree.
ON_TREE = -1


class Partials(Record):
    """Which of a pool of buffers holds each node's partial result, and whether it is current.

    Attributes:
        facing: The edge along which a node's partial looks: it sums up all that lies behind it.
        kept_facing: With `kept_buffer`, a touched node's entries before the present proposal.
        free: A stack of `spare` unused buffers. The most recently used is reused first.
        lost: The pool ran dry, so a buffer that an undo would need was overwritten.
        plan: The edges whose partials are to be computed, last first.
        all_stale: Every one has been marked, and none computed since.
    """

    facing: Ints
    buffer: Ints
    kept_facing: Ints
    kept_buffer: Ints
    touched: Ints
    free: Ints
    plan: Ints
    spare: int
    touches: int = 0
    lost: bool = False
    all_stale: bool = False


class Block(Record):
    """Patterns that share a process, and the evaluator's kernel for them.

    Attributes:
        cost: Of one operation, in the units of `State.work`.
        outdated: The process does not reflect the current values.
        changed: The present proposal has changed the likelihood.
    """

    partials: Partials
    process_spec: ProcessSpec
    branch_set: int
    workspace: Entry
    update: Entry
    combine: Entry
    across: Entry
    cost: int
    outdated: bool = True
    changed: bool = True
    log_likelihood: float = 0.0
    kept_log_likelihood: float = 0.0


class BranchSet(Record):
    """One set of branch lengths and its prior. A fixed set has no `log_density`."""

    branches: Branches
    log_density: Entry
    arguments: Floats


class Subtrees(Record):
    """For each buffer: the key and number of the taxa in a subtree, and sums over its branches.

    Attributes:
        ends: The reference's name for the end of the branch that the subtree faces along.
        key_sums: The sum of its splits' keys, which for the whole tree names the topology.
        constraints: A table of the keys of the `required` splits and of the forbidden ones.
        marks: By its slots, 1 for the former and -1 for the latter; empty if there are none.
        parted: For each partial constraint, the sizes of the two sets of taxa that it parts.
    """

    partials: Partials
    keys: Ints
    sizes: Ints
    ends: Ints
    key_sums: Ints
    sums: FloatTable
    all_taxa: int
    constraints: Ints
    marks: Floats
    required: int
    parted: FloatTable


class ValueScores(Record):
    """The terms of the values' two densities, and the values that each kind was worked out for.

    Attributes:
        log_priors: By slot.
        log_terms: By group of the reference.
    """

    prior_values: Floats
    log_priors: Floats
    reference_values: Floats
    log_terms: Floats


class Use(Record):
    """A move in a move set. `credit` schedules it within a cycle."""

    function: Entry
    parameter: int
    group: int
    at_cursor: bool
    memory: Ints
    weight: float = 0.0
    step: float = 0.0
    credit: float = 0.0


class State(Record):
    """A tree with its parameter values. Moves treat it as opaque, and edit it through verbs.

    Attributes:
        dated: It is a clock tree, and has `dates`, a `clock` and the three entries after it.
        edited: The `edits` edges that differ from `kept_back` or `kept_lengths`.
        active: The branch set that the present move reads and writes.
        relabelled: A whole tree was written, so the cursor no longer means anything.
        dependents: The blocks that read each value. Its own start at `first_dependent`.
        screening: So many of the first blocks judge a new topology before the rest do.
        has_reference: Moves may propose from one.
        guided: Its density of the tree is kept too, and screens new topologies.
        fitted: The path starts at the reference, not at the prior.
        rise: How much φ changes while a particle is visited.
        chained: Each particle of a visit goes on from the one before it.
        scattered: Each move is drawn by weight, at a cursor drawn afresh. Unlike a tour, a run
            of such moves is its own time reversal.
        log_topology: The reference's log probability of the topology alone.
        values_scored: The two densities of the values, and `whitened`, are current.
        counts: For each use, as in one band of `Tally.counts`.
        effects: As in `Tally`.
        topology: The sum of the keys of the splits, as of the last accepted proposal.
        work: A count of operations, weighted to be about nanoseconds on one core.
        invalid: How many likelihoods came out as NaN or +∞.
    """

    taxa: int
    node: Ints
    turn: Ints
    back: Ints
    lengths: FloatTable
    values: Floats
    kept_back: Ints
    kept_lengths: FloatTable
    kept_values: Floats
    dated: bool
    dates: FloatTable
    kept_dates: FloatTable
    clock: ClockRules
    score_dates: Entry
    carry_dates: Entry
    carry_branch_rates: Entry
    edited: Ints
    is_edited: Ints
    order: Ints
    generator: Generator
    subtrees: Subtrees
    blocks: list[Block]
    branch_sets: list[BranchSet]
    slots: list[Slot]
    dependents: Ints
    first_dependent: Ints
    screening: int
    log_topology_prior: float
    reference: Reference
    whitened: Floats
    redrawn: Floats
    value_scores: ValueScores
    uses: list[Use]
    counts: IntTable
    effects: IntTable
    cycle: bool
    mean_log_ratios: Floats
    rise: float = 0.0
    edits: int = 0
    values_edited: bool = False
    dates_edited: bool = False
    active: int = 0
    cursor: int = 0
    relabelled: bool = False
    has_reference: bool = False
    guided: bool = False
    fitted: bool = False
    chained: bool = False
    scattered: bool = False
    log_likelihood: float = 0.0
    log_prior: float = 0.0
    log_reference: float = 0.0
    log_topology: float = 0.0
    values_scored: bool = False
    log_values_prior: float = 0.0
    log_values_reference: float = 0.0
    log_dates_reference: float = 0.0
    topology: int = 0
    use: int = 0
    fault: int = HEALTHY
    work: int = 0
    invalid: int = 0
