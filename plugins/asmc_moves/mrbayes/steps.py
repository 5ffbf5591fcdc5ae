"""What several of MrBayes's moves share."""

import math

from asmc_bridge.plugin import moves as m
from asmc_moves.steps import multiply_length

#: The acceptance rate that MrBayes tunes towards.
ACCEPTANCE = 0.25

#: `p_ext`, the chance that a random walk goes one branch further.
EXTENSION = m.Tuning(0.5, 1e-5, 1.0 - 1e-5, acceptance=None)

# The `lambda` of the rearrangements. A move has one tuning value, and theirs is taken.
_NUDGE = 2.0 * math.log(1.05)


@m.subroutine
def window(state: m.State, width: float) -> float:
    """A uniform step in a window centred on 0. For a multiplier's log, `width` is `lambda`."""
    return width * (m.uniform(state) - 0.5)


@m.subroutine
def slide(state: m.State, old: float, width: float, low: float, high: float) -> float:
    """Reflection keeps the step symmetric. The window is cut so that one is enough."""
    new = old + window(state, min(width, high - low))
    if new < low:
        return 2.0 * low - new
    return 2.0 * high - new if new > high else new


@m.subroutine
def nudge(state: m.State, edge: int) -> float:
    """Multiply a length by a factor close to 1. Returns the log Hastings ratio."""
    return multiply_length(state, edge, window(state, _NUDGE))


@m.subroutine
def inner_edge(state: m.State, edge: int) -> int:
    """Turn a uniformly random edge into a uniformly random one of those that leave inner nodes."""
    while m.leaves_tip(state, edge):
        edge = m.integer(state, m.edge_count(state))
    return edge
