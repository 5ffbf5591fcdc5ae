"""`asmc resume`: finish an interrupted run, or take a finished one to a tighter tolerance."""

import argparse
from pathlib import Path

from asmc_bridge.cli.options import add_scheduler_option
from asmc_bridge.cli.settings_options import add_check_option


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where `asmc run` was writing")
    parser.add_argument("--tolerance", type=float, help="a new standard error to stay under")
    parser.add_argument("--threads", type=int, help="default: as the run had")
    parser.add_argument(
        "--so-far", action="store_true", help="write what the run has found, and sample no more"
    )
    add_check_option(parser)
    add_scheduler_option(parser)


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.cli.terminal import Terminal
    from asmc_bridge.jobs.resume import resume

    resume(
        args.folder,
        Terminal(),
        tolerance=args.tolerance,
        threads=args.threads,
        scheduler=args.scheduler,
        so_far=args.so_far,
        check=not args.no_check,
    )
    return 0
