"""Particles picked to stand for the whole sample."""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.result.sample import Sample
from asmc_bridge.trees.batch import TreeBatch


def equally_weighted(sample: Sample, count: int, seed: int | None) -> NDArray[np.intp]:
    """The indices of `count` equally weighted draws. A seed of `None` counts as 0.

    Systematic resampling gives each particle its expected number of copies to within one. The
    draws are then shuffled, so that dropping the first ones as burn-in does not favour an island.
    """
    generator = np.random.default_rng(seed or 0)
    (weighted,) = np.nonzero(sample.weights > 0)
    return generator.permutation(_resample(sample, weighted, count, generator.random()))


def as_chains(sample: Sample) -> NDArray[np.intp]:
    """Equally weighted draws, in as many rows as there are islands.

    They are in the order of the islands, and of the particles in each. So if the islands are
    chains of equal length and weight, each row is one of them, and its correlations are kept.
    """
    chains = len(np.unique(sample.islands))
    order = np.argsort(sample.islands, kind="stable")
    drawn = _resample(sample, order[sample.weights[order] > 0], len(sample) // chains * chains, 0.5)
    return drawn.reshape(chains, -1)


def trees_of(sample: Sample, particles: NDArray[np.intp]) -> TreeBatch:
    """With their first set of branch lengths. All of them in order are not copied."""
    real = np.broadcast_to(True, sample.parents.shape)
    trees = TreeBatch(sample.parents, sample.lengths[:, 0], sample.ages, real)
    return trees if np.array_equal(particles, np.arange(len(sample))) else trees.take(particles)


def best_particle(sample: Sample) -> int:
    """The particle with the highest posterior density, among those that have weight."""
    (weighted,) = np.nonzero(sample.weights > 0)
    return int(weighted[np.argmax(sample.log_likelihood[weighted] + sample.log_prior[weighted])])


def _resample(
    sample: Sample, particles: NDArray[np.intp], count: int, offset: float
) -> NDArray[np.intp]:
    totals = np.cumsum(sample.weights[particles])
    points = (offset + np.arange(count)) / count * totals[-1]
    return particles[np.searchsorted(totals[:-1], points, side="right")]
