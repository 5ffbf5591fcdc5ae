"""Random steps that several moves share."""

import math

from asmc_bridge.plugin import moves as m


@m.subroutine
def bactrian(state: m.State) -> float:
    """A symmetric, two-humped step of variance 1, which avoids tiny values."""
    hump = 0.95 + 0.765 * (m.uniform(state) - m.uniform(state))
    return hump if m.uniform(state) < 0.5 else -hump


@m.subroutine
def multiply_length(state: m.State, edge: int, log_factor: float) -> float:
    """For a symmetric `log_factor`, the Hastings ratio is the factor."""
    m.set_length(state, edge, m.length(state, edge) * math.exp(log_factor))
    return log_factor


@m.subroutine
def is_internal(state: m.State, edge: int) -> bool:
    return not m.leaves_tip(state, edge) and not m.leaves_tip(state, m.reverse(state, edge))


@m.subroutine
def internal_edge(state: m.State, edge: int) -> int:
    """Turn a uniformly random edge into a uniformly random internal one."""
    while not is_internal(state, edge):
        edge = m.integer(state, m.edge_count(state))
    return edge


@m.subroutine
def interchange(state: m.State, edge: int) -> None:
    """Swap a subtree at one end of an internal branch with one at the other. It is symmetric."""
    m.swap(state, m.others(state, edge)[0], m.others(state, m.reverse(state, edge))[0])


@m.subroutine
def carry(state: m.State, ahead: int, behind: int, target: int) -> None:
    """Move the node that `ahead` and `behind` leave onto `target`, which lies beyond `ahead`.

    The branch of `ahead` comes along, and ends up on the near side of the target. No length is
    cut or joined, in any branch set, so the Jacobian is 1. Carrying it back undoes the move.
    """
    vacated = m.reverse(state, ahead)
    m.swap(state, behind, target)
    m.swap(state, vacated, target)
