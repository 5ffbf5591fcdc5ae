"""All that a move can do to a clock tree. The same calls work compiled and in plain Python.

A node is named by an integer. Tip `t` is taxon `t`; nothing may be read into the other numbers.
A node keeps its age and the rate of the branch above it when the tree is rearranged. A proposal
that leaves a node no younger than its parent, or moves a root of fixed age, is rejected.

A sampled ancestor is a tip at the very age of its parent. It has no branch, and so no rate. A
proposal that parts the two by any verb but `make_side_branch`, or moves a node of fixed age, is
rejected too. So a move that knows nothing of either is still right.
"""

import math

from asmc_bridge.chain import date_journal, journal, verbs
from asmc_bridge.chain.layout import list_downward, up_edge
from asmc_bridge.chain.state import BAD_NODE, BAD_VALUE, State
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.model.clock import jumps, rate_laws
from asmc_bridge.model.clock.rules import FIXED, NO_ANCHOR, gather_rate_values
from asmc_bridge.model.particles import AGE, NO_RATE, RATE

#: The parent of the root.
NO_NODE = -1


@compiled
def node_count(state: State) -> int:
    """Nodes are `0 … node_count - 1`: the tips, and then one fewer inner nodes."""
    return 2 * state.taxa - 3


@subroutine
def _own(state: State, node: int) -> int:
    """The state's number for a node."""
    if verbs.is_kind(state, True) and 0 <= node < node_count(state):
        return node + 1
    state.fault = state.fault or BAD_NODE
    return 1


@subroutine
def _down_to(state: State, node: int) -> int:
    return state.back[up_edge(state, _own(state, node))]


@compiled
def is_tip(state: State, node: int) -> bool:
    """Whether the node is a taxon."""
    return _own(state, node) < state.taxa


@compiled
def root(state: State) -> int:
    """The oldest node."""
    return state.node[state.back[0]] - 1 if verbs.is_kind(state, True) else 0


@compiled
def parent(state: State, node: int) -> int:
    """`NO_NODE` for the root."""
    return state.node[_down_to(state, node)] - 1


@compiled
def children(state: State, node: int) -> tuple[int, int]:
    """Those of an inner node, in random order."""
    if is_tip(state, node):
        state.fault = state.fault or BAD_NODE
        return 0, 0
    a, b = verbs.others(state, up_edge(state, _own(state, node)))
    return state.node[state.back[a]] - 1, state.node[state.back[b]] - 1


@compiled
def sibling(state: State, node: int) -> int:
    """Its parent's other child."""
    a, b = children(state, parent(state, node))
    return a + b - node


@compiled
def age(state: State, node: int) -> float:
    """0 for a tip that is not dated, and infinite for `NO_NODE`."""
    if node == NO_NODE or not verbs.is_kind(state, True):
        return math.inf
    return state.dates[AGE, _own(state, node)]


@compiled
def is_ancestor(state: State, node: int) -> bool:
    """Whether this is a fossil that lies on the lineage of its sibling."""
    return verbs.is_kind(state, True) and state.dates[RATE, _own(state, node)] == NO_RATE


@subroutine
def _is_held(state: State, node: int) -> bool:
    """Whether an inner node is at a sampled ancestor, or is a clade of fixed age."""
    own, edge, held = state.dates[AGE, node], up_edge(state, node), False
    for _ in range(2):
        edge = state.turn[edge]
        held |= state.dates[RATE, state.node[state.back[edge]]] == NO_RATE
    for fixed in state.clock.anchors.fixed_ages:
        held |= own == fixed
    return held


@compiled
def age_limits(state: State, node: int) -> tuple[float, float]:
    """Equal, for a node that cannot move by itself. A dated tip's are those of its calibration."""
    own = _own(state, node)
    if state.fault:
        return 0.0, 0.0
    if own < state.taxa:
        anchor, slots = state.clock.survey.anchors[own], state.clock.anchors.slots
        return (0.0, 0.0) if anchor == NO_ANCHOR else (slots[anchor].low, slots[anchor].high)
    if _is_held(state, own):
        return state.dates[AGE, own], state.dates[AGE, own]
    return (state.clock.youngest, state.clock.oldest) if node == root(state) else (0.0, math.inf)


@compiled
def set_age(state: State, node: int, value: float) -> None:
    """Not for a tip of fixed age. A sampled ancestor takes its parent along."""
    fixed_tip = False
    if is_tip(state, node):
        low, high = age_limits(state, node)
        fixed_tip = low == high
    if fixed_tip or math.isnan(value):
        state.fault = state.fault or (BAD_NODE if fixed_tip else BAD_VALUE)
        return
    date_journal.write(state, AGE, node + 1, value)
    if is_ancestor(state, node):
        date_journal.write(state, AGE, parent(state, node) + 1, value)


