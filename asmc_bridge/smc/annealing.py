"""The annealing loop."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.settings import Scheme
from asmc_bridge.smc.randomness import Randomness
from asmc_bridge.smc.resampling import resample
from asmc_bridge.smc.schedules import Schedule
from asmc_bridge.smc.weights import normalise, relative_ess

P = TypeVar("P")
R = TypeVar("R", bound=Randomness, contravariant=True)


class Target(Protocol[P, R]):
    """A path of distributions over populations of type `P`."""

    def start(self, count: int, random: R) -> P:
        """Exact, independent draws at φ = 0."""

    def log_ratios(self, particles: P) -> Floats:
        """The log of the path's end over its start: what a step of 1 in φ adds to a log weight."""

    def select(self, particles: P, ancestors: Ints) -> P: ...

    def move(self, particles: P, phi: float, random: R) -> P:
        """Moves that keep the distribution at `phi`. It may reuse the memory of `particles`."""


@dataclass(frozen=True)
class Step(Generic[P]):
    """The population after one iteration. The next iteration may overwrite `particles`."""

    iteration: int
    phi: float
    particles: P
    weights: Floats
    log_weights: Floats
    log_evidence: float
    relative_ess: float
    resampled: bool


def checked(log_ratios: Floats) -> Floats:
    """With -∞ for NaN and +∞, so that they never take weight."""
    return np.where(log_ratios < math.inf, log_ratios, -math.inf)


def checked_log_ratios(target: Target[P, R], particles: P) -> Floats:
    return checked(target.log_ratios(particles))


def anneal(
    target: Target[P, R],
    schedule: Schedule,
    count: int,
    random: R,
    scheme: Scheme = "systematic",
    after: Step[P] | None = None,
) -> Iterator[Step[P]]:
    """Yield each iteration, from the start or `after` one, up to φ = 1.

    Only the present population is held. Resampling comes between weighting and moving, so that
    the copies part at once.
    """
    even = np.full(count, -math.log(count))
    if after is None:
        drawn = target.start(count, random.child("start"))
        after = Step(0, 0.0, drawn, np.exp(even), even, 0.0, 1.0, False)
    iteration, phi, particles = after.iteration, after.phi, after.particles
    weights, log_weights, log_evidence = after.weights, after.log_weights, after.log_evidence
    while phi < 1.0:
        iteration += 1
        log_ratios = checked_log_ratios(target, particles)
        previous, phi = phi, schedule.next_phi(iteration, phi, weights, log_ratios)

        log_weights = log_weights + (phi - previous) * log_ratios
        weights, log_gain = normalise(log_weights)
        log_weights = log_weights - log_gain if log_gain > -math.inf else even
        log_evidence += log_gain

        ess = relative_ess(weights)
        resampled = phi < 1.0 and schedule.resamples(iteration, ess)
        if resampled:
            ancestors = resample(weights, count, scheme, random.child(iteration, "resample"))
            particles, log_weights, weights = (
                target.select(particles, ancestors),
                even,
                np.exp(even),
            )
        particles = target.move(particles, phi, random.child(iteration, "move"))
        yield Step(iteration, phi, particles, weights, log_weights, log_evidence, ess, resampled)
