"""What is compared of clock trees before and after a move."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import FloatTable, IntTable
from asmc_bridge.model.particles import AGE, NO_RATE, RATE, Particles

Statistics = Iterator[tuple[str, NDArray[np.generic]]]

_MOST_DATED_TIPS = 8


def of_clock_trees(taxa: tuple[str, ...], particles: Particles, sizes: IntTable) -> Statistics:
    """`sizes` has that of each branch's clade. Like the arrays here, it leaves out tip 0."""
    tips = len(taxa)
    parents, ages = particles.parents[:, 1:-1] - 1, particles.dates[:, AGE, 1:]
    by_root = parents == parents.shape[1]
    yield "the number of cherries", (sizes == 2).sum(axis=1)
    yield "the balance of the tree", sizes.mean(axis=1)
    yield "the smaller side of the root", np.where(by_root, sizes, tips).min(axis=1)

    yield "the root's age", ages[:, -1]
    shares = ages / ages[:, -1:]
    above = np.take_along_axis(shares, parents, axis=1)
    yield from _of_ages(taxa, shares[:, tips:-1], above, sizes[:, tips:])
    ancestors = particles.dates[:, RATE, 1:-1] == NO_RATE
    yield "the number of sampled ancestors", ancestors.sum(axis=1)
    for taxon in np.flatnonzero(ages[:, :tips].any(axis=0))[:_MOST_DATED_TIPS]:
        yield f"the age of {taxa[taxon]}", ages[:, taxon]
    log_durations = np.log(above - shares[:, :-1] + ancestors)
    sets = particles.lengths.shape[1]
    rates, jumps, _ = np.split(particles.dates[:, RATE:, 1:-1], [sets, 2 * sets], axis=1)
    log_rates = np.log(rates + ancestors[:, None]).mean(axis=1)
    if jumps.size:
        yield "the number of jumps", jumps.sum(axis=(1, 2))
        yield "the number of branches with jumps", (jumps > 0).sum(axis=(1, 2))
    terminal = np.broadcast_to(np.arange(parents.shape[1]) < tips, parents.shape)
    kinds = {"terminal": terminal, "internal": ~terminal, "basal": by_root}
    for kind, chosen in kinds.items():
        yield (
            f"the mean log relative duration of {kind} branches",
            log_durations.mean(1, where=chosen),
        )
        yield f"the mean log rate of {kind} branches", log_rates.mean(1, where=chosen)

    lengths = particles.lengths[:, 0, 1:-1]
    yield "the tree length", lengths.sum(axis=1)
    yield "the mean log branch length", np.log(lengths + ancestors).mean(axis=1)
    yield "the mean branch rate", np.exp(log_rates).mean(axis=1)
    yield "the variation in rate among branches", log_rates.std(axis=1)
    centred = log_durations - log_durations.mean(axis=1, keepdims=True)
    yield "the covariance of log rates and log durations", (centred * log_rates).mean(axis=1)


def _of_ages(
    taxa: tuple[str, ...], inner: FloatTable, above: FloatTable, sizes: IntTable
) -> Statistics:
    """Ages are relative to the root's: those of the other inner nodes, and of every parent."""
    yield "the mean relative age", inner.mean(axis=1)
    yield "the mean log relative age", np.log(inner).mean(axis=1)
    yield "the relative age of the youngest node", inner.min(axis=1)
    yield "the relative age of the root's older child", inner.max(axis=1)
    yield "the mean share of a parent's age", (inner / above[:, len(taxa) :]).mean(axis=1)
    yield "the relative age of a cherry", inner.mean(axis=1, where=sizes == 2)
    for taxon, name in enumerate(taxa):
        yield f"the relative age of the parent of {name}", above[:, taxon]
