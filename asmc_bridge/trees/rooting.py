"""Trees made from other trees: unrooted, re-rooted, pruned, or measured in time."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.trees.tree import Tree


def assemble(
    children: Sequence[Sequence[int]],
    lengths: NDArray[np.float64],
    root: int,
    tips: Mapping[int, int],
) -> Tree:
    """Make a `Tree` of nodes that are numbered in any order.

    Args:
        lengths: Branch sets by nodes: the length above each node.
        tips: The taxon, from 0 up, of each tip to keep; at least two. Other tips are dropped,
            and a node left with one child gives that child its length.
    """
    downward = [root]
    for node in downward:
        downward.extend(children[node])

    parents = [-1] * len(tips)
    new_lengths = np.zeros((len(lengths), len(downward)))
    new_number: dict[int, int] = {}
    for node in reversed(downward):
        kept = [new_number[child] for child in children[node] if child in new_number]
        if node in tips:
            new_number[node] = tips[node]
        elif len(kept) == 1:
            new_number[node] = kept[0]
        elif kept:
            new_number[node] = len(parents)
            for child in kept:
                parents[child] = len(parents)
            parents.append(-1)
        else:
            continue
        new_lengths[:, new_number[node]] += lengths[:, node]
    new_lengths[:, len(parents) - 1] = 0
    return Tree(np.array(parents, dtype=np.int32), new_lengths[:, : len(parents)].copy())


def reroot(tree: Tree, taxon: int) -> Tree:
    """The same unrooted tree, starting from the node next to `taxon`.

    The two branches at a root with two children become one. With `taxon` 0, a binary tree
    takes the form that trees have in a `Sample`.
    """
    if tree.taxa < 3:
        return tree
    children = tree.children()
    parents = tree.parents.tolist()
    if parents[taxon] == len(parents) - 1 and len(children[-1]) == 2:
        # The old root is about to vanish, so the taxon's neighbour is its sibling.
        node = root = max(child for child in children[-1] if child != taxon)
    else:
        node = root = parents[taxon]
    lengths = tree.lengths.copy()
    while (parent := parents[node]) >= 0:
        children[parent].remove(node)
        children[node].append(parent)
        lengths[:, parent] = tree.lengths[:, node]
        node = parent
    return assemble(children, lengths, root, {tip: tip for tip in range(tree.taxa)})


def unroot(tree: Tree) -> Tree:
    """Join the two branches at a root with two children. Any other tree is returned as it is."""
    return reroot(tree, 0) if len(tree.children()[-1]) == 2 else tree


def for_writing(tree: Tree, outgroup: int) -> Tree:
    """As a tree file shows it: from the outgroup, or for a clock tree, `in_time`."""
    return reroot(tree, outgroup) if tree.ages is None else in_time(tree)


def in_time(tree: Tree) -> Tree:
    """A clock tree with durations for lengths. Any other tree is returned as it is."""
    if tree.ages is None:
        return tree
    return Tree(tree.parents, (tree.ages[tree.parents] - tree.ages)[None], tree.ages)


def prune(tree: Tree, taxa: Sequence[int]) -> Tree:
    """The tree on two or more of the taxa, which are renumbered in the order given.

    The new root is their common ancestor. It may have two children: see `unroot`.
    """
    tips = {taxon: index for index, taxon in enumerate(taxa)}
    if len(tips) != len(taxa) or len(tips) < 2 or not all(0 <= t < tree.taxa for t in tips):
        raise ValueError("a tree can be pruned only to two or more different taxa of its own")
    return assemble(tree.children(), tree.lengths, len(tree.parents) - 1, tips)
