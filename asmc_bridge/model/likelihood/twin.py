"""Felsenstein's pruning in plain numpy: slow, short, and the oracle for every other evaluator.

It shares no arithmetic with them. It builds its own rate matrix and exponentiates it by Padé
approximation, where they use the host's eigenvectors.
"""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.extension.evaluators import Patterns, Process
from asmc_bridge.trees.tree import Tree


def twin_log_likelihood(patterns: Patterns, process: Process, tree: Tree) -> float:
    """The log likelihood of one block of patterns. The tree may have polytomies."""
    with np.errstate(divide="ignore"):
        result = patterns.weights @ _log_probabilities(patterns.masks, process, tree)
        if patterns.conditioned:
            excluded = np.exp(_log_probabilities(patterns.excluded, process, tree)).sum()
            if excluded >= 1:
                return -np.inf
            result -= patterns.conditioned * np.log1p(-excluded)
    return float(result)


def _rate_matrix(process: Process) -> FloatTable:
    frequencies = process.frequencies
    upper = np.zeros((len(frequencies), len(frequencies)))
    upper[np.triu_indices(len(frequencies), 1)] = process.exchangeabilities
    rates = (upper + upper.T) * frequencies
    leaving = rates.sum(axis=1)
    return (rates - np.diag(leaving)) / (frequencies @ leaving)


def _log_probabilities(masks: NDArray[np.uint32], process: Process, tree: Tree) -> Floats:
    from scipy.linalg import expm

    frequencies = process.frequencies
    allowed = (masks[:, :, None] >> np.arange(len(frequencies)) & 1).astype(float)
    distances = np.multiply.outer(tree.lengths[0], process.rates)
    transitions = expm(distances[:, :, None, None] * _rate_matrix(process)).clip(0)

    # Partials are categories by patterns by states, rescaled to a largest entry of 1.
    partials: dict[int, NDArray[np.float64]] = dict(enumerate(allowed))
    log_scales = np.zeros((len(process.rates), masks.shape[1]))
    for node, parent in enumerate(tree.parents[:-1].tolist()):
        product = partials.get(parent, 1.0) * (partials.pop(node) @ transitions[node].mT)
        largest = product.max(axis=2)
        log_scales += np.log(largest)
        partials[parent] = product / np.where(largest > 0, largest, 1.0)[:, :, None]

    (root,) = partials.values()
    weights = process.weights[:, None] if len(process.weights) else 1 / len(root)
    by_category = np.log(weights * (root @ frequencies)) + log_scales
    variable = np.logaddexp.reduce(by_category) + np.log1p(-process.invariable)
    constant = np.log(process.invariable * (allowed.prod(axis=0) @ frequencies))
    return np.logaddexp(variable, constant)
