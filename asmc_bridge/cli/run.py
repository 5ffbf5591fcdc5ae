"""`asmc run`: from a file to posterior trees and a marginal likelihood."""

import argparse
from pathlib import Path

from asmc_bridge.cli.options import (
    add_analysis_options,
    add_scheduler_option,
    analysis_options,
    move_flags,
)
from asmc_bridge.cli.settings_options import add_check_option, add_settings_options, read_settings

_USUAL = ("--model", "--partitions", "--out", "--tolerance", "--time-limit", "--seed", "--threads")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [--model MODEL] [--out DIR] [other options]"
    usual = parser.add_argument_group(
        "the options that most runs need", "A MrBayes file needs none of them."
    )
    group = parser.add_argument_group("files, checks and clusters")
    group.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for the results (default: NAME.asmc, for a file NAME.nex)",
    )
    group.add_argument(
        "--force", action="store_true", help="replace a result or a checkpoint that is there"
    )
    group.add_argument("--no-checkpoint", action="store_true", help="keep nothing to resume from")
    add_check_option(group)
    add_scheduler_option(group)
    add_analysis_options(parser)
    add_settings_options(parser)
    move_flags(parser, _USUAL, usual)


def main(args: argparse.Namespace) -> int:
    settings = read_settings(args)

    from asmc_bridge.cli.terminal import Terminal
    from asmc_bridge.jobs.run import run_file

    run_file(
        analysis_options(args),
        settings,
        Terminal(),
        out=args.out,
        force=args.force,
        checkpointed=not args.no_checkpoint,
        scheduler=args.scheduler,
        check=not args.no_check,
    )
    return 0
