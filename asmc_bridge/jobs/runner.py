"""Where runs take place: with which plugins, on which machines, and in which checkpoints."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError
from asmc_bridge.estimators.common.work_counter import Progress
from asmc_bridge.execution.checkpoint import Checkpoint
from asmc_bridge.execution.job import Job
from asmc_bridge.execution.runner import from_store, on_threads
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.checks import PluginChecks
from asmc_bridge.jobs.inference import run_with
from asmc_bridge.jobs.provenance import parts_in_use, plugin_records, unused_plugins
from asmc_bridge.machine.blas import one_blas_thread
from asmc_bridge.result import Result
from asmc_bridge.settings import Settings

if TYPE_CHECKING:
    from asmc_bridge.execution.cluster import Cluster

_log = logging.getLogger(__name__)

T = TypeVar("T")
R = TypeVar("R")

# Each keeps its particles, and fits its reference, in this process.
_RUNS_AT_ONCE = 16


class Runner:
    """It is connected to the scheduler, if one is given, while it is entered.

    Args:
        scheduler: A Dask client or a scheduler's address; `None` for this machine's threads.
        check: Whether to check what is not built in, before a run uses it.
    """

    def __init__(
        self, plugins: Iterable[object] = (), scheduler: object = None, check: bool = True
    ) -> None:
        self.plugins = list(plugins)
        self.registry = Registry(self.plugins)
        self.checks = PluginChecks(self.registry, check)
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._checkpoints: list[Checkpoint] = []

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            try:
                from asmc_bridge.execution.cluster import Cluster
            except ImportError as error:
                raise InputError(
                    f"a cluster needs Dask ({error}); "
                    "install the extra: pip install 'asmc-bridge[dask]'"
                ) from error
            self._cluster = Cluster(self._scheduler, self.plugins)
        return self

    def __exit__(self, *_: object) -> None:
        if self._cluster:
            self._cluster.close()

    def checkpoint(self, folder: str | os.PathLike[str]) -> Checkpoint:
        """One that `save` knows of. It is still to be entered."""
        return self.guard(Checkpoint(Path(folder)))

    def guard(self, checkpoint: Checkpoint) -> Checkpoint:
        self._checkpoints.append(checkpoint)
        return checkpoint

    def save(self) -> None:
        """Bring every open checkpoint up to date. Any thread may call it."""
        for checkpoint in list(self._checkpoints):
            checkpoint.save()

    def job(self, analysis: Analysis, settings: Settings, earlier: Job | None = None) -> Job:
        """If the settings have no seed, it takes that of the earlier job."""
        if earlier and settings.seed is None:
            settings = replace(settings, seed=earlier.settings.seed)
        return Job.of(analysis, settings, self.plugins, self.registry)

    def check(self, analysis: Analysis, settings: Settings) -> None:
        """Do now the checks that a run would start with."""
        self.checks.require(analysis, parts_in_use(analysis, settings, self.registry))

    def noting_unused(self, result: Result) -> Result:
        """For a run that stands alone: with a warning for each plugin that it did not use."""
        unused = unused_plugins(result.plugins, self.registry)
        return replace(result, warnings=(*result.warnings, *unused))

    def run(
        self,
        analysis: Analysis,
        settings: Settings,
        progress: Progress | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> Result:
        """Start a run, or go on with the one whose work is in the `checkpoint` folder."""
        if checkpoint is None:
            return self.run_from(None, analysis, settings, progress)
        with self.checkpoint(checkpoint) as store:
            stored = store.read_job() if store.begun else None
            job = self.job(analysis, settings, stored)
            if stored is None:
                store.write_job(job)
            elif change := stored.change_in(job):
                raise InputError(
                    f"the checkpoint in {checkpoint} is of another run: {change}; "
                    "remove that folder, or choose another"
                )
            return self.run_from(store, analysis, job.settings, progress)

    @one_blas_thread()
    def run_from(
        self,
        store: Checkpoint | None,
        analysis: Analysis,
        settings: Settings,
        progress: Progress | None,
        so_far: bool = False,
    ) -> Result:
        """`so_far` makes the result from the stored work alone."""
        if store and settings.fitted and store.fitted_differently and not so_far:
            _log.warning(
                "The checkpoint in %s is from an earlier release, whose method of fitting the "
                "reference has been replaced. Its sampling is being done again.",
                store.folder,
            )
            store.clear(keep_job=True)
        executor = from_store if so_far else self._cluster or on_threads
        parts = parts_in_use(analysis, settings, self.registry)
        plugins, doubts = plugin_records(parts, self.registry), self.checks.require(analysis, parts)
        result = run_with(self.registry, analysis, settings, progress, store, executor)
        return replace(result, plugins=plugins, warnings=(*doubts, *result.warnings))

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """For a function that calls `run`: in turn on this machine, and at once on a cluster."""
        if self._cluster is None:
            return [function(item) for item in items]
        pool = ThreadPoolExecutor(_RUNS_AT_ONCE)
        try:
            return list(pool.map(function, items))
        except BaseException:
            self._cluster.close()  # which stops the others
            raise
        finally:
            pool.shutdown(cancel_futures=True)
