"""The options that `asmc compare`, `asmc select` and `asmc try-move` share."""

import argparse
from pathlib import Path
from typing import Any

from asmc_bridge.cli.options import add_scheduler_option
from asmc_bridge.cli.settings_options import add_check_option


def add_run_set_options(parser: argparse.ArgumentParser, command: str) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"where to write (default: FILE's stem + .{command}, here)",
    )
    parser.add_argument(
        "--force", action="store_true", help="replace what an earlier one left there"
    )
    add_check_option(parser)
    add_scheduler_option(parser)


def run_set_options(args: argparse.Namespace) -> dict[str, Any]:
    """What those flags say, as the jobs take it."""
    return {
        "out": args.out,
        "force": args.force,
        "scheduler": args.scheduler,
        "check": not args.no_check,
    }


def names(text: str) -> list[str]:
    listed = [name.strip() for name in text.split(",")]
    if not all(listed):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of names with commas between")
    return listed
