"""Metropolis-coupled MCMC: independent runs, each of one cold chain and some heated ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.estimators.common import warnings
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.estimators.common.fixed_size import require
from asmc_bridge.estimators.common.islands import Island, Islands
from asmc_bridge.estimators.common.start import Start
from asmc_bridge.estimators.common.tuning import DAMPING, LIGHT_DAMPING, AdaptedSteps
from asmc_bridge.estimators.mcmc.convergence import judge, unconverged
from asmc_bridge.execution.task import TaskContext, TaskProgress
from asmc_bridge.model.particles import LIKELIHOOD, Particles
from asmc_bridge.settings import sizes
from asmc_bridge.smc.randomness import Stream

_MOST_PIECES = 64


@dataclass
class Coupled:
    """A run so far. It is changed in place.

    Attributes:
        chains: From the coldest to the hottest, as are `steps`.
        swaps: How many were accepted, of those `offered`.
    """

    chains: list[Particles]
    steps: FloatTable
    sample: list[Particles]
    rounds: int = 0
    offered: int = 0
    swaps: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Coupling:
    """Chains start from the prior. In each round all move, and then neighbours may swap.

    Attributes:
        powers: Of the likelihood, in each chain.
        burn_in: The rounds that are discarded. Steps adapt in these alone.
        states: In a round, `moves` apart.
        thinning: One in this many of the cold chain's is kept.
    """

    powers: tuple[float, ...]
    rounds: int
    burn_in: int
    states: int
    moves: int
    thinning: int

    state_type = Coupled

    def run(self, context: TaskContext, number: int, state: Coupled | None) -> Iterator[Coupled]:
        random, mover = context.random("chains", number), context.mover
        if state is None:
            generator = random.child("start").generator()
            chains = [mover.posterior.draw_from_prior(1, generator) for _ in self.powers]
            state = Coupled(chains, np.tile(mover.initial_steps, (len(chains), 1)), [])
        while state.rounds < self.rounds:
            for chain in range(len(self.powers)):
                self._move(context, state, chain, random.child(state.rounds, chain))
            self._swap(state, random.child(state.rounds, "swap"))
            state.rounds += 1
            yield state

    def _move(self, context: TaskContext, state: Coupled, chain: int, random: Stream) -> None:
        sampled = chain == 0 and state.rounds >= self.burn_in
        count = self.states if sampled else 1
        trail, steps = state.chains[chain].take(np.zeros(count, np.int64)), state.steps[chain]
        moves = self.moves * self.states // count
        tally = context.mover.trail(trail, Path(), self.powers[chain], moves, steps, random.key)
        context.count(tally)
        state.chains[chain] = trail.take(np.array([count - 1]))
        if state.rounds < self.burn_in:
            damping = LIGHT_DAMPING if 2 * state.rounds < self.burn_in else DAMPING
            adapted = AdaptedSteps(context.mover, steps, damping)
            adapted.learn(tally)
            state.steps[chain] = adapted.current
        elif sampled:
            first = -(state.rounds - self.burn_in) * count % self.thinning
            if first < count:
                state.sample.append(trail.take(np.arange(first, count, self.thinning)))
            if len(state.sample) > _MOST_PIECES:
                state.sample = [Particles.join(state.sample)]

    def _swap(self, state: Coupled, random: Stream) -> None:
        """Even and odd pairs take turns, so that a state which rises tends to go on rising."""
        chains, powers = state.chains, self.powers
        log_uniforms: Floats = -random.generator().exponential(size=len(chains))
        for cold in range(state.rounds % 2, len(chains) - 1, 2):
            own, other = (c.log_densities.item(0, LIKELIHOOD) for c in chains[cold : cold + 2])
            state.offered += 1
            if log_uniforms[cold] < (powers[cold] - powers[cold + 1]) * (other - own):
                chains[cold], chains[cold + 1] = chains[cold + 1], chains[cold]
                state.swaps += 1


def estimate(engine: Engine, start: Start, proposals: float | None) -> Estimate:
    settings = engine.settings
    runs, chains = settings.islands or sizes.MCMC_RUNS, settings.chains or sizes.MCMC_CHAINS
    least = runs * chains * sizes.MCMC_FEWEST_ROUNDS * (settings.sweeps or 1)
    if proposals is None:
        proposals = max(sizes.USUAL_TOURS * start.tour, least) * start.proposals
    require(engine, proposals, least * start.proposals)

    each = proposals / (start.proposals * runs * chains)
    in_round = max(min(max(start.tour, sizes.MCMC_ROUND_MOVES), each / sizes.MCMC_FEWEST_ROUNDS), 1)
    moves = settings.sweeps or int(min(math.ceil(start.tour / 4), in_round))
    states = max(int(in_round / moves), 1)
    rounds = round(each / (states * moves))
    burn_in = int(rounds * (sizes.BURN_IN if settings.burn_in is None else settings.burn_in))
    task = Coupling(
        powers=tuple(
            1 / (1 + (settings.heat or sizes.MCMC_HEAT) * chain) for chain in range(chains)
        ),
        rounds=rounds,
        burn_in=burn_in,
        states=states,
        moves=moves,
        thinning=math.ceil(runs * (rounds - burn_in) * states / sizes.KEPT),
    )
    engine.counter.begin("chains", runs * chains * each * start.work)
    return _conclude(engine, task, engine.gather(task, range(runs)))


def _conclude(engine: Engine, task: Coupling, finished: list[TaskProgress[Coupled]]) -> Estimate:
    runs = [run.state for run in finished]
    proposals = sum(run.tally.proposals for run in finished)
    samples = [Particles.join(run.sample) for run in runs]
    weights = np.full(len(samples[0]), 1 / len(samples[0]))
    # Weighted so, a run that never found a possible state drops out.
    log_weights = [0.0 if np.isfinite(s.log_posterior).all() else -math.inf for s in samples]
    islands = Islands(
        [
            Island(log_weight, s, weights, ())
            for log_weight, s in zip(log_weights, samples, strict=True)
        ]
    )
    engine.require_possible(islands.log_evidence)
    possible = [s for s, log_weight in zip(samples, log_weights, strict=True) if log_weight == 0]
    convergence = judge([s.sample(weights, np.zeros(len(s), np.int64)) for s in possible])
    figures = {
        "generations": round(proposals / (len(runs) * len(task.powers))),
        "chains": len(task.powers),
        "burn_in": task.burn_in / task.rounds,
        "min_ess": convergence.min_ess,
    }
    if convergence.asdsf is not None and convergence.max_sdsf is not None:
        figures |= {"asdsf": convergence.asdsf, "max_sdsf": convergence.max_sdsf}
    if offered := sum(run.offered for run in runs):
        figures["swap_rate"] = sum(run.swaps for run in runs) / offered
    doubts = warnings.of_moves(engine)
    if faults := ", and ".join(unconverged(convergence)):
        advice = f"Run again with {warnings.more_effort(engine.settings)}"
        doubts = (f"The chains have not converged: {faults}. {advice}.", *doubts)
    found = islands.estimate(None, doubts, figures)
    return replace(found, log_evidence=None, island_log_evidence=())
