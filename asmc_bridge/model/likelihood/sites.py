"""What one tree and one process say of each pattern: its category, and its state at each node."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import FloatTable, Ints
from asmc_bridge.extension.evaluators import Process
from asmc_bridge.model.likelihood.twin import (
    category_frequencies,
    category_weights,
    transition_matrices,
)
from asmc_bridge.trees.tree import Tree

Array = NDArray[np.float64]


class SitePosterior(NamedTuple):
    """Probabilities given the data.

    Attributes:
        categories: Categories by sites. What a column lacks of 1 is the chance of being invariable.
        states: For each node that was asked for, sites by states.
    """

    categories: FloatTable
    states: dict[int, FloatTable]


def site_posterior(
    tips: Array, places: Ints, process: Process, tree: Tree, nodes: Collection[int]
) -> SitePosterior:
    """By a pass from the tips to the root and, if any `nodes` are wanted, one back.

    Args:
        tips: Taxa by patterns by states: 1 where the taxon may have the state.
        places: The pattern of each site. If rates are chained, it is each step of the chain.
    """
    transitions = transition_matrices(process, tree.lengths[0])
    below: list[Array] = [*tips, *np.ones((len(tree.parents) - len(tips), 1))]
    carried, log_scales = [], np.zeros((len(process.rates), tips.shape[1]))
    for node, parent in enumerate(tree.parents[:-1].tolist()):
        carried.append(below[node] @ transitions[node].mT)
        below[parent], totals = _normalised(below[parent] * carried[node])
        with np.errstate(divide="ignore"):
            log_scales += np.log(totals)

    at_root, totals = _normalised(below[-1] * category_frequencies(process)[:, None])
    constant, chance = _normalised(tips.min(axis=0) * process.frequencies)
    with np.errstate(divide="ignore"):
        logs = np.log(totals * (1 - process.invariable)) + log_scales
        logs = np.vstack([logs, np.log(chance * process.invariable)])
    likelihoods = np.exp(logs - logs.max(axis=0)).T[places]
    if len(process.transitions):
        likelihoods[:, :-1] *= _chances_given_neighbours(likelihoods[:, :-1], process)
    else:
        likelihoods[:, :-1] *= category_weights(process)
    shares = _normalised(likelihoods)[0].T

    # A node's state, given the category, follows from its parent's and from the data below it.
    given = {len(below) - 1: at_root}
    for node in reversed(range(len(tips), len(below) - 1) if nodes else ()):
        ratios = given[int(tree.parents[node])] / np.where(carried[node] > 0, carried[node], 1.0)
        given[node] = (ratios @ transitions[node]) * below[node]
    states = {
        node: np.einsum("cs,csi->si", shares[:-1], given[node][:, places])
        + shares[-1, :, None] * constant[places]
        for node in nodes
    }
    return SitePosterior(shares[:-1], states)


def _normalised(chances: Array) -> tuple[Array, Array]:
    """Along the last axis; and the sums that they had. Zeros stay."""
    totals = chances @ np.ones(chances.shape[-1])
    return chances / np.where(totals > 0, totals, 1.0)[..., None], totals


def _chances_given_neighbours(likelihoods: FloatTable, process: Process) -> FloatTable:
    """Of each site's category, given the data at all the other sites, on any scale."""
    before, after = np.empty((2, *likelihoods.shape))
    before[0], after[-1] = category_weights(process), 1.0
    for site in range(1, len(likelihoods)):
        forward = (before[site - 1] * likelihoods[site - 1]) @ process.transitions
        backward = process.transitions @ (after[-site] * likelihoods[-site])
        before[site], after[-site - 1] = forward / forward.sum(), backward / backward.sum()
    return before * after
