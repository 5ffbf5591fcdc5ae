"""The paper's sampler from a fitted reference, for a user who states any of its settings.

One adaptive run fixes the schedule, the resampling times and the step sizes. Islands then do as it
did, so each is unbiased for Z. Whatever sizes were left open grow until the tolerance is reached.
"""

import math
from dataclasses import replace

from asmc_bridge.estimators.common import warnings
from asmc_bridge.estimators.common.annealing import Annealing
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.estimators.common.islands import Islands
from asmc_bridge.estimators.common.start import Start
from asmc_bridge.estimators.fitted.allowance import Allowance
from asmc_bridge.settings import Settings, sizes
from asmc_bridge.smc.schedules import Stride

# Islands all follow one schedule, so the traces of a few show them all.
_TRACED = 8


def estimate_by_islands(engine: Engine, start: Start) -> Estimate:
    settings, allowance = engine.settings, Allowance(engine, engine.settings)
    moves = settings.sweeps or start.tour
    trial = Annealing(
        stage="trial",
        path=start.path,
        schedule=engine.adaptive(settings.beta or sizes.FITTED_BETA, Stride(0.5, 0.1, 0.0)),
        particles=sizes.TRIAL_PARTICLES,
        moves=moves,
        steps=start.steps,
        recorded=True,
        deadline=allowance.deadline(0.6),
    )
    engine.counter.begin("trial", math.inf)
    tried = engine.perform(trial, 0)
    schedule, steps = tried.recording.frozen()
    tours = len(schedule.phis) * moves / start.tour  # of one particle
    allowance.spend(trial.particles * tours)

    total = math.inf if settings.budget else sizes.ISLANDS * sizes.FEWEST_ISLAND_PARTICLES
    while True:
        count, particles = _arrange(min(total, allowance.left() / tours), settings)
        task = Annealing(
            stage=f"island {count * particles}",
            path=start.path,
            schedule=schedule,
            particles=particles,
            moves=moves,
            steps=steps,
            kept=max(sizes.KEPT // count, 1),
        )
        engine.counter.begin("islands", count * particles * tours * allowance.tour_work)
        runs = engine.gather(task, range(count), start_by=allowance.deadline(0.97))
        islands, total = Islands([run.state.island for run in runs]), count * particles
        engine.require_possible(islands.log_evidence)
        allowance.spend(total * tours)
        miss = (islands.standard_error or 0.0) / settings.tolerance
        fixed = settings.islands and settings.particles
        if miss <= sizes.ENOUGH or fixed or allowance.left() < 2 * total * tours:
            break
        total *= min(max((miss / sizes.AIM) ** 2, 2.0), 16.0)

    doubts, error = warnings.of_islands(engine, islands), islands.standard_error
    if error is not None:
        error = math.hypot(error, engine.posterior.tree_prior.constant_error)
        if error > settings.tolerance:
            doubts += (warnings.tolerance_missed(engine, error, miss**2),)
    figures: dict[str, float] = {
        "particles": particles,
        "iterations": len(schedule.phis),
        "sweeps": moves,
    }
    found = islands.estimate(error, doubts, figures)
    return replace(found, trace=(*tried.trace.rows, *(r for r in found.trace if r.run < _TRACED)))


def _arrange(total: float, settings: Settings) -> tuple[int, int]:
    """Islands, and particles in each, that make up about this total. The user's numbers win."""
    usual = math.ceil(total / (settings.islands or sizes.ISLANDS))
    particles = settings.particles or min(
        max(usual, sizes.FEWEST_ISLAND_PARTICLES), sizes.MOST_ISLAND_PARTICLES
    )
    return settings.islands or max(math.ceil(total / particles), sizes.FEWEST_ISLANDS), particles
