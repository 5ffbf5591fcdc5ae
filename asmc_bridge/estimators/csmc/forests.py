"""Combinatorial SMC (Wang, Bouchard-Côté & Doucet 2015) as a task.

A particle is a forest of rooted trees, and each iteration merges two of them, chosen uniformly.
A forest's target is its trees' likelihoods times a working prior, from which the new lengths
are drawn. The finished trees are weighted from that prior to the real one.

An unrooted tree can be built in many orders, and would be counted once for each. So a weight is
divided by the number of forests that the new one could have come from. A clock tree's merges
are made in order of age, so it has just one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import digamma, polygamma

from asmc_bridge.chain.merging import Children, Lengths, log_gains
from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.estimators.common.islands import Island
from asmc_bridge.estimators.common.trace import Trace
from asmc_bridge.execution.task import TaskContext
from asmc_bridge.model.particles import AGE, Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.smc.annealing import Step, anneal
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.smc.resampling import resample
from asmc_bridge.smc.schedules import Given, powers
from asmc_bridge.smc.weights import normalise

_DRAWS_FITTED = 400


@dataclass(frozen=True, eq=False)
class WorkingPrior:
    """Branch lengths, or waits between merges, are exponential with one gamma-distributed rate.

    That has the same density in whatever order they are drawn, and can be as tight as
    independent exponentials or as loose as a compound Dirichlet.

    Attributes:
        units: For each merge, what its draws are multiplied by.
    """

    shape: float
    rate: float
    units: Floats

    @classmethod
    def like(cls, posterior: Posterior, random: Stream) -> "WorkingPrior":
        """With the real prior's mean and variance of the log of the total."""
        drawn = posterior.draw_from_prior(_DRAWS_FITTED, random.generator())
        spans, units = drawn.lengths[:, 0, :-1], np.ones(posterior.taxa - 1)
        if posterior.clock:
            waits = np.diff(np.sort(drawn.dates[:, AGE, posterior.taxa :]), prepend=0.0)
            units = np.exp(np.log(np.maximum(waits, 1e-300)).mean(axis=0))
            spans = waits / units
        log_totals, count = np.log(spans.sum(axis=1)), spans.shape[1]
        shape = 0.5 + 1 / max(float(log_totals.var() - polygamma(1, count)), 1e-3)
        return cls(shape, math.exp(log_totals.mean() - digamma(count) + digamma(shape)), units)

    def draw(
        self, earlier: int, totals: Floats, generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """One more after `earlier` that sum to each of `totals`, and its log density."""
        shape, scales = self.shape + earlier, self.rate + totals
        logs = generator.exponential(1 / shape, len(totals))
        return scales * np.expm1(logs), np.log(shape / scales) - (shape + 1) * logs


@dataclass(frozen=True, eq=False)
class Forests:
    """Nodes are numbered as in `Particles`. The first axis of each array runs over forests.

    Attributes:
        roots: Of the trees.
        ages: Of the merges, in a clock tree.
        totals: Of the draws from the working prior.
        log_targets: Less the constant of the tips' likelihoods.
        log_gains: What the last merge added to the log weight.
    """

    children: Children
    lengths: Lengths
    roots: Children
    ages: FloatTable
    totals: Floats
    log_targets: Floats
    log_gains: Floats

    def take(self, indices: Ints) -> "Forests":
        return Forests(*(getattr(self, field.name)[indices] for field in fields(self)))

    def trees(self, posterior: Posterior) -> Particles:
        """Once all is merged. In an unrooted tree, the last merge is one branch and no node."""
        particles, taxa = posterior.blank(len(self.roots)), posterior.taxa
        rows, root = np.arange(len(particles))[:, None, None], 2 * taxa - 3
        makers = np.minimum(taxa + np.arange(self.children.shape[1]), root)
        lengths = self.lengths.copy()
        if posterior.clock:
            particles.parents[:, 0], particles.dates[:, AGE, taxa:] = root, self.ages
        else:
            lengths[:, -1] = lengths[:, -1].sum(axis=1, keepdims=True)
        particles.parents[rows, self.children] = makers[:, None]
        particles.lengths[rows, 0, self.children] = lengths
        particles.parents[:, root], particles.lengths[:, 0, root] = -1, 0.0
        return particles


class _ForestTarget:
    """φ is the share of the merges that have been weighted, and a move is the next merge."""

    def __init__(self, context: TaskContext, prior: WorkingPrior) -> None:
        self._bench, self._prior = context, prior
        posterior, analysis = context.mover.posterior, context.mover.posterior.analysis
        self.merges = len(analysis.taxa) - 1
        # What could not have been sampled is a matter for the whole tree alone.
        self._posterior = posterior.given(
            replace(block.patterns, excluded=block.patterns.excluded[:, :0], conditioned=0.0)
            for block in posterior.blocks
        )
        clock = analysis.tree.clock
        self._clock_rate = (
            analysis.parameter(clock.parameters["clockrate"]).prior.arguments[0] if clock else 0.0
        )

    def start(self, count: int, random: Stream) -> Forests:
        tips = np.arange(self._posterior.taxa, dtype=np.int32)[-1 - self.merges :]
        unmerged = Forests(
            np.zeros((count, 0, 2), np.int32),
            np.zeros((count, 0, 2)),
            np.tile(tips, (count, 1)),
            np.zeros((count, 0)),
            *np.zeros((3, count)),
        )
        return self.move(unmerged, 0.0, random)

    def log_ratios(self, particles: Forests) -> Floats:
        return self.merges * particles.log_gains

    def select(self, particles: Forests, ancestors: Ints) -> Forests:
        return particles.take(ancestors)

    def move(self, particles: Forests, phi: float, random: Stream) -> Forests:
        if phi == 1.0:
            return particles
        generator, mover, taxa = random.generator(), self._bench.mover, self._posterior.taxa
        (count, trees), merge = particles.roots.shape, particles.children.shape[1]
        rows, roots = np.arange(count), particles.roots.copy()
        first, second = (generator.integers(trees - taken, size=count) for taken in (0, 1))
        one, roots[rows, first] = roots[rows, first], roots[:, -1].copy()
        other, roots[rows, second] = roots[rows, second], taxa + merge
        pairs, roots = np.column_stack([one, other]), roots[:, :-1]

        grow = self._by_age if self._clock_rate else self._by_lengths
        grown, spans = grow(particles, pairs, generator)
        children = np.concatenate([particles.children, pairs[:, None]], axis=1)
        lengths = np.concatenate([particles.lengths, spans[:, None]], axis=1)
        gains, work = log_gains(self._posterior, mover.precision, mover.workers, children, lengths)
        self._bench.count(replace(mover.no_tally, work=work))
        return replace(
            grown,
            children=children,
            lengths=lengths,
            roots=roots,
            log_targets=grown.log_targets + gains,
            log_gains=gains + np.log(math.comb(trees, 2) / self._ways_back(roots)),
        )

    def _ways_back(self, roots: Children) -> Ints | int:
        """A forest can be cut at the root of any tree but a tip; a whole tree, at any branch."""
        taxa = self._posterior.taxa
        if self._clock_rate:
            return 1
        return 2 * taxa - 3 if roots.shape[1] == 1 else (roots >= taxa).sum(axis=1)

    def _by_lengths(
        self, forests: Forests, pairs: Children, generator: np.random.Generator
    ) -> tuple[Forests, FloatTable]:
        merge, spans = forests.children.shape[1], np.zeros(pairs.shape)
        totals, log_targets = forests.totals, forests.log_targets
        for side in range(1 if merge == self.merges - 1 else 2):
            spans[:, side], log_densities = self._prior.draw(2 * merge + side, totals, generator)
            totals, log_targets = totals + spans[:, side], log_targets + log_densities
        return replace(forests, totals=totals, log_targets=log_targets), spans

    def _by_age(
        self, forests: Forests, pairs: Children, generator: np.random.Generator
    ) -> tuple[Forests, FloatTable]:
        merge, below = forests.children.shape[1], np.pad(forests.ages, ((0, 0), (1, 0)))
        waits, log_densities = self._prior.draw(merge, forests.totals, generator)
        ages = below[:, -1:] + waits[:, None] * self._prior.units[merge]
        own = np.take_along_axis(below, np.maximum(pairs - self._posterior.taxa + 1, 0), axis=1)
        grown = replace(
            forests,
            ages=np.hstack([forests.ages, ages]),
            totals=forests.totals + waits,
            log_targets=forests.log_targets + log_densities - math.log(self._prior.units[merge]),
        )
        return grown, (ages - own) * self._clock_rate


@dataclass(frozen=True)
class Merged:
    """A run so far: the forests, or at the end the trees."""

    trace: Trace
    step: Step[Forests] | None = None
    island: Island | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Merging:
    """From the tips to whole trees, of which at most `kept` are weighted to the real prior."""

    prior: WorkingPrior
    particles: int
    kept: int

    state_type = Merged

    def run(self, context: TaskContext, number: int, state: Merged | None) -> Iterator[Merged]:
        state = state or Merged(Trace("island", number))
        if state.island:
            return
        target, random = _ForestTarget(context, self.prior), context.random("forests", number)
        settings, trace = context.settings, state.trace
        schedule = Given(powers(target.merges, 1.0), settings.resample_below)
        for step in anneal(
            target, schedule, self.particles, random, settings.resampling, state.step
        ):
            if step.phi < 1.0:
                trace.add(step)
                yield Merged(trace, step)
            else:
                yield self._finish(context, step, trace, random.child("thin"))

    def _finish(
        self, context: TaskContext, step: Step[Forests], trace: Trace, random: Stream
    ) -> Merged:
        count = min(self.kept, self.particles)
        forests = step.particles.take(resample(step.weights, count, "systematic", random))
        trees = forests.trees(context.mover.posterior)
        context.evaluate(trees, Path())
        possible, log_weights = np.isfinite(forests.log_targets), np.full(count, -math.inf)
        log_weights[possible] = trees.log_posterior[possible] - forests.log_targets[possible]
        weights, log_total = normalise(log_weights)
        log_evidence = step.log_evidence + log_total - math.log(count)
        trace.add(replace(step, log_evidence=log_evidence))
        return Merged(trace, island=Island(log_evidence, trees, weights, tuple(trace.rows)))
