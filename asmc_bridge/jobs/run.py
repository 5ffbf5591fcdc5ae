"""`run`: from a file to a folder of results, going on from any unfinished work there."""

import os
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from pathlib import Path

from asmc_bridge.errors import AsmcError, InputError
from asmc_bridge.execution.job import Command
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.jobs.observer import Observer
from asmc_bridge.jobs.pending import CHECKPOINT, PendingRun, is_done, run_all
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.output.files import check_destination
from asmc_bridge.settings import Settings

_WAYS_OUT = "discard it with --force, or choose another --out"
_CHOICES = f"go on with it by `asmc resume`, {_WAYS_OUT}"


def run_file(
    options: AnalysisOptions,
    settings: Settings,
    observer: Observer,
    *,
    out: Path | None = None,
    force: bool = False,
    checkpointed: bool = True,
    scheduler: object = None,
    check: bool = True,
) -> None:
    """Several analyses get a folder each, inside `out`."""
    runner = Runner(options.plugin, scheduler, check)
    analyses = options.load(runner.registry)
    out = out or Path(f"{Path(options.file).stem}.asmc")
    folders = [out / analysis.name for analysis in analyses] if len(analyses) > 1 else [out]
    for folder in folders:
        check_destination(folder, force=True)

    with runner, ExitStack() as stack:
        checkpoints = [stack.enter_context(runner.checkpoint(f / CHECKPOINT)) for f in folders]
        earlier = [None if force else checkpoint.read_job() for checkpoint in checkpoints]
        begun = not force and any(checkpoint.begun for checkpoint in checkpoints)
        if begun and not any(earlier):
            raise InputError(f"{out} holds the unfinished work of another command; {_WAYS_OUT}")
        going_on = begun and any(job and job.written is None for job in earlier)
        if going_on and not checkpointed:
            raise InputError(f"{out} holds an unfinished run; {_CHOICES}")
        pending = []
        for analysis, folder, checkpoint, stored in zip(
            analyses, folders, checkpoints, earlier, strict=True
        ):
            stored = stored if going_on else None
            job = runner.job(analysis, settings, stored)
            if stored and (change := stored.change_in(job)):
                raise InputError(f"{out} holds another run, unfinished: {change}; {_CHOICES}")
            if stored and is_done(stored, folder):
                continue
            replaces = force or stored is not None
            check_destination(folder, replaces)
            job = replace(job, command=_command(options, analysis.name, folder))
            pending.append(
                PendingRun(analysis, job, folder, checkpoint if checkpointed else None, replaces)
            )

        if going_on:
            observer.note(f"Going on with the unfinished run in {out}")
        else:
            for checkpoint in checkpoints:
                checkpoint.clear()
        if ignored := dict.fromkeys(name for analysis in analyses for name in analysis.ignored):
            observer.note(f"Ignored, as they do not apply here: {', '.join(ignored)}")
        try:
            run_all(runner, pending, out, observer)
        except AsmcError:
            with suppress(InputError):  # a run that was refused leaves nothing behind
                if not any(checkpoint.begun for checkpoint in checkpoints):
                    for checkpoint in checkpoints:
                        checkpoint.clear()
            raise


def _command(options: AnalysisOptions, name: str, folder: Path) -> Command:
    places = [str(Path.cwd())]
    with suppress(ValueError):  # on another drive
        places.insert(0, os.path.relpath(Path.cwd(), folder.resolve()))
    return Command(asdict(options), name, places)
