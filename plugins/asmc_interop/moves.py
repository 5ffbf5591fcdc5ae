"""Moves from functions that edit a DendroPy, ETE3 or Bio.Phylo tree.

`function(tree, rng)` edits the tree in place and returns the log Hastings ratio, or `-math.inf`
to propose nothing. `rng` is a `random.Random` that the run's seed decides. The tree hangs from a
uniformly random inner node, which has three children, and all children are in random order.

Each adapter takes `name`, `tuning` (the function then gets `step` as a third argument) and
`changes`, which is `lengths` for a move that keeps the topology.

## Moves on DendroPy, ETE3 and Bio.Phylo trees

`dendropy_move`, `ete3_move` and `biophylo_move`, in `asmc_interop.moves`, take
`(function, *, changes="topology", name=None, tuning=None)`. `function(tree, rng)` edits the tree in
place and returns the log Hastings ratio, or `-math.inf` to propose nothing. With a `tuning` it gets
`step` as a third argument.

- **Randomness**: `rng` is a `random.Random` that the run's seed decides.
- **Rooting**: The tree hangs from a uniformly random inner node with three children, and all
  children are in random order. So a move is valid whether it ignores the root or keeps it in place.
  One that needs a root with two children is not.
- **What comes back**: A binary tree with every taxon once and finite lengths; anything else is an
  error. A node with one child, or a root with two, is removed and its branches are joined. A length
  that is not positive gets the proposal rejected.
- **Unlinked branch lengths**: The function sees one set, chosen at random. In the others a
  surviving split keeps its length, and the lost splits' lengths are dealt at random to the new
  ones, which adds nothing to the ratio.
- **Clock trees**: These moves are for unrooted trees. Giving one a weight in a clock analysis is an
  error.
- **A fixed topology**: Only a move with `changes="lengths"` can be used, and it never sees fixed
  lengths.

For another library, call `whole_tree_move(function, wrap, unwrap, ...)` from
`asmc_bridge.plugin.whole_tree`. `wrap(tree, taxa, rng)` makes its object from a `Tree`, and
`unwrap(edited, taxa)` reads it back.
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
