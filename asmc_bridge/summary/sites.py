"""Posterior means for each site, with Monte Carlo errors from the spread between islands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Partition
from asmc_bridge.summary.estimates import too_uneven

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Means:
    """An array of posterior means. `errors` is `None` if they are unknown."""

    values: Array
    errors: Array | None


@dataclass(frozen=True)
class Ancestor:
    """The last common ancestor of a clade. An unrooted tree is rooted on the outgroup for this.

    Attributes:
        name: That of a constraint on the clade, or else `node1` and so on.
        taxa: A bit mask.
        probability: Of the clade. Its states are conditional on it.
    """

    name: str
    taxa: int
    probability: float


@dataclass(frozen=True, eq=False)
class SiteSummary:
    """What was asked of one partition. A codon or a pair counts as one site.

    Attributes:
        numbers: By the name of the report, a mean for each site.
        states: For each ancestor, sites by states.
    """

    partition: Partition
    numbers: dict[str, Means]
    states: dict[Ancestor, Means]

    @property
    def columns(self) -> NDArray[np.int64]:
        """Those of each site, in a row."""
        return self.partition.columns.reshape(-1, self.partition.width)


class IslandMeans:
    """The mean and the jackknife error of `Weighting.estimate`, for arrays too large to keep.

    Args:
        weights: Each island's total.
    """

    def __init__(self, weights: Array) -> None:
        self._total = float(weights.sum())
        self._shares = weights / self._total
        self._known = len(weights) > 1 and not too_uneven(self._shares)
        self._sum = self._squares = self._products = np.zeros(())

    def add(self, island: int, weighted_sum: Array) -> None:
        """Once for each island that has weight."""
        part, share = weighted_sum / self._total, self._shares[island]
        self._sum = self._sum + part
        if self._known:
            self._squares = self._squares + (part / (1 - share)) ** 2
            self._products = self._products + part * share / (1 - share) ** 2

    def means(self) -> Means:
        if not self._known:
            return Means(self._sum, None)
        odds, count = self._shares / (1 - self._shares), len(self._shares)
        squares = self._squares - 2 * self._sum * self._products + self._sum**2 * (odds @ odds)
        return Means(self._sum, np.sqrt(np.maximum(squares, 0) * (count - 1) / count))
