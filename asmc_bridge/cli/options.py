"""Options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asmc_bridge.input.options import AnalysisOptions


def add_plugin_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--plugin", action="append", default=[], metavar="FILE.py", help="load a plugin from a file"
    )


def add_scheduler_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="sample on the workers of this Dask scheduler"
    )


def add_code_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--code", help="a codon model's genetic code: universal (default), vertmt, or NCBI's number"
    )


def add_prior_option(parser: argparse._ActionsContainer, examples: str) -> None:
    parser.add_argument(
        "--prior",
        action="append",
        default=[],
        type=_assignment,
        metavar="ROLE=PRIOR",
        help=f"a parameter's prior, such as {examples}",
    )


def add_analysis_options(parser: argparse.ArgumentParser, file: bool = True) -> None:
    if file:
        parser.add_argument(
            "file",
            metavar="FILE",
            help="NEXUS, FASTA, PHYLIP, Clustal, Stockholm or TOML; or a folder of alignments",
        )
    group = parser.add_argument_group("the model")
    group.add_argument(
        "--analysis", metavar="NAME", help="only this one of the file's analyses, by name or number"
    )
    group.add_argument(
        "--model",
        help="the substitution model, such as HKY+G, GTR+I+G, LG+G or NY98 "
        "(default: the file's, or else MrBayes's)",
    )
    add_code_option(group)
    group.add_argument(
        "--report",
        metavar="WHAT",
        help="estimate for each site any of ancstates,siterates,possel,siteomega",
    )
    group.add_argument(
        "--partitions",
        metavar="FILE",
        help="a model for each gene or other subset of sites, in a file for IQ-TREE or RAxML, "
        "or from PartitionFinder",
    )
    group.add_argument(
        "--subset-rates",
        metavar="HOW",
        help="the subsets' branch lengths: proportional (default), equal or unlinked",
    )
    group.add_argument(
        "--outgroup", metavar="TAXON", help="the taxon that unrooted trees are drawn from"
    )
    group.add_argument(
        "--constraint", metavar="TREE", help="a file with a tree whose clades every tree must have"
    )
    add_prior_option(group, "'shape=exponential(2)' or 'treeage=uniform(5,9)'")
    group.add_argument(
        "--branch-prior",
        metavar="PRIOR",
        help="the prior on branch lengths, such as 'exponential(10)' "
        "(default: 'gammadir(1,0.1,1,1)')",
    )
    group.add_argument(
        "--clock",
        metavar="AGES",
        help="infer dated trees, with this prior on ages: uniform, birthdeath, coalescence or "
        "fossilization (default: the file's)",
    )
    group.add_argument(
        "--clock-rates",
        metavar="RATES",
        help="the clock: strict (default), or the relaxed igr, tk02, mixed or cpp",
    )
    group.add_argument("--tip-dates", metavar="FILE", help="a table of taxa with ages or dates")
    group.add_argument(
        "--no-data", action="store_true", help="ignore the data, to see what the priors say"
    )
    group.add_argument(
        "--moves",
        metavar="SET",
        help="the set of moves: auto (default), paper, mrbayes, or a plugin's",
    )
    group.add_argument(
        "--move",
        action="append",
        default=[],
        type=_weight,
        metavar="NAME=WEIGHT",
        help="add or reweight a move; 0 removes it",
    )
    add_plugin_option(group)


def move_flags(
    parser: argparse.ArgumentParser, flags: Iterable[str], group: argparse._ArgumentGroup
) -> None:
    """Show flags that the parser already has under another heading of its help."""
    for action in (parser._option_string_actions[flag] for flag in flags):
        home = next(each for each in parser._action_groups if action in each._group_actions)
        home._group_actions.remove(action)
        group._group_actions.append(action)


def analysis_options(args: argparse.Namespace, **others: Any) -> AnalysisOptions:
    """What the flags of `add_analysis_options` say."""
    from asmc_bridge.input.options import AnalysisOptions

    given = vars(args) | others
    return AnalysisOptions(**{field.name: given[field.name] for field in fields(AnalysisOptions)})


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name.strip(), value.strip()


def _weight(text: str) -> tuple[str, float]:
    name, value = _assignment(text)
    try:
        return name, float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"the weight in {text!r} is not a number") from None
