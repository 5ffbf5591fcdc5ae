"""Distributions with one analysis's trees and parameters, that can be drawn from exactly."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import NO_MOVES, Selection, select_moves
from asmc_bridge.extension.registry import Registry
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import PRIOR, Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.reference.draw import draw
from asmc_bridge.reference.fit import fit_reference
from asmc_bridge.reference.tables import Reference
from asmc_bridge.smc.randomness import Stream

# The rough posterior is that of the data flattened to count as this many sites. Its lengths and
# values are then about as large as a run's, and its topology is still free to change.
_SITES = 50
_CHAINS, _TOURS, _MOST_WORK = 8, 40, 1e9


def with_default_moves(analysis: Analysis) -> Analysis:
    return replace(analysis, move_set=Analysis.move_set, move_settings=())


class OwnTargets:
    """The prior, and a reference fitted to a rough posterior. Neither needs a likelihood.

    The prior is often flat, which can hide a mistake, and the reference never is.

    Attributes:
        posterior: That of the analysis, with no data to evaluate.
        default_moves: The built-in ones.
    """

    def __init__(self, analysis: Analysis, registry: Registry, random: Stream) -> None:
        self._whole, self._random = Posterior(analysis, registry), random
        self.posterior = copy.copy(self._whole)
        self.posterior.blocks = []
        self.default_moves = select_moves(with_default_moves(analysis), self._whole.free, registry)
        self._scorer = self.mover(NO_MOVES)

    def mover(self, selection: Selection) -> Mover:
        return Mover(self.posterior, selection, "double", Workers(1))

    def path(self, fitted: bool, guided: bool) -> Path:
        """The target is its start, which is the reference if the prior has no exact draws."""
        fitted = fitted or not self.posterior.tree_prior.exact
        return Path(self._reference, fitted) if fitted or guided else Path()

    def draws(self, path: Path, count: int, random: Stream) -> Particles:
        """Fewer than `count`, if the prior rules some out."""
        if path.fitted:
            particles = draw(self._reference, self.posterior, count, random.key)
        else:
            particles = self.posterior.draw_from_prior(count, random.generator())
        self._scorer.evaluate(particles, path)
        return particles.take(np.flatnonzero(particles.log_densities[:, PRIOR] > -np.inf))

    @cached_property
    def _reference(self) -> Reference:
        """Any reference gives a valid check, so the chains need not have converged."""
        mover = Mover(self._whole, self.default_moves, "double", Workers(1))
        chains = self._whole.draw_from_prior(_CHAINS, self._random.child("start").generator())
        phi, tour = min(_SITES / self._whole.analysis.sites, 1.0), mover.selection.tour(False)
        states: list[Particles] = []
        work = 0
        while len(states) < _TOURS and work < _MOST_WORK:
            key = self._random.child("tour", len(states)).key
            work += mover.move(chains, Path(), phi, tour, mover.initial_steps, key).work
            states.append(chains.copy())
        late = Particles.join(states[len(states) // 2 :])
        weights = np.full(len(late), 1 / len(late))
        return fit_reference(self._whole, late, weights, np.arange(len(late)) % _CHAINS)
