"""All that a move can do to a clock tree. The same calls work compiled and in plain Python.

A node is named by an integer. Tip `t` is taxon `t`; nothing may be read into the other numbers.
A node keeps its age and the rate of the branch above it when the tree is rearranged. A proposal
that leaves a node no younger than its parent, or moves a root of fixed age, is rejected.
"""

import math

from asmc_bridge.chain import journal, verbs
from asmc_bridge.chain.layout import up_edge
from asmc_bridge.chain.state import BAD_NODE, BAD_VALUE, State
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.model.clock.rules import FIXED
from asmc_bridge.model.particles import AGE, RATE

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
    return _own(state, node) < state.taxa


@compiled
def root(state: State) -> int:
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
    a, b = children(state, parent(state, node))
    return a + b - node


@compiled
def age(state: State, node: int) -> float:
    """0 for a tip, and infinite for `NO_NODE`."""
    if node == NO_NODE or not verbs.is_kind(state, True):
        return math.inf
    return state.dates[AGE, _own(state, node)]


@compiled
def set_age(state: State, node: int, value: float) -> None:
    if is_tip(state, node) or math.isnan(value):
        state.fault = state.fault or (BAD_NODE if is_tip(state, node) else BAD_VALUE)
        return
    state.dates[AGE, node + 1], state.dates_edited = value, True


@compiled
def root_is_fixed(state: State) -> bool:
    """Whether its age is."""
    return verbs.is_kind(state, True) and state.clock.youngest == state.clock.oldest


@compiled
def is_relaxed(state: State) -> bool:
    """If not, every rate is 1."""
    return verbs.is_kind(state, True) and state.clock.relaxed


@compiled
def rate(state: State, node: int) -> float:
    """That of the branch above a node, relative to the clock rate."""
    return state.dates[RATE, _own(state, node)] if verbs.is_kind(state, True) else 1.0


@compiled
def set_rate(state: State, node: int, value: float) -> None:
    """Only under a relaxed clock, and not for the root."""
    if parent(state, node) == NO_NODE or not is_relaxed(state) or math.isnan(value):
        state.fault = state.fault or (BAD_NODE if node == root(state) else BAD_VALUE)
        return
    state.dates[RATE, _own(state, node)], state.dates_edited = value, True


@compiled
def clock_rate(state: State) -> float:
    """Substitutions for each site in each unit of age."""
    return state.values[state.clock.clock_rate] if verbs.is_kind(state, True) else 1.0


@compiled
def scale_ages(state: State, factor: float) -> float:
    """Multiply every age. Returns the log Jacobian, `(taxa - 1) * log(factor)`."""
    if not verbs.is_kind(state, True):
        return 0.0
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
    up = up_edge(state, node + 1)
    state.back[up], state.back[down] = down, up
    state.lengths[0, up] = state.lengths[0, down] = math.nan  # set when the proposal is scored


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
    rates, new_root = state.dates[RATE], root(state)
    rates[old_root + 1], rates[new_root + 1] = rates[new_root + 1], rates[old_root + 1]
    state.dates_edited = True
