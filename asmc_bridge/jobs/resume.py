"""`resume`: finish an interrupted run, or take a finished one to a tighter tolerance.

## What is repeated exactly

A resumed run writes the files that an uninterrupted one would have, byte for byte, apart from the
time taken. Three things make the result differ, though it is as valid:

- `--time-limit`, which reads the clock. The limit is on the time of all the sittings together.
- Another kind of processor, where the last digits of a likelihood can differ.
- Another release of asmc-bridge or of an installed plugin. `asmc resume` says so, and goes on.

Checkpoints from the first release resume. That release fitted its reference in another way, so a
run that uses one, as the default method does, says that it is sampling again from the start. So
does a run whose default moves have changed: one on a clock tree, or with partitions. The rest go on
from their stored work.

## When something is wrong

None of these changes a file that was there. Each refusal has exit status 2.

- **A checkpoint file is damaged**: A warning names it, and its previous version is used. If both
  are damaged, that part is done again. If both copies of `job` are, the run is refused.
- **The data, model, priors or moves have changed**: Refused. A change of layout or line ends is no
  change.
- **A plugin is missing, or a plugin file was edited**: Refused, by name.
- **The data file is gone**: Refused. Put it back, or give the `asmc run` command with its new path.
  A folder that was moved together with its data resumes as it is.
- `asmc run` has other settings than the unfinished run: Refused, naming the setting.
- **The disk is full**: The run stops. Free some space, and resume.
- **Another process is using the folder**: Refused. The lock ends with its process, even a killed
  one. Between machines it needs a file system whose locks are shared.
- **The checkpoint has a newer format**: Refused.
"""

from contextlib import ExitStack, chdir
from dataclasses import replace
from pathlib import Path

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError
from asmc_bridge.execution.checkpoint import Checkpoint, has_job
from asmc_bridge.execution.job import Command, Job, upgrades
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.jobs.observer import Observer
from asmc_bridge.jobs.pending import CHECKPOINT, PendingRun, is_done, run_all
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.output.files import check_destination


def resume(
    out: Path,
    observer: Observer,
    *,
    tolerance: float | None = None,
    threads: int | None = None,
    scheduler: object = None,
    check: bool = True,
    so_far: bool = False,
) -> None:
    """`out` is where `run_file` was writing. An option that is `None` stays as the run had it."""
    inner = sorted(place.parent for place in out.glob(f"*/{CHECKPOINT}") if has_job(place))
    folders = [out] if has_job(out / CHECKPOINT) else inner
    if not folders:
        raise InputError(
            f"{out} holds no checkpoint of `asmc run`; give that command's --out. "
            "`asmc compare`, `select` and `try-move` go on when they are given again"
        )

    with ExitStack() as stack:
        runner, pending = None, []
        for folder in folders:
            checkpoint = stack.enter_context(Checkpoint(folder / CHECKPOINT))
            stored = checkpoint.read_job()
            if stored is None or stored.command is None:
                raise InputError(f"the run in {folder} was started from Python; repeat that call")
            if so_far and (tolerance or not stored.settings.two_sided):
                raise InputError("--so-far is for a run of the default method, as it was started")
            job = _as_now_asked(stored, tolerance, threads)
            if is_done(job, folder):
                observer.skipped(folder)
                continue
            check_destination(folder, force=True)
            home = _home(stored.command, folder)
            plugins = [home / file for file in stored.command.options["plugin"]]
            runner = runner or stack.enter_context(Runner(plugins, scheduler, check))
            if list(map(Path.resolve, plugins)) != [Path(str(p)).resolve() for p in runner.plugins]:
                raise InputError(f"the runs in {out} have different plugins; resume each alone")
            runner.guard(checkpoint)
            with chdir(home):
                analysis = _load(stored.command, runner)
            if change := stored.change_in(runner.job(analysis, stored.settings)):
                raise InputError(f"cannot resume the run in {folder}: {change}")
            for note in upgrades(stored.releases, runner.registry):
                observer.note(note)
            pending.append(PendingRun(analysis, job, folder, checkpoint, True, so_far))
        if runner:
            run_all(runner, pending, out, observer)


def _as_now_asked(job: Job, tolerance: float | None, threads: int | None) -> Job:
    if threads is not None:
        job = replace(job, settings=replace(job.settings, threads=threads))
    if tolerance is None:
        return job
    if not job.extensible:
        raise InputError(
            "only a run of asmc from a fitted reference, with no --budget or --time-limit, "
            "can be taken to another tolerance"
        )
    settings = replace(job.settings, tolerance=tolerance)
    if job.written is not None and settings.tolerance > job.written:
        raise InputError(f"the run has finished at a tolerance of {job.written}; ask for less")
    return replace(job, settings=settings)


def _home(command: Command, folder: Path) -> Path:
    """Where the command was given; or the like place, if the folder has moved with its data."""
    file = command.options["file"]
    for place in command.places:
        if (home := (folder / place).resolve()).is_dir() and (home / file).exists():
            return home
    raise InputError(
        f"cannot resume the run in {folder}: {Path(command.places[-1], file)} is gone; "
        "put it back, or repeat the `asmc run` command with its new path"
    )


def _load(command: Command, runner: Runner) -> Analysis:
    analyses = AnalysisOptions(**command.options).load(runner.registry)
    return next((a for a in analyses if a.name == command.analysis), analyses[0])
