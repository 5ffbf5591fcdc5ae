"""A population of particles. Each is a tree and its parameter values, and nothing more."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.result.sample import Sample

#: The columns of `Particles.log_densities`.
LIKELIHOOD, PRIOR, REFERENCE = range(3)
#: The rows of a particle's `dates`. That of branch set `s` is `RATE + s`. Where rates change by
#: jumps, there follow a row of counts for each set, and then a row of seeds for each.
AGE, RATE = range(2)
#: What a sampled ancestor has for its rates, since it has no branch. It is known by this.
NO_RATE = 0.0


@dataclass(frozen=True, eq=False)
class Particles:
    """Arrays as in `Sample`, but a clock tree has the extra tip that `asmc_bridge.clock` explains.

    Attributes:
        log_densities: Filled in when a particle is visited, as are a clock tree's lengths.
        dates: Particles by ages and rates by nodes; with no rows for unrooted trees.
    """

    parents: NDArray[np.int32]
    lengths: NDArray[np.float64]
    values: FloatTable
    log_densities: FloatTable
    dates: NDArray[np.float64]

    @classmethod
    def blank(
        cls,
        count: int,
        taxa: int,
        branch_sets: int,
        values: int,
        dated: bool = False,
        jumps: bool = False,
    ) -> "Particles":
        nodes = 2 * taxa - 2
        dates = np.zeros((count, (RATE + branch_sets * (3 if jumps else 1)) * dated, nodes))
        dates[:, RATE : RATE + branch_sets] = 1.0
        return cls(
            np.full((count, nodes), -1, np.int32),
            np.zeros((count, branch_sets, nodes)),
            np.zeros((count, values)),
            np.zeros((count, 3)),
            dates,
        )

    @classmethod
    def join(cls, groups: Sequence["Particles"]) -> "Particles":
        return cls(*(np.concatenate([getattr(g, f.name) for g in groups]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.parents)

    def take(self, indices: Ints) -> "Particles":
        """Copies of the particles at these indices."""
        return Particles(
            self.parents[indices],
            self.lengths[indices],
            self.values[indices],
            self.log_densities[indices],
            self.dates[indices],
        )

    def sample(self, weights: Floats, islands: Ints) -> Sample:
        """In the form that users see."""
        log_likelihood, log_prior = self.log_densities.T[[LIKELIHOOD, PRIOR]]
        sample = Sample(
            self.parents, self.lengths, self.values, log_likelihood, log_prior, weights, islands
        )
        if not self.dates.shape[1]:
            return sample
        return replace(
            sample,
            parents=np.maximum(self.parents[:, 1:] - 1, -1),
            lengths=self.lengths[:, :, 1:].copy(),
            ages=self.dates[:, AGE, 1:].copy(),
        )

    def copy(self) -> "Particles":
        return self.take(np.arange(len(self)))

    @property
    def log_posterior(self) -> Floats:
        """Likelihood times prior."""
        return self.log_densities[:, LIKELIHOOD] + self.log_densities[:, PRIOR]

    @property
    def log_ratios(self) -> Floats:
        """Likelihood times prior, over the reference."""
        return self.log_posterior - self.log_densities[:, REFERENCE]