@compiled
def root_is_fixed(state: State) -> bool:
    """Whether its age is."""
    return verbs.is_kind(state, True) and state.clock.youngest == state.clock.oldest


@compiled
def is_relaxed(state: State) -> bool:
    """If not, every rate is 1."""
    return verbs.is_kind(state, True) and state.clock.relaxed


@compiled
def rates_are_inherited(state: State) -> bool:
    """If so, a rate is that at a node, and a branch has the mean of those at its two ends."""
    if not is_relaxed(state):
        return False
    gather_rate_values(state.clock, state.values)
    return state.clock.inherited[state.active] != 0


@compiled
def rate(state: State, node: int) -> float:
    """That of the branch above a node, relative to the clock rate; 0 for a sampled ancestor.

    Where partitions have their own rates, each call of a move sees those of a random one.
    """
    if not verbs.is_kind(state, True):
        return 1.0
    return state.dates[RATE + state.active, _own(state, node)]


@subroutine
def _write_rate(state: State, node: int, branch_set: int, value: float) -> None:
    if is_ancestor(state, node):
        date_journal.write(state, RATE, node + 1, -1.0)  # which is rejected
    elif parent(state, node) == NO_NODE or not is_relaxed(state) or math.isnan(value):
        state.fault = state.fault or (BAD_NODE if node == root(state) else BAD_VALUE)
    elif jumps.has_parents_rate(state.clock, state.dates, branch_set, _own(state, node)):
        row = jumps.count_row(state.clock, branch_set)
        date_journal.write(state, row, node + 1, -1.0)  # which is rejected too
    else:
        date_journal.write(state, RATE + branch_set, _own(state, node), value)


@compiled
def has_own_rate(state: State, node: int) -> bool:
    """False for the root, a sampled ancestor, and a branch that lacks the jump to have one."""
    if not is_relaxed(state) or parent(state, node) == NO_NODE or is_ancestor(state, node):
        return False
    return not jumps.has_parents_rate(state.clock, state.dates, state.active, _own(state, node))


@compiled
def set_rate(state: State, node: int, value: float) -> None:
    """Only under a relaxed clock, and not for the root. Without `has_own_rate`, it is rejected."""
    _write_rate(state, node, state.active, value)


@compiled
def scale_rates(state: State, node: int, factor: float) -> float:
    """Multiply whatever rates a node has, in all partitions. Returns the log Jacobian."""
    if not is_relaxed(state) or parent(state, node) == NO_NODE or is_ancestor(state, node):
        return 0.0
    own, count = _own(state, node), 0
    for branch_set in range(len(state.lengths)):
        if not jumps.has_parents_rate(state.clock, state.dates, branch_set, own):
            _write_rate(state, node, branch_set, state.dates[RATE + branch_set, own] * factor)
            count += 1
    return count * math.log(factor)


@compiled
def carry_rates(state: State) -> float:
    """Suit each independent rate to its branch's new duration. Returns the log Jacobian.

    Call it last, in a move that changed only ages and the topology. A branch keeps its length if
    the data hold that firmly, and otherwise its rate stays as typical of the prior as it was.
    """
    if not is_relaxed(state) or not state.clock.log_rate:
        return 0.0
    return call(state.carry_branch_rates, (state,))


@subroutine
def _log_tip_rates(state: State, node: int, redraw: bool) -> float:
    """The density of a tip's rates under a likeness of their prior, which may first draw them."""
    rules, dates, above, result = state.clock, state.dates, parent(state, node) + 1, 0.0
    span = (dates[AGE, above] - dates[AGE, node + 1]) * clock_rate(state)
    gather_rate_values(rules, state.values)
    for branch_set in range(len(state.lengths) * rules.relaxed):
        if rules.jumps:  # a new side branch has none
            result += 0.0 if jumps.count(rules, dates, branch_set, node + 1) == 0.0 else -math.inf
            continue
        row = RATE + branch_set
        a, b = rate_laws.like_prior(rules, branch_set, dates[row, above], span, 0.0)
        if redraw:
            dates[row, node + 1] = rate_laws.draw(rules, branch_set, a, b, state.generator)
        result += rate_laws.log_density(rules, branch_set, a, b, dates[row, node + 1])
    return result


@compiled
def make_ancestor(state: State, node: int) -> float:
    """Bring a fossil's parent down to its age, so that it becomes a sampled ancestor.

    Returns the log density with which `make_side_branch` would give it back its rates; or
    `REJECT`, if the node cannot become an ancestor.
    """
    if not (is_tip(state, node) and verbs.is_kind(state, True) and state.clock.ancestors):
        return -math.inf
    if not age(state, sibling(state, node)) < age(state, node) < age(state, parent(state, node)):
        return -math.inf
    log_density = _log_tip_rates(state, node, False)
    set_age(state, parent(state, node), age(state, node))
    for row in range(RATE, len(state.dates)):
        date_journal.write(state, row, node + 1, NO_RATE)
    return log_density


