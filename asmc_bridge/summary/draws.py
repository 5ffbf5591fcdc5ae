"""Particles picked to stand for the whole sample."""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.result.sample import Sample


def equally_weighted(sample: Sample, count: int, seed: int | None) -> NDArray[np.intp]:
    """The indices of `count` equally weighted draws. A seed of `None` counts as 0.

    Systematic resampling gives each particle its expected number of copies to within one. The
    draws are then shuffled, so that dropping the first ones as burn-in does not favour an island.
    """
    generator = np.random.default_rng(seed or 0)
    (weighted,) = np.nonzero(sample.weights > 0)
    totals = np.cumsum(sample.weights[weighted])
    points = (generator.random() + np.arange(count)) / count * totals[-1]
    return generator.permutation(weighted[np.searchsorted(totals[:-1], points, side="right")])


def best_particle(sample: Sample) -> int:
    """The particle with the highest posterior density, among those that have weight."""
    (weighted,) = np.nonzero(sample.weights > 0)
    return int(weighted[np.argmax(sample.log_likelihood[weighted] + sample.log_prior[weighted])])
