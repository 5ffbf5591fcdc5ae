"""`asmc select`: rank models of the same data by their marginal likelihoods."""

import argparse
import re

from asmc_bridge.cli.options import add_analysis_options, analysis_options
from asmc_bridge.cli.settings_options import add_settings_options, read_settings
from asmc_bridge.cli.side_by_side import add_run_set_options, names, run_set_options
from asmc_bridge.cli.signals import unwind_on_signals


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="an alignment, or analyses of the same data"
    )
    add = parser.add_argument_group("the models, of which every combination is tried").add_argument
    add(
        "--models",
        type=_models,
        metavar="A,B,…",
        help="such as JC69,K2P,GTR+G (default: a search among the usual ones)",
    )
    add(
        "--clocks",
        type=lambda text: names(text.casefold()),
        metavar="A,B,…",
        help="none, strict, or a relaxed clock: such as none,strict,igr",
    )
    add_run_set_options(parser, "select")
    add_analysis_options(parser, file=False)
    add_settings_options(parser)


def _models(text: str) -> list[str]:
    """A comma inside braces parts values, and not models."""
    return [name.replace(";", ",") for name in names(re.sub(r",(?=[^{}]*\})", ";", text))]


def main(args: argparse.Namespace) -> int:
    settings = read_settings(args)

    from asmc_bridge.cli.terminal import Terminal
    from asmc_bridge.jobs.select.candidates import Candidates
    from asmc_bridge.jobs.select.files import select_among
    from asmc_bridge.jobs.side_by_side.saving import ADVICE

    common = analysis_options(args, file=args.files[0])
    with unwind_on_signals(ADVICE):
        select_among(
            Candidates(common, args.files, args.models or (), args.clocks or ()),
            settings,
            Terminal(),
            **run_set_options(args),
        )
    return 0
