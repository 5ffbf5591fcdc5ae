"""MrBayes's rearrangements of clock trees. The root stays, and every branch keeps its rate."""

import math

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m
from asmc_moves.mrbayes.steps import EXTENSION


@m.move("clades", name="NNIClock", compiled=True)
def interchange(state: m.State, node: int, step: float) -> float:
    """Exchange the younger of two siblings with a child of the older. No age changes.

    The older one is older than its new sibling too, so the move is symmetric.
    """
    if node == c.root(state):
        return m.REJECT
    older, younger = node, c.sibling(state, node)
    if c.age(state, older) < c.age(state, younger):
        older, younger = younger, older
    if c.is_tip(state, older):
        return m.REJECT
    c.exchange(state, younger, c.children(state, older)[0])
    return 0.0


@m.subroutine
def movable_node(state: m.State, node: int) -> int:
    """Turn a uniformly random node into a uniformly random one below the root's children."""
    while node == c.root(state) or c.parent(state, node) == c.root(state):
        node = m.integer(state, c.node_count(state))
    return node


@m.subroutine
def regraft_below_root(state: m.State, node: int, target: int) -> float:
    """Reattach a node at a uniform age. Returns the log of the new range over the old."""
    joint, own = c.parent(state, node), c.age(state, node)
    old_low = max(own, c.age(state, c.sibling(state, node)))
    old_range = c.age(state, c.parent(state, joint)) - old_low
    low, high = max(own, c.age(state, target)), c.age(state, c.parent(state, target))
    c.reattach(state, node, target)
    c.set_age(state, joint, low + (high - low) * m.uniform(state))
    return math.log((high - low) / old_range)


@m.subroutine
def _turn(state: m.State, at: int, upward: bool) -> tuple[int, bool]:
    """Walk on from the branch above `at` to a random next one, which is never the root's."""
    if not upward:
        return c.children(state, at)[0], False
    if c.parent(state, at) == c.root(state) or m.uniform(state) < 0.5:
        return c.sibling(state, at), False
    return c.parent(state, at), True


@m.move("clades", name="ExtSprClock", tuning=EXTENSION, compiled=True)
def extending_spr(state: m.State, node: int, step: float) -> float:
    """Prune a clade, and regraft it at a uniform age at the end of a random walk.

    A branch is open if the walk can go on down from it, which needs a node older than the clade.
    As in `ExtSPR`, only the ends count: the ratio has 2 (1 - p_ext) above the line if the branch
    left behind is open, and below it if the target is. It also has that of the new age.
    """
    node = movable_node(state, node)
    own, sibling = c.age(state, node), c.sibling(state, node)
    open_behind = not c.is_tip(state, sibling) and c.age(state, sibling) > own
    upward = not open_behind or m.uniform(state) < 0.5
    at = c.parent(state, node) if upward else sibling
    while True:
        at, upward = _turn(state, at, upward)
        open_ahead = not c.is_tip(state, at) and c.age(state, at) > own
        if not open_ahead or m.uniform(state) > step:
            break
    log_ratio = (int(open_behind) - int(open_ahead)) * math.log(2.0 * (1.0 - step))
    return log_ratio + regraft_below_root(state, node, at)


@m.move("clades", name="ExtSsClock", tuning=EXTENSION, compiled=True)
def extending_swap(state: m.State, node: int, step: float) -> float:
    """Exchange a clade with the one at the end of a random walk. No age changes.

    The walk back takes the same turns and ends at that same clade, so the move is symmetric.
    """
    if node == c.root(state):
        return m.REJECT
    at, upward = _turn(state, node, True)
    if c.is_tip(state, at):
        return m.REJECT
    while True:
        at, upward = _turn(state, at, upward)
        if c.is_tip(state, at) or m.uniform(state) > step:
            break
    if upward:
        return m.REJECT
    c.exchange(state, node, at)
    return 0.0


# MrBayes's `lambda` has no effect on this move, but a file that sets it must still run.
@m.move(
    "clades",
    name="LocalClock",
    tuning=m.Tuning(2.0 * math.log(2.0), 1e-5, 100.0, acceptance=None),
    compiled=True,
    at_cursor=True,
)
def local(state: m.State, node: int, step: float) -> float:
    """Draw afresh the ages of a node and its parent, and how their three subtrees are joined.

    One age is uniform above the oldest subtree and one above the second oldest, and the lower
    is the node's. If that is below the oldest subtree, the topology follows. If not, it is one of
    three, and the ages could have been drawn in either order: 2/3 as likely, or 1/3 at the root,
    whose age stays. The Hastings ratio is that factor for the old state over that for the new.
    """
    if c.is_tip(state, node) or node == c.root(state):
        return m.REJECT
    (a, b), sibling, joint = c.children(state, node), c.sibling(state, node), c.parent(state, node)
    outside, oldest, second = sibling, c.age(state, sibling), 0.0
    for child in (a, b):
        second = max(second, min(oldest, c.age(state, child)))
        if c.age(state, child) > oldest:
            outside, oldest = child, c.age(state, child)

    top = upper = c.age(state, joint)
    if joint != c.root(state):
        top = c.age(state, c.parent(state, joint))
        upper = oldest + (top - oldest) * m.uniform(state)
    lower = second + (top - second) * m.uniform(state)
    was_free, is_free = c.age(state, node) > oldest, lower > oldest
    if is_free:
        outside = (a, b, sibling)[m.integer(state, 3)]
    c.exchange(state, outside, sibling)
    c.set_age(state, node, min(lower, upper))
    c.set_age(state, joint, max(lower, upper))
    return (int(was_free) - int(is_free)) * math.log(1 / 3 if joint == c.root(state) else 2 / 3)


MOVES = [interchange, extending_spr, extending_swap, local]
