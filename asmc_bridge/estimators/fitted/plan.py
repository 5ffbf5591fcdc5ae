"""A trial run from the reference, which fixes everything that the islands will do."""

import math
from dataclasses import dataclass

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats
from asmc_bridge.estimators.common.annealing import Annealing
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.islands import Island, Islands
from asmc_bridge.estimators.common.tuning import FrozenSteps
from asmc_bridge.estimators.fitted.budget import Budget
from asmc_bridge.reference.tables import Reference
from asmc_bridge.settings import sizes
from asmc_bridge.smc.schedules import Fixed, Stride


@dataclass(frozen=True)
class Pace:
    """How slowly to anneal.

    Attributes:
        tours: For each particle in each iteration.
        last_step: Steps shrink to this size as φ nears 1. Where the reference is far too thin,
            only the very end of the path lets particles in, and a trial cannot see that coming.
    """

    beta: float
    tours: float
    last_step: float = 1.0

    @classmethod
    def spending(cls, tours: float, length: float, last_step: float = 1.0) -> "Pace":
        """About this many tours for each particle, over a path of this length."""
        iterations = max(3 * length, 2 * tours, 3.0)
        beta = min(max(2 * math.log10(iterations / max(length, 1.0)), 0.7), 4.0)
        return cls(beta, max(tours / iterations, 0.1), last_step)


@dataclass(frozen=True, eq=False)
class Plan:
    """The reference, moves, step sizes, schedule and resampling times, all frozen.

    Attributes:
        trial: The run that chose them. It is biased by that, and counts in no estimate.
        length: Of the path: the integral of the standard deviation of the log ratio.
        particle_work: The work of taking one particle from φ = 0 to 1.
        particle_proposals: And the proposals.
    """

    engine: Engine
    reference: Reference
    schedule: Fixed
    moves: int
    steps: FrozenSteps
    trial: Island
    length: float
    particle_work: float
    particle_proposals: float

    def run(self, stage: str, count: int, particles: int, budget: Budget) -> Islands:
        """Independent islands, each unbiased for Z. Only a time limit can cut their number."""
        task = Annealing(
            stage=stage,
            path=Path(self.reference, fitted=True),
            schedule=self.schedule,
            particles=particles,
            moves=self.moves,
            steps=self.steps,
            kept=max(sizes.KEPT // count, 1),
        )
        runs = self.engine.gather(task, range(count), start_by=budget.deadline(0.97))
        return Islands([run.state.island for run in runs])

    def doubled(self, islands: Islands, stage: str, particles: int, budget: Budget) -> Islands:
        """With as many again."""
        more = self.run(f"{stage}, doubled", len(islands), particles, budget)
        joined, random = [*islands.islands, *more.islands], self.engine.random.child(stage, "thin")
        kept = max(sizes.KEPT // len(joined), 1)
        return Islands([i.thinned(kept, random.child(n)) for n, i in enumerate(joined)])


def make_plan(
    engine: Engine,
    budget: Budget,
    reference: Reference,
    pace: Pace,
    particles: int,
    run: int,
    initial_steps: Floats,
) -> Plan:
    settings, path = engine.settings, Path(reference, fitted=True)
    beta, moves = settings.beta or pace.beta, settings.sweeps or engine.moves(pace.tours, path)
    task = Annealing(
        stage="trial",
        path=path,
        schedule=engine.adaptive(beta, Stride(0.6, 0.0, pace.last_step)),
        particles=particles,
        moves=moves,
        steps=initial_steps,
        recorded=True,
        deadline=budget.deadline(0.8),
        most_work=0.15 * budget.left() if settings.beta is None else math.inf,
    )
    (trial,) = engine.gather(task, [run])
    recording, work = trial.state.recording, trial.tally.work / particles
    schedule, steps = recording.frozen()
    island, proposals = trial.state.island, max(trial.tally.proposals, 1) / particles
    return Plan(
        engine, reference, schedule, moves, steps, island, recording.length, work, proposals
    )
