"""Draws a topology from the reference: a whole one that was seen, or clade by clade."""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Ints, IntTable, Record
from asmc_bridge.reference.backbone import Sums, draw_parts, make_sums
from asmc_bridge.reference.tables import BackboneTable, CladeTable, Reference, TreeTable
from asmc_bridge.trees.split_keys import taxon_keys

# The last row of `GrowingTree.members` holds the side that was last drawn.
_SIDE = -1


class GrowingTree(Record):
    """The clades of a tree that is being drawn from the root down, and room to work in.

    Attributes:
        parts: Rows of the backbone. A node has a stretch as long as its clade, from `first`.
        counts: How many of those its clade is made of, if an escape above it has drawn that.
    """

    taxon_keys: Ints
    keys: Ints
    sizes: Ints
    members: IntTable
    parts: Ints
    first: Ints
    counts: Ints
    sums: Sums


def make_growing_tree(reference: Reference, nodes: int) -> GrowingTree:
    taxa, backbone = nodes // 2 + 1, reference.clades.backbone
    return GrowingTree(
        taxon_keys=taxon_keys(taxa),
        keys=np.zeros(nodes, np.int64),
        sizes=np.zeros(nodes, np.int64),
        members=np.zeros((nodes + 1, backbone.members.shape[1]), np.int64),
        parts=np.zeros(taxa, np.int64),
        first=np.zeros(nodes, np.int64),
        counts=np.zeros(nodes, np.int64),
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
    tree.first[root] = tree.counts[root] = 0
    unused = root - 1  # inner nodes are numbered downwards, so each is divided after its parent
    for node in range(root, taxa - 1, -1):
        key, size, count = _divide(table, generator, tree, node)
        first = tree.first[node]
        for _ in range(2):
            if size == 1:
                child = 1
                while tree.taxon_keys[child] != key:
                    child += 1
            else:
                child, unused = unused, unused - 1
            parents[child], tree.keys[child], tree.sizes[child] = node, key, size
            tree.first[child], tree.counts[child] = first, count
            _set(members[child], members[_SIDE])
            _toggle(members[_SIDE], members[node])
            key, first = key ^ tree.keys[node], first + size
            size, count = tree.sizes[node] - size, tree.counts[node] - count


@subroutine
def _divide(
    table: CladeTable, generator: random.Generator, tree: GrowingTree, node: int
) -> tuple[int, int, int]:
    """The key, size and count of parts of one side of the node's clade.

    The parts that an escape drew serve the escapes below it too. Whichever of them a side has are
    a draw of those that the backbone would give that side, unless it has only one.
    """
    slot = find(table.keys, tree.keys[node])
    if random.uniform(generator) < table.escapes[slot]:
        if tree.counts[node] < 2:  # then it is in the table
            left, out = tree.members[_SIDE], tree.parts[tree.first[node] :]
            _set(left, tree.members[node])
            size, chances = tree.sizes[node], table.grid_chances[table.rows[slot]]
            tree.counts[node] = draw_parts(
                table.backbone, tree.sums, generator, left, size, chances, out
            )
        return _draw_side(table.backbone, generator, tree, node)
    tree.counts[node] = 0
    pick, division = random.uniform(generator), table.first[slot]
    while division < table.end[slot] - 1 and table.cumulative[division] < pick:
        division += 1
    slot = find(table.keys, table.sides[division])
    _set(tree.members[_SIDE], table.members[slot])
    return table.keys[slot], table.sizes[slot], 0


@subroutine
def _draw_side(
    backbone: BackboneTable, generator: random.Generator, tree: GrowingTree, node: int
) -> tuple[int, int, int]:
    """One side of the root of a uniform tree on the node's parts. Each side gets its own."""
    count, parts, side = tree.counts[node], tree.parts[tree.first[node] :], tree.members[_SIDE]
    # Of the T(count) rooted trees, C(count, cut) T(cut) T(count - cut) / 2 have a side of `cut`.
    cut, chance, rest = 1, count / (4 * count - 6), random.uniform(generator)
    while rest > chance and cut < count - 1:
        rest -= chance
        chance *= (count - cut) * (2 * cut - 1) / ((cut + 1) * (2 * (count - cut) - 3))
        cut += 1
    key = size = 0
    _toggle(side, side)
    for i in range(cut):
        j = i + random.integer(generator, count - i)
        parts[i], parts[j] = parts[j], parts[i]
        key, size = key ^ backbone.keys[parts[i]], size + backbone.sizes[parts[i]]
        _toggle(side, backbone.members[parts[i]])
    for i in range(count - cut - 1, -1, -1):
        parts[size + i] = parts[cut + i]
    return key, size, cut


@subroutine
def _set(into: Ints, members: Ints) -> None:
    for word in range(len(into)):
        into[word] = members[word]


@subroutine
def _toggle(into: Ints, members: Ints) -> None:
    for word in range(len(into)):
        into[word] ^= members[word]
