"""From a pilot's islands to the size of the run that counts.

The size is fixed before that run starts. Stopping when its own error looked small would favour
runs that had missed the rare large weights.
"""

import math
from dataclasses import dataclass

import numpy as np

from asmc_bridge.estimators.common.islands import Islands
from asmc_bridge.estimators.fitted.exploration import Batch
from asmc_bridge.settings import Settings
from asmc_bridge.smc.weights import longest_step
from asmc_bridge.summary.splits import split_frequencies

ISLANDS = 48
_FEWEST_ISLANDS, _FEWEST_PARTICLES, _MOST_PARTICLES = 12, 12, 4096
# The errors aimed at, as shares of the tolerance. A pilot tends to underrate the variance.
_EVIDENCE_AIM, _SPLIT_AIM = 0.6, 0.13
# Islands are doubled if they miss the tolerance by less than the first factor, or if one of them
# raises the splits' error by more than the second.
_NEAR_MISS, _SPOILT = 1.6, 2.0


@dataclass(frozen=True)
class Need:
    """Particles, over all islands, that would give log Z and the splits the errors aimed at."""

    evidence: float
    splits: float

    @classmethod
    def judged_from(cls, pilot: Islands, particles: int, tolerance: float) -> "Need":
        """The variance of an island's log Z is taken to fall in proportion to its particles."""
        # What one island alone found is in the next fit, so it counts for half.
        variance = math.sqrt(_variance(pilot) * _variance(_without_heaviest(pilot)))
        allowed = math.log1p(ISLANDS * (_EVIDENCE_AIM * tolerance) ** 2)
        return cls(
            evidence=ISLANDS * particles * variance / allowed,
            splits=len(pilot) * particles * _split_shortfall(pilot, tolerance) ** 2,
        )


def worth_doubling(islands: Islands, tolerance: float) -> bool:
    """Whether they just miss the tolerance, or one island alone makes the splits rough."""
    miss = (islands.standard_error or 0.0) / tolerance
    if miss > 1:
        return miss < _NEAR_MISS
    shortfall = _split_shortfall(islands, tolerance)
    return shortfall > _SPOILT and (
        shortfall > _SPOILT * _split_shortfall(_without_heaviest(islands), tolerance)
    )


def _without_heaviest(islands: Islands) -> Islands:
    return Islands(sorted(islands.islands, key=lambda island: island.log_evidence)[:-1])


def _split_shortfall(islands: Islands, tolerance: float) -> float:
    """The largest error of a split's probability, over the one aimed at."""
    errors = split_frequencies(islands.sample(), minimum=0.02)[2]
    return 0.0 if errors is None else float(errors.max(initial=0.0)) / (_SPLIT_AIM * tolerance)


def _variance(islands: Islands) -> float:
    """Of one island's log Z."""
    logs = islands.log_evidences[islands.log_evidences > -math.inf]
    return max(math.log1p(islands.relative_variance), float(np.var(logs))) if len(logs) else 1.0


def arrange(total: float, settings: Settings) -> tuple[int, int]:
    """Islands, and particles in each, that make up about this total. The user's numbers win."""
    usual = min(
        max(math.ceil(total / (settings.islands or ISLANDS)), _FEWEST_PARTICLES), _MOST_PARTICLES
    )
    particles = settings.particles or usual
    return settings.islands or max(math.ceil(total / particles), _FEWEST_ISLANDS), particles


def missed_share(pilot: Islands, later: Batch) -> float:
    """How much of the posterior the islands do not reach, as far as further moves can show.

    If their weighted particles were a posterior sample, more moves would leave the distribution
    of posterior over reference as it is. A drift into its upper tail is mass that they missed.
    """
    particles, weights = pilot.particles()
    order = np.argsort(particles.log_ratios)
    tail = 0.05
    threshold = particles.log_ratios[order[np.searchsorted(np.cumsum(weights[order]), 1 - tail)]]
    log_ratios = later.particles.log_ratios
    settled = slice(len(log_ratios) // 3, None)
    beyond = np.average(log_ratios[settled] > threshold + 1.0, weights=later.weights[settled])
    return max(float(beyond) - tail, 0.0)


def last_step(later: Batch) -> float:
    """The step in φ that a posterior sample can take, its most extreme hundredth aside."""
    log_ratios = later.particles.log_ratios
    capped = np.minimum(
        log_ratios, np.quantile(log_ratios, 0.99, weights=later.weights, method="inverted_cdf")
    )
    return max(longest_step(later.weights, capped, 0.7, 1.0, True), 1e-4)
