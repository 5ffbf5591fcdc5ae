"""Clock trees from their priors, and their JC69 likelihoods, sharing no code with the product.

Ages come in rows, sorted from the youngest node to the root.
Whatever a prior conditions on is met by throwing draws away, so no constant is ever computed.
"""

from typing import NamedTuple

import numpy as np


class Trees(NamedTuple):
    """Each array has a row for each tree. Clades are bit masks, from the youngest."""

    clades: np.ndarray
    root_ages: np.ndarray
    lengths: np.ndarray
    likelihoods: np.ndarray

    def where(self, kept):
        return Trees(*(array[kept] for array in self))

    def having(self, clade):
        return (self.clades == clade).any(axis=1)


def uniform_ages(rng, taxa, root_ages):
    shares = np.sort(rng.random((len(root_ages), taxa - 2)))
    return np.column_stack([shares * root_ages[:, None], root_ages])


def coalescent_ages(rng, taxa, copies):
    """The next join is the first of one exponential wait for each pair."""
    waits = [
        rng.exponential(copies, (k * (k - 1) // 2, len(copies))).min(axis=0)
        for k in range(taxa, 1, -1)
    ]
    return np.cumsum(waits, axis=0).T


def birth_death_ages(rng, taxa, root_ages, net, turnover):
    """Those draws in which the root's two lineages leave just this many species.

    Read from left to right, the depths between neighbouring tips are independent, and the first
    that is older than the root ends a lineage's descendants.
    """
    birth = net / (1 - turnover)
    odds = 1 / rng.random((taxa, len(net))) - 1
    depths = (np.log1p(odds * net / birth) / net).T
    ends = depths > root_ages[:, None]
    kept = ends[:, -1] & (ends.sum(axis=1) == 2)
    return np.column_stack([np.sort(depths[kept])[:, :-2], root_ages[kept]])


def trees(rng, masks, ages, clock_rates=1.0, variances=None, slowest=1e-6):
    """Join random pairs at these ages. With `variances`, branches have MrBayes's `igr` rates."""
    (taxa, _), count, rows = masks.shape, len(ages), np.arange(len(ages))
    partials = np.tile((masks[:, :, None] >> np.arange(4) & 1).astype(float), (count, 1, 1, 1))
    members, heights = np.tile(1 << np.arange(taxa), (count, 1)), np.zeros((count, taxa))
    clades, lengths, possible = [], [], np.ones(count, bool)
    for age, left in zip(ages.T, range(taxa, 1, -1), strict=True):
        product, clade = 1.0, 0
        for last in (left - 1, left - 2):
            picked = rng.integers(last + 1, size=count)
            length = span = (age - heights[rows, picked]) * clock_rates
            if variances is not None:
                length = rng.gamma(span / variances, variances)
                possible &= (slowest * span <= length) & (length < 100 * span)
            below, same = partials[rows, picked], np.exp(-4 * length / 3)[:, None, None]
            product = product * (same * below + (1 - same) * below @ np.full((4, 1), 0.25))
            clade = clade | members[rows, picked]
            lengths.append(length)
            for array in (partials, members, heights):
                array[rows, picked] = array[:, last]
        partials[:, left - 2], members[:, left - 2], heights[:, left - 2] = product, clade, age
        clades.append(clade)
    likelihoods = partials[:, 0].mean(axis=2).prod(axis=1)
    return Trees(np.transpose(clades), ages[:, -1], sum(lengths), likelihoods).where(possible)


def with_jumps(rng, starts, means, deviation):
    """Each branch's mean rate and its rate at the end, with every jump drawn."""
    counts = rng.poisson(means)
    real = np.arange(counts.max()) < counts[:, None]
    places = np.sort(np.where(real, rng.random(real.shape), 1.0))
    factors = np.where(real, rng.lognormal(0, deviation, real.shape), 1.0)
    rates = np.column_stack([starts, factors]).cumprod(axis=1)
    return (np.diff(places, prepend=0, append=1) * rates).sum(axis=1), rates[:, -1]


def jumping_trees(rng, masks, ages, frequencies, deviation, inherited=True):
    """As `trees`, under the compound Poisson clock. The rates come first, from the root down."""
    (taxa, _), count, rows = masks.shape, len(ages), np.arange(len(ages))
    heights, tops = np.hstack([np.zeros((count, taxa)), ages]), np.tile(range(taxa), (count, 1))
    children = {}
    for node, left in enumerate(range(taxa, 1, -1), taxa):
        tops[:, :left] = rng.permuted(tops[:, :left], axis=1)
        children[node] = tops[:, left - 2 : left].T.copy()
        tops[:, left - 2] = node
    rates, lengths = np.ones(heights.shape), np.zeros(heights.shape)
    for node in reversed(children):
        for child in children[node]:
            span = heights[:, node] - heights[rows, child]
            starts = rates[:, node] if inherited else np.ones(count)
            mean, rates[rows, child] = with_jumps(rng, starts, frequencies * span, deviation)
            lengths[rows, child] = span * mean
    partials = np.ones((*heights.shape, masks.shape[1], 4))
    partials[:, :taxa] = masks[:, :, None] >> np.arange(4) & 1
    members = np.tile(np.pad(1 << np.arange(taxa), (0, taxa - 1)), (count, 1))
    for node, pair in children.items():
        for child in pair:
            below, same = (
                partials[rows, child],
                np.exp(-4 * lengths[rows, child] / 3)[:, None, None],
            )
            partials[:, node] *= same * below + (1 - same) * below.mean(axis=2, keepdims=True)
            members[:, node] |= members[rows, child]
    likelihoods = partials[:, -1].mean(axis=2).prod(axis=1)
    return Trees(members[:, taxa:], ages[:, -1], lengths.sum(axis=1), likelihoods)
