"""One round: chains cycle under a frozen reference, and what they found is gathered."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import Ints
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.fitted.cycles import FORWARD, REVERSE, Cycling
from asmc_bridge.estimators.fitted.plan import Difficulty, Plan
from asmc_bridge.estimators.fitted.states import States
from asmc_bridge.model.particles import Particles
from asmc_bridge.result import TraceRow
from asmc_bridge.settings import sizes
from asmc_bridge.smc.bennett import Pairs
from asmc_bridge.smc.weights import normalise, relative_ess


@dataclass(frozen=True, eq=False)
class Round:
    """What a round found.

    Attributes:
        ends: Each chain's last state.
        gains: Directions by pairs by steps from the reference: what each added to a log weight.
        chains: Of each pair.
    """

    plan: Plan
    tours: float
    ends: Particles
    states: States
    gains: NDArray[np.float64]
    chains: Ints
    exchanges: int

    @classmethod
    def perform(cls, engine: Engine, task: Cycling, tours: float) -> "Round":
        plan, chains, gains, states = task.plan, [], [], []
        groups = [task.chains_in(group) for group in range(plan.groups)]
        outcomes = [run.state for run in engine.gather(task, range(plan.groups))]
        for own, outcome in zip(groups, outcomes, strict=True):
            states.append(States.of(outcome.states, own, tours * len(own) / len(task.starts)))
            for start in range(0, len(outcome.gains), len(plan.phis)):
                gains.append(np.stack(outcome.gains[start : start + len(plan.phis)], axis=-1))
                chains.append(own[own < plan.annealed])
        by_step = np.concatenate(gains, axis=1)
        by_step[REVERSE, :, 1:] = by_step[REVERSE, :, :0:-1]
        # A chain that is still where the data are impossible is no posterior sample.
        real = by_step[REVERSE].sum(axis=1) > -math.inf
        engine.require_possible(by_step[FORWARD, real].sum(axis=1).max(initial=-math.inf))
        ends = Particles.join([outcome.chains for outcome in outcomes])
        return cls(
            plan,
            tours,
            ends.take(np.argsort(np.concatenate(groups))),
            States.join(states),
            by_step[:, real],
            np.concatenate(chains)[real],
            sum(outcome.exchanges for outcome in outcomes),
        )

    @property
    def pairs(self) -> Pairs:
        forward, reverse = self.gains.sum(axis=2)
        return Pairs(forward, reverse, self.chains)

    def difficulty(self) -> Difficulty:
        """The gap falls in proportion as runs get longer. One from few pairs is trusted less."""
        trust = len(self.chains) / (len(self.chains) + sizes.FEWEST_PAIRS / 2)
        wanted = self.plan.tours * max(self.pairs.gap / sizes.GAP, 0.25) ** trust
        phis = np.array([0.0, *self.plan.phis])
        ratios = self.gains[:, np.isfinite(self.gains).all(axis=(0, 2))] / np.diff(phis)
        spreads = ratios.std(axis=1).mean(axis=0)
        # The first step's weights are of several draws, so they say little of the log ratio.
        shown = slice(min(len(spreads) - 1, 1), None)
        middles = (phis[1:] + phis[:-1]) / 2
        return Difficulty(max(wanted, sizes.SHORTEST_RUN), middles[shown], spreads[shown])

    def trace(self, number: int) -> Iterator[TraceRow]:
        """Of the forward runs together."""
        log_weights = np.cumsum(self.gains[FORWARD], axis=1).T
        for step, (phi, own) in enumerate(zip(self.plan.phis, log_weights, strict=True), 1):
            weights, log_total = normalise(own)
            log_mean = log_total - math.log(len(own))
            yield TraceRow("round", number, step, phi, relative_ess(weights), False, log_mean)
