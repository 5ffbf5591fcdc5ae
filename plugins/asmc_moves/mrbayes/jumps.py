"""MrBayes's jumps between models.

Under `nst=mixed` all six rates stay in the state, and a grouping averages them. A jump changes
the grouping alone, so it draws no rates and has no Jacobian.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import RATE_GROUPINGS, Analysis
from asmc_bridge.plugin import moves as m
from asmc_moves.parameters import choice_jump

_GROUPINGS = len(RATE_GROUPINGS)

# MrBayes's `alpha` shapes the rates that a split draws. Here it has no effect, but a file that
# sets it must still run.
_ALPHA = m.Tuning(10.0, 0.5, 100.0, acceptance=None)


def _groupings() -> tuple[NDArray[np.bool_], m.Ints]:
    """For each value of `revmat_model`: which rates are together, and the number of groups."""
    labels = RATE_GROUPINGS
    return labels[:, :, None] == labels[:, None, :], labels.max(axis=1) + 1


def _neighbour_table(adjacent: NDArray[np.bool_]) -> m.Ints:
    """How many neighbours each grouping has; then a row for each, which starts with them."""
    return np.append(adjacent.sum(axis=1), np.argsort(~adjacent, axis=1, kind="stable"))


def _splits_and_merges(analysis: Analysis) -> m.Ints:
    together, groups = _groupings()
    merges = (together[:, None] <= together).all(axis=(2, 3)) & (groups[:, None] == groups + 1)
    return _neighbour_table(merges | merges.T)


def _transfers(analysis: Analysis) -> m.Ints:
    together, _ = _groupings()
    changed = (together[:, None] != together).sum(axis=3)
    # Every pair that changed has one rate in it, which then has half of the count.
    most = changed.max(axis=2)
    return _neighbour_table((most > 0) & (2 * most == changed.sum(axis=2)))


@m.move("discrete", name="Splitmerge1", tuning=_ALPHA, compiled=True, memory=_splits_and_merges)
def regroup(state: m.State, parameter: int, step: float) -> float:
    """Split a group of equal substitution rates in two, or merge two groups.

    Every neighbouring grouping is as likely, so the Hastings ratio is the old one's number of
    neighbours over the new one's.
    """
    if m.bounds(state, parameter)[1] != _GROUPINGS:
        return m.REJECT
    table, old = m.memory(state), int(m.value(state, parameter, 0))
    new = table[_GROUPINGS * (1 + old) + m.integer(state, table[old])]
    m.set_value(state, parameter, 0, float(new))
    return math.log(table[old] / table[new])


MOVES = [
    replace(choice_jump, name="Uniform"),
    replace(choice_jump, name="rjMCMC_RCL"),
    regroup,
    replace(
        regroup,
        name="Splitmerge2",
        memory=_transfers,
        description="Move one substitution rate to another group, or to a group of its own.",
    ),
]
