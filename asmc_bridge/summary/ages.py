"""The ages of chosen nodes of clock trees, and which fossils are ancestors."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.result.sample import Sample
from asmc_bridge.summary.estimates import Estimate, Weighting
from asmc_bridge.summary.marginals import Marginal, marginal


def common_ancestor_age(sample: Sample, taxa: Sequence[int]) -> Marginal:
    """For one taxon, its own."""
    assert sample.ages is not None
    weighting = Weighting.of(sample)
    parents, ages = sample.parents[weighting.particles], sample.ages[weighting.particles]
    if len(taxa) == 1:
        return marginal(weighting, ages[:, taxa[0]])
    held, rows = np.zeros(parents.shape, np.int64), np.arange(len(parents))
    held[:, list(taxa)] = 1
    for node in range(parents.shape[1] - 1):
        held[rows, parents[:, node]] += held[:, node]
    return marginal(weighting, ages[rows, (held == len(taxa)).argmax(axis=1)])


def are_ancestors(sample: Sample, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
    """These particles by taxa: whether the tip is at the very age of its parent."""
    assert sample.ages is not None
    taxa, ages = sample.parents.shape[1] // 2 + 1, sample.ages[rows]
    return np.take_along_axis(ages, sample.parents[rows, :taxa], axis=1) == ages[:, :taxa]


def ancestor_probabilities(sample: Sample) -> list[Estimate]:
    """For each taxon, the probability that it is a sampled ancestor, as the `mean`."""
    weighting = Weighting.of(sample)
    return [weighting.estimate(1.0 * own) for own in are_ancestors(sample, weighting.particles).T]
