"""The states that chains have passed through."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.reference.fit import fit_reference
from asmc_bridge.reference.tables import Reference
from asmc_bridge.settings import sizes


def most_states(posterior: Posterior) -> int:
    """That a stage records, a fit reads or a result keeps."""
    return min(sizes.MOST_STATES, sizes.MOST_STATE_TIPS // posterior.taxa)


@dataclass(frozen=True, eq=False)
class States:
    """Each chain's are in the order in which it came to them.

    Attributes:
        tours: How much of its chain's time each stands for.
    """

    particles: Particles
    chains: Ints
    tours: Floats

    @classmethod
    def of(cls, turns: Sequence[Particles], chains: Ints, tours: float) -> "States":
        """From the states of these chains after each of some turns, which took so long in all."""
        every = np.tile(chains, len(turns))
        return cls(Particles.join(turns), every, np.full(len(every), tours / len(every)))

    @classmethod
    def join(cls, parts: Sequence["States"]) -> "States":
        return cls(
            Particles.join([part.particles for part in parts]),
            np.concatenate([part.chains for part in parts]),
            np.concatenate([part.tours for part in parts]),
        )

    def thinned(self, most: int, skipped: float = 0.0) -> "States":
        """Chain by chain, at even times, after the share `skipped` of each."""
        chains, kept = np.unique(self.chains), []
        each = max(most // len(chains), 1)
        shares = skipped + (1 - skipped) * (np.arange(each) + 0.5) / each
        for chain in chains:
            (own,) = np.nonzero(self.chains == chain)
            ends = np.cumsum(self.tours[own])
            kept.append(own[np.searchsorted(ends, shares * ends[-1])])
        chosen, times = np.unique(kept, return_counts=True)
        order = np.argsort(self.chains[chosen], kind="stable")
        chosen, tours = chosen[order], times[order] * (1 - skipped) * self.tours.sum() / times.sum()
        return States(self.particles.take(chosen), self.chains[chosen], tours)

    def fit(self, posterior: Posterior) -> Reference:
        return fit_reference(posterior, self.particles, self.tours, self.chains)

    @property
    def weights(self) -> Floats:
        return np.asarray(self.tours / self.tours.sum())
