"""Fits a gamma to each split's branch length, and a stretch that all branches share.

A gamma's mean is adjusted for how the tree divides at each end of the branch, much as in Zhang
& Matsen (2019). The stretch carries what independent gammas cannot: the tree length's dependence
on the parameters, and any spread in it beyond that of a sum of independent branches.
"""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import Floats, FloatTable, IntTable
from asmc_bridge.reference.tables import NO_END, LengthTable
from asmc_bridge.reference.topology import UNLISTED, Placement

# A rare split borrows this many draws from all the rare ones, which also stand for the unseen.
BORROWED, RARE = 6.0, 10.0
# An end's factor is drawn towards 1 as if by this many substitutions.
_INERTIA = 50.0
WIDENING = 0.95
_FIRMEST = 1e5
# Chains that have not settled can hold lengths whose sums and ratios would overflow.
_LENGTH_RANGE = 1e-30, 1e6


def no_lengths(sets: int) -> LengthTable:
    """For clock trees, whose lengths follow from their ages and rates."""
    nothing = np.zeros((0, 0))
    return LengthTable(
        gammas=nothing, log_factors=nothing, firmness=np.zeros(sets), slopes=nothing, fixed=nothing
    )


def fit_lengths(
    lengths: NDArray[np.float64],
    places: Placement,
    counts: Floats,
    whitened: FloatTable,
    fixed: list[bool],
) -> LengthTable:
    """`lengths` is particles by branch sets by branches."""
    sets = len(fixed)
    gammas, constants = np.ones((places.split_slots, sets, 3)), np.ones((places.split_slots, sets))
    log_factors = np.zeros((places.end_slots, sets))
    firmness, slopes = np.zeros(sets), np.zeros((sets, whitened.shape[1]))
    for index, is_fixed in enumerate(fixed):
        own = lengths[:, index]
        if is_fixed:
            constants[places.splits, index] = own
            continue
        own = own.clip(*_LENGTH_RANGE)
        slopes[index], firmness[index], log_stretches = _fit_stretch(own, places, counts, whitened)
        own = own / np.exp(log_stretches.clip(-30, 30))[:, None]
        factors = _fit_ends(own, places, counts)
        log_factors[:, index] = np.log(factors)
        gammas[:, index] = _fit_gammas(
            own / (factors[places.upper] * factors[places.lower]), places, counts
        )
    gammas[~places.listed] = gammas[UNLISTED]
    return LengthTable(
        gammas=gammas.reshape(places.split_slots, -1),
        log_factors=log_factors,
        firmness=firmness,
        slopes=slopes,
        fixed=constants,
    )


def regress(
    response: Floats, weights: Floats, whitened: FloatTable
) -> tuple[Floats, Floats, Floats]:
    """The slopes of a response on the whitened values, what they predict, and the residuals."""
    centred = response - weights @ response
    # With whitened predictors a slope is a covariance, up to a factor that is then fitted.
    products, half = weights * centred, len(weights) // 2
    first, second = products[:half] @ whitened[:half], products[half:] @ whitened[half:]
    # The two halves are of different chains. Slopes that their noise would explain are dropped
    # (Donoho & Johnstone 1994), or hundreds of them would seem to predict everything.
    noise = ((first - second) ** 2).sum() / max(len(first), 1) * 2 * np.log(max(len(first), 1))
    slopes = np.where((first + second) ** 2 > noise, first + second, 0.0)
    predicted = whitened @ slopes
    spread = max(float(weights @ predicted**2), 1e-300)
    factor = min(float(weights @ (centred * predicted)) / spread, 2.0)
    residuals = centred - factor * predicted
    return factor * slopes, factor * predicted, residuals - weights @ residuals


def _fit_stretch(
    lengths: FloatTable, places: Placement, counts: Floats, whitened: FloatTable
) -> tuple[Floats, float, Floats]:
    """The slopes, the firmness, and each particle's likely log stretch."""
    weights = counts / counts.sum()
    totals = lengths.sum(axis=1)
    slopes, predicted, residuals = regress(np.log(totals), weights, whitened)
    observed = max(weights @ residuals**2, 1e-300)

    shares = lengths / totals[:, None]
    seen, summed = (slot_sums(x, places.splits, places.split_slots, counts) for x in (1.0, shares))
    independent = weights @ ((shares - summed[places.splits] / seen[places.splits]) ** 2).sum(
        axis=1
    )
    common = max(observed - independent, 1 / _FIRMEST)
    # The log of a gamma variate of mean 1 has a variance of about 1 / (shape - 1/2).
    firmness = 1 / common + 0.5
    return slopes, firmness, predicted + min(common / observed, 1.0) * residuals + 0.5 / firmness


def _fit_ends(lengths: FloatTable, places: Placement, counts: Floats) -> Floats:
    """Each end's factor, fitted to what the splits and the other ends leave unexplained."""
    gammas = _fit_gammas(lengths, places, counts)
    shapes, scaled = gammas[places.splits, 0], gammas[places.splits, 1] * lengths
    factors = np.ones(places.end_slots)
    for ends, opposite in 2 * [(places.upper, places.lower), (places.lower, places.upper)]:
        found, expected = (
            slot_sums(x, ends, places.end_slots, counts)
            for x in (scaled / factors[opposite], shapes)
        )
        factors = np.where(expected > 0, (found + _INERTIA) / (expected + _INERTIA), factors)
        factors[NO_END] = 1.0
    return factors


def _fit_gammas(lengths: FloatTable, places: Placement, counts: Floats) -> FloatTable:
    """Each slot's shape, rate and log constant, by maximum likelihood (Minka 2002)."""
    from scipy.special import gammaln

    seen, total, log_total = (
        slot_sums(x, places.splits, places.split_slots, counts)
        for x in (1.0, lengths, np.log(lengths))
    )
    rare = (seen > 0) & (seen < RARE)
    if seen[rare].sum() >= BORROWED:
        typical = total[rare].sum() / seen[rare].sum()
    else:
        typical = np.quantile(total[seen > 0] / seen[seen > 0], 0.1)
    borrowed = BORROWED * np.exp(-seen / RARE)
    mean = (total + borrowed * typical) / (seen + borrowed)
    mean_log = (log_total + borrowed * (np.log(typical) - np.euler_gamma)) / (seen + borrowed)
    gap = np.maximum(np.log(mean) - mean_log, 1e-7)
    shape = WIDENING * (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    rate = shape / mean
    return np.column_stack([shape, rate, shape * np.log(rate) - gammaln(shape)])


def slot_sums(amounts: FloatTable | float, slots: IntTable, size: int, counts: Floats) -> Floats:
    weighted = np.broadcast_to(counts[:, None] * amounts, slots.shape)
    return np.bincount(slots.ravel() % size, weighted.ravel(), size).astype(float)
