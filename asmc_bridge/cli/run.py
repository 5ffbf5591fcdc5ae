"""`asmc run`: from a file to posterior trees and a marginal likelihood."""

from __future__ import annotations

import argparse
import os
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from asmc_bridge.cli.options import (
    add_analysis_options,
    add_scheduler_option,
    analysis_defaults,
    load_analyses,
)
from asmc_bridge.cli.settings_options import add_settings_options, read_settings
from asmc_bridge.errors import AsmcError, InputError

if TYPE_CHECKING:
    from asmc_bridge.execution.job import Command

_WAYS_OUT = "discard it with --force, or choose another --out"
_CHOICES = f"go on with it by `asmc resume`, {_WAYS_OUT}"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="where to write (default: FILE's stem + .asmc, here)",
    )
    parser.add_argument(
        "--force", action="store_true", help="replace a result or a checkpoint that is there"
    )
    parser.add_argument("--no-checkpoint", action="store_true", help="keep nothing to resume from")
    add_scheduler_option(parser)
    add_analysis_options(parser)
    add_settings_options(parser)


def main(args: argparse.Namespace) -> int:
    settings = read_settings(args)

    from asmc_bridge.cli.sitting import CHECKPOINT, Errand, carry_out, is_done
    from asmc_bridge.output import check_destination
    from asmc_bridge.venue import Venue

    venue = Venue(args.plugin, args.scheduler)
    analyses = load_analyses(args, venue.registry)
    out = args.out or Path(f"{Path(args.file).stem}.asmc")
    folders = [out / analysis.name for analysis in analyses] if len(analyses) > 1 else [out]
    for folder in folders:
        check_destination(folder, force=True)

    with venue, ExitStack() as stack:
        checkpoints = [stack.enter_context(venue.checkpoint(f / CHECKPOINT)) for f in folders]
        earlier = [None if args.force else checkpoint.read_job() for checkpoint in checkpoints]
        begun = not args.force and any(checkpoint.begun for checkpoint in checkpoints)
        if begun and not any(earlier):
            raise InputError(f"{out} holds the unfinished work of another command; {_WAYS_OUT}")
        going_on = begun and any(job and job.written is None for job in earlier)
        if going_on and args.no_checkpoint:
            raise InputError(f"{out} holds an unfinished run; {_CHOICES}")
        errands = []
        for analysis, folder, checkpoint, stored in zip(
            analyses, folders, checkpoints, earlier, strict=True
        ):
            stored = stored if going_on else None
            job = venue.job(analysis, settings, stored)
            if stored and (change := stored.change_in(job)):
                raise InputError(f"{out} holds another run, unfinished: {change}; {_CHOICES}")
            if stored and is_done(stored, folder):
                continue
            force = args.force or stored is not None
            check_destination(folder, force)
            job = replace(job, command=_command(args, analysis.name, folder))
            errands.append(
                Errand(analysis, job, folder, None if args.no_checkpoint else checkpoint, force)
            )

        if going_on:
            print(f"Going on with the unfinished run in {out}", file=sys.stderr)
        else:
            for checkpoint in checkpoints:
                checkpoint.clear()
        if ignored := dict.fromkeys(name for analysis in analyses for name in analysis.ignored):
            print(f"Ignored, as they mean nothing to SMC: {', '.join(ignored)}", file=sys.stderr)
        try:
            carry_out(venue, errands, out)
        except AsmcError:
            with suppress(InputError):  # a run that was refused leaves nothing behind
                if not any(checkpoint.begun for checkpoint in checkpoints):
                    for checkpoint in checkpoints:
                        checkpoint.clear()
            raise
    return 0


def _command(args: argparse.Namespace, name: str, folder: Path) -> Command:
    from asmc_bridge.execution.job import Command

    options = {option: getattr(args, option) for option in analysis_defaults()}
    places = [str(Path.cwd())]
    with suppress(ValueError):  # on another drive
        places.insert(0, os.path.relpath(Path.cwd(), folder.resolve()))
    return Command(options, name, places)
