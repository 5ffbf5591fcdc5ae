"""Print the log likelihood and log prior of given trees and parameter values."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from asmc_bridge.cli.options import add_analysis_options, analysis_options

if TYPE_CHECKING:
    from asmc_bridge.analysis.description import Analysis
    from asmc_bridge.extension.formats import Draw

_REMARKS = {
    "ratemultiplier": " (shares of the substitutions)",
    "clockrate": " (but a tree may state its own)",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_analysis_options(parser)
    parser.add_argument(
        "--trees",
        type=Path,
        action="append",
        required=True,
        metavar="FILE",
        help="Newick or NEXUS trees; with unlinked branch lengths, repeat it for each set",
    )
    parser.add_argument("--params", type=Path, metavar="FILE", help="the trees' MrBayes .p file")
    parser.add_argument(
        "--likelihood", default="native", metavar="NAME", help="the evaluator (default: native)"
    )


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.jobs.score import score_files

    analysis, scores = score_files(analysis_options(args), args.trees, args.params, args.likelihood)
    if (sets := len(analysis.tree.branch_priors)) != len(args.trees):
        print(f"Each tree's lengths are used for all {sets} sets of them.", file=sys.stderr)
    for warning in analysis.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if args.params is None:
        _say_what_is_assumed(analysis, scores[0].draw)

    print("Gen\tLnL\tLnPr")
    for score in scores:
        print(f"{score.draw.label}\t{score.log_likelihood:.6f}\t{score.log_prior:.6f}")
    if ruled_out := sum(score.log_prior == -math.inf for score in scores):
        print(
            f"warning: {ruled_out} of {len(scores)} have prior probability 0, so no likelihood is "
            "computed for them: they break a constraint or a fixed topology, "
            "or a value, an age or a rate is outside its prior's range",
            file=sys.stderr,
        )
    return 0


def _say_what_is_assumed(analysis: Analysis, draw: Draw) -> None:
    free = [parameter for parameter in analysis.parameters if not parameter.fixed]
    if free:
        print("With no --params, every tree is scored at these values:", file=sys.stderr)
    for parameter in free:
        values = draw.values[analysis.slices()[parameter.name]].round(10).tolist()
        shown = " ".join(f"{value:.4g}" for value in values)
        if len(values) > 1 and len(set(values)) == 1:
            shown = f"{values[0]:.4g} each"
        remark = _REMARKS.get(parameter.role, "")
        print(f"  {parameter.name} = {shown}{remark}", file=sys.stderr)
