"""Annealing that brings the sites in a batch at a time (the paper's Appendix 1).

A site at power ψ is a pattern of weight ψ. So each φ has a likelihood of its own, which holds
only the patterns that are in so far.
"""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import NO_MOVES, Selection
from asmc_bridge.chain.tally import band
from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.errors import UnsupportedError
from asmc_bridge.estimators.common.annealing import Annealing
from asmc_bridge.estimators.common.tuning import Steps
from asmc_bridge.execution.task import TaskContext
from asmc_bridge.extension.evaluators import Patterns
from asmc_bridge.model.likelihood.patterns import DataBlock, places_of, reweighted
from asmc_bridge.model.particles import LIKELIHOOD, Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import sizes
from asmc_bridge.smc.randomness import Stream


@dataclass(frozen=True, eq=False)
class Batches:
    """Sites dealt at random, so that no gene or codon position comes in before the others.

    Attributes:
        of_sites: For each block, the batch of each site of its partition.
        places: For each block, the pattern of each of those sites, or -1.
    """

    sites: int
    size: int
    of_sites: tuple[Ints, ...]
    places: tuple[Ints, ...]

    @classmethod
    def deal(cls, posterior: Posterior, size: int | None, random: Stream) -> "Batches":
        analysis, blocks = posterior.analysis, posterior.blocks
        size = min(size or math.ceil(analysis.sites / sizes.SITE_BATCHES), analysis.sites)
        ends = np.cumsum([partition.sites for partition in analysis.partitions])
        dealt = np.split(random.generator().permutation(analysis.sites) // size, ends)
        return cls(
            analysis.sites,
            size,
            tuple(dealt[analysis.partitions.index(block.partition)] for block in blocks),
            tuple(_places(block) for block in blocks),
        )

    @property
    def count(self) -> int:
        return math.ceil(self.sites / self.size)

    def share_in(self, phis: Sequence[float]) -> float:
        """The share of the sites that are in, on average over a schedule."""
        sites = np.ceil(self.count * np.array(phis)) * self.size
        return float(np.minimum(sites / self.sites, 1.0).mean())

    def between(self, posterior: Posterior, low: float, high: float) -> Posterior:
        """With the part of the likelihood that comes in between two values of φ."""
        return posterior.given(
            _weighted(block.patterns, places, self._powers(own, high) - self._powers(own, low))
            for block, own, places in zip(posterior.blocks, self.of_sites, self.places, strict=True)
        )

    def _powers(self, batches: Ints, phi: float) -> Floats:
        return np.clip(self.count * phi - batches, 0.0, 1.0)


def _places(block: DataBlock) -> Ints:
    """A codon comes in with its first column."""
    if len(block.patterns.sequence):
        raise UnsupportedError(f"under {block.model.name}, sites cannot be taken a few at a time")
    places = np.full(block.partition.sites, -1)
    places[block.partition.width * block.words] = places_of(
        block.partition, block.observed, block.words
    )
    return places


def _weighted(patterns: Patterns, places: Ints, powers: Floats) -> Patterns:
    weights = np.bincount(places + 1, powers, len(patterns.weights) + 1)[1:]
    return reweighted(patterns, weights.astype(np.float64), float(powers.mean()))


@dataclass
class _SiteTarget:
    """The log ratio is not linear in φ here, so the target must know each step in advance."""

    context: TaskContext
    task: "Subsampling"
    steps: Steps
    phi: float

    def start(self, count: int, random: Stream) -> Particles:
        return self.context.mover.posterior.draw_from_prior(count, random.generator())

    def log_ratios(self, particles: Particles) -> Floats:
        """The mean slope over the next step."""
        phis, scored = self.task.phis, particles.copy()
        ahead = phis[bisect.bisect_right(phis, self.phi)]
        mover = self._mover(self.phi, ahead, NO_MOVES)
        tally = mover.evaluate(scored, Path())
        self.context.count(
            replace(self.context.mover.no_tally, work=tally.work, invalid=tally.invalid)
        )
        return scored.log_densities[:, LIKELIHOOD] / (ahead - self.phi)

    def select(self, particles: Particles, ancestors: Ints) -> Particles:
        return particles.take(ancestors)

    def move(self, particles: Particles, phi: float, random: Stream) -> Particles:
        self.phi, mover = phi, self._mover(0.0, phi, self.context.mover.selection)
        tally = mover.move(particles, Path(), 1.0, self.task.moves, self.steps.at(phi), random.key)
        counts = np.roll(tally.counts, band(False, phi) - band(False, 1.0), axis=1)
        self.context.count(replace(tally, counts=counts))
        return particles

    def _mover(self, low: float, high: float, selection: Selection) -> Mover:
        whole = self.context.mover
        posterior = self.task.batches.between(whole.posterior, low, high)
        return Mover(posterior, selection, whole.precision, whole.workers)


@dataclass(frozen=True, eq=False, kw_only=True)
class Subsampling(Annealing):
    """`phis` are those of the schedule."""

    batches: Batches
    phis: tuple[float, ...]

    @property
    def step_proposals(self) -> int:
        """None can be shared, since they are made by movers of its own."""
        return 0

    def target(self, context: TaskContext, steps: Steps, phi: float) -> _SiteTarget:
        return _SiteTarget(context, self, steps, phi)
