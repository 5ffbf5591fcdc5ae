"""Moves on node ages."""

import math

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m
from asmc_moves.clock.steps import can_move, duration, keep_length, older_child_age, reflect
from asmc_moves.steps import bactrian


@m.subroutine
def _walk_age(state: m.State, node: int, step: float) -> float:
    """Step the square root of a node's depth in substitutions, which data pin alike for all.

    The step is symmetric, so the Hastings ratio is that of the roots.
    """
    above = c.age(state, c.parent(state, node))
    if c.is_tip(state, node) or not can_move(state, node):
        return m.REJECT
    old, low = math.sqrt(c.age(state, node)), math.sqrt(older_child_age(state, node))
    change = step * bactrian(state) / math.sqrt(c.clock_rate(state))
    new = reflect(old + change, low, math.sqrt(above))
    if not new > 0.0:
        return m.REJECT
    c.set_age(state, node, new**2)
    return math.log(new / old)


@m.move("ages", tuning=m.Tuning(0.1, high=3.0), compiled=True, at_cursor=True)
def age_walk(state: m.State, node: int, step: float) -> float:
    """Move a node between its parent and its children, which changes three branch lengths."""
    return _walk_age(state, node, step)


@m.move("rates", tuning=m.Tuning(0.1, high=3.0), compiled=True, at_cursor=True)
def age_shift(state: m.State, node: int, step: float) -> float:
    """Move a node, and change the three rates around it so that no branch length changes."""
    if c.is_tip(state, node):
        return m.REJECT
    a, b = c.children(state, node)
    own, of_a, of_b = duration(state, node), duration(state, a), duration(state, b)
    log_ratio = _walk_age(state, node, step)
    if log_ratio == m.REJECT:
        return m.REJECT
    log_ratio += keep_length(state, a, of_a) + keep_length(state, b, of_b)
    return log_ratio + keep_length(state, node, own)


@m.move("ages", tuning=m.Tuning(1.5, high=5.0), compiled=True, at_cursor=True)
def gap_walk(state: m.State, node: int, step: float) -> float:
    """Step the logit of a node's place between its older child and its parent.

    That suits gaps of any size, as among fossils. At the root it steps the log of the gap. The
    Hastings ratio is that of the Jacobians.
    """
    if c.is_tip(state, node) or not can_move(state, node):
        return m.REJECT
    low, change = older_child_age(state, node), step * bactrian(state)
    gap = c.age(state, node) - low
    total = 1.0 + gap / (c.age(state, c.parent(state, node)) - low) * math.expm1(change)
    c.set_age(state, node, low + gap * math.exp(change) / total)
    return change - 2.0 * math.log(total) + c.carry_rates(state)


@m.move("ages", tuning=m.Tuning(0.5, high=5.0), compiled=True, at_cursor=True)
def ages_scale(state: m.State, node: int, step: float) -> float:
    """Multiply all ages by one factor. The Hastings ratio is the Jacobian."""
    if c.root_is_fixed(state):
        return m.REJECT
    return c.scale_ages(state, math.exp(step * bactrian(state)))


@m.move("ages", tuning=m.Tuning(0.5, high=5.0), compiled=True, at_cursor=True)
def time_scale(state: m.State, node: int, step: float) -> float:
    """Multiply all ages and divide the clock rate, which changes no branch length."""
    if c.root_is_fixed(state):
        return m.REJECT
    factor = math.exp(step * bactrian(state))
    log_ratio = c.scale_clock_rate(state, 1.0 / factor)
    return m.REJECT if log_ratio == m.REJECT else log_ratio + c.scale_ages(state, factor)


@m.subroutine
def _divide_rates(state: m.State, factor: float, log_ratio: float) -> float:
    """Returns `log_ratio` with their Jacobian added."""
    if log_ratio == m.REJECT:
        return m.REJECT
    for node in range(c.node_count(state)):
        log_ratio += c.scale_rates(state, node, 1.0 / factor)
    return log_ratio


@m.move("rates", tuning=m.Tuning(0.2, high=5.0), compiled=True, at_cursor=True)
def rates_trade(state: m.State, node: int, step: float) -> float:
    """Multiply all ages, or the clock rate if the root is fixed, and divide all branch rates."""
    factor = math.exp(step * bactrian(state))
    if c.root_is_fixed(state):
        log_ratio = c.scale_clock_rate(state, factor)
    else:
        log_ratio = c.scale_ages(state, factor)
    return _divide_rates(state, factor, log_ratio)


@m.move("rates", tuning=m.Tuning(0.2, high=5.0), compiled=True, at_cursor=True)
def clock_trade(state: m.State, node: int, step: float) -> float:
    """Multiply the clock rate and divide all branch rates, which changes no age."""
    factor = math.exp(step * bactrian(state))
    return _divide_rates(state, factor, c.scale_clock_rate(state, factor))


MOVES = [age_walk, age_shift, gap_walk, ages_scale, time_scale, rates_trade, clock_trade]
