"""All that a move can do to a state. The same calls work compiled and in plain Python.

An edge is a branch with a direction, named by an integer: it leaves one node and points at the
subtree beyond the other. Edges stay with the node that they leave when the tree is rearranged.
Nothing may be read into their numbers.
"""

import math

from asmc_bridge.chain import journal
from asmc_bridge.chain.state import BAD_EDGE, BAD_KIND, BAD_TREE, BAD_VALUE, State
from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.record import Ints


@compiled
def uniform(state: State) -> float:
    """A random number strictly between 0 and 1."""
    return random.uniform(state.generator)


@compiled
def integer(state: State, count: int) -> int:
    """A random one of `0 … count - 1`."""
    return random.integer(state.generator, count)


@compiled
def normal(state: State) -> float:
    """A standard normal variate."""
    return random.normal(state.generator)


@compiled
def gamma(state: State, shape: float) -> float:
    """A gamma variate with rate 1."""
    return random.gamma(state.generator, shape)


@compiled
def taxon_count(state: State) -> int:
    """The number of taxa."""
    return state.taxa - state.dated


@compiled
def edge_count(state: State) -> int:
    """Edges are `0 … edge_count - 1`: two for each of the `2 * taxa - 3` branches."""
    return len(state.back)


@subroutine
def checked(state: State, edge: int) -> int:
    if 0 <= edge < len(state.back):
        return edge
    state.fault = BAD_EDGE
    return 0


@subroutine
def is_kind(state: State, dated: bool) -> bool:
    """Whether this is the kind of tree that a verb is for."""
    if state.dated != dated:
        state.fault = BAD_KIND
    return state.dated == dated


@compiled
def reverse(state: State, edge: int) -> int:
    """The same branch in the other direction."""
    return state.back[checked(state, edge)]


@compiled
def taxon(state: State, edge: int) -> int:
    """The taxon, by its index in the data, that an edge leaves; -1 if it leaves an inner node."""
    return edge if checked(state, edge) < state.taxa else -1


@compiled
def leaves_tip(state: State, edge: int) -> bool:
    """Whether the edge starts at a tip."""
    return checked(state, edge) < state.taxa


@compiled
def others(state: State, edge: int) -> tuple[int, int]:
    """The two other edges that leave the same inner node, in random order. An error at a tip."""
    if checked(state, edge) < state.taxa:
        state.fault = BAD_EDGE
        return 0, 0
    a = state.turn[edge]
    b = state.turn[a]
    return (a, b) if random.uniform(state.generator) < 0.5 else (b, a)


@compiled
def length(state: State, edge: int) -> float:
    """The branch's length."""
    return state.lengths[state.active, checked(state, edge)]


@compiled
def set_length(state: State, edge: int, value: float) -> None:
    """A length that is not positive gets the proposal rejected."""
    edge = checked(state, edge)
    if is_kind(state, False) and math.isnan(value):
        state.fault = BAD_VALUE
    journal.open_branch(state, edge, state.active)
    state.lengths[state.active, edge] = state.lengths[state.active, state.back[edge]] = value


@compiled
def scale_lengths(state: State, factor: float) -> float:
    """Multiply every branch length. Returns the log Jacobian, `branches * log(factor)`."""
    if not is_kind(state, False):
        return 0.0
    journal.open_tree(state, state.active)
    for edge in range(len(state.back)):
        state.lengths[state.active, edge] *= factor
    return len(state.back) // 2 * math.log(factor)


@compiled
def swap(state: State, a: int, b: int) -> None:
    """Exchange the subtrees that two edges point at. Each takes its branch length along.

    Neither subtree may contain the other.
    """
    a, b = checked(state, a), checked(state, b)
    back, lengths = state.back, state.lengths
    beyond_a, beyond_b = back[a], back[b]
    if not is_kind(state, False) or beyond_a == b:
        state.fault = state.fault or BAD_TREE
        return
    journal.open_branch(state, a, journal.EVERY_SET)
    journal.open_branch(state, b, journal.EVERY_SET)
    back[a], back[beyond_b], back[b], back[beyond_a] = beyond_b, a, beyond_a, b
    for branch_set in range(len(lengths)):
        lengths[branch_set, a] = lengths[branch_set, beyond_b]
        lengths[branch_set, b] = lengths[branch_set, beyond_a]


@compiled
def regraft(state: State, edge: int, target: int, share: float) -> float:
    """Move the node that `edge` leaves, with the subtree it points at, into another branch.

    The two branches that the node stood between are joined. `target` is cut, with `share` of
    its length on the side that it leaves. It must lie outside the subtree, and not at the node.
    Other branch sets, if there are any, get uniform shares of their own.

    Returns:
        The log Jacobian for a uniform `share`: that of the cut length over the joined length.
    """
    if not is_kind(state, False):
        return 0.0
    a, b = others(state, edge)
    near = checked(state, target)
    back, lengths = state.back, state.lengths
    beyond_a, beyond_b, far = back[a], back[b], back[near]
    if state.fault or state.node[near] == state.node[edge] or state.node[far] == state.node[edge]:
        state.fault = state.fault or BAD_TREE
        return 0.0
    for opened in (a, b, near):
        journal.open_branch(state, opened, journal.EVERY_SET)
    back[beyond_a], back[beyond_b] = beyond_b, beyond_a
    back[a], back[near], back[b], back[far] = near, a, far, b
    log_jacobian = 0.0
    for branch_set in range(len(lengths)):
        row = lengths[branch_set]
        joined, cut = row[a] + row[b], row[near]
        part = share if branch_set == state.active else random.uniform(state.generator)
        row[beyond_a] = row[beyond_b] = joined
        row[a] = row[near] = part * cut
        row[b] = row[far] = (1.0 - part) * cut
        log_jacobian += math.log(cut / joined)
    return log_jacobian


@subroutine
def _checked_parameter(state: State, parameter: int) -> int:
    if parameter == state.uses[state.use].parameter and parameter >= 0:
        return parameter
    state.fault = BAD_VALUE
    return -1


@compiled
def size(state: State, parameter: int) -> int:
    """How many values a parameter has."""
    return 0 if _checked_parameter(state, parameter) < 0 else state.slots[parameter].size


@compiled
def bounds(state: State, parameter: int) -> tuple[float, float]:
    """The ends of the prior's support. For a discrete parameter, 0 and the number of choices."""
    if _checked_parameter(state, parameter) < 0:
        return 0.0, 1.0
    return state.slots[parameter].low, state.slots[parameter].high


@compiled
def value(state: State, parameter: int, index: int) -> float:
    """One of a parameter's values."""
    if 0 <= index < size(state, parameter):
        return state.values[state.slots[parameter].start + index]
    state.fault = BAD_VALUE
    return 0.5


@compiled
def set_value(state: State, parameter: int, index: int, new: float) -> None:
    """A value outside the support gets the proposal rejected. A simplex must end summing to 1."""
    if math.isnan(new) or not 0 <= index < size(state, parameter):
        state.fault = BAD_VALUE
        return
    at = state.slots[parameter].start + index
    journal.open_values(state, at, at + 1)
    state.values[at] = new


def _memory(state: State) -> Ints:
    """This thread's copy of the array that the move's `memory` function made."""
    return state.uses[state.use].memory


memory = compiled(_memory, allocates=True)
