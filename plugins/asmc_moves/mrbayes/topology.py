"""MrBayes's rearrangements, which it credits to Lakner et al. (2008).

Each starts at a random edge of some kind. Every tree has as many of that kind, so the choice
drops out of the Hastings ratio. Those in the default set take the cursor's edge if it is of that
kind, which spares the partials on the way to another.
"""

import math
from dataclasses import replace

from asmc_bridge.plugin import moves as m
from asmc_moves.mrbayes.steps import EXTENSION, inner_edge, nudge, window
from asmc_moves.steps import carry, interchange, internal_edge, is_internal


@m.subroutine
def _walk(state: m.State, edge: int, p_ext: float) -> int:
    """Cross an internal branch and take a random turn; go on with probability `p_ext`."""
    while True:
        edge = m.others(state, m.reverse(state, edge))[0]
        if not is_internal(state, edge) or m.uniform(state) > p_ext:
            return edge


@m.subroutine
def _can_extend(state: m.State, edge: int) -> bool:
    ahead, behind = m.others(state, edge)
    return is_internal(state, ahead) or is_internal(state, behind)


@m.subroutine
def _extend(state: m.State, edge: int, p_ext: float) -> float:
    """Walk the node that `edge` leaves to another branch. Returns the log Hastings ratio.

    The way back has as many turns and extensions as the way there, so only the ends count. With
    a tip behind it a walk has one way to start, and else two. At a tip it must stop, and else
    does so with probability 1 - p_ext. So the ratio has 2 (1 - p_ext) above the line if the
    branch left behind is internal, and below it if the target is.
    """
    ahead, behind = m.others(state, edge)
    if not is_internal(state, ahead):
        ahead, behind = behind, ahead
    target = _walk(state, ahead, p_ext)
    open_ends = int(is_internal(state, behind)) - int(is_internal(state, target))
    carry(state, ahead, behind, target)
    return open_ends * math.log(2.0 * (1.0 - p_ext)) + nudge(state, ahead)


@m.subroutine
def _same_kind(state: m.State, cursor: int, used: int) -> float:
    """Reject a move that passed the cursor over, yet left it internal: it could not be undone."""
    return m.REJECT if used != cursor and is_internal(state, cursor) else 0.0


@m.move("topology", name="NNI", compiled=True, at_cursor=True)
def nearest_neighbours(state: m.State, cursor: int, step: float) -> float:
    """Interchange neighbours across an internal branch. It is symmetric."""
    edge = internal_edge(state, cursor)
    interchange(state, edge)
    return _same_kind(state, cursor, edge)


@m.move("topology", name="ExtSPR", tuning=EXTENSION, compiled=True, at_cursor=True)
def extending_spr(state: m.State, edge: int, step: float) -> float:
    """Prune a subtree, and regraft it at the end of a random walk.

    The Hastings ratio is the walk's (see `_extend`) times the factors of two lengths.
    """
    edge = inner_edge(state, edge)
    if not _can_extend(state, edge):
        return m.REJECT
    return _extend(state, edge, step) + nudge(state, edge)


@m.move("topology", name="ExtTBR", tuning=EXTENSION, compiled=True, at_cursor=True)
def extending_tbr(state: m.State, cursor: int, step: float) -> float:
    """Cut an internal branch, and reconnect each end after a random walk.

    One end always walks, and the other with probability `step`. An end cannot walk only if its
    side has two taxa, which the move does not change, so the way back makes the same choices.
    The Hastings ratio is that of the walks (see `_extend`) times the lengths' factors.
    """
    edge = internal_edge(state, cursor)
    log_ratio, chance = nudge(state, edge), 1.0
    for end in (edge, m.reverse(state, edge)):
        if _can_extend(state, end) and m.uniform(state) < chance:
            log_ratio += _extend(state, end, step)
            chance = step
    return log_ratio + _same_kind(state, cursor, edge)


@m.move("topology", name="ExtSS", tuning=EXTENSION, compiled=True)
def extending_swap(state: m.State, edge: int, step: float) -> float:
    """Swap a subtree with the one at the end of a random walk.

    The walk back ends at that same subtree, so is as likely. The Hastings ratio is the product
    of the factors of two lengths.
    """
    edge = internal_edge(state, edge)
    near, far = m.others(state, edge)[0], _walk(state, edge, step)
    m.swap(state, near, far)
    return nudge(state, near) + nudge(state, far)


@m.move(
    "topology",
    name="Local",
    tuning=m.Tuning(2.0 * math.log(1.1), 1e-5, 100.0, acceptance=None),
    compiled=True,
)
def local(state: m.State, edge: int, step: float) -> float:
    """Multiply a path of three branches, and put one of its two nodes anywhere along it.

    MrBayes credits it to Larget & Simon (1999). It is symmetric in the log of the path's length
    and the nodes' relative places. The lengths' Jacobian with respect to these is the path's
    length cubed, so the Hastings ratio is the factor cubed.
    """
    edge = internal_edge(state, edge)
    first, last = m.others(state, edge)[0], m.others(state, m.reverse(state, edge))[0]
    log_factor = window(state, step)
    factor = math.exp(log_factor)
    staying = factor * (m.length(state, first) + m.length(state, edge))
    total = staying + factor * m.length(state, last)
    moving = total * m.uniform(state)
    if moving > staying:
        m.swap(state, first, last)
        first, last = last, first
    m.set_length(state, first, min(moving, staying))
    m.set_length(state, edge, abs(moving - staying))
    m.set_length(state, last, total - max(moving, staying))
    return 3.0 * log_factor


MOVES = [
    nearest_neighbours,
    replace(nearest_neighbours, name="MultNNI", description="NNI, for unlinked branch lengths."),
    extending_spr,
    extending_tbr,
    extending_swap,
    local,
]
