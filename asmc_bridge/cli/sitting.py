"""What `asmc run` and `asmc resume` share: taking analyses from checkpoints to results."""

import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from asmc_bridge.analysis.model import Analysis
from asmc_bridge.cli.notices import note_unused_plugins, showing
from asmc_bridge.cli.signals import stop_on_signals
from asmc_bridge.errors import InputError
from asmc_bridge.execution.checkpoint import Checkpoint
from asmc_bridge.execution.job import Job
from asmc_bridge.output import write_result
from asmc_bridge.output.folder import RECORD, sweep
from asmc_bridge.output.progress import ProgressDisplay
from asmc_bridge.output.screen import summary_text
from asmc_bridge.venue import Venue

#: The folder, inside that of a result, in which its checkpoint is.
CHECKPOINT = "checkpoint"


@dataclass(frozen=True)
class Errand:
    """One analysis to run.

    Attributes:
        force: Whether its result may replace one that is there.
    """

    analysis: Analysis
    job: Job
    folder: Path
    checkpoint: Checkpoint | None
    force: bool


def is_done(job: Job, folder: Path) -> bool:
    return job.written == job.settings.tolerance and (folder / RECORD).exists()


def carry_out(venue: Venue, errands: Sequence[Errand], out: Path) -> None:
    """All the jobs are stored before the first starts, so that `asmc resume` finds them all."""
    checkpoints = [(errand.checkpoint, errand.job) for errand in errands if errand.checkpoint]
    advice = f"go on with: asmc resume {shlex.quote(str(out))}"
    with stop_on_signals(venue, advice if checkpoints else "no checkpoint was kept"):
        for checkpoint, job in checkpoints:
            checkpoint.write_job(job)
        for errand in errands:
            _finish(venue, errand)
    note_unused_plugins(venue.registry)


def _finish(venue: Venue, errand: Errand) -> None:
    checkpoint, job = errand.checkpoint, errand.job
    display = ProgressDisplay(sys.stderr)
    with showing(display):
        result = venue.run_from(checkpoint, errand.analysis, job.settings, display)
    try:
        write_result(result, errand.folder, venue.registry, errand.force)
        sweep(errand.folder)
        if checkpoint:
            with suppress(InputError):  # the result is safe, and resuming would only repeat it
                checkpoint.write_job(replace(job, written=job.settings.tolerance))
                checkpoint.trim(keep_early_work=job.extensible)
    finally:  # a full disk must not hide the answer, nor a closed pipe lose the files
        print(summary_text(result))
    print(f"Written to {errand.folder}")
