"""The most probable topologies, and how many it takes to hold 95% of the posterior."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.summary.marginals import CREDIBLE, ROUNDING

MOST_TOPOLOGIES = 1000


@dataclass(frozen=True)
class Topology:
    """`cumulative` is the probability of this one and all that are more probable."""

    probability: float
    standard_error: float | None
    cumulative: float
    newick: str


@dataclass(frozen=True)
class CredibleSet:
    """The fewest topologies that together have a probability of 0.95.

    Attributes:
        trees: How many were sampled.
        distinct: How many topologies those have.
        size: `None` if no topology was sampled twice.
        is_lower_bound: It takes topologies that were sampled just once. More than 5% of the
            posterior is then likely to lie on topologies that were never sampled.
    """

    trees: int
    distinct: int
    size: int | None
    is_lower_bound: bool


class TopologyRanking:
    """Given the probability of each distinct topology, and how often it was sampled.

    Attributes:
        listed: The indices of the most probable. If no tree repeats, none is worth listing.
    """

    def __init__(self, probabilities: NDArray[np.float64], counts: NDArray[np.intp]) -> None:
        order = np.argsort(-probabilities, kind="stable")
        self._probabilities = probabilities[order]
        self._totals = np.minimum(np.cumsum(self._probabilities), 1)
        size = int(np.searchsorted(self._totals, CREDIBLE - ROUNDING)) + 1
        repeats = bool(counts.max() > 1)
        self.listed = order[: MOST_TOPOLOGIES * repeats]
        self.credible_set = CredibleSet(
            trees=int(counts.sum()),
            distinct=len(counts),
            size=size if repeats else None,
            is_lower_bound=bool(probabilities[counts > 1].sum() < CREDIBLE - ROUNDING),
        )

    def rows(self, errors: Sequence[float | None], newicks: Sequence[str]) -> tuple[Topology, ...]:
        """Given the rest of what is known of those that are `listed`."""
        probabilities, totals = self._probabilities.tolist(), self._totals.tolist()
        return tuple(map(Topology, probabilities, errors, totals, newicks))
