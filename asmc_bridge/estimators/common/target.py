"""Trees as a target for the annealing loop and for chains."""

from dataclasses import dataclass

import numpy as np

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.estimators.common.tuning import Steps
from asmc_bridge.execution.task import TaskContext
from asmc_bridge.model.particles import LIKELIHOOD, Particles
from asmc_bridge.reference.draw import draw
from asmc_bridge.smc.randomness import Stream


@dataclass(frozen=True)
class TreeTarget:
    """The path from the prior, or from a fitted reference, to the posterior.

    Attributes:
        moves: For each particle in each iteration, or between two states of a chain.
        reversible: A chain's kernel must be its own time reversal.
    """

    context: TaskContext
    path: Path
    moves: int
    steps: Steps
    reversible: bool = False

    def start(self, count: int, random: Stream) -> Particles:
        posterior = self.context.mover.posterior
        if self.path.fitted and self.path.reference:
            particles = draw(self.path.reference, posterior, count, random.key)
        else:
            particles = posterior.draw_from_prior(count, random.generator())
        self.context.evaluate(particles, self.path)
        return particles

    def log_ratios(self, particles: Particles) -> Floats:
        if self.path.fitted:
            return particles.log_ratios
        return particles.log_densities[:, LIKELIHOOD]

    def select(self, particles: Particles, ancestors: Ints) -> Particles:
        return particles.take(ancestors)

    def move(self, particles: Particles, phi: float, random: Stream) -> Particles:
        tally = self.context.move(
            particles, self.path, phi, self.moves, self.steps.at(phi), random.key
        )
        self.steps.learn(tally)
        return particles

    def trail(self, state: Particles, phi: float, count: int, random: Stream) -> Particles:
        states, steps = state.take(np.zeros(count, np.int64)), self.steps.at(phi)
        self.context.count(
            self.context.mover.trail(
                states, self.path, phi, self.moves, steps, random.key, self.reversible
            )
        )
        return states
