"""`distance`: how far the trees in files are from a reference tree.

## The three distances

`asmc distance REFERENCE TREES...` prints a tab-separated row for each tree in the `TREES` files.
Files are Newick or NEXUS, such as a consensus or a MrBayes `.t` file. `REFERENCE` holds one tree,
and every tree has the same taxa.

- `partition_metric`: The number of splits that are in one of the two trees only.
- `robinson_foulds`: The sum over splits of the absolute difference in branch length.
- `kuhner_felsenstein`: The sum of the squared differences, as in the paper's tables. DendroPy's
  `euclidean_distance` is its square root.

Trees are compared as unrooted, and may have polytomies. A split that a tree lacks has length 0 in
it, and terminal branches count. The last two columns are `NA` if a branch has no length.
"""

from collections.abc import Sequence
from pathlib import Path

from asmc_bridge.input.tree_files import read_tree, read_trees
from asmc_bridge.trees.distances import TreeDistances, tree_distances


def distances_from(reference: Path, files: Sequence[Path]) -> list[tuple[Path, int, TreeDistances]]:
    """For each tree: its file, its number there from 1, and its distances."""
    taxa, fixed = read_tree(reference)
    return [
        (path, number, tree_distances(fixed, tree))
        for path in files
        for number, tree in enumerate(read_trees(path, taxa), 1)
    ]
