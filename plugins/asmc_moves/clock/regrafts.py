"""Reattaches a clade of a clock tree, with an age and rates that suit its new place."""

import math

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m
from asmc_moves.clock.steps import duration, older_child_age

# Above the root, the log of an age over the least that it may be is exponential at this rate.
_ABOVE_ROOT = 5.0
# Below it, this share of ages is drawn close to the least. Many priors want a lineage to be short.
_CLOSE = 0.3


@m.subroutine
def _draw_age(state: m.State, low: float, high: float) -> float:
    share = m.uniform(state)
    if high == math.inf:
        return low * share ** (-1.0 / _ABOVE_ROOT)
    return low + (high - low) * (share**3 if m.uniform(state) < _CLOSE else share)


@m.subroutine
def _log_age_density(age: float, low: float, high: float) -> float:
    if high == math.inf:
        return math.log(_ABOVE_ROOT / age) - _ABOVE_ROOT * math.log(age / low)
    close = ((age - low) / (high - low)) ** (-2 / 3) / 3
    return math.log((1.0 - _CLOSE + _CLOSE * close) / (high - low))


@m.subroutine
def _rate_between(state: m.State, below: int) -> float:
    """The inherited rate that a node's parent would have, were it in line with those beside it."""
    joint = c.parent(state, below)
    share = duration(state, joint) / (duration(state, joint) + duration(state, below))
    return c.rate(state, below) ** share * c.rate(state, c.parent(state, joint)) ** (1.0 - share)


@m.subroutine
def regraft_at_any_age(state: m.State, node: int, target: int) -> float:
    """Returns the log Hastings ratio of the new age and rates.

    A sampled ancestor stays one, so it needs a target that spans its age. An inherited rate at
    the joint keeps its ratio to those beside it.
    """
    joint, behind = c.parent(state, node), c.sibling(state, node)
    low, high = max(c.age(state, node), c.age(state, target)), c.age(state, c.parent(state, target))
    old_low, old_high = older_child_age(state, joint), c.age(state, c.parent(state, joint))
    at_root, ancestor = max(high, old_high) == math.inf, c.is_ancestor(state, node)
    if not low < high or (at_root and c.root_is_fixed(state)) or c.is_ancestor(state, behind):
        return m.REJECT
    if ancestor and not c.age(state, target) < c.age(state, node):
        return m.REJECT
    follows = c.rates_are_inherited(state) and not (at_root or c.rates_jump(state))
    old_level = _rate_between(state, behind) if follows else 1.0
    log_ratio = 0.0 if ancestor else _log_age_density(c.age(state, joint), old_low, old_high)
    c.reattach(state, node, target)
    if not ancestor:
        c.set_age(state, joint, _draw_age(state, low, high))
        if not low < c.age(state, joint) < high:
            return m.REJECT
        log_ratio -= _log_age_density(c.age(state, joint), low, high)
    if follows:
        factor = _rate_between(state, target) / old_level
        c.set_rate(state, joint, c.rate(state, joint) * factor)
        log_ratio += math.log(factor)
    return log_ratio + c.carry_rates(state)
