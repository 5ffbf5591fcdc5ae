"""`asmc try-move`: whether a move makes an analysis more accurate for the time spent."""

import argparse

from asmc_bridge.cli.options import add_analysis_options, analysis_options
from asmc_bridge.cli.settings_options import add_settings_options, duration, given_settings
from asmc_bridge.cli.side_by_side import add_run_set_options, names, run_set_options
from asmc_bridge.cli.signals import unwind_on_signals
from asmc_bridge.jobs.try_move.terms import DECIDED, TrialTerms


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the move to try")
    add = parser.add_argument_group("the trial, whose runs have one thread by default").add_argument
    add(
        "--seconds",
        type=duration,
        default=TrialTerms.seconds,
        metavar="TIME",
        help="for each run (default: 5)",
    )
    add(
        "--repeats",
        type=int,
        default=TrialTerms.repeats,
        metavar="R",
        help="at each weight (default: 8)",
    )
    add(
        "--weights",
        type=weights,
        default=(),
        metavar="A,B,…",
        help="default: three that suit the move's cost",
    )
    add_run_set_options(parser, "trial")
    add_analysis_options(parser)
    add_settings_options(parser, without=DECIDED)


def weights(text: str) -> list[float]:
    return [float(word) for word in names(text)]


def main(args: argparse.Namespace) -> int:
    terms = TrialTerms(
        move=args.name, seconds=args.seconds, repeats=args.repeats, weights=args.weights
    )

    from asmc_bridge.cli.terminal import Terminal
    from asmc_bridge.jobs.side_by_side.saving import ADVICE
    from asmc_bridge.jobs.try_move.files import try_on_file

    with unwind_on_signals(ADVICE):
        try_on_file(
            analysis_options(args),
            terms,
            given_settings(args),
            Terminal(),
            **run_set_options(args),
        )
    return 0
