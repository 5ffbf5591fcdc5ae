"""Draws a topology from the reference: a whole one that was seen, or clade by clade."""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, Ints, IntTable, Record
from asmc_bridge.model.tree_prior import log_rooted_trees
from asmc_bridge.reference.backbone import Sums, draw_parts, make_sums
from asmc_bridge.reference.tables import BackboneTable, CladeTable, Reference, TreeTable
from asmc_bridge.trees.split_keys import taxon_keys

# The last row of `GrowingTree.members` holds the side that was last drawn.
_SIDE = -1


class GrowingTree(Record):
    """The clades of a tree that is being drawn from the root down, and room to work in.

    Attributes:
        log_trees: The log number of rooted trees, by number of tips.
        parts: The rows of the backbone that a clade is made of.
    """

    taxon_keys: Ints
    log_trees: Floats
    keys: Ints
    sizes: Ints
    members: IntTable
    parts: Ints
    sums: Sums


def make_growing_tree(reference: Reference, nodes: int) -> GrowingTree:
    taxa, backbone = nodes // 2 + 1, reference.clades.backbone
    return GrowingTree(
        taxon_keys=taxon_keys(taxa),
        log_trees=log_rooted_trees(taxa),
        keys=np.zeros(nodes, np.int64),
        sizes=np.zeros(nodes, np.int64),
        members=np.zeros((nodes + 1, backbone.members.shape[1]), np.int64),
        parts=np.zeros(taxa, np.int64),
        sums=make_sums(backbone),
    )


@subroutine
def draw_topology(
    reference: Reference, generator: random.Generator, tree: GrowingTree, parents: NDArray[np.int32]
) -> None:
    """Fill in `parents`, and the key of each node."""
    whole, pick = reference.trees, random.uniform(generator)
    if len(whole.cumulative) and pick < whole.cumulative[-1]:
        _copy(whole, pick, tree, parents)
    else:
        _grow(reference.clades, generator, tree, parents)
    tree.keys[0] = tree.keys[-1]


@subroutine
def _copy(table: TreeTable, pick: float, tree: GrowingTree, parents: NDArray[np.int32]) -> None:
    chosen, keys = 0, tree.keys
    while table.cumulative[chosen] <= pick:
        chosen += 1
    for node in range(len(parents)):
        parents[node] = table.parents[chosen, node]
        keys[node] = tree.taxon_keys[node] if node < len(tree.taxon_keys) else 0
    for node in range(1, len(parents) - 1):
        keys[parents[node]] ^= keys[node]


@subroutine
def _grow(
    table: CladeTable, generator: random.Generator, tree: GrowingTree, parents: NDArray[np.int32]
) -> None:
    taxa, root, members = len(tree.taxon_keys), len(parents) - 1, tree.members
    parents[0], tree.keys[root], tree.sizes[root] = root, 0, taxa - 1
    for taxon in range(1, taxa):
        tree.keys[root] ^= tree.taxon_keys[taxon]
    _set(members[root], table.members[find(table.keys, tree.keys[root])])
    unused = root - 1  # inner nodes are numbered downwards, so each is divided after its parent
    for node in range(root, taxa - 1, -1):
        key, size = _divide(table, generator, tree, node)
        for _ in range(2):
            if size == 1:
                child = 1
                while tree.taxon_keys[child] != key:
                    child += 1
            else:
                child, unused = unused, unused - 1
            parents[child], tree.keys[child], tree.sizes[child] = node, key, size
            _set(members[child], members[_SIDE])
            _toggle(members[_SIDE], members[node])
            key, size = key ^ tree.keys[node], tree.sizes[node] - size


@subroutine
def _divide(
    table: CladeTable, generator: random.Generator, tree: GrowingTree, node: int
) -> tuple[int, int]:
    """The key and size of one side of the node's clade."""
    slot = find(table.keys, tree.keys[node])
    if random.uniform(generator) < table.escapes[slot]:
        left, size = tree.members[_SIDE], tree.sizes[node]
        _set(left, tree.members[node])
        count = draw_parts(table.backbone, tree.sums, generator, left, size, tree.parts)
        return _draw_side(table.backbone, generator, tree, count)
    pick, division = random.uniform(generator), table.first[slot]
    while division < table.end[slot] - 1 and table.cumulative[division] < pick:
        division += 1
    slot = find(table.keys, table.sides[division])
    _set(tree.members[_SIDE], table.members[slot])
    return table.keys[slot], table.sizes[slot]


@subroutine
def _draw_side(
    backbone: BackboneTable, generator: random.Generator, tree: GrowingTree, count: int
) -> tuple[int, int]:
    """One side of the root of a uniform tree on the parts, which have emptied the row `_SIDE`."""
    # Of all rooted trees on `count` tips, C(count, cut) T(cut) T(count - cut) / 2 have such a side.
    cut, rest, log_trees, parts = 0, random.uniform(generator), tree.log_trees, tree.parts
    while rest > 0.0 and cut < count - 1:
        cut += 1
        log_ways = math.lgamma(count + 1.0) - math.lgamma(cut + 1.0)
        log_ways += log_trees[cut] + log_trees[count - cut] - math.lgamma(count - cut + 1.0)
        rest -= 0.5 * math.exp(log_ways - log_trees[count])
    key = size = 0
    for i in range(cut):
        j = i + random.integer(generator, count - i)
        parts[i], parts[j] = parts[j], parts[i]
        key, size = key ^ backbone.keys[parts[i]], size + backbone.sizes[parts[i]]
        _toggle(tree.members[_SIDE], backbone.members[parts[i]])
    return key, size


@subroutine
def _set(into: Ints, members: Ints) -> None:
    for word in range(len(into)):
        into[word] = members[word]


@subroutine
def _toggle(into: Ints, members: Ints) -> None:
    for word in range(len(into)):
        into[word] ^= members[word]
