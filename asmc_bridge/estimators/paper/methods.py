"""The paper's annealed SMC. Its methods differ in where the schedule comes from."""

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
