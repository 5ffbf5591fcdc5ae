"""Felsenstein's pruning in plain numpy: slow, short, and the oracle for every other evaluator.

It shares no arithmetic with them. It builds its own rate matrices and exponentiates them by Padé
approximation, where they use the host's eigenvectors or a series.
"""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.words import Masks
from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.extension.evaluators import Patterns, Process, RateMatrix, matrices_of
from asmc_bridge.trees.tree import Tree


def twin_log_likelihood(patterns: Patterns, process: Process, tree: Tree) -> float:
    """The log likelihood of one block of patterns. The tree may have polytomies."""
    with np.errstate(divide="ignore"):
        if len(patterns.sequence):
            by_category = _by_category(patterns.masks, process, tree)
            return _along_chain(by_category, patterns.sequence, process)
        result = patterns.weights @ _log_probabilities(patterns.masks, process, tree)
        if patterns.conditioned:
            excluded = np.exp(_log_probabilities(patterns.excluded, process, tree)).sum()
            if excluded >= 1:
                return -np.inf
            result -= patterns.conditioned * np.log1p(-excluded)
    return float(result)


def allowed_states(masks: Masks, states: int) -> NDArray[np.float64]:
    """With one more axis, which has 1 for each state that a mask allows."""
    return (masks[..., None] >> np.arange(states) & 1).astype(float)


def category_weights(process: Process) -> Floats:
    """Among the sites that are not invariable."""
    count = len(process.rates)
    return process.weights if len(process.weights) else np.full(count, 1 / count)


def category_frequencies(process: Process) -> FloatTable:
    return np.array([matrix.frequencies for matrix in matrices_of(process)])


def transition_matrices(process: Process, lengths: Floats) -> NDArray[np.float64]:
    """Lengths by categories by states by states."""
    from scipy.linalg import expm

    distances = np.multiply.outer(lengths, process.rates)
    rates = np.array([_rate_matrix(matrix) for matrix in matrices_of(process)])
    return np.asarray(expm(distances[:, :, None, None] * rates)).clip(0)


def _rate_matrix(matrix: RateMatrix) -> FloatTable:
    frequencies = matrix.frequencies
    upper = np.zeros((len(frequencies), len(frequencies)))
    upper[np.triu_indices(len(frequencies), 1)] = matrix.exchangeabilities
    rates = (upper + upper.T) * frequencies
    leaving = rates.sum(axis=1)
    return (rates - np.diag(leaving)) / (frequencies @ leaving)


def _by_category(masks: Masks, process: Process, tree: Tree) -> FloatTable:
    """The log likelihood of each pattern, if it were known to be in each category."""
    transitions = transition_matrices(process, tree.lengths[0])

    # Partials are categories by patterns by states, rescaled to a largest entry of 1.
    partials = dict(enumerate(allowed_states(masks, len(process.frequencies))))
    log_scales = np.zeros((len(process.rates), masks.shape[1]))
    for node, parent in enumerate(tree.parents[:-1].tolist()):
        product = partials.get(parent, 1.0) * (partials.pop(node) @ transitions[node].mT)
        largest = product.max(axis=2)
        log_scales += np.log(largest)
        partials[parent] = product / np.where(largest > 0, largest, 1.0)[:, :, None]

    (root,) = partials.values()
    return np.log(np.einsum("cps,cs->cp", root, category_frequencies(process))) + log_scales


def _log_probabilities(masks: Masks, process: Process, tree: Tree) -> Floats:
    weighted = _by_category(masks, process, tree) + np.log(category_weights(process))[:, None]
    variable = np.logaddexp.reduce(weighted) + np.log1p(-process.invariable)
    shared = allowed_states(np.bitwise_and.reduce(masks), len(process.frequencies))
    return np.logaddexp(variable, np.log(process.invariable * (shared @ process.frequencies)))


def _along_chain(by_category: FloatTable, sequence: Ints, process: Process) -> float:
    """The forward algorithm, in logarithms."""
    log_transitions, ahead = np.log(process.transitions), np.log(category_weights(process))
    for pattern in sequence:
        here = ahead + (by_category[:, pattern] if pattern >= 0 else 0.0)
        ahead = np.logaddexp.reduce(here[:, None] + log_transitions)
    return float(np.logaddexp.reduce(ahead))
