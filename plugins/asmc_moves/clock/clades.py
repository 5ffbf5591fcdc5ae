"""Moves on the topology of a clock tree that start at the cursor."""

import math

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m
from asmc_moves.clock.regrafts import regraft_at_any_age
from asmc_moves.clock.steps import older_child_age
from asmc_moves.parsimony import listing, regrafts


@m.move("clades", compiled=True, at_cursor=True)
def dated_nni(state: m.State, node: int, step: float) -> float:
    """Exchange a node's child with its sibling, and half the time draw its age afresh.

    The age is uniform, so the Hastings ratio is that of the new range to the old.
    """
    if c.is_tip(state, node) or node == c.root(state):
        return m.REJECT
    leaving, joining = c.children(state, node)[0], c.sibling(state, node)
    above, redraw = c.age(state, c.parent(state, node)), m.uniform(state) < 0.5
    if not redraw and c.age(state, joining) >= c.age(state, node):
        return m.REJECT
    log_ratio, old_range = 0.0, above - older_child_age(state, node)
    c.exchange(state, leaving, joining)
    if redraw:
        new_range = above - older_child_age(state, node)
        c.set_age(state, node, above - new_range * m.uniform(state))
        log_ratio = math.log(new_range / old_range)
    return log_ratio + c.carry_rates(state)


@m.subroutine
def _nearby_branch(state: m.State, node: int, onward: float) -> int:
    """Walk from where a node's parent stands, as if it were gone. `NO_NODE` at a dead end."""
    joint, upward = c.parent(state, node), m.uniform(state) < 0.5
    at = joint if upward else c.sibling(state, node)
    while True:
        if at == c.root(state) if upward else c.is_tip(state, at):
            return c.NO_NODE
        if not upward:
            at = c.children(state, at)[0]
        elif m.uniform(state) < 0.5:
            at = c.parent(state, at)
        else:
            at, upward = c.sibling(state, at), False
        if m.uniform(state) > onward:
            return at


@m.move("clades", tuning=m.Tuning(0.6, high=0.95, acceptance=None), compiled=True, at_cursor=True)
def dated_spr(state: m.State, node: int, step: float) -> float:
    """Walk a subtree along the tree, going one branch further with probability `step`.

    A walk that runs into a dead end is dropped, so the way back is as likely as the way there.
    """
    if node == c.root(state):
        return m.REJECT
    target = _nearby_branch(state, node, step)
    return m.REJECT if target == c.NO_NODE else regraft_at_any_age(state, node, target)


@m.move("clades", tuning=regrafts.WARP, compiled=True, at_cursor=True, memory=regrafts.make_memory)
def dated_far_spr(state: m.State, node: int, step: float) -> float:
    """Regraft a clade anywhere below the root, most likely where it adds the fewest changes."""
    if node == c.root(state) or c.parent(state, node) == c.root(state):
        return m.REJECT
    memory = m.memory(state)
    listed = memory[regrafts.list_place(memory)]
    left, right, origin = listing.list_dated(state, listed, node)
    chosen, log_ratio = regrafts.choose_any(state, memory, left, right, origin, step)
    if chosen == origin:
        joint = c.parent(state, node)
        c.set_age(state, joint, c.age(state, joint))  # an edit makes it count as a proposal
        return m.REJECT
    return log_ratio + regraft_at_any_age(state, node, listed[chosen + listing.BRANCH])


MOVES = [dated_nni, dated_spr, dated_far_spr]
