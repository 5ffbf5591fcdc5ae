"""Moves from functions that edit a DendroPy, ETE3 or Bio.Phylo tree.

`function(tree, rng)` edits the tree in place and returns the log Hastings ratio, or `-math.inf`
to propose nothing. `rng` is a `random.Random` that the run's seed decides. The tree hangs from a
uniformly random inner node, which has three children, and all children are in random order.

Each adapter takes `name`, `tuning` (the function then gets `step` as a third argument) and
`changes`, which is `lengths` for a move that keeps the topology.
"""

from collections.abc import Callable, Sequence
from random import Random
from typing import Any

from asmc_bridge.plugin import Tree
from asmc_bridge.plugin.moves import Move
from asmc_bridge.plugin.whole_tree import whole_tree_move
from asmc_interop import trees

__all__ = ["biophylo_move", "dendropy_move", "ete3_move"]


def dendropy_move(function: Callable[..., float], **options: Any) -> Move:
    """A move from a function that edits a `dendropy.Tree`."""
    return whole_tree_move(function, _shuffled_dendropy, trees.from_dendropy, **options)


def ete3_move(function: Callable[..., float], **options: Any) -> Move:
    """A move from a function that edits an `ete3.Tree`."""
    return whole_tree_move(function, _shuffled_ete3, trees.from_ete3, **options)


def biophylo_move(function: Callable[..., float], **options: Any) -> Move:
    """A move from a function that edits a `Bio.Phylo.BaseTree.Tree`."""
    return whole_tree_move(function, _shuffled_biophylo, trees.from_biophylo, **options)


def _shuffled_dendropy(tree: Tree, taxa: Sequence[str], rng: Random) -> Any:
    converted = trees.to_dendropy(tree, taxa)
    for node in converted.internal_nodes():
        children = node.child_nodes()
        rng.shuffle(children)
        node.set_child_nodes(children)
    return converted


def _shuffled_ete3(tree: Tree, taxa: Sequence[str], rng: Random) -> Any:
    converted = trees.to_ete3(tree, taxa)
    for node in list(converted.traverse()):
        rng.shuffle(node.children)
    return converted


def _shuffled_biophylo(tree: Tree, taxa: Sequence[str], rng: Random) -> Any:
    converted = trees.to_biophylo(tree, taxa)
    clades = [converted.root]
    for clade in clades:
        rng.shuffle(clade.clades)
        clades += clade.clades
    return converted
