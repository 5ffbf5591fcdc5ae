"""How probable each split is, and how long its branch.

A split is a bit mask of the side without taxon 0, as in `Tree.splits`; in a clock tree it
is a clade. The splits of all particles are counted at once, by their 64-bit keys.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.result.sample import Sample
from asmc_bridge.summary.ages import are_ancestors
from asmc_bridge.summary.draws import trees_of
from asmc_bridge.summary.estimates import Weighting
from asmc_bridge.summary.marginals import Marginal, marginal

#: Rarer splits are left out of tables. A diffuse posterior has millions of them.
RAREST_SPLIT = 0.001


@dataclass(frozen=True)
class SplitSummary:
    """One branch of the posterior.

    Attributes:
        standard_error: Of `probability`; `None` with one island.
        lengths: For each branch set, the branch's length in the trees that have it.
        age: In those trees, that of the node below the branch, if they are clock trees.
        rate: Likewise, the branch's length over its duration, where it has any.
        ancestor: For a tip that is a sampled ancestor in some trees, the probability of that.
    """

    split: int
    probability: float
    standard_error: float | None
    lengths: tuple[Marginal, ...]
    age: Marginal | None = None
    rate: Marginal | None = None
    ancestor: float | None = field(default=None, kw_only=True)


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
    index = SplitIndex(sample)
    ranked = index.ranked(minimum)
    errors = None if index.errors is None else index.errors[ranked]
    return index.splits(ranked), index.probabilities[ranked], errors


def split_table(sample: Sample, minimum: float = RAREST_SPLIT) -> SplitTable:
    """Summarise the terminal branches, and inner ones with at least `minimum` probability."""
    index = SplitIndex(sample)
    taxa = index.trees.taxa
    everything, rooted = (1 << taxa) - 1, sample.ages is not None
    lying = are_ancestors(sample, index.weighting.particles) if rooted else np.zeros((0, 0), bool)

    def certain(split: int, node: int) -> SplitSummary:
        branch = _measure(sample, index.weighting, node)
        error, ancestor = None if index.errors is None else 0.0, None
        if rooted and node < taxa and lying[:, node].any():
            ancestor = float(index.weighting.weights @ lying[:, node])
        return SplitSummary(split, 1.0, error, *branch, ancestor=ancestor)

    return SplitTable(
        tuple(certain(1 << t if t or rooted else everything - 1, t) for t in range(taxa)),
        tuple(index.summaries(index.ranked(minimum))),
        certain(everything, 2 * taxa - 2) if rooted else None,
    )


def clade_probability(sample: Sample, members: Collection[int]) -> tuple[float, float | None]:
    """That of these taxa being a clade, or one side of a split if unrooted; and its error."""
    weighting = Weighting.of(sample)
    trees = trees_of(sample, weighting.particles)
    found = trees.have(members)[:, None].astype(np.intp)
    probabilities, errors = weighting.frequencies(found, 2)
    return float(probabilities[1]), None if errors is None else float(errors[1])


def branch_rates(
    lengths: NDArray[np.float64], durations: NDArray[np.float64]
) -> NDArray[np.float64]:
    return lengths / np.maximum(durations, np.finfo(float).tiny)


def split_pattern(split: int, taxa: int) -> str:
    """One `.` or `*` for each taxon in order, as MrBayes prints a split."""
    return f"{split:0{taxa}b}"[::-1].replace("0", ".").replace("1", "*")


def split_names(split: int, taxa: Sequence[str], rooted: bool) -> tuple[str, ...]:
    """The taxa of a clade, or on the smaller side of a split."""
    if not rooted and 2 * split.bit_count() > len(taxa):
        split = ~split
    return tuple(name for taxon, name in enumerate(taxa) if split >> taxon & 1)


class SplitIndex:
    """The inner branches of the particles that have weight, grouped by split.

    Attributes:
        keys: Those particles by their inner branches.
        events: Likewise, the number of each branch's split, by which the rest are indexed.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.weighting = Weighting.of(sample)
        self.trees = trees_of(sample, self.weighting.particles)
        self.keys = np.ascontiguousarray(self.trees.split_keys()[:, self.trees.taxa : -1])

        self._order = np.argsort(self.keys.ravel())
        ordered = self.keys.ravel()[self._order]
        is_first = np.ones(len(ordered), dtype=np.bool_)
        is_first[1:] = ordered[1:] != ordered[:-1]
        self._bounds = np.append(np.flatnonzero(is_first), len(ordered))
        events = np.empty_like(self._order)
        events[self._order] = np.cumsum(is_first) - 1
        self.events = events.reshape(self.keys.shape)
        self.probabilities, self.errors = self.weighting.frequencies(
            self.events, len(self._bounds) - 1
        )

    def ranked(self, minimum: float) -> NDArray[np.intp]:
        """The splits with at least this probability, from the most probable down."""
        (kept,) = np.nonzero(self.probabilities >= minimum)
        return kept[np.argsort(-self.probabilities[kept], kind="stable")]

    def splits(self, numbers: NDArray[np.intp]) -> list[int]:
        return self.trees.splits(*self._locate(self._order[self._bounds[numbers]]))

    def summaries(self, numbers: NDArray[np.intp]) -> list[SplitSummary]:
        summaries = []
        for number, split in zip(numbers, self.splits(numbers), strict=True):
            # Sorted, because the order of ties, and so of sums, would otherwise depend on the CPU.
            branches = np.sort(self._order[self._bounds[number] : self._bounds[number + 1]])
            rows, nodes = self._locate(branches)
            branch = _measure(self._sample, self.weighting.given(rows), nodes)
            error = None if self.errors is None else float(self.errors[number])
            summaries.append(SplitSummary(split, float(self.probabilities[number]), error, *branch))
        return summaries

    def _locate(self, branches: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        rows, columns = np.divmod(branches, self.keys.shape[1])
        return rows, columns + self.trees.taxa


def _measure(
    sample: Sample, weighting: Weighting, nodes: NDArray[np.intp] | int
) -> tuple[tuple[Marginal, ...], Marginal | None, Marginal | None]:
    """The lengths, age and rate of a branch, which is above one node of each particle."""
    rows = weighting.particles
    lengths = [each[rows, nodes] for each in sample.lengths.swapaxes(0, 1)]
    age = rate = None
    if sample.ages is not None:
        ages, parents = sample.ages[rows, nodes], sample.parents[rows, nodes]
        age = marginal(weighting, ages)
        if parents[0] >= 0:
            durations = sample.ages[rows, parents] - ages
            rates, (real,) = branch_rates(lengths[0], durations), np.nonzero(durations)
            if 0 < len(real) < len(rows):
                rate = marginal(weighting.given(real), rates[real])
            else:
                rate = marginal(weighting, rates)
    return tuple(marginal(weighting, each) for each in lengths), age, rate
