"""How far apart two trees on the same taxa are, by the three measures of the paper."""

from collections import defaultdict
from dataclasses import dataclass

from asmc_bridge.trees.tree import Tree


@dataclass(frozen=True)
class TreeDistances:
    """Distances between unrooted trees. A split that a tree lacks has length 0 in it.

    The last two cover terminal branches too, and are NaN if a tree lacks a length.

    Attributes:
        partition_metric: The number of splits that are in one tree only.
        robinson_foulds: The sum over splits of the absolute difference in length.
        kuhner_felsenstein: The sum of the squared differences, as in the paper's tables.
            DendroPy's `euclidean_distance` is its square root.
    """

    partition_metric: int
    robinson_foulds: float
    kuhner_felsenstein: float


def tree_distances(first: Tree, second: Tree) -> TreeDistances:
    """Compare two trees whose taxa are numbered alike, by their first set of branch lengths.

    Either may have polytomies. Roots are ignored: the two branches at one count as one.
    """
    if first.taxa != second.taxa:
        raise ValueError(f"cannot compare a tree of {first.taxa} taxa with one of {second.taxa}")
    ours, theirs = split_lengths(first), split_lengths(second)
    gaps = [abs(ours.get(split, 0.0) - theirs.get(split, 0.0)) for split in sorted(ours | theirs)]
    return TreeDistances(
        partition_metric=len(ours.keys() ^ theirs.keys()),
        robinson_foulds=sum(gaps),
        kuhner_felsenstein=sum(gap**2 for gap in gaps),
    )


def split_lengths(tree: Tree, branch_set: int = 0) -> dict[int, float]:
    """The length of each split's branch, which a root may cut in two."""
    lengths: dict[int, float] = defaultdict(float)
    for split, length in zip(tree.splits(), tree.lengths[branch_set, :-1].tolist(), strict=True):
        lengths[split] += length
    return lengths
