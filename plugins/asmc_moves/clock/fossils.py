"""Moves on dated tips."""

import math

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m
from asmc_moves.clock.steps import reflect, tip_range
from asmc_moves.steps import bactrian


@m.move("ages", tuning=m.Tuning(0.3, high=0.6), compiled=True, at_cursor=True)
def tip_walk(state: m.State, node: int, step: float) -> float:
    """Move a dated tip, or a sampled ancestor along its lineage. The step is symmetric."""
    if not c.is_tip(state, node):
        return m.REJECT
    low, high = tip_range(state, node)
    if not low < high:
        return m.REJECT
    change = step * bactrian(state) * (high - low if high < math.inf else low)
    c.set_age(state, node, reflect(c.age(state, node) + change, low, high))
    return c.carry_rates(state)


@m.subroutine
def flip_ancestor(state: m.State, node: int) -> float:
    """The new branch takes the square of a uniform share of the room above the fossil.

    Above the root, that share is of the branch and the fossil's sibling's together. The Hastings
    ratio is the density of the branch's duration and rates, or its inverse.
    """
    if not c.is_tip(state, node):
        return m.REJECT
    joint, own = c.parent(state, node), c.age(state, node)
    below, room = (
        own - c.age(state, c.sibling(state, node)),
        c.age(state, c.parent(state, joint)) - own,
    )
    if not below > 0.0:
        return m.REJECT
    adding = c.is_ancestor(state, node)
    if adding:
        share = m.uniform(state) ** 2
        branch = share * (room if room < math.inf else below / (1.0 - share))
    else:
        branch = c.age(state, joint) - own
        share = branch / (room if room < math.inf else below + branch)
    slope = 1.0 / room if room < math.inf else (1.0 - share) ** 2 / below
    log_density = math.log(0.5 * slope / math.sqrt(share))
    if adding:
        return c.make_side_branch(state, node, own + branch) - log_density
    return c.make_ancestor(state, node) + log_density


@m.move("ages", compiled=True, at_cursor=True)
def ancestor_flip(state: m.State, node: int, step: float) -> float:
    """Make a fossil a sampled ancestor, or give a sampled ancestor a branch of its own."""
    log_ratio = flip_ancestor(state, node)
    return m.REJECT if log_ratio == m.REJECT else log_ratio + c.carry_rates(state)


MOVES = [tip_walk, ancestor_flip]
