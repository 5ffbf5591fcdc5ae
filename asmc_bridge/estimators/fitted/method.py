"""The default method: chains find the posterior, and annealing from a fit to them measures it.

`burn_in` takes the chains there from `starting_trees`. Then come the `rounds`: each fits a
reference, makes a `plan`, and has the chains go through their `cycles`. `pooling` gives the result.
"""

import math

from asmc_bridge.chain.mover import Path
from asmc_bridge.estimators.common import warnings
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.estimators.common.start import Start
from asmc_bridge.estimators.fitted.pooling import rounds_that_count
from asmc_bridge.estimators.fitted.rounds import Rounds
from asmc_bridge.settings import Settings, sizes


def estimate_in_rounds(engine: Engine) -> Estimate:
    settings, rounds = engine.settings, Rounds(engine, engine.settings)
    pooled = rounds.run(spend_all=settings.budget is not None)
    error = math.hypot(pooled.error, engine.posterior.tree_prior.constant_error)
    counted, bounds = rounds_that_count(rounds.done), pooled.bounds()

    doubts = [*warnings.of_moves(engine)]
    if not rounds.steady or (not rounds.burn_in.settled and len(rounds.done) < 3):
        doubts.append(warnings.unsettled(settings))
    if abs(pooled.pairs.gap) > sizes.WIDE_GAP:
        doubts.append(warnings.bounds_apart(settings, bounds))
    if pooled.split_error > sizes.ROUGH_SPLIT:
        doubts.append(warnings.chains_disagree(settings, pooled.split_error))
    if rounds.interrupted:
        doubts.append(warnings.UNFINISHED)
    elif error > settings.tolerance:
        factor = 1 + rounds.tours_wanted(pooled) / rounds.allowance.spent
        doubts.append(warnings.tolerance_missed(engine, error, factor))

    plan = rounds.done[-1].plan
    figures = {
        "particles": plan.candidates,
        "iterations": len(plan.phis),
        "sweeps": plan.segment_moves,
        "rounds": len(rounds.done),
        "pairs": len(pooled.pairs.chains),
        "tours": plan.tours,
        "exchanged": sum(one.exchanges for one in counted) / len(pooled.pairs.chains),
    }
    return Estimate(
        pooled.states.particles,
        pooled.states.weights,
        islands=pooled.states.chains,
        log_evidence=pooled.log_evidence,
        standard_error=error if error < math.inf else None,
        island_log_evidence=tuple(pooled.by_chain().tolist()),
        warnings=tuple(doubts),
        diagnostics=figures,
        trace=tuple(row for n, one in enumerate(rounds.done, 1) for row in one.trace(n)),
        bounds=bounds,
    )


def fitted_start(engine: Engine) -> Start:
    """A reference for another method, for a share at most of any budget or time limit."""
    asked, share = engine.settings, sizes.FITTING_SHARE
    settings = Settings(
        tolerance=sizes.FITTING_LEEWAY * asked.tolerance,
        budget=asked.budget and math.ceil(share * asked.budget),
        time_limit=asked.time_limit and share * asked.time_limit,
    )
    with engine.counter.aside("fitting the reference"):
        rounds = Rounds(engine, settings)
        rounds.run()
        path = Path(rounds.fit(), fitted=True)
    length = max(float(rounds.difficulty.spreads.mean()), 1.0)
    return Start.measured(engine, path, rounds.steps.current, length)
