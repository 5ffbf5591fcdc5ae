"""MrBayes's moves on the ages and branch rates of clock trees."""

import math
from dataclasses import replace

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m
from asmc_moves.clock.fossils import flip_ancestor
from asmc_moves.clock.steps import can_move, older_child_age, tip_range
from asmc_moves.mrbayes.steps import ACCEPTANCE, slide, window


@m.move(
    "ages",
    name="NodesliderClock",
    tuning=m.Tuning(0.05, 1e-6, 1.0, ACCEPTANCE),
    compiled=True,
    at_cursor=True,
)
def node_slider(state: m.State, node: int, step: float) -> float:
    """Slide a node between its parent and its children, or a dated tip. It is symmetric.

    The window is in substitutions for each site, not in units of age.
    """
    if c.is_tip(state, node) and not can_move(state, node):
        node = c.parent(state, node)
    if not can_move(state, node):
        return m.REJECT
    if c.is_tip(state, node):
        low, high = tip_range(state, node)
    else:
        low, high = older_child_age(state, node), c.age(state, c.parent(state, node))
    c.set_age(state, node, slide(state, c.age(state, node), step / c.clock_rate(state), low, high))
    return 0.0


@m.move(
    "ages",
    name="TreeStretch",
    tuning=m.Tuning(2.0 * math.log(1.01), 1e-4, 2.0 * math.log(2.0), ACCEPTANCE),
    compiled=True,
    at_cursor=True,
)
def tree_stretch(state: m.State, node: int, step: float) -> float:
    """Multiply every age that is not fixed by one factor.

    The Hastings ratio is the factor to the power of their number.
    """
    log_factor, root_age = window(state, step), c.age(state, c.root(state))
    log_ratio = c.scale_ages(state, math.exp(log_factor))
    if c.root_is_fixed(state):
        c.set_age(state, c.root(state), root_age)
        log_ratio -= log_factor
    return log_ratio


@m.move(
    "rates",
    name="Multiplier.rates",
    tuning=m.Tuning(2.0 * math.log(1.1), 1e-4, 20.0, ACCEPTANCE),
    compiled=True,
    at_cursor=True,
)
def rate_multiplier(state: m.State, node: int, step: float) -> float:
    """Multiply the rate of one branch.

    The step is symmetric in the log of the rate, so the Hastings ratio is the factor.
    """
    if not c.has_own_rate(state, node):
        return m.REJECT
    log_factor = window(state, step)
    c.set_rate(state, node, c.rate(state, node) * math.exp(log_factor))
    return log_factor


@m.move("ages", name="AddBranch", compiled=True, at_cursor=True)
def add_branch(state: m.State, node: int, step: float) -> float:
    """Give a sampled ancestor a branch of its own, or take a fossil's away.

    MrBayes has a move for each direction. Here each goes both ways, so is right by itself.
    """
    return flip_ancestor(state, node)


MOVES = [
    node_slider,
    tree_stretch,
    rate_multiplier,
    add_branch,
    replace(add_branch, name="DelBranch"),
]
