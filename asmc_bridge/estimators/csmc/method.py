"""The method `csmc`: what it can do, how large to make it, and what to conclude.

## Limits of `csmc`

It takes unrooted and strict-clock trees, with every parameter fixed, as in `--model JC69`. It exits
with status 3 on free parameters, relaxed clocks, a fixed root age, constraints, a fixed topology,
unlinked branch lengths, and an evaluator of whole trees. Its lengths are never revised, so the
particles that it needs grow quickly with the number of sites.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from asmc_bridge.analysis.description import STRICT
from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.estimators.common import warnings
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.estimators.common.fixed_size import require
from asmc_bridge.estimators.common.islands import Islands
from asmc_bridge.estimators.common.start import Start
from asmc_bridge.estimators.csmc.forests import Merging, WorkingPrior
from asmc_bridge.extension.evaluators import TreeEvaluator
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import sizes

_FEWEST_SURVIVORS = 10


def estimate(engine: Engine, start: Start, proposals: float | None) -> Estimate:
    settings, posterior = engine.settings, engine.posterior
    if refused := list(_unsupported(posterior)):
        raise UnsupportedError(f"csmc does not support {'; or '.join(refused)}")
    merges = len(posterior.analysis.taxa) - 1
    count, particles = (
        settings.islands or sizes.CSMC_ISLANDS,
        settings.particles or sizes.CSMC_PARTICLES,
    )
    if proposals is not None:
        require(
            engine, proposals, merges * (settings.particles or count * sizes.CSMC_FEWEST_PARTICLES)
        )
        if settings.particles:
            count = round(proposals / (merges * particles))
        else:
            count = settings.islands or max(count, math.ceil(proposals / sizes.CSMC_MOST_MERGES))
            particles = round(proposals / (merges * count))
    task = Merging(
        prior=WorkingPrior.like(posterior, engine.random.child("working prior")),
        particles=particles,
        kept=max(sizes.KEPT // count, 1),
    )
    engine.counter.begin("merging forests", count * particles * merges * start.work)
    runs = [run.state for run in engine.gather(task, range(count))]
    islands = Islands([run.island for run in runs if run.island])
    if islands.log_evidence == -math.inf:
        raise InputError(
            "every tree that csmc built is impossible under the prior or the data; "
            "raise --particles, or use another method"
        )
    doubts = warnings.of_weights(engine.settings, islands)
    survivors = particles * min(row.relative_ess for run in runs for row in run.trace.rows)
    if survivors < _FEWEST_SURVIVORS:
        doubts += (
            f"The forests collapsed: at one merge, {particles:,} particles counted as "
            f"{survivors:.1f}. log Z is probably too low, perhaps by far more than its error. "
            f"Run again with {warnings.more_effort(settings)}, or use the default method.",
        )
    figures = {"particles": particles, "iterations": merges, "survivors": survivors}
    found = islands.estimate(islands.standard_error, doubts, figures)
    return replace(found, merges=count * particles * merges)


def _unsupported(posterior: Posterior) -> Iterator[str]:
    tree = posterior.analysis.tree
    if posterior.free:
        names = ", ".join(free.parameter.name for free in posterior.free)
        yield f"free parameters ({names}), so give each a fixed value"
    if tree.constraints or tree.fixed_tree:
        yield "constraints or a fixed topology"
    if len(tree.branch_priors) > 1:
        yield "unlinked branch lengths"
    if tree.clock and tree.clock.rates != STRICT:
        yield f"the relaxed clock {tree.clock.rates}"
    if tree.clock and tree.clock.root_age and tree.clock.root_age.name == "fixed":
        yield "a fixed root age"
    if isinstance(posterior.evaluator, TreeEvaluator):
        yield f"the evaluator {posterior.evaluator.name!r}, which takes only whole trees"
