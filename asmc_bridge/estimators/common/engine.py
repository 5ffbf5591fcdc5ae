"""What every estimator works with: the moves, the seed, the threads and the count of work."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import NO_MOVES, Selection
from asmc_bridge.errors import InputError, PluginError, UnsupportedError
from asmc_bridge.estimators.common.work_counter import Progress, WorkCounter
from asmc_bridge.execution.runner import Executor, TaskRunner, on_threads
from asmc_bridge.execution.task import Task, TaskProgress
from asmc_bridge.execution.task_store import TaskStore
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import LIKELIHOOD, PRIOR, Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import Settings
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.smc.schedules import Adaptive, Stride

S = TypeVar("S")

#: Single precision is given up when a log likelihood is off by more than this.
PRECISION_NEEDED = 0.01
_TREES_CHECKED = 8


class Engine:
    """`clock` gives the seconds that the run has taken so far."""

    def __init__(
        self,
        posterior: Posterior,
        selection: Selection,
        settings: Settings,
        workers: Workers,
        progress: Progress | None,
        clock: Callable[[], float],
        store: TaskStore | None = None,
        executor: Executor = on_threads,
    ) -> None:
        assert settings.seed is not None
        self.posterior, self.selection, self.settings, self.workers = (
            posterior,
            selection,
            settings,
            workers,
        )
        self.random = Stream(settings.seed)
        offered = posterior.evaluator.precisions
        if settings.precision not in ("auto", *offered):
            raise UnsupportedError(
                f"the evaluator {posterior.evaluator.name!r} has no {settings.precision} precision"
            )
        precision = settings.precision
        if precision == "auto":
            precision = "single" if "single" in offered else "double"
        self.mover = Mover(posterior, selection, precision, workers)
        self.counter = WorkCounter(self.mover.no_tally, progress, clock)
        self._runner = TaskRunner(settings, self.counter, store, executor)
        self.reading = self._runner.reading
        self._another = partial(
            Engine, workers=workers, progress=progress, clock=clock, store=store, executor=executor
        )

        self._probes = posterior.draw_from_prior(
            _TREES_CHECKED, self.random.child("probe").generator()
        )
        self.mover.evaluate(self._probes, Path())
        if (self._probes.log_densities[:, PRIOR] == -math.inf).all():
            if not posterior.tree_prior.exact:
                raise InputError(
                    "the priors gave no density to any tree that was tried; if there are fossils, "
                    "the rates of extinction and of fossilisation must be able to exceed 0"
                )
            names = {p.prior.name for p in posterior.free} | {
                p.name for p in posterior.tree_prior.branch_priors if p
            }
            raise PluginError(
                f"a prior gives no density to its own draws; one of: "
                f"{', '.join(map(repr, sorted(names)))}"
            )
        self.check_precision(self._probes)
        started = clock()
        #: About the work, and the time, of taking one particle once round the tree.
        self.tour_work = self.probe()
        self.tour_seconds = (clock() - started) / len(self._probes)

    def beside(self, posterior: Posterior, selection: Selection, settings: Settings) -> "Engine":
        """For another posterior within this run: it shares the threads, clock and checkpoints."""
        other = self._another(posterior, selection, settings)
        other.reading = self.reading
        return other

    def probe(self) -> float:
        """Take a few particles round the tree, for nothing but the work it takes each."""
        moves, mover = self.moves(1, Path()), self.mover
        tally = mover.move(
            self._probes.copy(), Path(), 0.0, moves, mover.initial_steps, self.random.key
        )
        self.counter.add(replace(mover.no_tally, work=tally.work))
        return tally.work / len(self._probes)

    def moves(self, tours: float, path: Path) -> int:
        """How many moves make this many tours."""
        return math.ceil(tours * self.selection.tour(*path.guidance))

    def adaptive(self, beta: float, limit: Stride | None = None) -> Adaptive:
        settings = self.settings
        return Adaptive(beta, settings.criterion, settings.resample_below, limit or Stride())

    def gather(
        self,
        task: Task[S],
        numbers: Sequence[int],
        *,
        watch: Callable[[int, S], None] | None = None,
        start_by: float = math.inf,
    ) -> list[TaskProgress[S]]:
        """Finish these runs of a task.

        Args:
            watch: Is shown a run's state now and then, from any thread.
            start_by: After this many seconds of the whole run, all but the first few are left out.
        """
        return self._runner.gather(task, numbers, self.mover, watch, start_by)

    def perform(self, task: Task[S], number: int) -> S:
        return self.gather(task, [number])[0].state

    def check_precision(self, particles: Particles) -> bool:
        """Under `auto`, go over to doubles if singles misjudge these trees. True if it did."""
        if (
            self.settings.precision != "auto"
            or self.mover.precision == "double"
            or "double" not in self.posterior.evaluator.precisions
        ):
            return False
        chosen = np.unique(np.linspace(0, len(particles) - 1, _TREES_CHECKED).astype(np.int64))
        rough, exact = particles.take(chosen), particles.take(chosen)
        self.mover.evaluate(rough, Path())
        Mover(self.posterior, NO_MOVES, "double", Workers(1)).evaluate(exact, Path())
        single, double = (p.log_densities[:, LIKELIHOOD] for p in (rough, exact))
        if np.allclose(single, double, rtol=0, atol=PRECISION_NEEDED):
            return False
        self.mover = Mover(self.posterior, self.selection, "double", self.workers)
        return True

    def require_possible(self, log_evidence: float) -> None:
        if log_evidence > -math.inf:
            return
        if self.counter.tally.invalid:
            raise PluginError(
                f"the evaluator {self.posterior.evaluator.name!r} gave NaN or +inf "
                "for every particle"
            )
        raise InputError(
            "the data are impossible under this model: every particle had likelihood 0"
        )
