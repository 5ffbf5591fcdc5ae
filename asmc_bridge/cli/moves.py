"""Print the moves in force for an analysis."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from asmc_bridge.cli.options import add_analysis_options, analysis_options

if TYPE_CHECKING:
    from asmc_bridge.chain.selection import Choice, Selection

_HEADER = ["Move", "Weight", "Share", "Fitted weight", "Tuning", "Adapts"]


def configure(parser: argparse.ArgumentParser) -> None:
    add_analysis_options(parser)


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.jobs.moves import moves_in_force

    reports = []
    for analysis, selection in moves_in_force(analysis_options(args)):
        for warning in analysis.warnings:
            print(f"warning: {warning}", file=sys.stderr)
        order = "a cycle" if selection.cycle else "a mixture"
        title = f"{analysis.name}: the move set {analysis.move_set}, {order}"
        reports.append(f"{title}\n{_table(selection)}")
    print("\n\n".join(reports))
    return 0


def _table(selection: Selection) -> str:
    from asmc_bridge.output.screen import table_lines

    if not selection.choices:
        return "No moves are in force."
    total = sum(choice.weight for choice in selection.choices)
    rows = [_HEADER, *(_row(choice, total) for choice in selection.choices)]
    return "\n".join(table_lines(rows))


def _row(choice: Choice, total: float) -> list[str]:
    tuning = ["-", "-"]
    if choice.tuning is not None:
        tuning = [
            f"{choice.tuning.initial:.4g}",
            "no" if choice.tuning.acceptance is None else "yes",
        ]
    share = choice.weight / total if total else 0.0
    return [
        choice.label,
        f"{choice.weight:.4g}",
        f"{share:.1%}",
        f"{choice.fitted_weight:.4g}",
        *tuning,
    ]
