"""What several moves on clock trees share."""

import math

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m


@m.subroutine
def duration(state: m.State, node: int) -> float:
    """Of the branch above a node; infinite above the root."""
    return c.age(state, c.parent(state, node)) - c.age(state, node)


@m.subroutine
def older_child_age(state: m.State, node: int) -> float:
    a, b = c.children(state, node)
    return max(c.age(state, a), c.age(state, b))


@m.subroutine
def can_move(state: m.State, node: int) -> bool:
    low, high = c.age_limits(state, node)
    return low < high


@m.subroutine
def tip_range(state: m.State, node: int) -> tuple[float, float]:
    """The ages that a tip may move between. They do not depend on where it is among them."""
    (low, high), above = c.age_limits(state, node), c.parent(state, node)
    if low < high and c.is_ancestor(state, node):
        low, above = max(low, c.age(state, c.sibling(state, node))), c.parent(state, above)
    return low, min(high, c.age(state, above))


@m.subroutine
def keep_length(state: m.State, node: int, old_duration: float) -> float:
    """Where branches have rates of their own, change a branch's to undo its change in duration.

    Returns the log Jacobian.
    """
    if not c.is_relaxed(state) or c.parent(state, node) == c.NO_NODE:
        return 0.0
    if c.is_ancestor(state, node) or c.rates_are_inherited(state):
        return 0.0
    if not duration(state, node) > 0.0:
        return m.REJECT
    return c.scale_rates(state, node, old_duration / duration(state, node))


@m.subroutine
def reflect(value: float, low: float, high: float) -> float:
    """Fold a value into an interval, which may have no top. This keeps a step symmetric."""
    if high == math.inf:
        return low + abs(value - low)
    folded = (value - low) % (2.0 * (high - low))
    return low + min(folded, 2.0 * (high - low) - folded)
