"""Takes chains from their starting trees to the posterior."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.tuning import AdaptedSteps
from asmc_bridge.estimators.fitted.allowance import Allowance
from asmc_bridge.estimators.fitted.starting_trees import starting_states
from asmc_bridge.estimators.fitted.states import States, most_states
from asmc_bridge.execution.task import TaskContext
from asmc_bridge.model.particles import LIKELIHOOD, Particles
from asmc_bridge.settings import sizes


@dataclass(frozen=True)
class Walked:
    """The chains' states after each turn so far, and the step sizes that they would use next."""

    turns: list[Particles]
    steps: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Walking:
    """Chains side by side at the posterior. Their step sizes adapt throughout.

    Attributes:
        moves: For each chain in each turn.
        deadline: After this many seconds of the whole run, it starts no further turn.
    """

    starts: Particles
    path: Path
    turns: int
    moves: int
    steps: Floats
    deadline: float = math.inf

    state_type = Walked

    @property
    def step_proposals(self) -> int:
        return len(self.starts) * self.moves

    def run(self, context: TaskContext, number: int, state: Walked | None) -> Iterator[Walked]:
        turns = state.turns if state else []
        steps = AdaptedSteps(context.mover, state.steps if state else self.steps)
        while len(turns) < self.turns and not (turns and context.clock() > self.deadline):
            particles = (turns[-1] if turns else self.starts).copy()
            key = context.random("walk", number, len(turns)).key
            steps.learn(context.move(particles, self.path, 1.0, self.moves, steps.current, key))
            turns.append(particles)
            yield Walked(turns, steps.current)


@dataclass(frozen=True, eq=False)
class BurnIn:
    """Where the chains ended, and the second half of their last walk.

    Attributes:
        settled: Whether their likelihoods had stopped rising.
    """

    chains: Particles
    steps: Floats
    states: States
    settled: bool


def burn_in(engine: Engine, allowance: Allowance) -> BurnIn:
    """Each walk is as long as all before it, and is guided by a fit to the last."""
    allowed = allowance.left()
    count = min(max(int(allowed / sizes.TOURS_FOR_A_CHAIN), sizes.FEWEST_CHAINS), sizes.CHAINS)
    most = min(sizes.BURN_IN_SHARE * allowed, sizes.MOST_BURN_IN * count)
    chains, steps, path = starting_states(engine, count), engine.mover.initial_steps, Path()
    tours = min(sizes.FIRST_WALK, most / (2 * count))
    while True:
        engine.counter.begin("finding the posterior", math.inf)
        turns = max(math.ceil(min(tours, sizes.FIRST_WALK * 2)), 2)
        task = Walking(
            starts=chains,
            path=path,
            turns=turns,
            moves=max(engine.moves(tours / turns, path), 1),
            steps=steps,
            deadline=allowance.deadline(0.5),
        )
        walked = engine.perform(task, round(allowance.spent))
        chains, steps, made = walked.turns[-1], walked.steps, len(walked.turns)
        spent = max(count * tours * made / turns, 1.0)
        allowance.spend(spent)
        engine.require_possible(float(chains.log_posterior.max()))
        engine.check_precision(chains)
        states = States.of(walked.turns[made // 2 :], np.arange(count), spent / 2)
        settled = path.reference is not None and made == turns and not _rising(walked.turns)
        if settled or made < turns or 2 * allowance.spent > 1.01 * most:
            return BurnIn(chains, steps, states, settled)
        path = Path(states.thinned(most_states(engine.posterior)).fit(engine.posterior))
        tours = allowance.spent / count


def _rising(turns: list[Particles]) -> bool:
    """Whether the second half's log likelihoods are clearly above the first's, chain by chain."""
    logs = np.array([turn.log_densities[:, LIKELIHOOD] for turn in turns])
    logs, half = logs[:, np.isfinite(logs).all(axis=0)], len(turns) // 2
    gains = logs[half:].mean(axis=0) - logs[:half].mean(axis=0)
    return len(gains) < 2 or bool(gains.mean() > 2 * gains.std(ddof=1) / math.sqrt(len(gains)))
