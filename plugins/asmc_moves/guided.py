"""Moves that propose from the fitted reference, and so take long steps that are accepted."""

import math

from asmc_bridge.plugin import moves as m
from asmc_moves.steps import interchange, is_internal

# The share of lengths that are drawn from an exponential with the gamma's mean. A posterior has
# some density at a length of 0, where a gamma has none; a particle there would be stuck.
_WIDE = 0.04
_TINY = 1e-300


@m.subroutine
def _density(length: float, shape: float, rate: float) -> float:
    x = rate * length
    gamma = math.exp((shape - 1.0) * math.log(x) - x - math.lgamma(shape))
    return max(rate * ((1.0 - _WIDE) * gamma + _WIDE * math.exp(-x / shape) / shape), _TINY)


@m.subroutine
def _redraw_length(state: m.State, edge: int, shape: float, rate: float) -> float:
    """Returns the density of the new length."""
    wide = m.uniform(state) < _WIDE
    x = -shape * math.log(m.uniform(state)) if wide else m.gamma(state, shape)
    length = max(x / rate, _TINY)
    m.set_length(state, edge, length)
    return _density(length, shape, rate)


@m.move("lengths", compiled=True, at_cursor=True, needs_reference=True)
def fitted_branch(state: m.State, edge: int, step: float) -> float:
    """Draw a branch length afresh. The Hastings ratio is the old one's density over the new."""
    shape, rate = m.fitted_length(state, edge)
    reverse = _density(m.length(state, edge), shape, rate)
    return math.log(reverse) - math.log(_redraw_length(state, edge, shape, rate))


@m.move("topology", compiled=True, at_cursor=True, needs_reference=True)
def fitted_nni(state: m.State, edge: int, step: float) -> float:
    """Interchange neighbours, and draw the length that suits the new split.

    The Hastings ratio is the old length's density under the old split over the new under the new.
    """
    if not is_internal(state, edge):
        return m.REJECT
    shape, rate = m.fitted_length(state, edge)
    reverse = _density(m.length(state, edge), shape, rate)
    interchange(state, edge)
    shape, rate = m.fitted_length(state, edge)
    return math.log(reverse) - math.log(_redraw_length(state, edge, shape, rate))


@m.move(
    "parameters",
    tuning=m.Tuning(0.8, low=0.01, high=1.0, acceptance=0.3),
    compiled=True,
    at_cursor=True,
    needs_reference=True,
)
def fitted_values(state: m.State, edge: int, step: float) -> float:
    """Move all parameters and the tree length together, along their fitted correlations."""
    return m.redraw_values(state, step)


MOVES = [fitted_branch, fitted_nni, fitted_values]
