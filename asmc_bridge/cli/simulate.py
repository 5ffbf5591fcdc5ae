"""Write a simulated alignment, with the tree and the parameter values behind it."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from asmc_bridge.cli.options import add_plugin_option, add_prior_option
from asmc_bridge.errors import InputError
from asmc_bridge.settings import fresh_seed

if TYPE_CHECKING:
    import numpy as np

    from asmc_bridge.registry import Registry
    from asmc_bridge.trees import Tree

FORMAT_VERSION = 1
_ALIGNMENT, _TREE, _RECORD = _FILES = "alignment.fasta", "true.nwk", "simulation.json"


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
    group.add_argument("--sites", type=int, required=True, metavar="N")
    group.add_argument("--model", default="JC69", help="such as K2P or GTR+I+G (default: JC69)")
    add_prior_option(group, "'shape=exponential(2)' or 'tratio=fixed(2)'")
    add_plugin_option(group)

    parser.add_argument("--seed", type=int, help="fixes the tree, the values and the alignment")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--force", action="store_true", help="replace an earlier simulation")


def main(args: argparse.Namespace) -> int:
    import numpy as np

    from asmc_bridge.newick import format_newick
    from asmc_bridge.output.folder import install
    from asmc_bridge.registry import Registry
    from asmc_bridge.simulation.alignments import simulate

    _check_destination(args)
    seed = fresh_seed() if args.seed is None else args.seed
    if seed < 0:
        raise InputError(f"seed must be a whole number of at least 0, not {seed}")
    registry, generator = Registry(args.plugin), np.random.default_rng(seed)
    taxa, tree = _true_tree(args, generator, registry)
    data = simulate(
        tree, args.sites, generator, registry, model=args.model, priors=dict(args.prior), taxa=taxa
    )

    record = {
        "format_version": FORMAT_VERSION,
        "seed": seed,
        "model": args.model,
        "priors": {each.role: str(each.prior) for each in data.analysis.parameters},
        "values": data.values,
    }
    texts = {
        _ALIGNMENT: data.fasta,
        _TREE: format_newick(tree, taxa) + "\n",
        _RECORD: json.dumps(record, indent=2) + "\n",
    }
    try:
        install(args.out, {name: text.encode() for name, text in texts.items()}, args.force)
    except OSError as error:
        raise InputError(f"cannot write to {args.out}: {error.strerror}") from error

    print(f"{len(taxa)} taxa by {args.sites} sites under {args.model}, with seed {seed}")
    print(f"  tree length = {tree.lengths.sum():.4g}")
    for each in data.analysis.parameters:
        shown = " ".join(f"{value:.4g}" for value in data.values[each.role])
        print(f"  {each.role} = {shown}" + " (drawn)" * (not each.fixed))
    print(f"Wrote {args.out}: {', '.join(texts)}")
    return 0


def _check_destination(args: argparse.Namespace) -> None:
    from asmc_bridge.output.folder import RECORD, check_vacant

    if args.tree and args.tree.resolve() in {(args.out / name).resolve() for name in _FILES}:
        raise InputError(f"{args.tree} is the input; choose another place with --out")
    check_vacant(args.out, _FILES, args.force)
    if (args.out / RECORD).exists():
        raise InputError(f"{args.out} holds the result of a run; choose another place with --out")


def _true_tree(
    args: argparse.Namespace, generator: np.random.Generator, registry: Registry
) -> tuple[Sequence[str], Tree]:
    from asmc_bridge.simulation.trees import random_tree, taxon_names
    from asmc_bridge.tree_files import read_tree

    options = {"kind": args.kind, "mean_length": args.mean_length}
    given = {name: value for name, value in options.items() if value is not None}
    if args.tree is None:
        _check_size(args.taxa, args.sites)
        return taxon_names(args.taxa), random_tree(args.taxa, generator, registry, **given)
    if given:
        raise InputError("--kind and --mean-length are for a random tree; leave them or --tree out")
    taxa, tree = read_tree(args.tree)
    _check_size(len(taxa), args.sites)
    return taxa, tree


def _check_size(taxa: int, sites: int) -> None:
    from asmc_bridge.limits import MAX_BYTES

    if taxa * sites > MAX_BYTES:
        raise InputError(
            f"{taxa:,} taxa by {sites:,} sites is more than the {MAX_BYTES:,} characters "
            "that a run can read"
        )
