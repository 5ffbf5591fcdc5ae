"""64-bit names for sets of taxa, which cost O(1) to join.

A set's key is the XOR of its taxa's random keys. Only taxon 0's is negative, so the sign says
whether a set holds it. A split's key is that of its side without taxon 0. Two sets share a key
with probability 2⁻⁶³, which is ignored.
"""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import Ints, IntTable


def taxon_keys(taxa: int) -> Ints:
    keys = np.random.default_rng(0).integers(1, 2**63, taxa)
    keys[0] = -keys[0]
    return keys


def clade_keys(parents: NDArray[np.int32]) -> IntTable:
    """Trees by nodes: the key of the taxa below each node, leaving taxon 0 out.

    The trees are rooted next to taxon 0, as in `Sample`. So each key is that of the split made
    by the branch above its node, and the root and taxon 0 both get that of taxon 0's branch.
    """
    count, nodes = parents.shape
    taxa, rows = nodes // 2 + 1, np.arange(count)
    keys = np.zeros((count, nodes), np.int64)
    keys[:, 1:taxa] = taxon_keys(taxa)[1:]
    for node in range(1, nodes - 1):
        keys[rows, parents[:, node]] ^= keys[:, node]
    keys[:, 0] = keys[:, -1]
    return keys
