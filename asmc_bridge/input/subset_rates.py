"""How the branch lengths of partitions are related: in proportion, equal, or unlinked.

## The rates of subsets

Subsets have [proportional, equal or unlinked](partitions.md#choose-how-branch-lengths-are-shared)
branch lengths.

`--subset-rates` also changes a partitioned NEXUS analysis. Without it, proportional rates are fixed
if the file gives one for every subset, as `.best_model.nex` and `.bestModel` do. IQ-TREE gives them
as tree lengths, so if subsets lack taxa, keep `x.treefile` beside `x.best_model.nex`; without it
the rates are estimated, with a warning.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asmc_bridge.analysis.characters import unknown_masks
from asmc_bridge.analysis.description import Analysis, Distribution, Parameter, with_warning
from asmc_bridge.analysis.model_notation import ModelChoice
from asmc_bridge.errors import InputError
from asmc_bridge.input.models import without_idle_moves
from asmc_bridge.input.schemes.scheme import Scheme, Subset
from asmc_bridge.input.tree_files import read_tree
from asmc_bridge.trees.rooting import prune
from asmc_bridge.trees.tree import Tree

SUBSET_RATES = ("proportional", "equal", "unlinked")

_ROLE, _NAME = "ratemultiplier", "Ratemultiplier{all}"


def with_subset_rates(analysis: Analysis, how: str, rates: Sequence[float] = ()) -> Analysis:
    """Proportional rates are estimated, unless `rates` gives them, on any scale."""
    if how not in SUBSET_RATES:
        raise InputError(f"subset rates are one of {', '.join(SUBSET_RATES)}, not {how!r}")
    count, tree = len(analysis.partitions), analysis.tree
    sets = count if how == "unlinked" else 1
    if tree.clock and sets > 1:
        raise InputError(
            "branch lengths cannot be unlinked under a clock; use --subset-rates proportional"
        )
    if len(set(tree.branch_priors)) > 1:
        raise InputError(
            "the file's partitions differ in their priors on branch lengths; change the file"
        )
    multipliers = []
    if how == "proportional" and count > 1:
        prior = Distribution("dirichlet", (1.0,) * count)
        if rates:
            shares = np.multiply(rates, [p.sites * p.rate_weight for p in analysis.partitions])
            prior = Distribution("fixed", tuple((shares / shares.sum()).tolist()))
        multipliers.append(Parameter(_NAME, _ROLE, count, prior))
    partitions = tuple(
        replace(
            partition,
            parameters={r: n for r, n in partition.parameters.items() if r != _ROLE}
            | {p.role: p.name for p in multipliers},
            branch_set=index % sets,
        )
        for index, partition in enumerate(analysis.partitions)
    )
    fixed = tree.fixed_tree and Tree(tree.fixed_tree.parents, tree.fixed_tree.lengths[[0] * sets])
    changed = replace(
        analysis,
        partitions=partitions,
        parameters=(*(p for p in analysis.parameters if p.role != _ROLE), *multipliers),
        tree=replace(tree, branch_priors=tree.branch_priors[:1] * sets, fixed_tree=fixed),
    )
    return without_idle_moves(analysis, changed)


def with_scheme_rates(
    analysis: Analysis, scheme: Scheme, choices: Mapping[Subset, ModelChoice]
) -> Analysis:
    """As the scheme has them. Its rates are fixed if it gives one for every subset."""
    if scheme.unlinked:
        return with_subset_rates(analysis, "unlinked")
    speeds = [choice.speed for choice in choices.values() if choice.speed]
    rates = speeds or [subset.tree_length for subset in choices if subset.tree_length]
    if len(analysis.partitions) > 1 and rates:
        if len(rates) < len(analysis.partitions):
            rates = []
            analysis = with_warning(
                analysis,
                f"{scheme.file} gives the rates of only some subsets, so all are estimated",
            )
        elif not speeds:
            try:
                rates = np.divide(rates, _lengths_spanned(analysis, scheme.file)).tolist()
            except InputError as error:
                rates = []
                analysis = with_warning(
                    analysis,
                    f"the subsets' rates are estimated: some lack taxa, so their tree lengths in "
                    f"{scheme.file} give their rates only with IQ-TREE's tree ({error})",
                )
    return with_subset_rates(analysis, "proportional", rates)


def _lengths_spanned(analysis: Analysis, file: str) -> list[float]:
    """How much of IQ-TREE's tree joins the taxa that each subset has, on any scale."""
    present = [
        np.flatnonzero((p.characters != unknown_masks(p)).any(axis=1)).tolist()
        for p in analysis.partitions
    ]
    if all(taxa == present[0] for taxa in present):
        return [1.0] * len(present)
    _, tree = read_tree(Path(file.removesuffix(".best_model.nex") + ".treefile"), analysis.taxa)
    lengths = [float(prune(tree, taxa).lengths.sum()) if len(taxa) > 1 else 0.0 for taxa in present]
    if not all(length > 0 for length in lengths):
        raise InputError("it has no length for some of them")
    return lengths
