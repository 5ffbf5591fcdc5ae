"""Finds the posterior, and gathers the sample that the reference is fitted to.

None of this enters the estimate of Z. It can make that estimate imprecise, but not biased.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.estimators.common.annealing import Annealing
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.islands import Island, Islands
from asmc_bridge.estimators.common.start import path_length
from asmc_bridge.estimators.fitted.budget import Budget
from asmc_bridge.estimators.fitted.chains import Walking
from asmc_bridge.model.particles import Particles
from asmc_bridge.reference.fit import fit_reference
from asmc_bridge.reference.tables import Reference
from asmc_bridge.smc.resampling import resample
from asmc_bridge.smc.schedules import Stride
from asmc_bridge.trees.split_keys import clade_keys

# First runs are many and rough: what matters is that between them they reach every peak.
FIRST_RUNS, _FIRST_PARTICLES, _FIRST_BETA, _FIRST_TOURS = 8, 4, 1.3, 0.3
# So few particles can misjudge a step badly, so φ may grow by this share at most.
_FIRST_GROWTH = 0.2
# Scouts run at this power of the likelihood, where the valleys between peaks are shallower.
_SCOUTING_PHI, _SCOUTS_SHARE = 0.6, 0.15
# The tours that each chain from a first run makes: unrecorded, at the posterior, and as a scout.
_BURN_IN, _SETTLING, _SCOUTING = 4, 12, 20
# The chains that go on from a weighted sample, and the tours of each.
_SPREAD_CHAINS, _SPREAD_TOURS = 192, 3
# Those chains favour starts where the reference is thin, by this power of posterior over reference.
# The fit undoes only part of that, so the next reference errs on the thick side there.
_FAVOUR, _MOST_LOG_FAVOUR, _UNDONE = 0.6, 2.5, 0.4
# The share of the weight that the older batches keep when a new one is added.
_MEMORY = 0.5
_LARGEST_BATCH = 4096


@dataclass(frozen=True, eq=False)
class Batch:
    """States of chains that ran side by side. `weights` sum to the batch's share of the fit."""

    particles: Particles
    chains: Ints
    weights: Floats
    scouting: bool = False

    @property
    def ends(self) -> Particles:
        """Each chain's last state."""
        count = len(self.chains)
        return self.particles.take(np.arange(count - self.chains[-1] - 1, count))

    def scaled(self, factor: float) -> "Batch":
        return replace(self, weights=factor * self.weights)

    def weighted(self, by_chain: Floats) -> "Batch":
        """With weights that sum to 1, in proportion to these."""
        weights = by_chain[self.chains]
        return replace(self, weights=weights / weights.sum())


