"""What `asmc compare` and `asmc select` share: a folder, progress, interruption and output."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from asmc_bridge.cli.options import add_scheduler_option
from asmc_bridge.cli.signals import stop_on_signals, unwind_on_signals

if TYPE_CHECKING:
    from asmc_bridge.comparing.campaign import Campaign
    from asmc_bridge.side_by_side import Comparison, ModelSelection
    from asmc_bridge.venue import Venue

# Not the name that `asmc run` uses, so that neither command can clear the work of the other.
_WORK = "unfinished"
_ADVICE = "give the same command again to go on"


def add_campaign_options(parser: argparse.ArgumentParser, command: str) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"where to write (default: FILE's stem + .{command}, here)",
    )
    parser.add_argument(
        "--force", action="store_true", help="replace what an earlier one left there"
    )
    add_scheduler_option(parser)


def names(text: str) -> list[str]:
    listed = [name.strip() for name in text.split(",")]
    if not all(listed):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of names with commas between")
    return listed


def conduct(
    args: argparse.Namespace,
    record: Path,
    venue: Venue,
    work: Callable[[Campaign], Comparison | ModelSelection],
) -> int:
    """Do the work, print its outcome, and write that to `record` with a report beside it."""
    from asmc_bridge.cli.notices import note_unused_plugins, showing
    from asmc_bridge.comparing import saving
    from asmc_bridge.comparing.campaign import campaign_in
    from asmc_bridge.comparing.screen import outcome_text
    from asmc_bridge.output.progress import ProgressDisplay

    saving.check_destination(record, args.force)
    display, guard = ProgressDisplay(sys.stderr), partial(stop_on_signals, venue, _ADVICE)
    with (
        unwind_on_signals(_ADVICE),
        venue,
        campaign_in(record.parent / _WORK, venue, args.seed, display, guard) as campaign,
    ):
        if campaign.has_work:
            display.note(f"Going on from the work in {record.parent}")
        with showing(display):
            outcome = work(campaign)
        try:
            saving.write(outcome, record, venue.registry, args.force)
        finally:  # a full disk must not hide the answer, nor a closed pipe lose the files
            print(outcome_text(outcome))
    print(f"\nWritten to {record.parent}")
    note_unused_plugins(venue.registry)
    return 0