@compiled
def make_side_branch(state: State, node: int, parent_age: float) -> float:
    """Give a sampled ancestor a branch of its own, by raising its parent to this age.

    Its rates are drawn. Returns minus their log density; or `REJECT`, if it is no ancestor.
    """
    if not (is_ancestor(state, node) and age(state, node) < parent_age < math.inf):
        return -math.inf
    set_age(state, parent(state, node), parent_age)
    for row in range(RATE, RATE + len(state.lengths)):
        date_journal.write(state, row, node + 1, 1.0)
    log_density = _log_tip_rates(state, node, True)
    return -log_density if math.isfinite(log_density) else -math.inf


@compiled
def clock_rate(state: State) -> float:
    """Substitutions for each site in each unit of age."""
    return state.values[state.clock.clock_rate] if verbs.is_kind(state, True) else 1.0


@subroutine
def _scale_gaps(state: State, factor: float) -> float:
    if not list_downward(state):
        return -math.inf
    survey, ages, gaps, count = state.clock.survey, state.dates[AGE], state.clock.ages, 0
    for node in range(state.taxa, len(ages)):
        older = max(ages[survey.children[node, 0]], ages[survey.children[node, 1]])
        gaps[node - state.taxa] = 0.0 if _is_held(state, node) else ages[node] - older
    for i in range(len(ages) - 2, -1, -1):
        node = survey.order[i]
        if node >= state.taxa and gaps[node - state.taxa] > 0.0:
            older = max(ages[survey.children[node, 0]], ages[survey.children[node, 1]])
            ages[node] = older + factor * gaps[node - state.taxa]
            count += 1
    state.dates_edited = True
    return count * math.log(factor)


@compiled
def scale_ages(state: State, factor: float) -> float:
    """Multiply every age. Returns the log Jacobian, `(taxa - 1) * log(factor)`.

    With calibrations, it multiplies how far each inner node is above its older child, and leaves
    out of that and of the Jacobian the nodes at sampled ancestors and the clades of fixed age.
    """
    if not verbs.is_kind(state, True):
        return 0.0
    date_journal.mark_all(state.clock.memo)
    if len(state.clock.anchors.slots) > 1:
        return _scale_gaps(state, factor)
    for node in range(state.taxa, state.dates.shape[1]):
        state.dates[AGE, node] *= factor
    state.dates_edited = True
    return (state.taxa - 2) * math.log(factor)


@compiled
def scale_clock_rate(state: State, factor: float) -> float:
    """Multiply the clock rate. Returns the log Jacobian, or `REJECT` if the rate is fixed."""
    if not verbs.is_kind(state, True) or state.clock.rate_parameter == FIXED:
        return -math.inf
    journal.open_parameter(state, state.clock.rate_parameter)
    state.values[state.clock.clock_rate] *= factor
    return math.log(factor)


@subroutine
def _hang(state: State, node: int, down: int) -> None:
    date_journal.mark(state.clock.memo, node + 1)
    up = up_edge(state, node + 1)
    state.back[up], state.back[down] = down, up
    for lengths in state.lengths:
        lengths[up] = lengths[down] = math.nan  # set when the proposal is scored


@compiled
def exchange(state: State, a: int, b: int) -> None:
    """Give each of two nodes the other's parent. Neither may be the root."""
    if NO_NODE in (parent(state, a), parent(state, b)) or state.fault:
        state.fault = state.fault or BAD_NODE
        return
    to_a, to_b = _down_to(state, a), _down_to(state, b)
    for edge in (to_a, to_b):
        journal.open_branch(state, edge, journal.EVERY_SET)
    _hang(state, a, to_b)
    _hang(state, b, to_a)


@compiled
def reattach(state: State, node: int, target: int) -> None:
    """Move a node's parent, with the node, into the branch above `target`, which may be the root.

    `target` must be neither of the two; if it is the node's sibling, nothing changes. When the
    root changes, the old root takes the rate that the new one no longer needs.
    """
    joint, old_root = parent(state, node), root(state)
    to_target = _down_to(state, target)
    if joint == NO_NODE or target in (node, joint) or state.fault:
        state.fault = state.fault or BAD_NODE
        return
    other = sibling(state, node)
    if target == other:
        return
    to_joint, to_other = _down_to(state, joint), _down_to(state, other)
    for edge in (to_joint, to_other, to_target):
        journal.open_branch(state, edge, journal.EVERY_SET)
    _hang(state, other, to_joint)
    _hang(state, joint, to_target)
    _hang(state, target, to_other)
    new_root = root(state)
    for row in range(RATE, len(state.dates)):
        rates = state.dates[row]
        rates[old_root + 1], rates[new_root + 1] = rates[new_root + 1], rates[old_root + 1]
    state.dates_edited = True
