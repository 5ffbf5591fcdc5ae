"""Moves on the rates of branches."""

import math

import numpy as np

from asmc_bridge.plugin import Analysis
from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m
from asmc_moves.clock.steps import duration
from asmc_moves.steps import bactrian


@m.move("rates", tuning=m.Tuning(0.1, high=3.0), compiled=True, at_cursor=True)
def rate_walk(state: m.State, node: int, step: float) -> float:
    """Step the square root of a branch's length. The Hastings ratio is that of the roots."""
    if not c.has_own_rate(state, node):
        return m.REJECT
    old, span = math.sqrt(c.rate(state, node)), duration(state, node) * c.clock_rate(state)
    new = abs(old + step * bactrian(state) / math.sqrt(span))
    c.set_rate(state, node, new**2)
    return math.log(new / old)


@m.move("rates", tuning=m.Tuning(1.5, high=10.0), compiled=True, at_cursor=True)
def rate_scale(state: m.State, node: int, step: float) -> float:
    """Multiply a rate, by steps of many sizes: on short branches, rates span many magnitudes."""
    if not c.has_own_rate(state, node):
        return m.REJECT
    log_factor = step * bactrian(state) * math.exp(m.normal(state))
    c.set_rate(state, node, c.rate(state, node) * math.exp(log_factor))
    return log_factor


def _room_for_nodes(analysis: Analysis) -> m.Ints:
    return np.zeros(2 * len(analysis.taxa), np.int64)


@m.move(
    "rates", tuning=m.Tuning(0.2, high=3.0), compiled=True, at_cursor=True, memory=_room_for_nodes
)
def clade_rates(state: m.State, node: int, step: float) -> float:
    """Multiply the rates of a node and of all below it, which suits rates that are inherited."""
    if c.is_tip(state, node) or node == c.root(state):
        return m.REJECT
    waiting, count, log_ratio = m.memory(state), 1, 0.0
    waiting[0], log_factor = node, step * bactrian(state)
    while count:
        count -= 1
        at = waiting[count]
        if c.has_own_rate(state, at):
            c.set_rate(state, at, c.rate(state, at) * math.exp(log_factor))
            log_ratio += log_factor
        if not c.is_tip(state, at):
            waiting[count], waiting[count + 1] = c.children(state, at)
            count += 2
    return log_ratio if log_ratio else m.REJECT


MOVES = [rate_walk, rate_scale, clade_rates]
