"""`asmc resume`: finish an interrupted run, or take a finished one to a tighter tolerance."""

from __future__ import annotations

import argparse
import sys
from contextlib import ExitStack, chdir
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from asmc_bridge.cli.options import add_scheduler_option, analysis_defaults, load_analyses
from asmc_bridge.errors import InputError

if TYPE_CHECKING:
    from asmc_bridge.analysis.model import Analysis
    from asmc_bridge.execution.job import Command, Job
    from asmc_bridge.venue import Venue


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where `asmc run` was writing")
    parser.add_argument("--tolerance", type=float, help="a new standard error to stay under")
    parser.add_argument("--threads", type=int, help="default: as the run had")
    add_scheduler_option(parser)


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.cli.sitting import CHECKPOINT, Errand, carry_out, is_done
    from asmc_bridge.execution.checkpoint import Checkpoint, has_job
    from asmc_bridge.output import check_destination
    from asmc_bridge.venue import Venue

    out: Path = args.folder
    inner = sorted(place.parent for place in out.glob(f"*/{CHECKPOINT}") if has_job(place))
    folders = [out] if has_job(out / CHECKPOINT) else inner
    if not folders:
        raise InputError(
            f"{out} holds no checkpoint of `asmc run`; give that command's --out. "
            "`asmc compare` and `asmc select` go on when they are given again"
        )

    with ExitStack() as stack:
        venue, errands = None, []
        for folder in folders:
            checkpoint = stack.enter_context(Checkpoint(folder / CHECKPOINT))
            stored = checkpoint.read_job()
            if stored is None or stored.command is None:
                raise InputError(f"the run in {folder} was started from Python; repeat that call")
            job = _as_now_asked(stored, args)
            if is_done(job, folder):
                print(f"The run in {folder} has finished")
                continue
            check_destination(folder, force=True)
            home = _home(stored.command, folder)
            plugins = [home / file for file in stored.command.options["plugin"]]
            venue = venue or stack.enter_context(Venue(plugins, args.scheduler))
            if list(map(Path.resolve, plugins)) != [Path(str(p)).resolve() for p in venue.plugins]:
                raise InputError(f"the runs in {out} have different plugins; resume each alone")
            venue.guard(checkpoint)
            with chdir(home):
                analysis = _load(stored.command, venue)
            now = venue.job(analysis, stored.settings)
            if change := stored.change_in(now):
                raise InputError(f"cannot resume the run in {folder}: {change}")
            for name, was in stored.releases.items():
                if (release := now.releases[name]) != was:
                    print(f"asmc: {name} was {was}, and is now {release}", file=sys.stderr)
            errands.append(Errand(analysis, job, folder, checkpoint, force=True))
        if venue:
            carry_out(venue, errands, out)
    return 0


def _as_now_asked(job: Job, args: argparse.Namespace) -> Job:
    if args.threads is not None:
        job = replace(job, settings=replace(job.settings, threads=args.threads))
    if args.tolerance is None:
        return job
    if not job.extensible:
        raise InputError(
            "only a run of asmc from a fitted reference, with no --budget or --time-limit, "
            "can be taken to another tolerance"
        )
    settings = replace(job.settings, tolerance=args.tolerance)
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


def _load(command: Command, venue: Venue) -> Analysis:
    options = argparse.Namespace(**analysis_defaults() | command.options)
    analyses = load_analyses(options, venue.registry)
    return next((a for a in analyses if a.name == command.analysis), analyses[0])
