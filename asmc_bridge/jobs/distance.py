"""`distance`: how far the trees in files are from a reference tree."""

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
