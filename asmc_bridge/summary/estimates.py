"""Weighted means and quantiles, with Monte Carlo errors from the spread between islands.

A posterior mean is a ratio: the islands' summed `w f` over their summed `w`. Islands are
independent, so by the delta method its variance over `M` of them is

    M / (M - 1) * sum over islands of (sum over the island's particles of w (f - mean))**2.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.result.sample import Sample

_QUANTILES = np.array([0.5, 0.025, 0.975])


@dataclass(frozen=True)
class Estimate:
    """The posterior of one number.

    Attributes:
        standard_error: The Monte Carlo error of `mean`; `None` with one island.
        lower: With `upper`, the 95% interval with equal tails.
    """

    mean: float
    standard_error: float | None
    sd: float
    median: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Weighting:
    """The particles that count. One without weight may hold anything, so it is never read.

    Attributes:
        particles: Their indices in the sample.
        islands: Each one's island, renumbered from 0 without gaps.
        island_count: Includes islands that have no weight: they too are draws of the estimator.
    """

    particles: NDArray[np.intp]
    weights: NDArray[np.float64]
    islands: NDArray[np.intp]
    island_count: int

    @classmethod
    def of(cls, sample: Sample) -> "Weighting":
        names, islands = np.unique(sample.islands, return_inverse=True)
        (particles,) = np.nonzero(sample.weights > 0)
        weights = sample.weights[particles]
        return cls(particles, weights / weights.sum(), islands[particles], len(names))

    def given(self, chosen: NDArray[np.intp]) -> "Weighting":
        """Condition on some of the particles, by their positions in `particles`."""
        weights = self.weights[chosen]
        return Weighting(
            self.particles[chosen], weights / weights.sum(), self.islands[chosen], self.island_count
        )

    def estimate(self, values: NDArray[np.float64]) -> Estimate:
        """Summarise a number, given its value in each of `particles`."""
        order = np.argsort(values)
        ranks = np.searchsorted(np.cumsum(self.weights[order]), _QUANTILES)
        median, lower, upper = values[order[ranks]].tolist()
        # Centred first, so that a constant has exactly its own mean and no spread.
        mean = median + float(np.sum(self.weights * (values - median)))
        deviations = values - mean
        residuals = self.weights * deviations
        sd = math.sqrt(np.sum(residuals * deviations))
        error = None
        if self.island_count > 1:
            squares = np.sum(np.bincount(self.islands, residuals) ** 2)
            error = math.sqrt(squares * self._correction)
        return Estimate(mean, error, sd, median, lower, upper)

    def frequencies(
        self, events: NDArray[np.intp], count: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
        """The probabilities of events `0 … count - 1`, and their standard errors.

        Args:
            events: For each of `particles`, a row of the events that hold in it.
        """

        def tally(rows: NDArray[np.bool_] | slice) -> NDArray[np.float64]:
            weights = np.repeat(self.weights[rows], events.shape[1])
            return np.bincount(events[rows].ravel(), weights, count).astype(np.float64)

        probabilities = np.minimum(tally(slice(None)), 1)
        if self.island_count == 1:
            return probabilities, None
        squares = np.zeros(count)
        for island, share in enumerate(np.bincount(self.islands, self.weights)):
            squares += (tally(self.islands == island) - share * probabilities) ** 2
        return probabilities, np.sqrt(squares * self._correction)

    @property
    def _correction(self) -> float:
        return self.island_count / (self.island_count - 1)
