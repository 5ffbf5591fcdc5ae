"""How sampled trees differ: a map of them all, and the taxa that move between them."""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.summary.consensus import Consensus
from asmc_bridge.trees.batch import TreeBatch, tip_words, xor_below

# Large trees get fewer comparisons: of so many words of 64 taxa in all.
_MOST_WORDS = 100_000_000


def tree_map(trees: TreeBatch) -> tuple[NDArray[np.float64], float]:
    """A point in the plane for each tree, and the share of the trees' variance that they show.

    These are the first two principal components of which splits each tree has. With all the
    components, two trees' squared distance is the number of splits that only one of them has.
    """
    from scipy.sparse import csr_array  # slow to import

    keys = trees.split_keys()[:, trees.taxa : -1]
    rows, nodes = np.nonzero(keys)
    kinds, columns = np.unique(keys[rows, nodes], return_inverse=True)
    has = csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(trees), len(kinds)))
    shared = (has @ has.T).toarray()
    shared -= shared.mean(axis=0)
    shared -= shared.mean(axis=1, keepdims=True)
    if math.isclose(total := np.trace(shared), 0, abs_tol=1e-6):
        return np.zeros((len(trees), 2)), 0.0
    variances, axes = np.linalg.eigh(shared)
    variances = np.maximum(variances[:-3:-1], 0)
    return axes[:, :-3:-1] * np.sqrt(variances), float(variances.sum() / total)


def displacements(trees: TreeBatch, reference: Consensus) -> NDArray[np.float64]:
    """For each taxon, how many of the reference's splits it is on the wrong side of, on average.

    Each split is matched in each tree with the one that the fewest taxa must cross to make it.
    Equally close ones share the blame.
    """
    taxa, tips = trees.taxa, tip_words(trees.taxa)
    doubtful = [split for split, support in reference.supports.items() if support < 1]
    packed = b"".join(split.to_bytes(8 * len(tips), "little") for split in doubtful)
    splits = np.frombuffer(packed, np.uint64).reshape(len(doubtful), len(tips))
    count = int(np.clip(_MOST_WORDS // max(2 * taxa * splits.size, 1), 1, len(trees)))
    trees = trees.take(np.linspace(0, len(trees) - 1, count).astype(np.intp))
    clades = np.stack([xor_below(trees.parents, word).T for word in tips], axis=1)

    moved = np.zeros(taxa)
    for own, real in zip(clades, trees.real, strict=True):
        own = own[:, :-1][:, real[:-1]]
        apart = np.zeros((len(splits), own.shape[1]), np.int16)
        for theirs, ours in zip(splits.T, own, strict=True):
            apart += np.bitwise_count(theirs[:, None] ^ ours)
        # Either side of an unrooted tree's branch can be the match.
        least = np.minimum(apart, taxa - apart) if trees.ages is None else apart
        rows, nodes = np.nonzero(least == least.min(axis=1, keepdims=True))
        differing = np.ascontiguousarray(splits[rows] ^ own.T[nodes]).view(np.uint8)
        crossing = np.unpackbits(differing, axis=1, count=taxa, bitorder="little")
        crossing ^= (apart[rows, nodes] != least[rows, nodes])[:, None]
        moved += (1 / np.bincount(rows)[rows]) @ crossing
    return moved / count
