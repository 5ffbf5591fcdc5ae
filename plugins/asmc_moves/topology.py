"""Moves on the topology that start at the cursor."""

from asmc_bridge.plugin import moves as m
from asmc_moves.parsimony import listing, regrafts
from asmc_moves.steps import carry, interchange, is_internal, multiply_length


@m.move("topology", compiled=True, at_cursor=True)
def near_nni(state: m.State, edge: int, step: float) -> float:
    """Interchange neighbours across a branch, and half the time multiply its length."""
    if not is_internal(state, edge):
        return m.REJECT
    interchange(state, edge)
    if m.uniform(state) < 0.5:
        return 0.0
    return multiply_length(state, edge, 3.0 * (m.uniform(state) - 0.5))


@m.move("topology", tuning=m.Tuning(0.6, high=0.95, acceptance=None), compiled=True, at_cursor=True)
def near_spr(state: m.State, edge: int, step: float) -> float:
    """Walk a subtree along the tree, going one branch further with probability `step`.

    A walk that runs into a tip is dropped, so the way back is as likely as the way there, and
    the Hastings ratio is the Jacobian of the regraft.
    """
    if m.leaves_tip(state, edge):
        return m.REJECT
    target = m.others(state, edge)[0]
    while True:
        ahead = m.reverse(state, target)
        if m.leaves_tip(state, ahead):
            return m.REJECT
        target = m.others(state, ahead)[0]
        if m.uniform(state) > step:
            break
    log_ratio = m.regraft(state, edge, target, m.uniform(state))
    if m.uniform(state) < 0.5:
        log_ratio += multiply_length(state, edge, m.uniform(state) - 0.5)
    return log_ratio


@m.move(
    "topology", tuning=regrafts.WARP, compiled=True, at_cursor=True, memory=regrafts.make_memory
)
def far_spr(state: m.State, edge: int, step: float) -> float:
    """Regraft a subtree anywhere but next door, most likely where it adds the fewest changes.

    The choice includes the subtree's own place, so a firmly placed one costs no likelihood.
    """
    if m.leaves_tip(state, edge):
        return m.REJECT
    memory, (ahead, behind) = m.memory(state), m.others(state, edge)
    listed = memory[regrafts.list_place(memory)]
    left, right = listing.list_unrooted(state, listed, edge, ahead, behind)
    chosen, log_ratio = regrafts.choose_any(state, memory, left, right, left, step)
    if chosen > right:
        ahead, behind, left = behind, ahead, right
    if chosen <= left + 2 * listing.COLUMNS:  # its own place, or an interchange away
        m.set_length(state, edge, m.length(state, edge))  # an edit makes it count as a proposal
        return m.REJECT
    target = listed[chosen + listing.BRANCH]
    if m.uniform(state) < 0.3:
        return log_ratio + m.regraft(state, edge, target, m.uniform(state))
    carry(state, ahead, behind, target)
    return log_ratio


MOVES = [near_nni, near_spr, far_spr]
