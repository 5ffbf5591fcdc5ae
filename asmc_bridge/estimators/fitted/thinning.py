"""Samples of the sites of a long alignment, on which chains get near the posterior cheaply."""

import numpy as np

from asmc_bridge.extension.evaluators import Patterns
from asmc_bridge.model.likelihood.patterns import DataBlock, reweighted
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import sizes
from asmc_bridge.smc.randomness import Stream


def most_thinnings(posterior: Posterior) -> int:
    """How often the sites can be thinned, and still be enough."""
    sites = sum(block.patterns.weights.sum() for block in posterior.blocks if _can_thin(block))
    times = 0
    while sites * sizes.THINNED ** (times + 1) >= sizes.FEWEST_SITES:
        times += 1
    return times


def thinned(posterior: Posterior, times: int, random: Stream) -> Posterior:
    """With one `random`, each sample holds those that are thinned more often."""
    return posterior.given(
        _thin(block.patterns, times, random.child(number).generator())
        if _can_thin(block)
        else block.patterns
        for number, block in enumerate(posterior.blocks)
    )


def _can_thin(block: DataBlock) -> bool:
    """The blocks of standard data share one correction, and a chain of rates needs every site."""
    return block.partition.datatype != "standard" and not len(block.patterns.sequence)


def _thin(patterns: Patterns, times: int, generator: np.random.Generator) -> Patterns:
    counts = patterns.weights.astype(np.int64)
    for _ in range(times):
        counts = generator.binomial(counts, sizes.THINNED)
    weights = counts.astype(float)
    return reweighted(patterns, weights, weights.sum() / max(patterns.weights.sum(), 1))
