"""Where an estimator's path starts, and what is known of it before the run."""

import math
from dataclasses import dataclass

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats
from asmc_bridge.estimators.common.annealing import Annealing
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.tuning import LIGHT_DAMPING, FrozenSteps
from asmc_bridge.reference.draw import draw
from asmc_bridge.settings import sizes
from asmc_bridge.smc.schedules import Given, powers


@dataclass(frozen=True, eq=False)
class Start:
    """The prior or a fitted reference.

    Attributes:
        length: Of the path: a guess at the integral of the standard deviation of the log ratio.
        offset: That deviation falls about as `1 / (φ + offset)`.
        tour: The moves in one.
        proposals: For each move. A move that finds nothing to do where it is proposes nothing.
        work: For each move.
    """

    path: Path
    steps: Floats
    length: float
    offset: float
    tour: int
    proposals: float
    work: float

    @classmethod
    def measured(cls, engine: Engine, path: Path, steps: Floats, length: float) -> "Start":
        random, posterior = engine.random.child("cost"), engine.posterior
        if path.reference:
            particles, offset = draw(path.reference, posterior, sizes.PROBES, random.key), 1.0
        else:
            particles = posterior.draw_from_prior(sizes.PROBES, random.generator())
            offset = 1 / (1 + posterior.analysis.sites)
        tally = engine.mover.move(particles, path, 0.0, sizes.PROBING_MOVES, steps, random.key)
        made, tour = sizes.PROBES * sizes.PROBING_MOVES, max(engine.moves(1, path), 1)
        proposals = tally.proposals / made or 1.0
        return cls(path, steps, length, offset, tour, proposals, tally.work / made)

    @property
    def spacing(self) -> float:
        """The power that spaces fixed steps well: the paper's, or even ones from a fit."""
        return 1.0 if self.path.fitted else 3.0

    def tuned(self, engine: Engine, moves: float) -> tuple[FrozenSteps, int]:
        """Steps for each φ, from a rough run of at most these moves, and the moves that it made.

        A run that tuned its own steps would be slightly biased by it.
        """
        iterations = min(max(int(moves / sizes.TUNING_PARTICLES), 1), sizes.TUNING_ITERATIONS)
        each = max(int(moves / (sizes.TUNING_PARTICLES * iterations)), 1)
        task = Annealing(
            stage="tuning",
            path=self.path,
            schedule=Given(powers(iterations, self.spacing)),
            particles=sizes.TUNING_PARTICLES,
            moves=min(each, sizes.MOST_TUNING_TOURS * self.tour),
            steps=self.steps,
            damping=LIGHT_DAMPING,
            recorded=True,
        )
        _, steps = engine.perform(task, 0).recording.frozen()
        return steps, task.particles * iterations * task.moves


def prior_start(engine: Engine) -> Start:
    return Start.measured(engine, Path(), engine.mover.initial_steps, path_length(engine))


def path_length(engine: Engine) -> float:
    """A guess at the iterations from the prior to the posterior, over `10 ** (beta / 2)`.

    Each unknown that the data pin down adds 1/2 to the variance of φ times the log likelihood,
    and φ has to grow by a factor of about the number of sites.
    """
    posterior = engine.posterior
    unknowns = (2 * posterior.taxa - 3) * len(posterior.tree_prior.branch_priors) + sum(
        slot.size for slot in posterior.slots
    )
    return 0.8 * math.sqrt(unknowns / 2) * math.log(2 + posterior.analysis.sites)
