"""MrBayes's moves on the events of the compound Poisson clock, which are jumps in the rate.

MrBayes moves one event at a time. Each of these acts on all those of a branch.
"""

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m
from asmc_moves.clock.jumps import can_jump


@m.move("rates", name="Add_delete", compiled=True, at_cursor=True)
def add_delete(state: m.State, node: int, step: float) -> float:
    """Add an event to a branch, or remove one. Each is as likely, so that is symmetric."""
    if not can_jump(state, node):
        return m.REJECT
    count = c.jump_count(state, node) + (1 if m.uniform(state) < 0.5 else -1)
    return m.REJECT if count < 0 else c.set_jumps(state, node, count)


@m.move("rates", name="Prior_draw_pos", compiled=True, at_cursor=True)
def redraw_positions(state: m.State, node: int, step: float) -> float:
    """Draw afresh where a branch's events are, and keep the rate at its end."""
    count = c.jump_count(state, node)
    return c.set_jumps(state, node, count) if count else m.REJECT


@m.move("rates", name="Prior_draw_mult", compiled=True, at_cursor=True)
def redraw_multipliers(state: m.State, node: int, step: float) -> float:
    """Draw a branch's events afresh from their prior, but keep their number."""
    count = c.jump_count(state, node)
    if not count:
        return m.REJECT
    return c.set_jumps(state, node, 0) + c.set_jumps(state, node, count)


MOVES = [add_delete, redraw_positions, redraw_multipliers]
