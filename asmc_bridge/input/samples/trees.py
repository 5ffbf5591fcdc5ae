"""Turns the trees of several runs into batches of arrays, on one list of taxa."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.validation import check_taxa
from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.samples.scanner import label_key, scan_trees
from asmc_bridge.input.samples.streams import decoded
from asmc_bridge.input.samples.tree_file import TreeFile, WrittenTree
from asmc_bridge.trees.batch import TreeBatch
from asmc_bridge.trees.newick import parse_newick

_BATCH_TIPS = 100_000
_ROOTING = re.compile(rb"\[&([RU])\]", re.IGNORECASE)
_CLOCK_RATE = re.compile(rb"\[&clockrate\s*=\s*(\d+\.?\d*(?:[eE][+-]?\d+)?)\s*\]")
# How far the tips of a clock tree may be from level, over its height.
_LEVEL = 1e-3

_Arrays = tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.bool_]]


class TreeRuns:
    """Each file is a run. The first tree of the first says what kind of trees they all are.

    Args:
        rooted: By default, trees are rooted if they say so, or if they say nothing and have a
            root with two children from which all the tips are equally far.

    Attributes:
        measured: Whether the trees have branch lengths.
    """

    def __init__(self, files: Sequence[TreeFile], rooted: bool | None = None) -> None:
        self._files, first = files, files[0]
        self._names = first.taxa
        self.taxa = tuple(map(decoded, self._names))
        check_taxa([name.replace(" ", "_") for name in self.taxa], first.location(first.first))
        self._numbers = {label_key(name): taxon for taxon, name in enumerate(self._names)}
        self.measured = not np.isnan(self._scan(first, [first.first])[1][0, 0, :-1]).any()
        self.rooted = self._looks_rooted(first) if rooted is None else rooted
        for file in files[1:]:
            if len({file.parameter, first.parameter} - {None}) > 1:
                raise InputError(
                    f"{first.path} holds MrBayes's {first.parameter}, and {file.path} its "
                    f"{file.parameter}; they are not runs of one tree, so summarise each apart"
                )
            if rooted is None and self._looks_rooted(file) != self.rooted:
                raise InputError(
                    f"of {first.path} and {file.path}, only one has rooted trees; "
                    "to take them together, give --rooting unrooted"
                )

    def batches(self, burn_ins: Sequence[int]) -> Iterator[TreeBatch]:
        """Past so many trees of each run, and without any that were added since it was counted."""
        size = max(_BATCH_TIPS // len(self.taxa), 1)
        for file, burn_in in zip(self._files, burn_ins, strict=True):
            read = burn_in
            wanted = itertools.islice(file, burn_in, file.count)
            for _, alike in itertools.groupby(wanted, lambda tree: id(tree.labels)):
                while trees := list(itertools.islice(alike, size)):
                    yield self._batch(file, trees)
                    read += len(trees)
            if read < file.count:
                raise InputError("the file shrank while it was read", Location(str(file.path)))

    def _batch(self, file: TreeFile, trees: Sequence[WrittenTree]) -> TreeBatch:
        parents, both, real = self._scan(file, trees)
        written, relaxed = both[:, 0], both[:, 1]

        def require(holds: NDArray[np.bool_] | np.bool_, message: str) -> None:
            if not holds.all():
                raise InputError(message, file.location(trees[int(np.argmin(holds))]))

        if self.measured:
            require(~np.isnan(written).any(axis=1), "the tree lacks a length on some branch")
        else:
            both[:] = np.nan
        lengths = np.where(np.isnan(relaxed), written, relaxed)
        if not self.rooted:
            return _unrooted(parents, lengths, real)
        clock_rates = np.array([_clock_rate(tree) for tree in trees])
        require(clock_rates > 0, "the tree's clock rate must be above 0")
        depths = _depths(parents, written)
        ages = (depths.max(axis=1, keepdims=True) - depths) / clock_rates[:, None]
        return TreeBatch(parents, lengths, ages, real)

    def _scan(self, file: TreeFile, trees: Sequence[WrittenTree]) -> _Arrays:
        shape, tips = (len(trees), 2 * len(self.taxa) - 1), self._tips(file, trees[0])
        parents, real = np.full(shape, -1, np.int32), np.ones(shape, np.bool_)
        lengths = np.full((len(trees), 2, shape[1]), np.nan)
        sizes = np.array([len(tree.newick) for tree in trees])
        keys, taxa = np.array(sorted(tips.items()), np.int64).T.copy()
        text = np.frombuffer(b"".join([*(tree.newick for tree in trees), b";;;"]), np.uint8)
        stack = np.empty(sizes.max(), np.int64)
        read = scan_trees(text, np.cumsum(sizes) - sizes, keys, taxa, parents, lengths, real, stack)
        if read < len(trees):
            bad = trees[read]
            labels = {decoded(k): tips[label_key(k)] for k in (*self._names, *bad.labels)}
            parse_newick(decoded(bad.newick), labels, file.location(bad))  # which says why
            raise InputError("the tree cannot be read", file.location(bad))
        lengths[:, :, -1] = 0
        return parents, lengths, real

    def _tips(self, file: TreeFile, tree: WrittenTree) -> dict[int, int]:
        """The taxon for the key of each label."""
        tips = dict(self._numbers)
        for label, name in tree.labels.items():
            if (taxon := self._numbers.get(label_key(name))) is None:
                message = f"the taxon {decoded(name)!r} is not among those of {self._files[0].path}"
                raise InputError(message, file.location(tree))
            tips[label_key(label)] = taxon
        return tips

    def _looks_rooted(self, file: TreeFile) -> bool:
        if stated := _ROOTING.search(file.first.head):
            return stated[1].upper() == b"R"
        parents, lengths, real = self._scan(file, [file.first])
        depths = _depths(parents, lengths[:, 0])[0, : len(self.taxa)]
        return bool(real[0, -2] and np.ptp(depths) < _LEVEL * depths.max())


def _clock_rate(tree: WrittenTree) -> float:
    """MrBayes writes durations times this."""
    stated = _CLOCK_RATE.search(tree.head)
    return float(stated[1]) if stated else 1.0


def _depths(parents: NDArray[np.int32], lengths: NDArray[np.float64]) -> NDArray[np.float64]:
    depths, rows = lengths.copy(), np.arange(len(parents))
    for node in reversed(range(parents.shape[1] - 1)):
        depths[:, node] += depths[rows, parents[:, node]]
    return depths


def _unrooted(
    parents: NDArray[np.int32], lengths: NDArray[np.float64], real: NDArray[np.bool_]
) -> TreeBatch:
    """The node before the root is one of its two children. It becomes the root."""
    rows, root = np.arange(len(parents)), parents.shape[1] - 2
    other = np.argmax(parents == root + 1, axis=1)
    parents[rows, other] = root
    lengths[rows, other] += lengths[:, root]
    parents[:, root], lengths[:, root] = -1, 0
    return TreeBatch(parents[:, :-1], lengths[:, :-1], None, real[:, :-1])
