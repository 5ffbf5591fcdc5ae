"""MrBayes's SPR guided by parsimony, on unrooted trees and on clock trees."""

from asmc_bridge.plugin import moves as m
from asmc_moves.mrbayes.clades import movable_node, regraft_below_root
from asmc_moves.mrbayes.steps import inner_edge, nudge
from asmc_moves.parsimony import listing, regrafts
from asmc_moves.parsimony.listing import BRANCH, COLUMNS
from asmc_moves.steps import carry

_WARP = m.Tuning(0.1, 1e-6, 1.0, acceptance=None)


@m.move(
    "topology",
    name="ParsSPR",
    tuning=_WARP,
    compiled=True,
    at_cursor=True,
    memory=regrafts.make_memory,
)
def parsimony_spr(state: m.State, edge: int, step: float) -> float:
    """Prune a subtree, and regraft it elsewhere, most likely where it adds the fewest changes.

    The Hastings ratio is that of the choice (`regrafts.choose_other`) times three factors.
    """
    memory, edge = m.memory(state), inner_edge(state, edge)
    listed, (ahead, behind) = memory[regrafts.list_place(memory)], m.others(state, edge)
    left, right = listing.list_unrooted(state, listed, edge, ahead, behind)
    if len(listed) == left + 2 * COLUMNS:
        return m.REJECT
    chosen, log_ratio = regrafts.choose_other(state, memory, left, right, left, step)

    if chosen > right:
        ahead, behind = behind, ahead
    vacated = m.reverse(state, ahead)
    carry(state, ahead, behind, listed[chosen + BRANCH])
    return log_ratio + nudge(state, ahead) + nudge(state, behind) + nudge(state, vacated)


@m.move("clades", name="ParsSPRClock", tuning=_WARP, compiled=True, memory=regrafts.make_memory)
def dated_parsimony_spr(state: m.State, node: int, step: float) -> float:
    """Regraft a clade below the root, most likely where it adds the fewest changes.

    The Hastings ratio is that of the choice (`regrafts.choose_other`) times the new age's.
    """
    memory, node = m.memory(state), movable_node(state, node)
    listed = memory[regrafts.list_place(memory)]
    left, right, origin = listing.list_dated(state, listed, node)
    chosen, log_ratio = regrafts.choose_other(state, memory, left, right, origin, step)
    return log_ratio + regraft_below_root(state, node, listed[chosen + BRANCH])


MOVES = [parsimony_spr, dated_parsimony_spr]
