"""Many trees on the same taxa as arrays, so that their splits can be handled all at once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class TreeBatch:
    """Binary trees, numbered as in `Tree`. Each array is trees by nodes.

    Attributes:
        lengths: NaN if the trees have none.
        ages: If the trees are rooted. Otherwise the root has three children.
        real: False for the nodes that were made up to resolve a polytomy. They have no split.
    """

    parents: NDArray[np.int32]
    lengths: NDArray[np.float64]
    ages: NDArray[np.float64] | None
    real: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.parents)

    @property
    def taxa(self) -> int:
        return self.parents.shape[1] // 2 + 1

    def take(self, rows: NDArray[np.intp]) -> "TreeBatch":
        ages = None if self.ages is None else self.ages[rows]
        return TreeBatch(self.parents[rows], self.lengths[rows], ages, self.real[rows])

    @classmethod
    def join(cls, batches: Sequence["TreeBatch"]) -> "TreeBatch":
        ages = [batch.ages for batch in batches if batch.ages is not None]
        return cls(
            np.concatenate([batch.parents for batch in batches]),
            np.concatenate([batch.lengths for batch in batches]),
            np.concatenate(ages) if ages else None,
            np.concatenate([batch.real for batch in batches]),
        )

    def split_keys(self) -> NDArray[np.int64]:
        """The key of each node's split, or clade if rooted; and 0 where it has none."""
        keys = xor_below(self.parents, self._taxon_keys().view(np.uint64)).view(np.int64)
        if self.ages is None:
            np.bitwise_xor(keys, keys[-1].copy(), out=keys, where=keys < 0)
        return np.multiply(keys.T, self.real, order="C")

    def have(self, members: Collection[int]) -> NDArray[np.bool_]:
        """Whether each tree has these taxa as a clade, or if unrooted, on one side of a branch."""
        inside = np.isin(np.arange(self.taxa), list(members))
        if self.ages is None and inside[0]:
            inside = ~inside
        return np.any(
            self.split_keys() == np.bitwise_xor.reduce(self._taxon_keys()[inside]), axis=1
        )

    def splits(self, rows: NDArray[np.intp], nodes: NDArray[np.intp]) -> list[int]:
        """Those of these nodes of these trees, as bit masks; clades if the trees are rooted."""
        needed, columns = np.unique(rows, return_inverse=True)
        words = [xor_below(self.parents[needed], w)[nodes, columns] for w in tip_words(self.taxa)]
        clades = [int.from_bytes(row.tobytes(), "little") for row in np.stack(words, axis=1)]
        everything = (1 << self.taxa) - 1
        return [c ^ everything if c & 1 and self.ages is None else c for c in clades]

    def ancestor_ages(self, tree: Tree) -> NDArray[np.float64]:
        """Trees by the nodes of another tree: the age of the common ancestor of its taxa."""
        assert self.ages is not None
        rows = np.arange(len(self))
        ancestors = np.tile(np.arange(len(tree.parents))[:, None], len(self))
        for node, children in enumerate(tree.children()[self.taxa :], self.taxa):
            found, *others = ancestors[children]
            for other in others:
                # Of two different nodes, that with the lower number is not above the other.
                while (apart := np.flatnonzero(found != other)).size:
                    pair = found[apart], other[apart]
                    found[apart] = self.parents[apart, np.minimum(*pair)]
                    other[apart] = np.maximum(*pair)
            ancestors[node] = found
        return self.ages[rows, ancestors].T

    def topology(self, row: int, labels: Sequence[str], outgroup: int) -> str:
        """Newick without lengths, the same for every tree of one shape. Labels come quoted."""
        parents, real = self.parents[row].tolist(), self.real[row].tolist()
        root = len(parents) - 1
        neighbours: list[list[int]] = [[] for _ in parents]
        for node in reversed(range(root)):
            if parents[node] != root and not real[parents[node]]:
                parents[node] = parents[parents[node]]
            if real[node]:
                neighbours[node].append(parents[node])
                neighbours[parents[node]].append(node)
        downward = [parents[outgroup] if self.ages is None else root]
        for node in downward:
            for child in neighbours[node]:
                neighbours[child].remove(node)
                downward.append(child)
        # Each subtree's text, after its first taxon, by which siblings are sorted.
        written = dict(enumerate(enumerate(labels)))
        for node in reversed(downward):
            if parts := sorted(written.pop(child) for child in neighbours[node]):
                written[node] = parts[0][0], f"({','.join(text for _, text in parts)})"
        return written[downward[0]][1] + ";"

    def _taxon_keys(self) -> NDArray[np.int64]:
        from asmc_bridge.trees.split_keys import taxon_keys  # readers do not need numba

        return taxon_keys(self.taxa)


def topology_keys(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """One key for each row of splits' keys, whatever their order."""
    # Keys of nested sets are related by XOR, and would cancel unless they were scrambled first.
    scrambled = keys.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return (scrambled ^ (scrambled >> np.uint64(32))).sum(axis=1).view(np.int64)


def tip_words(taxa: int) -> NDArray[np.uint64]:
    """Words by taxa: each taxon's own bit mask, 64 taxa to a word."""
    words, tips = np.zeros((-(-taxa // 64), taxa), np.uint64), np.arange(taxa)
    words[tips // 64, tips] = np.uint64(1) << (tips % 64).astype(np.uint64)
    return words


def xor_below(parents: NDArray[np.int32], tips: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Nodes by trees: the XOR of the values at the tips below each node."""
    trees, nodes = parents.shape
    below = np.zeros((nodes, trees), dtype=np.uint64)
    below[: len(tips)] = tips[:, None]
    cells, columns = below.ravel(), np.arange(trees)
    for node, above in enumerate(np.ascontiguousarray(parents.T[:-1])):
        cells[above.astype(np.intp) * trees + columns] ^= below[node]
    return below
