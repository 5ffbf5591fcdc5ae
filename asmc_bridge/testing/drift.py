"""Whether particles have the same distribution after a move as before it.

Each particle is paired with what it became, and each statistic's paired differences `d` give
`z = Σd / sqrt(Σd²)`. With no drift `z` is near standard normal, and it cannot be large when only
a few particles changed. Statistics are bounded first, so that no outlier decides it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import Floats, FloatTable, Ints, IntTable
from asmc_bridge.model.particles import LIKELIHOOD, PRIOR, Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.testing.clock_statistics import Statistics, of_clock_trees

# A move may conserve a quantity only up to rounding, and rounding can have a direction.
_ROUNDING = 1e-7
_DRIFTS_SHOWN = 3
# On more taxa than this, each split is too rare to be worth counting.
_MOST_TAXA_FOR_SPLITS = 7


@dataclass(frozen=True)
class Drift:
    """One statistic's mean before and after, and the sums of its differences and their squares."""

    statistic: str
    before: float
    after: float
    total: float
    squares: float

    @property
    def z(self) -> float:
        """The size of the shift, in standard errors."""
        return abs(self.total) / math.sqrt(self.squares) if self.squares else 0.0

    def __str__(self) -> str:
        return (
            f"{self.statistic} went from {self.before:.4g} to {self.after:.4g} "
            f"({self.z:.1f} standard errors)"
        )


@np.errstate(divide="ignore", invalid="ignore")  # a statistic that has no value is passed over
def measure_drift(
    posterior: Posterior, before: Particles, after: Particles, weights: Floats
) -> list[Drift]:
    """One for every statistic that changed at all."""
    drifts, shares = [], weights / weights.sum()

    def compare(name: str, shown: FloatTable, bounded: FloatTable) -> None:
        differences = weights * (bounded[1] - bounded[0])
        differences[~(np.abs(differences) > _ROUNDING)] = 0.0
        if differences.any():
            old, new = (shown @ shares).tolist()
            drifts.append(Drift(name, old, new, differences.sum(), differences @ differences))

    for name, both in _statistics(posterior, Particles.join([before, after])):
        pairs = both.reshape(2, -1).astype(float)
        if both.dtype.kind != "f":
            compare(name, pairs, pairs)
            continue
        low, middle, high = np.quantile(pairs[:, :500], [0.16, 0.5, 0.84])
        scaled = (pairs - middle) / max(high - low, 1e-3)
        bounded = np.sin(np.arctan(scaled))  # x / sqrt(1 + x²), without overflow
        compare(name, pairs, bounded)
        compare(f"the spread of {name}", np.abs(pairs - middle), bounded**2)
    return drifts


def pool(drifts: Iterable[Drift]) -> list[Drift]:
    """Join independent trials' drifts by statistic, since an error tends to push them one way."""
    groups = defaultdict(list)
    for drift in drifts:
        groups[drift.statistic].append((drift.before, drift.after, drift.total, drift.squares))
    return [
        Drift(statistic, *np.average(rows, 0, [row[-1] for row in rows])[:2], *np.sum(rows, 0)[2:])
        for statistic, rows in groups.items()
        if len(rows) > 1
    ]


def account(heading: str, drifts: Iterable[Drift]) -> str:
    """The largest few, a line each."""
    worst = sorted(drifts, key=lambda drift: -drift.z)[:_DRIFTS_SHOWN]
    return "\n  ".join([heading, *map(str, worst)])


