"""Takes chains from their starting trees to the posterior."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.compiled.record import Floats
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.tuning import AdaptedSteps
from asmc_bridge.estimators.fitted.adaptive_draws import adapt_draws
from asmc_bridge.estimators.fitted.allowance import Allowance
from asmc_bridge.estimators.fitted.starting_trees import starting_states
from asmc_bridge.estimators.fitted.states import States
from asmc_bridge.estimators.fitted.thinning import most_thinnings, thinned
from asmc_bridge.execution.task import TaskContext
from asmc_bridge.model.particles import LIKELIHOOD, PRIOR, Particles
from asmc_bridge.reference.fit import fits_lineages
from asmc_bridge.reference.tables import Reference
from asmc_bridge.settings import sizes


@dataclass(frozen=True)
class Walked:
    """The chains' states after each turn so far, and the step sizes that they would use next."""

    turns: list[Particles]
    steps: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Walking:
    """Chains side by side. Their step sizes adapt throughout.

    Attributes:
        phis: The power of the likelihood in each turn.
        moves: For each chain in each turn.
        deadline: After this many seconds of the whole run, it starts no further turn.
        thinnings: How often the sites are thinned.
        reference: It guides the moves on values.
    """

    starts: Particles
    phis: tuple[float, ...]
    moves: int
    steps: Floats
    deadline: float = math.inf
    thinnings: int = 0
    reference: Reference | None = None

    state_type = Walked

    @property
    def step_proposals(self) -> int:
        return 0 if self.thinnings else len(self.starts) * self.moves

    def run(self, context: TaskContext, number: int, state: Walked | None) -> Iterator[Walked]:
        turns, mover = state.turns if state else [], context.mover
        if self.thinnings:
            sample = thinned(mover.posterior, self.thinnings, context.random("sites"))
            mover = Mover(sample, mover.selection, mover.precision, mover.workers)
        path = Path(self.reference, guides_tree=False)
        steps = AdaptedSteps(mover, state.steps if state else self.steps)
        while len(turns) < len(self.phis) and not (turns and context.clock() > self.deadline):
            particles = (turns[-1] if turns else self.starts).copy()
            phi, key = self.phis[len(turns)], context.random("walk", number, len(turns)).key
            tally = mover.move(particles, path, phi, self.moves, steps.current, key)
            steps.learn(context.count(tally))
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
    """The first walk is heated, to cross between peaks. Each other is as long as all before it.

    On a long alignment, the first few walks are on ever larger samples of the sites. On a prior
    of dated trees, `adapt_draws` follows the first, and one more is then enough.
    """
    allowed = allowance.left()
    usual = sizes.CHAINS if engine.tour_work < sizes.DEAR_FIRST_TOUR else sizes.CHAINS // 2
    count = min(max(int(allowed / sizes.TOURS_FOR_A_CHAIN), sizes.FEWEST_CHAINS), usual)
    most = min(sizes.BURN_IN_SHARE * allowed, sizes.MOST_BURN_IN * count)
    chains, steps = starting_states(engine, count), engine.mover.initial_steps
    tours, walks = min(sizes.FIRST_WALK, most / (2 * count)), 0
    thinnings, reference = most_thinnings(engine.posterior), None
    draws, adapted = list[States](), False
    engine.counter.begin("finding the posterior", math.inf)
    while True:
        turns = max(math.ceil(min(tours, sizes.FIRST_WALK * 2)), 2)
        heated = np.interp(np.linspace(0, 1, turns), [0.6, 1], [sizes.HEATED_PHI, 1])
        task = Walking(
            starts=chains,
            phis=(1.0,) * turns if walks else tuple(heated.tolist()),
            moves=max(engine.moves(tours / turns, Path(reference, guides_tree=False)), 1),
            steps=steps,
            deadline=allowance.deadline(0.5),
            thinnings=thinnings,
            reference=reference,
        )
        walked, walks = engine.perform(task, walks), walks + 1
        chains, steps, made = walked.turns[-1], walked.steps, len(walked.turns)
        spent = max(count * tours * made / turns * sizes.THINNED**thinnings, 1.0)
        allowance.spend(spent)
        engine.require_possible(float(chains.log_posterior.max()))
        states = States.of(walked.turns[made // 2 :], np.arange(count), spent / 2)
        if not thinnings:
            engine.check_precision(chains)
            settled = walks > 1 and made == turns and (adapted or not _rising(walked.turns))
            if settled or made < turns or (walks > 1 and 2 * allowance.spent > most):
                return BurnIn(chains, steps, States.join([*draws, states]), settled)
        if walks == 1 and fits_lineages(engine.posterior):
            chains, states, adapted = adapt_draws(engine, allowance, chains, states)
            draws = [states]
        tours = min(tours, sizes.THINNED_WALK) if thinnings else allowance.spent / count
        thinnings = max(thinnings - 1, 0)
        reference = states.fit(engine.posterior) if engine.posterior.free else None


def _rising(turns: list[Particles]) -> bool:
    """Whether the second half's log likelihoods are clearly above the first's, chain by chain.

    Without data, the log priors stand in for them.
    """
    densities = np.array([turn.log_densities for turn in turns])
    logs = densities[:, :, LIKELIHOOD if abs(densities[:, :, LIKELIHOOD]).max() > 1e-6 else PRIOR]
    logs, half = logs[:, np.isfinite(logs).all(axis=0)], len(turns) // 2
    gains = logs[half:].mean(axis=0) - logs[:half].mean(axis=0)
    return len(gains) < 2 or bool(gains.mean() > 2 * gains.std(ddof=1) / math.sqrt(len(gains)))
