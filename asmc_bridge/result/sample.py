"""Weighted posterior draws, as estimators return them and summaries read them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class Sample:
    """Weighted particles. The first axis of every array runs over them.

    Attributes:
        parents: Particles by nodes, as in `Tree`. The root of an unrooted tree is the node
            next to taxon 0.
        lengths: Particles by branch sets by nodes, as in `Tree`.
        values: Particles by parameter values, laid out as `Analysis.slices` says.
        log_prior: The normalised density of topology, lengths and free parameters.
        weights: They sum to 1.
        islands: The independent chain or run, counted from 0, that each particle came from.
            The spread between islands gives every Monte Carlo error; one island gives none.
        ages: Particles by nodes, for clock trees; otherwise `None`.
    """

    parents: NDArray[np.int32]
    lengths: NDArray[np.float64]
    values: NDArray[np.float64]
    log_likelihood: NDArray[np.float64]
    log_prior: NDArray[np.float64]
    weights: NDArray[np.float64]
    islands: NDArray[np.int64]
    ages: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        return len(self.weights)

    def tree(self, particle: int) -> Tree:
        ages = None if self.ages is None else self.ages[particle]
        return Tree(self.parents[particle], self.lengths[particle], ages)
