"""Moves on the jumps of a clock whose rates change by jumps."""

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m


@m.subroutine
def can_jump(state: m.State, node: int) -> bool:
    return c.rates_jump(state) and node != c.root(state) and not c.is_ancestor(state, node)


@m.move("rates", tuning=m.Tuning(1.0, low=0.8, high=50.0), compiled=True, at_cursor=True)
def jump_walk(state: m.State, node: int, step: float) -> float:
    """Step the number of jumps on a branch, perhaps by none, and place them afresh."""
    if not can_jump(state, node):
        return m.REJECT
    count = c.jump_count(state, node)
    new = count + round(step * m.normal(state))
    return m.REJECT if new < 0 or new == count == 0 else c.set_jumps(state, node, new)


MOVES = [jump_walk]
