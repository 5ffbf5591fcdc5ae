"""Fits the reference's rates; `rates` says what they are."""

import numpy as np

from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.clock.jumps import count_row
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.model.particles import AGE, RATE, Particles
from asmc_bridge.reference.jump_counts import fit_factors
from asmc_bridge.reference.lengths import BORROWED, RARE, WIDENING, regress, slot_sums
from asmc_bridge.reference.rates import describe_rates
from asmc_bridge.reference.tables import RateTable
from asmc_bridge.reference.topology import Placement

# A rate whose prior has a precision far above this says little about the data.
_TIGHT = 10.0


def rates_like_prior(dimension: int) -> RateTable:
    """For a clade table that has none."""
    nothing = np.zeros(1)
    return RateTable(
        length_slopes=np.zeros(dimension),
        substitutions=nothing,
        exposures=nothing,
        precisions=nothing,
        pulls=nothing,
        jumps=np.ones((1, 2)),
    )


def fit_rates(
    rules: ClockRules,
    particles: Particles,
    branch_set: int,
    places: Placement,
    counts: Floats,
    whitened: FloatTable,
) -> RateTable:
    parents, dates = particles.parents, particles.dates
    inherited, described = np.zeros(len(parents), bool), np.ones((4, *parents.shape))
    described[0], described[3] = np.inf, 0.0
    describe_rates(rules, parents, particles.values, dates, branch_set, inherited, described)
    precisions, pulls, heights, expected = described[:, :, 1:-1]
    trust = 1 / (1 + precisions / _TIGHT)

    depths = dates[:, AGE] * particles.values[:, [rules.clock_rate]]
    spans = np.take_along_axis(depths, parents[:, 1:-1], axis=1) - depths[:, 1:-1]
    rates = dates[:, RATE + branch_set, 1:-1]
    lengths = spans * rates
    slopes, log_stretches, _ = regress(np.log(lengths.sum(axis=1)), counts / counts.sum(), whitened)
    stretches = np.exp(log_stretches)[:, None]
    substitutions, exposures = _fit_gammas(
        lengths / stretches, pulls, trust, places, counts * ~inherited
    )
    log_reaches = np.log(np.where(trust > 0, rates * heights / stretches, 1.0))
    own_precisions, own_pulls = _fit_normals(log_reaches, pulls, trust, places, counts * inherited)
    factors = np.ones((0, 2))
    if rules.jumps.address:
        found = dates[:, count_row(rules, branch_set), 1:-1]
        factors = fit_factors(found, expected, places, counts)
    return RateTable(
        length_slopes=slopes,
        substitutions=substitutions,
        exposures=exposures,
        precisions=own_precisions,
        pulls=own_pulls,
        jumps=factors,
    )


def _moments(
    x: FloatTable, pulls: FloatTable, trust: FloatTable, places: Placement, counts: Floats
) -> tuple[Floats, ...]:
    """For each clade: its weight, the mean and variance of `x`, the mean pull, their covariance."""
    seen, *sums = (
        slot_sums(trust * each, places.splits[:, 1:], places.split_slots, counts)
        for each in (1.0, x, x**2, pulls, x * pulls)
    )
    mean, square, mean_pull, product = (total / np.maximum(seen, 1e-300) for total in sums)
    variance = np.maximum(square - mean**2, 1e-6 * mean**2 + 1e-300)
    return seen * places.listed, mean, variance, mean_pull, product - mean * mean_pull


def _fit_gammas(
    lengths: FloatTable, pulls: FloatTable, trust: FloatTable, places: Placement, counts: Floats
) -> tuple[Floats, Floats]:
    """The substitutions `A` and exposure `B` that the data add to each clade's branch.

    For a gamma variate `x`, `shape - rate·x` and `x·(shape + 1 - rate·x)` both have mean 0. With
    `pulls` for what the prior contributes to the first, these are linear in `A` and `B`.
    """
    seen, mean, variance, mean_pull, covariance = _moments(lengths, pulls, trust, places, counts)
    own, common = np.maximum(covariance + mean, 0) / variance, seen >= RARE
    typical = float(np.median(own[common])) if common.any() else 0.0
    exposures = np.where(common, own, 0.5 * typical)
    substitutions = np.maximum(exposures * mean - mean_pull, 0) * seen / (seen + BORROWED)
    return WIDENING * substitutions, WIDENING * exposures


def _fit_normals(
    log_reaches: FloatTable, pulls: FloatTable, trust: FloatTable, places: Placement, counts: Floats
) -> tuple[Floats, Floats]:
    """The precision `h` and pull `g` that the data add, so that the slope gains `g - h·z`.

    The slope of a log density has mean 0, and a covariance of -1 with its variate `z`.
    """
    _, mean, variance, mean_pull, covariance = _moments(log_reaches, pulls, trust, places, counts)
    seen = slot_sums(np.sign(trust), places.splits[:, 1:], places.split_slots, counts)
    share = WIDENING * places.listed * (seen >= RARE) * seen / (seen + 5 * RARE)
    precisions = share * np.maximum(1 + covariance, 0) / np.maximum(variance, 1e-6)
    return precisions, precisions * mean - share * mean_pull
