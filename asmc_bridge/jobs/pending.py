"""What `run` and `resume` share: taking analyses from their checkpoints to written results."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError
from asmc_bridge.execution.checkpoint import Checkpoint
from asmc_bridge.execution.job import Job
from asmc_bridge.jobs.observer import Observer
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.jobs.save import write_result
from asmc_bridge.output.folder import RECORD, sweep

#: The folder, inside that of a result, in which its checkpoint is.
CHECKPOINT = "checkpoint"


@dataclass(frozen=True)
class PendingRun:
    """One analysis to run.

    Attributes:
        force: Whether its result may replace one that is there.
        so_far: Whether to write what its stored work gives, and leave it unfinished.
    """

    analysis: Analysis
    job: Job
    folder: Path
    checkpoint: Checkpoint | None
    force: bool
    so_far: bool = False


def is_done(job: Job, folder: Path) -> bool:
    return job.written == job.settings.tolerance and (folder / RECORD).exists()


def run_all(runner: Runner, pending: Sequence[PendingRun], out: Path, observer: Observer) -> None:
    """All the jobs are stored before the first starts, so that `resume` finds them all."""
    checkpoints = [(run.checkpoint, run.job) for run in pending if run.checkpoint]
    advice = f"go on with: asmc resume {shlex.quote(str(out))}"
    advice += "" if runner.checks.enabled else " --no-check"
    runner.checks.announce = observer.note
    with observer.sampling(runner, advice if checkpoints else "no checkpoint was kept"):
        for checkpoint, job in checkpoints:
            checkpoint.write_job(job)
        for run in pending[1:]:  # the first is about to be checked; these must not fail hours in
            with observer.progress():
                runner.check(run.analysis, run.job.settings)
        for run in pending:
            _finish(runner, run, observer)
    for failure in runner.registry.failures:
        observer.note(f"asmc: not used: {failure}")


def _finish(runner: Runner, run: PendingRun, observer: Observer) -> None:
    checkpoint, job = run.checkpoint, run.job
    with observer.progress() as progress:
        result = runner.run_from(checkpoint, run.analysis, job.settings, progress, run.so_far)
    result = runner.noting_unused(result)
    try:
        write_result(result, run.folder, runner.registry, run.force)
        sweep(run.folder)
        if checkpoint and not run.so_far:
            with suppress(InputError):  # the result is safe, and resuming would only repeat it
                checkpoint.write_job(replace(job, written=job.settings.tolerance))
                checkpoint.trim(keep_early_work=job.extensible)
    finally:  # a full disk must not hide the answer, nor a closed pipe lose the files
        observer.concluded(result)
    observer.written(run.folder)