def splits_of(particles: Particles) -> IntTable:
    """Particles by branches: the side without taxon 0 as a bit mask, as in `Tree.splits`."""
    return _sums_over_splits(particles, 1 << np.arange(1, particles.parents.shape[1] // 2 + 1))


def _sums_over_splits(particles: Particles, of_tips: Ints | int) -> IntTable:
    """Particles by branches: the sum of these over the side without taxon 0."""
    count, nodes = particles.parents.shape
    taxa, rows = nodes // 2 + 1, np.arange(count)
    clades = np.zeros((count, nodes), np.int64)
    clades[:, 1:taxa] = of_tips
    for node in range(1, nodes - 1):
        clades[rows, particles.parents[:, node]] += clades[:, node]
    clades[:, 0] = clades[:, -1]
    return clades[:, :-1]


def _statistics(posterior: Posterior, particles: Particles) -> Statistics:
    taxa, sizes = posterior.analysis.taxa, _sums_over_splits(particles, 1)
    if posterior.clock:
        yield from of_clock_trees(taxa, particles, sizes[:, 1:])
    else:
        yield from _of_unrooted_trees(taxa, particles, sizes)
    if len(taxa) <= _MOST_TAXA_FOR_SPLITS:
        splits = splits_of(particles)[:, 1:] >> 1 if posterior.clock else splits_of(particles)
        yield from _of_splits(taxa, splits, rooted=bool(posterior.clock))
    yield from _of_values(posterior, particles.values)
    yield "the log likelihood", particles.log_densities[:, LIKELIHOOD]
    yield "the log prior", particles.log_densities[:, PRIOR]


def _of_unrooted_trees(taxa: tuple[str, ...], particles: Particles, sizes: IntTable) -> Statistics:
    sizes = np.minimum(sizes, len(taxa) - sizes)
    yield "the number of cherries", (sizes == 2).sum(axis=1)
    yield "the balance of the tree", sizes.mean(axis=1)
    sets = particles.lengths.shape[1]
    for index in range(sets):
        suffix = f" in branch set {index + 1}" if sets > 1 else ""
        lengths = particles.lengths[:, index, :-1]
        for name, values in _of_lengths(taxa, particles.parents[:, :-1], lengths, sizes):
            yield name + suffix, values
    if sets > 1:
        log_ratios = np.log(particles.lengths[:, 0, :-1] / particles.lengths[:, 1, :-1])
        yield "the disagreement between branch sets", log_ratios.std(axis=1)


def _of_splits(taxa: tuple[str, ...], splits: IntTable, rooted: bool) -> Statistics:
    present = np.zeros((1 << len(taxa), len(splits)), bool)
    present[splits[:, len(taxa) :], np.arange(len(splits))[:, None]] = True
    for split in np.flatnonzero(present.any(axis=1)).tolist():
        side, rest = (
            ",".join(name for taxon, name in enumerate(taxa) if split >> taxon & 1 == bit)
            for bit in (1, 0)
        )
        name = f"clade {side}" if rooted else f"split {rest}|{side}"
        yield f"the frequency of the {name}", present[split]


def _of_lengths(
    taxa: tuple[str, ...], parents: NDArray[np.int32], lengths: FloatTable, sizes: IntTable
) -> Statistics:
    tips, log_lengths, total = len(taxa), np.log(lengths), lengths.sum(axis=1)
    yield "the tree length", total
    yield "the mean log branch length", log_lengths.mean(axis=1)
    yield "the evenness of the branch lengths", log_lengths.mean(axis=1) - np.log(total)
    yield "the mean terminal branch length", lengths[:, :tips].mean(axis=1)
    yield "the mean log terminal branch length", log_lengths[:, :tips].mean(axis=1)
    for taxon, name in enumerate(taxa):
        yield f"the length of the branch to {name}", lengths[:, taxon]
    if tips == 3:  # there is no internal branch to average over
        return
    yield "the internal branches' share of the tree length", lengths[:, tips:].sum(axis=1) / total
    yield "the mean internal branch length", lengths[:, tips:].mean(axis=1)
    yield "the mean log internal branch length", log_lengths[:, tips:].mean(axis=1)

    # Errors can also tie lengths to the shape of the tree, or to their neighbours' lengths.
    stems = sizes == 2
    yield "the length of a cherry's stem", (lengths * stems).sum(axis=1) / stems.sum(axis=1)
    places = parents[:, :tips] + 2 * tips * np.arange(len(parents))[:, None]
    paired = np.bincount(places.ravel())[places] > 1
    yield "the length of a cherry's twigs", (lengths[:, :tips] * paired).sum(1) / paired.sum(1)
    around, rows = np.pad(lengths, ((0, 0), (0, 1))), np.arange(len(lengths))
    for node in range(lengths.shape[1]):
        around[rows, parents[:, node]] += lengths[:, node]
    yield "the variation in length among nodes", np.log(around[:, tips:]).std(axis=1)


def _of_values(posterior: Posterior, values: FloatTable) -> Statistics:
    for free in posterior.free:
        name, own = free.parameter.name, values[:, free.place]
        if free.support.kind == "discrete":
            choices, last = own[:, 0].astype(np.int64), int(free.support.high) - 1
            yield name, choices
            yield f"the share of odd values of {name}", choices % 2
            yield f"the share of {name} at either end", (choices == 0) | (choices == last)
            continue
        for index, column in enumerate(own.T):
            yield (f"{name}[{index}]" if free.slot.size > 1 else name), column
        yield f"the mean log of {name}", np.log(own).mean(axis=1)
