"""Stepping stone and linked importance sampling, over trees."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asmc_bridge.chain.mover import Path
from asmc_bridge.estimators.common import warnings
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.estimators.common.fixed_size import require
from asmc_bridge.estimators.common.islands import Island, Islands
from asmc_bridge.estimators.common.start import Start
from asmc_bridge.estimators.common.target import TreeTarget
from asmc_bridge.estimators.common.tuning import FrozenSteps
from asmc_bridge.execution.task import TaskContext
from asmc_bridge.model.particles import Particles
from asmc_bridge.result import TraceRow
from asmc_bridge.settings import sizes
from asmc_bridge.smc.schedules import powers
from asmc_bridge.smc.stones import Crossing, Linked, SteppingStone, Stones

_STRETCH_WORK, _LONGEST_STRETCH = 50e6, 1000
# A chain that forgets its past fewer times than this has not shown that it can.
_FEWEST_INDEPENDENT = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Stepping:
    """One crossing of all the stones. `moves` lie between one state and the next."""

    path: Path
    method: SteppingStone | Linked
    moves: int
    steps: FrozenSteps

    state_type = Crossing[Particles]

    def run(
        self, context: TaskContext, number: int, state: Crossing[Particles] | None
    ) -> Iterator[Crossing[Particles]]:
        state, linked = state or Crossing(), isinstance(self.method, Linked)
        target = TreeTarget(context, self.path, self.moves, self.steps, reversible=linked)
        for _ in self.method.cross(target, context.random("stones", number), state):
            yield state


def estimate(engine: Engine, start: Start, proposals: float | None) -> Estimate:
    settings, linked = engine.settings, engine.settings.method == "lis"
    given = None if linked else engine.posterior.analysis.stepping_stone
    count, spacing = sizes.STONES_FROM_FIT if settings.fitted else sizes.STONES, start.spacing
    # Without exact draws to start from, it goes down from the posterior, as MrBayes does.
    exact = engine.posterior.tree_prior.exact
    burn_in = None if exact else 1.0
    if given:
        count, spacing = given.steps, 1 / given.alpha
        burn_in = None if given.from_prior else given.burn_in
    phis = settings.schedule or powers(settings.steps or count, settings.spacing or spacing)
    runs = settings.islands or _affordable_runs(start, proposals, len(phis))
    if given and proposals is None:
        proposals = runs * given.generations
    stays = runs * (len(phis) + (not exact) + (burn_in or 0.0))
    least = stays * sizes.FEWEST_STONE_STATES * (settings.sweeps or 1) / (1 - sizes.TUNING_SHARE)
    if proposals is None:
        proposals = max(sizes.USUAL_TOURS * start.tour, least) * start.proposals
    require(engine, proposals, least * start.proposals)

    total = proposals / start.proposals
    engine.counter.begin("stepping stones", total * start.work)
    steps, spent = start.tuned(engine, sizes.TUNING_SHARE * total)
    stay, (few, many) = (total - spent) / stays, sizes.USUAL_STONE_STATES
    moves = settings.sweeps or max(int(min(start.tour / 4, stay / few)), math.ceil(stay / many))
    made = round(stay / moves)
    discarded = (
        0
        if linked
        else int(made * (sizes.BURN_IN if settings.burn_in is None else settings.burn_in))
    )
    states = made + 1 if linked else made - discarded
    stones = Stones(
        phis=(0.0, *phis),
        draws=min(states, many) * exact,
        states=states,
        stretch=min(math.ceil(_STRETCH_WORK / (moves * start.work)), _LONGEST_STRETCH),
        thinning=math.ceil(runs * states / sizes.KEPT),
    )
    method = (
        Linked(stones)
        if linked
        else SteppingStone(stones, discarded, burn_in is not None, round((burn_in or 0) * made))
    )
    task = Stepping(path=start.path, method=method, moves=moves, steps=steps)
    figures = {"steps": len(phis), "states": states, "sweeps": moves}
    return _conclude(engine, [run.state for run in engine.gather(task, range(runs))], figures)


def _affordable_runs(start: Start, proposals: float | None, stones: int) -> int:
    """Chains too short to mix are biased, and averaging more of them does not mend that."""
    if proposals is None:
        return sizes.STONE_RUNS
    tours = proposals / (start.proposals * start.tour * stones)
    return min(max(int(tours / sizes.TOURS_AT_A_STONE), sizes.FEWEST_STONE_RUNS), sizes.STONE_RUNS)


def _conclude(engine: Engine, runs: list[Crossing[Particles]], sizes: dict[str, int]) -> Estimate:
    # A stepping stone's chain is in equilibrium or not, whatever its estimate of Z.
    islands = Islands(
        [_island(number, run) for number, run in enumerate(runs)], engine.settings.method == "ss"
    )
    engine.require_possible(islands.log_evidence)
    doubts = warnings.of_islands(engine, islands)
    worth = [[stone.independent for stone in run.crossed if stone.phi] for run in runs]
    typical = float(np.quantile(np.median(worth, axis=0), 0.25))
    if typical < _FEWEST_INDEPENDENT and engine.posterior.blocks:
        doubts += (
            f"The chains are too short to mix: at a quarter of the stones, each is worth at most "
            f"{typical:.0f} independent draws. log Z may be off by much more than its error. "
            f"Run again with {warnings.more_effort(engine.settings)}.",
        )
    if (error := islands.standard_error) is not None:
        # A few runs can agree by luck, so the error is no less than their own chains imply.
        variance = sum(stone.variance for run in runs for stone in run.crossed)
        error = max(error, math.sqrt(variance) / len(runs))
    return islands.estimate(error, doubts, {**sizes, "stone_ess": typical})


def _island(number: int, run: Crossing[Particles]) -> Island:
    trace = tuple(
        TraceRow("island", number, rank, stone.phi, stone.relative_ess, False, log_evidence)
        for rank, (stone, log_evidence) in enumerate(run.log_evidences())
    )
    sample = Particles.join(run.sample)
    return Island(run.log_evidence, sample, np.full(len(sample), 1 / len(sample)), trace[1:])
