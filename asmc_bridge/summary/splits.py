"""How probable each split is, and how long its branch.

A split is a bit mask of the side without taxon 0, as in `Tree.splits`; in a clock tree it
is a clade. The splits of all particles are counted at once, by their 64-bit keys.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.result.sample import Sample
from asmc_bridge.summary.estimates import Estimate, Weighting

#: Rarer splits are left out of tables. A diffuse posterior has millions of them.
RAREST_SPLIT = 0.001


@dataclass(frozen=True)
class SplitSummary:
    """One branch of the posterior.

    Attributes:
        standard_error: Of `probability`; `None` with one island.
        lengths: For each branch set, the branch's length in the trees that have it.
        age: In those trees, that of the node below the branch, if they are clock trees.
        rate: Likewise, the branch's length over its duration.
    """

    split: int
    probability: float
    standard_error: float | None
    lengths: tuple[Estimate, ...]
    age: Estimate | None = None
    rate: Estimate | None = None


@dataclass(frozen=True)
class SplitTable:
    """Terminal branches in the order of the taxa, and inner ones from the most probable down.

    Attributes:
        root: The clade of all the taxa, if the trees are clock trees.
    """

    terminal: tuple[SplitSummary, ...]
    inner: tuple[SplitSummary, ...]
    root: SplitSummary | None = None


def split_frequencies(
    sample: Sample, minimum: float = 0.0
) -> tuple[list[int], NDArray[np.float64], NDArray[np.float64] | None]:
    """The inner splits with at least `minimum` probability, from the most probable down.

    Returns:
        The splits, their probabilities, and the standard errors of those if there are islands.
    """
    index = _SplitIndex(sample, minimum)
    return index.splits, index.probabilities, index.standard_errors


def split_table(sample: Sample, minimum: float = RAREST_SPLIT) -> SplitTable:
    """Summarise the terminal branches, and inner ones with at least `minimum` probability."""
    index = _SplitIndex(sample, minimum)
    taxa, errors = index.taxa, index.standard_errors
    everything, rooted = (1 << taxa) - 1, sample.ages is not None

    def certain(split: int, node: int) -> SplitSummary:
        branch = _measure(sample, index.weighting, node)
        return SplitSummary(split, 1.0, None if errors is None else 0.0, *branch)

    inner = []
    for rank, split in enumerate(index.splits):
        rows, nodes = index.branches(rank)
        branch = _measure(sample, index.weighting.given(rows), nodes)
        error = None if errors is None else float(errors[rank])
        inner.append(SplitSummary(split, float(index.probabilities[rank]), error, *branch))
    return SplitTable(
        tuple(certain(1 << t if t or rooted else everything - 1, t) for t in range(taxa)),
        tuple(inner),
        certain(everything, 2 * taxa - 2) if rooted else None,
    )


def _measure(
    sample: Sample, weighting: Weighting, nodes: NDArray[np.intp] | int
) -> tuple[tuple[Estimate, ...], Estimate | None, Estimate | None]:
    """The lengths, age and rate of a branch, which is above one node of each particle."""
    rows = weighting.particles
    lengths = [each[rows, nodes] for each in sample.lengths.swapaxes(0, 1)]
    age = rate = None
    if sample.ages is not None:
        ages, parents = sample.ages[rows, nodes], sample.parents[rows, nodes]
        age = weighting.estimate(ages)
        if parents[0] >= 0:
            durations = np.maximum(sample.ages[rows, parents] - ages, np.finfo(float).tiny)
            rate = weighting.estimate(lengths[0] / durations)
    return tuple(map(weighting.estimate, lengths)), age, rate


def split_pattern(split: int, taxa: int) -> str:
    """One `.` or `*` for each taxon in order, as MrBayes prints a split."""
    return f"{split:0{taxa}b}"[::-1].replace("0", ".").replace("1", "*")


class _SplitIndex:
    """The inner branches of all particles, grouped by split. Splits are ranked by probability."""

    def __init__(self, sample: Sample, minimum: float) -> None:
        from asmc_bridge.trees.split_keys import (  # readers do not need numba
            clade_keys,
            rooted_keys,
        )

        self.weighting = Weighting.of(sample)
        parents = sample.parents[self.weighting.particles]
        self.taxa = sample.tree(int(self.weighting.particles[0])).taxa
        rooted = sample.ages is not None
        keys = (rooted_keys if rooted else clade_keys)(parents)[:, self.taxa : -1].ravel()
        self._width = parents.shape[1] - 1 - self.taxa

        self._order = np.argsort(keys)
        ordered = keys[self._order]
        is_first = np.ones(len(keys), dtype=np.bool_)
        is_first[1:] = ordered[1:] != ordered[:-1]
        bounds = np.append(np.flatnonzero(is_first), len(keys))
        groups = np.empty_like(self._order)
        groups[self._order] = np.cumsum(is_first) - 1

        events = groups.reshape(len(parents), self._width)
        probabilities, errors = self.weighting.frequencies(events, len(bounds) - 1)
        (kept,) = np.nonzero(probabilities >= minimum)
        kept = kept[np.argsort(-probabilities[kept], kind="stable")]
        self.probabilities = probabilities[kept]
        self.standard_errors = None if errors is None else errors[kept]
        self._starts, self._ends = bounds[kept], bounds[kept + 1]
        clades = _masks(parents, self.taxa, *self._locate(self._order[self._starts]))
        everything = (1 << self.taxa) - 1
        self.splits = [c ^ everything if c & 1 and not rooted else c for c in clades]

    def branches(self, rank: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Where a split occurs: positions among the weighted particles, and the node in each."""
        # Sorted, because the order of ties, and so of sums, would otherwise depend on the CPU.
        return self._locate(np.sort(self._order[self._starts[rank] : self._ends[rank]]))

    def _locate(self, branches: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        rows, columns = np.divmod(branches, self._width)
        return rows, columns + self.taxa


def _xor_below(parents: NDArray[np.int32], tips: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Nodes by particles: the XOR of the values at the tips below each node."""
    particles, nodes = parents.shape
    below = np.zeros((nodes, particles), dtype=np.uint64)
    below[: len(tips)] = tips[:, None]
    cells, columns = below.ravel(), np.arange(particles)
    for node, above in enumerate(np.ascontiguousarray(parents.T[:-1])):
        cells[above.astype(np.intp) * particles + columns] ^= below[node]
    return below


def _masks(
    parents: NDArray[np.int32], taxa: int, rows: NDArray[np.intp], nodes: NDArray[np.intp]
) -> list[int]:
    """The clades at these nodes of these particles, built 64 taxa at a time."""
    needed, columns = np.unique(rows, return_inverse=True)
    bits = np.packbits(np.eye(taxa, -(-taxa // 64) * 64, dtype=np.bool_), 1, bitorder="little")
    words = [_xor_below(parents[needed], word)[nodes, columns] for word in bits.view(np.uint64).T]
    return [int.from_bytes(row.tobytes(), "little") for row in np.stack(words, axis=1)]
