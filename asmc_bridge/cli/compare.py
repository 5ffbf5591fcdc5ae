"""`asmc compare`: several methods on one analysis, at equal proposals or in equal time."""

import argparse
from pathlib import Path

from asmc_bridge.cli.campaign import add_campaign_options, conduct, names
from asmc_bridge.cli.options import add_analysis_options, load_analyses
from asmc_bridge.cli.settings_options import add_settings_options, duration, given_settings
from asmc_bridge.comparing.terms import DECIDED, Terms
from asmc_bridge.errors import InputError
from asmc_bridge.settings import Settings


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the comparison").add_argument
    add(
        "--methods",
        type=names,
        metavar="A,B,…",
        help="those of `asmc run --method`, and mrbayes (default: asmc,ss,lis,mcmc)",
    )
    add("--seconds", type=duration, metavar="TIME", help="equal time, in place of --budget")
    add("--repeats", type=int, default=Terms.repeats, metavar="R", help="of each (default: 3)")
    add(
        "--true-tree",
        type=Path,
        metavar="FILE",
        help="also measure each consensus's distance from this",
    )
    add(
        "--mrbayes-output",
        metavar="PREFIX",
        help="add the runs in PREFIX.run1.t and so on; --methods is then asmc by default",
    )
    add(
        "--output-burn-in",
        type=float,
        metavar="SHARE",
        help="of each run in --mrbayes-output (default: 0.25)",
    )
    add_campaign_options(parser, "compare")
    add_analysis_options(parser)
    add_settings_options(parser, without=DECIDED)


def main(args: argparse.Namespace) -> int:
    if args.output_burn_in is not None and args.mrbayes_output is None:
        raise InputError("--output-burn-in is for the runs of --mrbayes-output, and there are none")
    options = given_settings(args)
    Settings(seed=options.pop("seed", None))  # which checks it
    terms = Terms(
        methods=args.methods,
        budget=options.pop("budget", None),
        seconds=args.seconds,
        repeats=args.repeats,
        outputs={} if args.mrbayes_output is None else {"mrbayes": args.mrbayes_output},
        output_burn_in=Terms.output_burn_in if args.output_burn_in is None else args.output_burn_in,
    )

    from asmc_bridge.comparing.methods import compare_methods
    from asmc_bridge.output.folder import COMPARISON
    from asmc_bridge.tree_files import read_tree
    from asmc_bridge.venue import Venue

    venue = Venue(args.plugin, args.scheduler)
    analysis, *others = load_analyses(args, venue.registry)
    if others:
        listed = ", ".join(each.name for each in (analysis, *others))
        raise InputError(f"{args.file} has several analyses; choose one with --analysis: {listed}")
    true_tree = None if args.true_tree is None else read_tree(args.true_tree, analysis.taxa)[1]
    out = args.out or Path(f"{Path(args.file).stem}.compare")
    return conduct(
        args,
        out / COMPARISON,
        venue,
        lambda campaign: compare_methods(campaign, analysis, terms, options, true_tree),
    )
