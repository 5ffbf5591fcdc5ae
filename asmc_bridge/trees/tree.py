"""Trees as plain arrays: the form in which they enter and leave the sampler."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.arguments import explained


@explained
@dataclass(frozen=True, eq=False)
class Tree:
    """A tree whose nodes are numbered so that children come before their parents.

    Nodes `0 … taxa - 1` are the tips, in the order of the data. The last node is the root; in
    an unrooted tree it is only a place to start, and has three or more children.

    Attributes:
        parents: Each node's parent; -1 for the root.
        lengths: `lengths[s, v]` is the length of the branch above node `v` in branch set `s`.
            There is one set unless partitions have unlinked branch lengths. The root's is 0.
        ages: Each node's, if this is a clock tree; then the root is real. Lengths are still in
            substitutions for each site.
    """

    parents: NDArray[np.int32]
    lengths: NDArray[np.float64] = field(metadata={"may_be_none": True})  # for a topology alone
    ages: NDArray[np.float64] | None = None

    @property
    def taxa(self) -> int:
        """The number of tips."""
        return int(self.parents[:-1].min())

    def children(self) -> list[list[int]]:
        """Each node's children."""
        children: list[list[int]] = [[] for _ in self.parents]
        for node, parent in enumerate(self.parents[:-1].tolist()):
            children[parent].append(node)
        return children

    def clades(self) -> list[int]:
        """The taxa below each node, as a bit mask in which taxon `i` is bit `i`."""
        taxa = self.taxa
        clades = [1 << node if node < taxa else 0 for node in range(len(self.parents))]
        for node, parent in enumerate(self.parents[:-1].tolist()):
            clades[parent] |= clades[node]
        return clades

    def splits(self) -> list[int]:
        """The split that the branch above each node makes: the side without taxon 0."""
        *clades, everything = self.clades()
        return [clade ^ everything if clade & 1 else clade for clade in clades]
