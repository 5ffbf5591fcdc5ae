"""`asmc select`: rank models of the same data by their marginal likelihoods."""

import argparse
from pathlib import Path

from asmc_bridge.cli.campaign import add_campaign_options, conduct, names
from asmc_bridge.cli.options import add_analysis_options
from asmc_bridge.cli.settings_options import add_settings_options, read_settings
from asmc_bridge.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="an alignment, or analyses of the same data"
    )
    add = parser.add_argument_group("the models, of which every combination is tried").add_argument
    add("--models", type=names, metavar="A,B,…", help="such as JC69,K2P,GTR+G")
    add(
        "--clocks",
        type=lambda text: names(text.casefold()),
        metavar="A,B,…",
        help="none, strict, or a relaxed clock: such as none,strict,igr",
    )
    add_campaign_options(parser, "select")
    add_analysis_options(parser, file=False)
    add_settings_options(parser)


def main(args: argparse.Namespace) -> int:
    settings = read_settings(args)
    if args.models and args.model:
        raise InputError("give --models or --model, not both")
    if args.clocks and args.clock_rates:
        raise InputError("give --clocks or --clock-rates, not both")
    from asmc_bridge.cli.candidates import load_candidates
    from asmc_bridge.comparing.models import select_model
    from asmc_bridge.output.folder import SELECTION
    from asmc_bridge.venue import Venue

    venue = Venue(args.plugin, args.scheduler)
    analyses = load_candidates(args, venue.registry)
    out = args.out or Path(f"{Path(args.files[0]).stem}.select")
    return conduct(
        args, out / SELECTION, venue, lambda campaign: select_model(campaign, analyses, settings)
    )
