"""Write an analysis as analysis.toml or for another program, and report on each command."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from asmc_bridge.cli.options import add_analysis_options, analysis_options
from asmc_bridge.errors import UnsupportedError

if TYPE_CHECKING:
    from asmc_bridge.analysis.description import CommandNote

_WIDEST_COMMAND = 70


def configure(parser: argparse.ArgumentParser) -> None:
    add_analysis_options(parser)
    parser.add_argument(
        "-o", "--out", type=Path, metavar="FILE", help="where to write (default: standard output)"
    )
    parser.add_argument("--to", default="toml", metavar="FORMAT", help="toml (default) or mrbayes")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.jobs.convert import convert

    report = sys.stdout if args.out else sys.stderr
    try:
        analyses, text = convert(analysis_options(args), args.to, args.out, args.force)
    except UnsupportedError as error:
        _report(getattr(error, "notes", ()), report)
        raise

    _report((note for analysis in analyses for note in analysis.notes), report)
    for warning in dict.fromkeys(w for analysis in analyses for w in analysis.warnings):
        print(f"warning: {warning}", file=sys.stderr)
    if args.out is None:
        sys.stdout.buffer.write(text.encode())
    else:
        print(f"Wrote {args.out}: {', '.join(analysis.name for analysis in analyses)}")
    return 0


def _report(notes: Iterable[CommandNote], stream: TextIO) -> None:
    # The analyses of one file share the commands that came before them all.
    for note in dict.fromkeys(notes):
        command = " ".join(note.command.split())
        if len(command) > _WIDEST_COMMAND:
            command = command[: _WIDEST_COMMAND - 3] + "..."
        detail = f" ({note.detail})" if note.detail else ""
        print(f"{note.status:<11} {note.location}: {command}{detail}", file=stream)
