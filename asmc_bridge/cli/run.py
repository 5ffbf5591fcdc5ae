"""`asmc run`: from a file to posterior trees and a marginal likelihood."""

import argparse
from pathlib import Path

from asmc_bridge.cli.options import add_analysis_options, add_scheduler_option, analysis_options
from asmc_bridge.cli.settings_options import add_check_option, add_settings_options, read_settings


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
    add_check_option(parser)
    add_scheduler_option(parser)
    add_analysis_options(parser)
    add_settings_options(parser)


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
