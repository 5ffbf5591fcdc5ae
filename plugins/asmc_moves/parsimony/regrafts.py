"""Chooses by parsimony where to regraft a subtree, among the branches that `listing` gave."""

import math

import numpy as np

from asmc_bridge.plugin import Analysis
from asmc_bridge.plugin import moves as m
from asmc_bridge.plugin.likelihood import compiled
from asmc_moves.parsimony import fitch
from asmc_moves.parsimony.listing import ABOVE, BARRED, BELOW, CHILDREN, COLUMNS, COST, INNER, TAXON

#: The `step` of the choice: the share of a change's cost that counts against a branch.
WARP = m.Tuning(0.15, high=1.0, acceptance=None)

_NOWHERE = -1
# No branch's weight is below the best one's by more than this many log units.
_FLOOR = 30.0


def make_memory(analysis: Analysis) -> m.Ints:
    """Three sizes, the words, room for the list, the taxa's sets, and room for the others'."""
    words, tips = fitch.pack(analysis)
    taxa, width = tips.shape
    branches = 2 * taxa - 3
    listed, sets = np.zeros((branches, COLUMNS), int), np.zeros((2 * branches, width), int)
    return np.concatenate([[len(words), taxa, width], words, listed, tips, sets], axis=None)


@m.subroutine
def list_place(memory: m.Ints) -> slice:
    start = 3 + memory[0]
    return slice(start, start + COLUMNS * (2 * memory[1] - 3))


@compiled
def _cost_branches(memory: m.Ints, left: int, right: int) -> None:
    """It is compiled even for a move that runs in Python, which has no vectors of bits."""
    listed, words, width = memory[list_place(memory)], memory[3 : 3 + memory[0]], memory[2]
    sets, unused = memory[3 + len(words) + len(listed) :], memory[1] * width
    for at in range(len(listed) - COLUMNS, -1, -COLUMNS):
        if listed[at + TAXON] != INNER:
            listed[at + BELOW] = listed[at + TAXON] * width
        else:
            listed[at + BELOW], child = unused, listed[at + CHILDREN]
            fitch.join(words, sets, unused, listed[child + BELOW], listed[child + COLUMNS + BELOW])
            unused += width

    listed[left + ABOVE], listed[right + ABOVE] = listed[right + BELOW], listed[left + BELOW]
    for at in range(left, len(listed), COLUMNS):
        above, child = listed[at + ABOVE], listed[at + CHILDREN]
        listed[at + COST] = fitch.cost_of_grafting(
            words, sets, listed[BELOW], above, listed[at + BELOW]
        )
        if listed[at + TAXON] == INNER:
            for one, sibling in ((child, child + COLUMNS), (child + COLUMNS, child)):
                listed[one + ABOVE] = unused
                fitch.join(words, sets, unused, above, listed[sibling + BELOW])
                unused += width


@m.subroutine
def _least_cost(listed: m.Ints, left: int, without: int) -> int:
    least = 2**62
    for at in range(left, len(listed), COLUMNS):
        if at != without and not listed[at + BARRED]:
            least = min(least, listed[at + COST])
    return least


@m.subroutine
def _log_weight(listed: m.Ints, at: int, least: int, step: float) -> float:
    return max(step * fitch.COST_UNIT * int(least - listed[at + COST]), -_FLOOR)


@m.subroutine
def _draw(
    state: m.State, listed: m.Ints, left: int, without: int, least: int, step: float
) -> tuple[int, float]:
    """A branch in proportion to its weight, and the log of all their weights."""
    chosen, total, lasts = without, 0.0, 0.0
    for at in range(left, len(listed), COLUMNS):
        if at != without and not listed[at + BARRED]:
            weight = math.exp(_log_weight(listed, at, least, step))
            total += weight
            # A later branch takes over with chance weight / total, so one lasts until the total
            # has grown by a factor of 1 / uniform.
            if total >= lasts:
                chosen, lasts = at, total / m.uniform(state)
    return chosen, math.log(total)


@m.subroutine
def choose_any(
    state: m.State, memory: m.Ints, left: int, right: int, origin: int, step: float
) -> tuple[int, float]:
    """The place of a branch, which may be `origin`, and the log Hastings ratio of choosing it.

    A branch has the weight w = exp(-step × cost), which depends on the two pruned parts alone.
    So the ratio is w_old / w_new.
    """
    _cost_branches(memory, left, right)
    listed = memory[list_place(memory)]
    least = _least_cost(listed, left, _NOWHERE)
    chosen, _ = _draw(state, listed, left, _NOWHERE, least, step)
    log_old = _log_weight(listed, origin, least, step)
    return chosen, log_old - _log_weight(listed, chosen, least, step)


@m.subroutine
def choose_other(
    state: m.State, memory: m.Ints, left: int, right: int, origin: int, step: float
) -> tuple[int, float]:
    """As `choose_any`, but never `origin`.

    If the weights sum to W, the ratio is w_old / (W - w_new) over w_new / (W - w_old).
    """
    _cost_branches(memory, left, right)
    listed = memory[list_place(memory)]
    least = _least_cost(listed, left, origin)
    chosen, log_total = _draw(state, listed, left, origin, least, step)
    log_there = _log_weight(listed, chosen, least, step) - log_total
    least = _least_cost(listed, left, chosen)
    _, log_total = _draw(state, listed, left, chosen, least, step)
    return chosen, _log_weight(listed, origin, least, step) - log_total - log_there