class Exploration:
    """What is known so far of where the posterior lies."""

    def __init__(self, engine: Engine, budget: Budget) -> None:
        self._engine, self._budget = engine, budget
        self._batches: list[Batch] = []
        self._first_runs: list[Island] = []
        self._splits_found: list[Ints] = []
        self._walks = 0
        self.steps = engine.mover.initial_steps

    @property
    def first_runs(self) -> Islands:
        return Islands(self._first_runs)

    def search(self) -> None:
        """Add runs from the prior, as many again as there are, and chains from where they end."""
        engine, budget, done = self._engine, self._budget, len(self._first_runs)
        runs = done or min(budget.scaled(2 * FIRST_RUNS, 4), FIRST_RUNS)
        iterations = path_length(engine) * 10 ** (_FIRST_BETA / 2)
        affordable = 0.3 * budget.left() / (runs * _FIRST_PARTICLES * iterations * engine.tour_work)
        moves = engine.moves(min(max(affordable, 0.02), _FIRST_TOURS), Path())
        least = 0.2 / (1 + engine.posterior.analysis.sites)
        task = Annealing(
            stage="first run",
            path=Path(),
            schedule=engine.adaptive(_FIRST_BETA, Stride(0.0, _FIRST_GROWTH, least)),
            particles=_FIRST_PARTICLES,
            moves=moves,
            steps=engine.mover.initial_steps,
            deadline=budget.deadline(0.5),
        )
        outcomes = [run.state for run in engine.gather(task, range(done, done + runs))]
        self._first_runs += [outcome.island for outcome in outcomes]
        engine.require_possible(self.first_runs.log_evidence)
        self.steps = outcomes[0].steps

        # A run that lost all its weight has nothing to tell.
        ends = Particles.join(
            [
                island.particles.take(
                    resample(
                        island.weights, _FIRST_PARTICLES, "systematic", engine.random.child("ends")
                    )
                )
                for island in self._first_runs[done:]
                if island.log_evidence > -math.inf
            ]
            or [max(self._first_runs, key=lambda i: i.log_evidence).particles]
        )
        engine.check_precision(ends)
        ends = self.walk(ends, None, budget.scaled(_BURN_IN, 1)).ends
        settled = self.walk(ends, None, budget.scaled(_SETTLING, 3))
        trust = _trust(settled)
        scouts = self.walk(settled.ends, None, budget.scaled(_SCOUTING, 3), scouting=True)
        self._add([settled.weighted(trust).scaled(0.6), scouts.weighted(trust).scaled(0.4)], 0.7)
        for run in range(len(ends) // _FIRST_PARTICLES):
            own = [
                b.particles.parents[b.chains // _FIRST_PARTICLES == run] for b in (settled, scouts)
            ]
            self._splits_found.append(np.unique(clade_keys(np.concatenate(own))))

    def walk(
        self, particles: Particles, reference: Reference | None, rounds: int, scouting: bool = False
    ) -> Batch:
        """Where chains go from these particles, a tour at a time."""
        self._walks += 1
        path, stride = Path(reference), math.ceil(rounds * len(particles) / _LARGEST_BATCH)
        task = Walking(
            starts=particles,
            path=path,
            phi=_SCOUTING_PHI if scouting else 1.0,
            turns=math.ceil(rounds / stride),
            moves=self._engine.moves(stride, path),
            steps=self.steps,
            deadline=self._budget.deadline(0.75),
        )
        walked = self._engine.perform(task, self._walks)
        states = walked.turns
        if not scouting:
            self.steps = walked.steps
        chains = np.tile(np.arange(len(particles)), len(states))
        return Batch(
            Particles.join(states), chains, np.full(len(chains), 1 / len(chains)), scouting
        )

    def spread_from(
        self, islands: Islands, reference: Reference, effort: float, scouting: bool = False
    ) -> Batch:
        """Start chains from a weighted sample, and add where they go to what is known.

        Their states are returned with the weights of a posterior sample.
        """
        budget, (particles, weights) = self._budget, islands.particles()
        random = self._engine.random.child("spread", self._walks)
        count = budget.scaled(min(_SPREAD_CHAINS * math.sqrt(effort), 1024), 12)
        rounds = max(round(_SPREAD_TOURS * _SPREAD_CHAINS * effort * budget.scale / count), 2)
        favour = _favour(particles, weights)
        chosen = resample(weights * favour / (weights @ favour), count, "systematic", random)
        batch = self.walk(particles.take(chosen), reference, rounds)
        batches = [batch.weighted(favour[chosen] ** -_UNDONE)]
        if scouting:
            few = batch.ends.take(np.arange(0, count, 4))
            batches = [
                batches[0].scaled(0.9),
                self.walk(few, None, 3 * rounds, scouting=True).scaled(0.1),
            ]
        self._add(batches, _MEMORY)
        return batch.weighted(1 / favour[chosen])

    def fit(self) -> Reference:
        # Scouts cost the fit a little at every node, so a larger tree can afford fewer.
        scouted = sum(batch.weights.sum() for batch in self._batches if batch.scouting)
        boost = max(min(_SCOUTS_SHARE, 5 / self._engine.posterior.taxa) / scouted, 1.0)
        batches = [batch.scaled(boost) if batch.scouting else batch for batch in self._batches]
        weights = np.concatenate([batch.weights for batch in batches])
        scouting = np.concatenate([np.full(len(b.chains), b.scouting) for b in batches])
        chains = np.concatenate([batch.chains for batch in batches])
        particles = Particles.join([batch.particles for batch in batches])
        return fit_reference(
            self._engine.posterior, particles, weights * ~scouting, chains, weights * scouting
        )

    def lucky_splits(self, islands: Islands) -> int:
        """How many splits with a probability above a quarter one first run at most came upon.

        If a large peak was found only by luck, another may not have been found at all.
        """
        particles, weights = islands.particles()
        chosen = resample(weights, 400, "systematic", self._engine.random.child("lucky"))
        keys, counts = np.unique(clade_keys(particles.parents[chosen])[:, 1:-1], return_counts=True)
        likely = keys[counts > len(chosen) / 4]
        finders = np.sum([np.isin(likely, found) for found in self._splits_found], axis=0)
        return int((finders < 2).sum())

    def _add(self, batches: list[Batch], memory: float) -> None:
        memory = memory if self._batches else 0.0
        older = [batch.scaled(memory) for batch in self._batches]
        newer = [batch.scaled(1 - memory) for batch in batches]
        self._batches = [
            batch for batch in older if batch.scouting or batch.weights.sum() > 0.01
        ] + newer


def _favour(particles: Particles, weights: Floats) -> Floats:
    """For each particle: 1, or more the thinner the reference is there."""
    log_ratios = np.nan_to_num(particles.log_ratios, nan=-1e300, neginf=-1e300, posinf=-1e300)
    median = np.quantile(log_ratios, 0.5, weights=weights, method="inverted_cdf")
    return np.exp(np.clip(_FAVOUR * (log_ratios - median), 0.0, _MOST_LOG_FAVOUR))


def _trust(batch: Batch) -> Floats:
    """For each chain: 1, or less the further it is stuck below the best."""
    log_posteriors = batch.particles.log_posterior.reshape(-1, batch.chains.max() + 1)
    means = log_posteriors.mean(axis=0)
    noise = max(float(np.median(log_posteriors.std(axis=0))), 1.0)
    return np.exp(-np.clip((means.max() - means) / noise - 2.5, 0.0, 30.0))
