"""Fits the reference's ages and rates; `dates` says what they are."""

import math

import numpy as np

from asmc_bridge.compiled.record import Floats, FloatTable, IntTable
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.model.particles import AGE, Particles
from asmc_bridge.reference.dates import DEGREES, guess_shape
from asmc_bridge.reference.fit_calibrated_ages import fit_ages, no_ages
from asmc_bridge.reference.fit_lineages import fit_lineages
from asmc_bridge.reference.fit_rates import fit_rates, rates_like_prior
from asmc_bridge.reference.lengths import BORROWED, RARE, WIDENING, regress, slot_sums
from asmc_bridge.reference.tables import NO_END, AnchorLaws, DateTable, LineageTable
from asmc_bridge.reference.topology import Placement, clade_sizes


def no_dates() -> DateTable:
    """For unrooted trees."""
    nothing = np.zeros(0)
    return DateTable(
        depth_slopes=nothing,
        shares=np.zeros((0, 3)),
        depths=nothing,
        anchors=AnchorLaws(laws=np.zeros((0, 4)), slopes=np.zeros((0, 0))),
        calibrated=no_ages(),
        lineages=LineageTable(regressions=[], breaks=nothing),
        rates=[],
    )


def fit_dates(
    rules: ClockRules, particles: Particles, places: Placement, counts: Floats, whitened: FloatTable
) -> DateTable:
    tips, weights = particles.parents.shape[1] // 2 + 1, counts / counts.sum()
    depths = particles.dates[:, AGE] * particles.values[:, [rules.clock_rate]]
    table = no_dates()

    log_roots = np.log(depths[:, -1])
    table.depth_slopes, _, residuals = regress(log_roots, weights, whitened)
    table.log_depth = weights @ (log_roots - whitened @ table.depth_slopes)
    table.depth_scale = math.sqrt((weights @ residuals**2 + 1e-8) * (DEGREES - 1) / DEGREES)
    if rules.exact:
        above = np.take_along_axis(depths, particles.parents[:, tips:-1], axis=1)
        _fit_shares(table, depths[:, tips:-1], above, particles, places, counts)
    else:
        table.calibrated, table.anchors = fit_ages(rules, particles, places, counts, whitened)
    table.rates = [
        fit_rates(rules, particles, branch_set, places, counts, whitened)
        for branch_set in range(len(rules.of_rates) * rules.relaxed)
    ]
    return table


def fit_dates_by_lineages(
    rules: ClockRules, particles: Particles, counts: Floats, whitened: FloatTable
) -> DateTable:
    """For a tree that has no data."""
    table = no_dates()
    table.lineages, table.anchors = fit_lineages(rules, particles, counts, whitened)
    table.rates = [rates_like_prior(whitened.shape[1])] * (len(rules.of_rates) * rules.relaxed)
    return table


def _fit_shares(
    table: DateTable,
    depths: FloatTable,
    above: FloatTable,
    particles: Particles,
    places: Placement,
    counts: Floats,
) -> None:
    """The guess for clades in new places is the one that best predicts those in rare places."""
    tips = particles.parents.shape[1] // 2 + 1
    clades, ends = places.splits[:, tips:], places.upper[:, tips:]
    seen, total = (slot_sums(x, clades, places.split_slots, counts) for x in (1.0, depths))
    table.depths = np.where(places.listed & (seen >= RARE), total / np.maximum(seen, RARE), 0.0)
    shares = (depths / above).clip(1e-12, 1 - 1e-12)
    usual, sizes = table.depths[clades] / above, clade_sizes(particles.parents)[:, tips:-1]

    rare = (ends == NO_END) | (slot_sums(1.0, ends, places.end_slots, counts)[ends] < RARE)
    weights, log_shares = (counts[:, None] * rare)[rare], np.log(shares[rare])
    fits = []
    for trust in (0.5, 0.0, 1.0):
        shapes = guess_shape(usual[rare], sizes[rare], trust)
        closeness = (weights.sum() + RARE) / (RARE - weights @ (shapes * log_shares))
        shapes = closeness * shapes
        fits.append((weights @ (np.log(shapes) + shapes * log_shares), trust, closeness))
    _, table.depth_trust, table.closeness = max(fits, key=lambda fit: fit[0])
    guesses = table.closeness * guess_shape(usual, sizes, table.depth_trust)
    table.shares = _fit_betas(shares, guesses, ends, places.end_slots, counts)


def _fit_betas(
    shares: FloatTable, guesses: FloatTable, slots: IntTable, size: int, counts: Floats
) -> FloatTable:
    """Each slot's two shapes and log constant, from geometric means; 0 if it was never seen."""
    from scipy.special import betaln, digamma

    seen, guessed, log_total, log_rest = (
        slot_sums(x, slots, size, counts) for x in (1.0, guesses, np.log(shares), np.log1p(-shares))
    )
    # A rare slot borrows draws from the beta(odds, 1) that would have been guessed for it.
    borrowed, odds = BORROWED * np.exp(-seen / RARE), (guessed + 1e-9) / (seen + 1e-9)
    near = np.exp((log_total - borrowed / odds) / (seen + borrowed))
    far = np.exp((log_rest + borrowed * (digamma(1) - digamma(odds + 1))) / (seen + borrowed))
    gap = 2 * np.maximum(1 - near - far, 1e-7)
    a, b = WIDENING * (0.45 + near / gap), WIDENING * (0.45 + far / gap)
    return np.column_stack([a, b, -betaln(a, b)]) * (seen > 0)[:, None]
