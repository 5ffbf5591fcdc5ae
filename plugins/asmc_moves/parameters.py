"""Moves on model parameters. They go by support, so they serve a plugin's parameters too."""

import math

from asmc_bridge.plugin import moves as m
from asmc_moves.steps import bactrian


@m.move("interval", tuning=m.Tuning(1.5, high=10.0), compiled=True)
def value_walk(state: m.State, parameter: int, step: float) -> float:
    """Step one value on its log or logit scale. The Hastings ratio is that of the Jacobians."""
    index = m.integer(state, m.size(state, parameter))
    old, change = m.value(state, parameter, index), step * bactrian(state)
    low, high = m.bounds(state, parameter)
    if low > -math.inf and high < math.inf:
        share = (old - low) / (high - low)
        total = 1.0 + share * math.expm1(change)
        m.set_value(state, parameter, index, low + (high - low) * share * math.exp(change) / total)
        return change - 2.0 * math.log(total)
    if low > -math.inf or high < math.inf:
        bound = low if low > -math.inf else high
        m.set_value(state, parameter, index, bound + (old - bound) * math.exp(change))
        return change
    m.set_value(state, parameter, index, old + change)
    return 0.0


@m.move("simplex", tuning=m.Tuning(1.5, high=10.0), compiled=True)
def share_walk(state: m.State, parameter: int, step: float) -> float:
    """Multiply one proportion and renormalise.

    This is symmetric in the log ratios, whose Jacobian is the product of the proportions.
    """
    count = m.size(state, parameter)
    chosen, change, total = m.integer(state, count), step * bactrian(state), 0.0
    for index in range(count):
        total += m.value(state, parameter, index) * (math.exp(change) if index == chosen else 1.0)
    for index in range(count):
        factor = math.exp(change) if index == chosen else 1.0
        m.set_value(state, parameter, index, m.value(state, parameter, index) * factor / total)
    return change - count * math.log(total)


@m.subroutine
def _two_indices(state: m.State, count: int) -> tuple[int, int]:
    first = m.integer(state, count)
    return first, (first + 1 + m.integer(state, count - 1)) % count


@m.move("simplex", tuning=m.Tuning(0.1, high=1.0), compiled=True)
def share_trade(state: m.State, parameter: int, step: float) -> float:
    """Pass some of one proportion to another. For subsets' rates, that costs only those two.

    Their square roots are turned through an angle, since counts pin all roots about alike. That
    is symmetric, so the Hastings ratio is that of the products of the roots.
    """
    if m.size(state, parameter) < 2:
        return m.REJECT
    first, second = _two_indices(state, m.size(state, parameter))
    a, b = m.value(state, parameter, first), m.value(state, parameter, second)
    angle = math.atan(math.sqrt(a / b)) + step * bactrian(state) / math.sqrt(a + b)
    new_a, new_b = (a + b) * math.sin(angle) ** 2, (a + b) * math.cos(angle) ** 2
    m.set_value(state, parameter, first, new_a)
    m.set_value(state, parameter, second, new_b)
    return 0.5 * (math.log(new_a / a) + math.log(new_b / b))


@m.move("simplex", compiled=True)
def reshare(state: m.State, parameter: int, step: float) -> float:
    """Divide the sum of two proportions afresh, uniformly. It is symmetric."""
    count = m.size(state, parameter)
    if count < 2:
        return m.REJECT
    first, second = _two_indices(state, count)
    total = m.value(state, parameter, first) + m.value(state, parameter, second)
    share = m.uniform(state)
    m.set_value(state, parameter, first, share * total)
    m.set_value(state, parameter, second, (1.0 - share) * total)
    return 0.0


@m.move("discrete", compiled=True)
def choice_jump(state: m.State, parameter: int, step: float) -> float:
    """Go to any other choice, uniformly. It is symmetric."""
    count = int(m.bounds(state, parameter)[1])
    if count < 2:
        return m.REJECT
    new = (m.value(state, parameter, 0) + 1 + m.integer(state, count - 1)) % count
    m.set_value(state, parameter, 0, new)
    return 0.0


MOVES = [value_walk, share_walk, share_trade, reshare, choice_jump]
