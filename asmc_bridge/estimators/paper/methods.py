"""The paper's annealed SMC. Its methods differ in where the schedule comes from.

## The paper's sampler

`--reference prior` is the annealed SMC of Wang, Wang & Bouchard-Côté (2020). K trees, or
*particles*, are drawn exactly from the prior and carried through the distributions
`likelihood^φ · prior`, from φ = 0 to 1. Each iteration:

1. finds by bisection the next φ at which the relative conditional effective sample size is 1 −
   10^−β (`--criterion ess` uses the plain one);
2. multiplies each weight by `likelihood^Δφ`, at the state before the move;
3. resamples if the relative effective sample size is below `--resample-below`;
4. gives each particle `--sweeps` Metropolis-Hastings proposals.

The product of the mean weights estimates Z. One such run is an *island*, and has no error bar;
`--islands N` averages N of them and gives one.

- **Proposals for a particle in an iteration.** The paper: 1. Here: one tour of the tree;
  `--sweeps 1` for the paper's.
- **Moves.** The paper: five, at random. Here: local ones at a touring cursor; `--moves paper` for
  the paper's.
- **Step sizes.** The paper: fixed. Here: steered by acceptance as φ rises.
- **Resampling.** The paper: multinomial, after the move. Here: systematic, before the move, so
  copies part at once.
- **K and β.** The paper: β = 5 is advised. Here: K = 100, β = 3.

Without `--reference prior`, any of `--particles`, `--islands`, `--beta`, `--sweeps`, `--criterion`,
`--resampling` and `--resample-below` asks for this sampler from a fitted reference. Rounds then
only fit the reference. One trial run fixes the schedule, and 48 islands follow it; the sizes that
you left open grow until the tolerance is met. There are no bounds, and the posterior is the
islands' weighted particles, so leave these flags out on large trees.

## What is the paper's, and what is not

`--moves paper --sweeps 1 --resampling multinomial` gives the SMC methods the paper's moves, one to
an iteration; `ss` and `lis` need only the first two. Add `--islands 1` for a single long run.

- `dsmc`, `subsampling`, `ss`, `lis`: About 3% of the moves go to a rough run that tunes the step
  sizes for each φ. They are then frozen.
- `subsampling`: Appendix 1. Sites are dealt to batches at random, so that no gene comes in first.
  Each iteration builds a likelihood of only the sites that are in, which takes a few milliseconds,
  so it saves time only on long alignments. With `--beta`, an adaptive run chooses the schedule
  first, as in the paper.
- `ss`: It climbs from exact draws at φ = 0, and has one more chain at φ = 1 for the posterior
  sample.
- `lis`: Appendix 6, with the geometric bridge. Its chains run both ways from the shared state, so
  each move is chosen at random and made at a random branch, which makes the kernel reversible.
- `mcmc`: Chains start from the prior. Neighbours may swap after each round, of a tour or 500 moves
  (fewer in a short run), and step sizes adapt only in the burn-in. The prior is not heated.
- `csmc`: Wang, Bouchard-Côté & Doucet (2015): a uniform pair of trees is merged, and the weight is
  divided by the number of ways back. Lengths come from a stand-in prior, and finished trees are
  weighted to the real one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from asmc_bridge.estimators.common import warnings
from asmc_bridge.estimators.common.annealing import Annealed, Annealing
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.estimators.common.fixed_size import require
from asmc_bridge.estimators.common.islands import Islands
from asmc_bridge.estimators.common.start import Start
from asmc_bridge.estimators.paper.subsampling import Batches, Subsampling
from asmc_bridge.settings import sizes
from asmc_bridge.smc.schedules import Given, Paced, powers

# Loading a particle costs about this many tours.
_LOADING = 0.1


def asmc(engine: Engine, start: Start, proposals: float | None) -> Estimate:
    """Each island chooses its own schedule."""
    count = engine.settings.islands or 1
    task = _adaptive(engine, start, proposals, count)
    return _conclude(engine, start, task, _adapt(engine, start, task, count, count))


def dasmc(engine: Engine, start: Start, proposals: float | None) -> Estimate:
    """One adaptive run, which counts for nothing, and islands that do exactly as it did."""
    task, phis = _replaying(engine, start, proposals)
    return _conclude(engine, start, task, _follow(engine, start, task, len(phis)))


def dsmc(engine: Engine, start: Start, proposals: float | None) -> Estimate:
    """The values of φ are given, and each island resamples when it needs to."""
    task, phis = _scheduled(engine, start, proposals)
    return _conclude(engine, start, task, _follow(engine, start, task, len(phis)))


def subsampling(engine: Engine, start: Start, proposals: float | None) -> Estimate:
    """As `dsmc`, but sites come in by batches. With a `beta`, `asmc` first chooses the schedule."""
    settings = engine.settings
    if settings.beta is None:
        plain, phis = _scheduled(engine, start, proposals)
    else:
        plain, phis = _replaying(engine, start, None)
        plain = replace(plain, schedule=Given(phis, settings.resample_below))
    batches = Batches.deal(engine.posterior, settings.batch_size, engine.random.child("sites"))
    task, share = Subsampling(**vars(plain), batches=batches, phis=phis), batches.share_in(phis)
    estimate = _conclude(engine, start, task, _follow(engine, start, task, share * len(phis)))
    figures = {"batch_size": batches.size, "site_share": share}
    return replace(estimate, diagnostics=estimate.diagnostics | figures)


@dataclass(frozen=True)
class _Size:
    particles: int
    iterations: int
    moves: int

    @property
    def total(self) -> int:
        return self.particles * self.iterations * self.moves


def _size(
    engine: Engine, start: Start, proposals: float | None, runs: float, iterations: int | None
) -> _Size:
    """Of each of these runs. Whatever the user left open gives way to the budget."""
    settings, usual = (
        engine.settings,
        max(start.length * 10 ** (sizes.SMC_BETA / 2), sizes.SMC_FEWEST_ITERATIONS),
    )
    particles, moves = settings.particles or sizes.SMC_PARTICLES, settings.sweeps or start.tour
    if proposals is None:
        return _Size(particles, iterations or math.ceil(usual), moves)
    allowed = max(proposals, 1) / (runs * start.proposals)
    if not settings.particles:
        # More iterations also give the moves time to mix, so they get most of any change.
        scale = allowed / (sizes.SMC_PARTICLES * (iterations or usual) * moves)
        particles = max(
            round(sizes.SMC_PARTICLES * scale ** (1 if iterations else 1 / 3)),
            sizes.SMC_FEWEST_PARTICLES,
        )
    if not settings.sweeps:
        wanted = iterations or max(3 * start.length, sizes.SMC_FEWEST_ITERATIONS)
        affordable = max(allowed / (particles * wanted), 1)
        moves = (
            round(affordable) if iterations and settings.particles else min(int(affordable), moves)
        )
    if not iterations:
        iterations = max(round(allowed / (particles * moves)), sizes.SMC_FEWEST_ITERATIONS)
    elif not settings.particles:
        if not settings.sweeps:  # moves take no memory
            moves = max(moves, math.ceil(allowed / (iterations * sizes.KEPT)))
        particles = max(round(allowed / (iterations * moves)), 2)
    least = _Size(
        settings.particles or min(particles, sizes.SMC_FEWEST_PARTICLES),
        settings.iterations or sizes.SMC_FEWEST_ITERATIONS,
        settings.sweeps or 1,
    )
    require(engine, proposals, least.total * runs * start.proposals)
    return _Size(particles, iterations, moves)


def _adaptive(engine: Engine, start: Start, proposals: float | None, runs: int) -> Annealing:
    settings, size = engine.settings, _size(engine, start, proposals, runs, None)
    return Annealing(
        stage="island",
        path=start.path,
        schedule=engine.adaptive(settings.beta or sizes.SMC_BETA)
        if proposals is None
        else Paced(size.iterations, start.length, start.offset, settings.resample_below),
        particles=size.particles,
        moves=size.moves,
        steps=start.steps,
    )


def _replaying(
    engine: Engine, start: Start, proposals: float | None
) -> tuple[Annealing, tuple[float, ...]]:
    """Make one adaptive run, and give the task that repeats it, with its values of φ."""
    runs = 1 + (engine.settings.islands or 1)
    task = _adaptive(engine, start, proposals, runs)
    (trial,) = _adapt(engine, start, replace(task, stage="trial", recorded=True), 1, runs)
    schedule, steps = trial.recording.frozen()
    return replace(task, schedule=schedule, steps=steps), schedule.phis


def _scheduled(
    engine: Engine, start: Start, proposals: float | None
) -> tuple[Annealing, tuple[float, ...]]:
    settings, count = engine.settings, engine.settings.islands or 1
    size = _size(engine, start, proposals, count * (1 + sizes.TUNING_SHARE), settings.iterations)
    phis = settings.schedule or powers(size.iterations, settings.spacing or start.spacing)
    engine.counter.begin("tuning", count * size.total * start.work)
    task = Annealing(
        stage="island",
        path=start.path,
        schedule=Given(phis, settings.resample_below),
        particles=size.particles,
        moves=size.moves,
        steps=start.tuned(engine, sizes.TUNING_SHARE * count * size.total)[0],
    )
    return task, phis


def _iteration_work(start: Start, task: Annealing) -> float:
    return task.particles * start.work * (task.moves + _LOADING * start.tour)


def _adapt(engine: Engine, start: Start, task: Annealing, count: int, runs: int) -> list[Annealed]:
    """The first `count` of the `runs` like this that are still to come."""
    schedule, stage = task.schedule, f"annealing from the {'fit' if task.path.fitted else 'prior'}"
    expected = start.length * 10 ** ((engine.settings.beta or sizes.SMC_BETA) / 2)
    left = np.full(runs, schedule.iterations if isinstance(schedule, Paced) else expected)

    def begin() -> None:
        engine.counter.begin(stage, left.sum() * _iteration_work(start, task))

    def forecast(number: int, state: Annealed) -> None:
        left[number] = _iterations_left(state, expected)
        begin()

    begin()
    watch = None if isinstance(schedule, Paced) else forecast
    return [run.state for run in engine.gather(task, range(count), watch=watch)]


def _iterations_left(state: Annealed, expected: float) -> float:
    """At first, as was expected. Once the data have taken hold, φ grows by a steady factor."""
    step, earlier = state.step, state.trace.rows[-30:][0]
    growth = math.log(step.phi / earlier.phi) / max(step.iteration - earlier.iteration, 1)
    weight = min(20 * step.phi, 1) if growth > 0 else 0.0
    steadily = -math.log(step.phi) / max(growth, 1e-12)
    return (1 - weight) * max(expected - step.iteration, 0) + weight * steadily


def _follow(engine: Engine, start: Start, task: Annealing, iterations: float) -> list[Annealed]:
    count = engine.settings.islands or 1
    engine.counter.begin("annealing", count * iterations * _iteration_work(start, task))
    return [run.state for run in engine.gather(task, range(count))]


def _conclude(engine: Engine, start: Start, task: Annealing, runs: list[Annealed]) -> Estimate:
    islands = Islands([run.island for run in runs])
    engine.require_possible(islands.log_evidence)
    doubts = warnings.of_islands(engine, islands)
    # The variance of log Z even if the moves mixed perfectly. It is biased down by half of that.
    least_variance = runs[0].trace.divergence / task.particles
    tours = runs[0].step.iteration * task.moves / start.tour
    hasty = engine.settings.method != "asmc" or engine.settings.limited
    if len(runs) == 1 and (
        least_variance > 0.1 or task.particles < 10 or (hasty and tours < start.length**2 / 4)
    ):
        doubts += (
            "This run is too small for the problem, so log Z is probably too low, perhaps by "
            f"many units. Run again with {warnings.more_effort(engine.settings)}.",
        )
    iterations = float(np.mean([run.step.iteration for run in runs]))
    figures = {"particles": task.particles, "iterations": iterations, "sweeps": task.moves}
    return islands.estimate(islands.standard_error, doubts, figures)
