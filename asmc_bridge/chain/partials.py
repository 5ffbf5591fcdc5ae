"""Tracks which partial results are stale, and takes changes to them back.

Each inner node keeps one partial, facing the edge that was last evaluated. So an edit at that
edge makes almost nothing stale, and an edit elsewhere costs the path to it.

Invariant: if a node's partial is current, so are those of the two nodes behind it, and they face
it. A walk that marks nodes stale can therefore stop at the first that already is.
"""

import numpy as np

from asmc_bridge.chain.state import BAD_TREE, Partials, State
from asmc_bridge.compiled.jit import inlined, subroutine

_STALE = -1
_UNTOUCHED = -1


def make_partials(taxa: int, spare: int) -> Partials:
    """For a pool of `2 * taxa - 2 + spare` buffers. A tip always faces along its one edge."""
    nodes = 2 * taxa - 2
    return Partials(
        facing=np.where(np.arange(nodes) < taxa, np.arange(nodes), _STALE),
        buffer=np.arange(nodes),
        kept_facing=np.zeros(nodes, np.int64),
        kept_buffer=np.full(nodes, _UNTOUCHED),
        touched=np.zeros(nodes, np.int64),
        free=np.arange(nodes, nodes + spare),
        plan=np.zeros(taxa, np.int64),
        spare=spare,
    )


@inlined
def _touch(partials: Partials, node: int) -> None:
    if partials.kept_buffer[node] == _UNTOUCHED:
        partials.kept_buffer[node] = partials.buffer[node]
        partials.kept_facing[node] = partials.facing[node]
        partials.touched[partials.touches] = node
        partials.touches += 1


@inlined
def mark_stale(state: State, partials: Partials, edge: int) -> None:
    """Mark every partial that takes in the branch of `edge`. Call it before relinking."""
    for start in (edge, state.back[edge]):
        while True:
            node = state.node[start]
            facing = partials.facing[node]
            if facing == _STALE or facing == start:  # noqa: SIM109
                break
            _touch(partials, node)
            partials.facing[node] = _STALE
            start = state.back[facing]


@subroutine
def mark_all_stale(state: State, partials: Partials) -> None:
    if partials.all_stale:
        return
    partials.all_stale = True
    for node in range(state.taxa, len(partials.facing)):
        _touch(partials, node)
        partials.facing[node] = _STALE


@inlined
def faces(state: State, partials: Partials, edge: int) -> bool:
    """Whether the partials at both ends of a branch are current, and face it."""
    back = state.back[edge]
    return partials.facing[state.node[edge]] == edge and partials.facing[state.node[back]] == back


@subroutine
def plan(state: State, partials: Partials, edge: int) -> int:
    """List the partials needed for both ends of a branch to face it, and give each a buffer."""
    node, back, turn, facing, listed = (
        state.node,
        state.back,
        state.turn,
        partials.facing,
        partials.plan,
    )
    count, done, partials.all_stale = 0, 0, False
    left, right = edge, back[edge]
    while True:
        if count > state.taxa - 2:  # more nodes than there are: the tree has a cycle
            state.fault = BAD_TREE
            return 0
        for child in (left, right):
            if facing[node[child]] != child:
                listed[count] = child
                count += 1
        if done == count:
            break
        beside = turn[listed[done]]
        left, right = back[beside], back[turn[beside]]
        done += 1

    for i in range(count):
        at = node[listed[i]]
        _touch(partials, at)
        facing[at] = listed[i]
        if partials.buffer[at] == partials.kept_buffer[at] and partials.kept_facing[at] != _STALE:
            if partials.spare > 0:
                partials.spare -= 1
                partials.buffer[at] = partials.free[partials.spare]
            else:
                partials.lost = True
    return count


@subroutine
def finish(state: State, partials: Partials, keep: bool) -> None:
    """Keep or take back all that was done since the last call."""
    for i in range(partials.touches):
        node = partials.touched[i]
        new, old = partials.buffer[node], partials.kept_buffer[node]
        if new != old:
            partials.free[partials.spare] = old if keep else new
            partials.spare += 1
        if not keep:
            partials.buffer[node], partials.facing[node] = old, partials.kept_facing[node]
        partials.kept_buffer[node] = _UNTOUCHED
    if partials.lost and not keep:
        for node in range(state.taxa, len(partials.facing)):
            partials.facing[node] = _STALE
    partials.touches, partials.lost, partials.all_stale = 0, False, False
