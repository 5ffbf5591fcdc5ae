"""`asmc compare`: several methods on one analysis, at equal proposals or in equal time."""

import argparse
from pathlib import Path

from asmc_bridge.cli.options import add_analysis_options, analysis_options
from asmc_bridge.cli.settings_options import add_settings_options, duration, given_settings
from asmc_bridge.cli.side_by_side import add_run_set_options, names, run_set_options
from asmc_bridge.cli.signals import unwind_on_signals
from asmc_bridge.errors import InputError
from asmc_bridge.jobs.compare.terms import DECIDED, Terms


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the comparison", "--moves A,B,… sets move sets side by side."
    ).add_argument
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
    add(
        "--no-curves",
        action="store_true",
        help="skip the extra runs that measure error against time",
    )
    add_run_set_options(parser, "compare")
    add_analysis_options(parser)
    add_settings_options(parser, without=DECIDED)


def main(args: argparse.Namespace) -> int:
    if args.output_burn_in is not None and args.mrbayes_output is None:
        raise InputError("--output-burn-in is for the runs of --mrbayes-output, and there are none")
    options = given_settings(args)
    move_sets = [name.strip() for name in (args.moves or "").split(",")]
    terms = Terms(
        methods=args.methods,
        budget=options.pop("budget", None),
        seconds=args.seconds,
        repeats=args.repeats,
        outputs={} if args.mrbayes_output is None else {"mrbayes": args.mrbayes_output},
        output_burn_in=Terms.output_burn_in if args.output_burn_in is None else args.output_burn_in,
        move_sets=move_sets if len(move_sets) > 1 else (),
        curves=not args.no_curves,
    )

    from asmc_bridge.cli.terminal import Terminal
    from asmc_bridge.jobs.compare.files import compare_file
    from asmc_bridge.jobs.side_by_side.saving import ADVICE

    with unwind_on_signals(ADVICE):
        compare_file(
            analysis_options(args),
            terms,
            options,
            Terminal(),
            true_tree=args.true_tree,
            **run_set_options(args),
        )
    return 0
