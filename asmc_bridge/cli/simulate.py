"""Write a simulated alignment, with the tree and the parameter values behind it."""

import argparse
from pathlib import Path

from asmc_bridge.cli.options import add_code_option, add_plugin_option, add_prior_option


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the tree")
    source = group.add_mutually_exclusive_group(required=True)
    source.add_argument("--taxa", type=int, metavar="N", help="draw a tree with this many tips")
    source.add_argument("--tree", type=Path, metavar="FILE", help="use this Newick or NEXUS tree")
    group.add_argument(
        "--kind", choices=("nonclock", "clock", "relaxed"), help="to draw (default: nonclock)"
    )
    group.add_argument(
        "--mean-length",
        type=float,
        metavar="LENGTH",
        help="of a branch, or of the wait between a clock tree's nodes (default: 0.1)",
    )

    group = parser.add_argument_group(
        "the sequences", "A parameter is drawn from its prior, unless that is fixed(VALUES)."
    )
    group.add_argument("--sites", type=int, required=True, metavar="N", help="their length")
    group.add_argument("--model", default="JC69", help="such as K2P or GTR+I+G (default: JC69)")
    add_code_option(group)
    add_prior_option(group, "'shape=exponential(2)' or 'tratio=fixed(2)'")
    add_plugin_option(group)

    parser.add_argument("--seed", type=int, help="fixes the tree, the values and the alignment")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--force", action="store_true", help="replace an earlier simulation")


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.jobs.simulate.files import FILES, simulate_into

    seed, tree, data = simulate_into(
        args.out,
        sites=args.sites,
        taxa=args.taxa,
        tree=args.tree,
        kind=args.kind,
        mean_length=args.mean_length,
        model=args.model,
        code=args.code,
        priors=dict(args.prior),
        plugins=args.plugin,
        seed=args.seed,
        force=args.force,
    )
    print(f"{tree.taxa} taxa by {args.sites} sites under {args.model}, with seed {seed}")
    print(f"  tree length = {tree.lengths.sum():.4g}")
    for each in data.analysis.parameters:
        shown = " ".join(f"{value:.4g}" for value in data.values[each.role])
        print(f"  {each.role} = {shown}" + " (drawn)" * (not each.fixed))
    print(f"Wrote {args.out}: {', '.join(FILES)}")
    return 0
