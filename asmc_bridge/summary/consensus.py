"""The consensus of weighted trees."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.result.sample import Sample
from asmc_bridge.summary.draws import trees_of
from asmc_bridge.summary.estimates import Weighting
from asmc_bridge.summary.splits import SplitSummary, SplitTable
from asmc_bridge.trees.rooting import reroot
from asmc_bridge.trees.tree import Tree

#: Rounding must not turn a split with exactly half of the weight into a majority.
_MAJORITY = 0.5 + 1e-9


@dataclass(frozen=True, eq=False)
class Consensus:
    """A tree with mean branch lengths, and the summary of each of its branches by split.

    For clock trees it is rooted and has ages, and `branches` is by clade and includes the root.
    """

    tree: Tree
    branches: dict[int, SplitSummary]

    @property
    def nodes(self) -> list[SplitSummary]:
        """The summary for each node. The root of an unrooted tree has none."""
        splits = self.tree.splits() if self.tree.ages is None else self.tree.clades()
        return [self.branches[split] for split in splits]

    @property
    def supports(self) -> dict[int, float]:
        """The probability of each inner split."""
        inner = self.nodes[self.tree.taxa : len(self.tree.parents) - 1]
        return {branch.split: branch.probability for branch in inner}


def consensus_branches(analysis: Analysis, table: SplitTable) -> list[SplitSummary]:
    """The inner branches of the kind of consensus that the analysis asks for.

    `halfcompat` has the splits that hold most of the weight. `allcompat` goes on down the
    table, and adds each split that fits with those already taken.
    """
    taxa = len(table.terminal)
    taken: list[SplitSummary] = []
    for candidate in table.inner:
        if len(taken) == taxa - (2 if table.root else 3):
            break
        if analysis.consensus == "halfcompat" and candidate.probability < _MAJORITY:
            break
        # Two splits that each hold most of the weight are together in some tree.
        if candidate.probability >= _MAJORITY or all(
            _compatible(candidate.split, branch.split) for branch in taken
        ):
            taken.append(candidate)
    return taken


def tree_with(
    inner: Iterable[SplitSummary],
    table: SplitTable,
    outgroup: int,
    ages: Callable[[Tree], NDArray[np.float64]],
) -> Consensus:
    """The tree of these branches. If unrooted, it starts at the outgroup; else it gets `ages`."""
    taxa = len(table.terminal)
    branches = [*table.terminal, *sorted(inner, key=lambda branch: branch.split.bit_count())]
    lengths = np.zeros((len(branches[0].lengths), len(branches) + 1))
    lengths[:, :-1] = np.transpose([[each.mean for each in branch.lengths] for branch in branches])
    tree = Tree(np.array(_nest(branches, taxa), dtype=np.int32), lengths)
    by_split = {each.split: each for each in branches}
    if table.root is None:
        return Consensus(reroot(tree, outgroup), by_split)
    dated = Tree(tree.parents, lengths, ages(tree))
    return Consensus(dated, by_split | {table.root.split: table.root})


def mean_ancestor_ages(sample: Sample, tree: Tree) -> NDArray[np.float64]:
    """For each node, the mean age of its taxa's common ancestor, whether or not they are a clade.

    A child is then younger than its parent, as it need not be by the mean ages of the clades.
    """
    weighting = Weighting.of(sample)
    ages = trees_of(sample, weighting.particles).ancestor_ages(tree)
    return np.sum(weighting.weights[:, None] * ages, axis=0)


def _compatible(first: int, second: int) -> bool:
    """Clades, and splits seen from taxon 0, fit in one tree if they are nested or disjoint."""
    return first & second in (0, first, second)


def _nest(branches: list[SplitSummary], taxa: int) -> list[int]:
    """The parent of each node, given the tips and then the clades from the smallest up."""
    root = len(branches)
    parents = [root] * root + [-1]
    orphans = {tip for tip in range(taxa) if branches[tip].split == 1 << tip}
    for node in range(taxa, root):
        children = {child for child in orphans if branches[child].split & branches[node].split}
        for child in children:
            parents[child] = node
        orphans = orphans - children | {node}
    return parents
