"""Weighted means and quantiles, with Monte Carlo errors from the spread between islands.

Islands are independent chains or runs. A posterior mean is a ratio, their summed `w f` over their
summed `w`, and its error is the jackknife's: from how it changes as each island is left out. If a
few islands hold most of the weight, the error is unknown: those few may agree by chance.

## Monte Carlo errors

Each probability and mean has a standard error. It comes from the spread between the `M` *islands*,
the independent parts of a run: the default method's chains, or another method's runs. Each is left
out in turn:

```
standard_error² = (M − 1) / M · Σ over islands (the mean without that island − the mean)²
```

The error is unknown, and so `null` in JSON and an empty cell in tables, if there is one island, if
a few islands hold most of the weight, or for the length of a split that is almost wholly in one
island. The error cannot show a peak that every island missed. [The method](method.md) explains
that, and each warning.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.result.sample import Sample
from asmc_bridge.settings import sizes

_QUANTILES = np.array([0.5, 0.025, 0.975])
# Given a rare split, one island can hold all but a sliver of the weight.
_LARGEST_SHARE = 0.95


def too_uneven(shares: NDArray[np.float64]) -> bool:
    """Whether a few islands hold so much of the weight that their spread cannot be trusted."""
    count = len(shares)
    return bool(1 / (shares @ shares) < min(max(sizes.FEWEST_EFFECTIVE, count / 10), 0.65 * count))


@dataclass(frozen=True)
class Estimate:
    """The posterior of one number.

    Attributes:
        standard_error: The Monte Carlo error of `mean`; `None` if it is unknown.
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
        even: Whether the islands share the whole sample's weight well enough to give errors.
    """

    particles: NDArray[np.intp]
    weights: NDArray[np.float64]
    islands: NDArray[np.intp]
    island_count: int
    even: bool = True

    @classmethod
    def of(cls, sample: Sample) -> "Weighting":
        names, islands = np.unique(sample.islands, return_inverse=True)
        (particles,) = np.nonzero(sample.weights > 0)
        weights, islands = sample.weights[particles] / sample.weights.sum(), islands[particles]
        even = not too_uneven(np.bincount(islands, weights, len(names)).astype(np.float64))
        return cls(particles, weights, islands, len(names), even)

    def given(self, chosen: NDArray[np.intp]) -> "Weighting":
        """Condition on some of the particles, by their positions in `particles`."""
        weights = self.weights[chosen]
        return replace(
            self,
            particles=self.particles[chosen],
            weights=weights / weights.sum(),
            islands=self.islands[chosen],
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
        if (shares := self._shares()) is not None:
            squares = np.sum((np.bincount(self.islands, residuals) / (1 - shares)) ** 2)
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

        # Found by counting, since sums of weights are 1 only to within rounding.
        certain = np.bincount(events.ravel(), minlength=count) == len(events)
        probabilities = np.where(certain, 1.0, np.minimum(tally(slice(None)), 1))
        if (shares := self._shares()) is None:
            return probabilities, None
        squares = np.zeros(count)
        for island, share in enumerate(shares):
            squares += ((tally(self.islands == island) - share * probabilities) / (1 - share)) ** 2
        return probabilities, np.where(certain, 0.0, np.sqrt(squares * self._correction))

    def _shares(self) -> NDArray[np.float64] | None:
        """Each island's weight, if they can give an error."""
        shares = np.bincount(self.islands, self.weights).astype(np.float64)
        return shares if self.even and shares.max() <= _LARGEST_SHARE else None

    @property
    def _correction(self) -> float:
        return (self.island_count - 1) / self.island_count
