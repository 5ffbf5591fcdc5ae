"""Fits the reference's ages for a tree with calibrations; `calibrated_ages` says what they are."""

import math

import numpy as np

from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.model.clock.rules import NO_ANCHOR, ClockRules
from asmc_bridge.model.clock.survey import FEATURES
from asmc_bridge.model.particles import AGE, Particles
from asmc_bridge.reference.calibrated_ages import (
    FACTOR,
    GREATEST_LOG_ODDS,
    LOG_ROOM,
    OFFSET,
    SLOPE,
    describe_ages,
)
from asmc_bridge.reference.fit_anchors import fit_anchors, logits
from asmc_bridge.reference.tables import AgeTable, AnchorLaws, Regression
from asmc_bridge.reference.topology import Placement

# A logistic's scale over its mean absolute deviation, which gives the widest reference that costs
# nothing to speak of.
_SCALE_PER_DEVIATION = 1.03 / math.log(4)
# A clade's or an end's own figures are drawn towards the general ones, as if by so many nodes.
_INERTIA = 12.0
_NEWTON_STEPS = 5


def no_ages() -> AgeTable:
    """For trees whose ages are drawn in another way."""
    nothing = np.zeros((0, 3))
    unused = Regression(slopes=np.zeros(0), value_slopes=np.zeros(0), clades=nothing, ends=nothing)
    return AgeTable(shares=unused, ancestors=unused)


def fit_ages(
    rules: ClockRules, particles: Particles, places: Placement, counts: Floats, whitened: FloatTable
) -> tuple[AgeTable, AnchorLaws]:
    parents, ages, table = particles.parents, particles.dates[:, AGE], no_ages()
    above = np.take_along_axis(ages, parents, axis=1)
    table.typical_room = 2 * float(np.median((above - ages)[:, 1:-1].mean(axis=1)))
    anchors, fossils = np.full(parents.shape, NO_ANCHOR), np.zeros(parents.shape, np.int64)
    floors, features = np.zeros(parents.shape), np.zeros((*parents.shape, FEATURES))
    describe_ages(
        rules, parents, particles.dates, table.typical_room, anchors, fossils, floors, features
    )
    lying = (fossils > 0) & (ages == floors)

    by_anchor = np.argsort(anchors, axis=1)[:, -len(rules.anchors.slots) :]
    of_anchors = np.take_along_axis(np.array([ages, floors, fossils]), by_anchor[None], axis=2)
    laws = fit_anchors(rules, of_anchors, counts, whitened)

    rows, nodes = np.nonzero(features[:, :, 0])
    predictors = np.hstack([features[rows, nodes], whitened[rows]])
    clades, ends = places.splits[rows, nodes], places.upper[rows, nodes]
    log_rates, free = np.log(particles.values[rows, rules.clock_rate]), ~lying[rows, nodes]
    shares = logits(ages[rows, nodes], floors[rows, nodes], above[rows, nodes])[free]
    fits = []
    for power in (0.0, 1.0)[: 1 + bool(len(rows) and np.ptp(log_rates))]:
        log_rooms = predictors[:, LOG_ROOM] + power * log_rates
        levels = _Levels(places, clades[free], ends[free], log_rooms[free])
        fits.append((*_fit_shares(levels, predictors[free], shares, counts[rows[free]]), power))
    _, table.shares, table.rate_power = min(fits, key=lambda fit: fit[0])

    able = fossils[rows, nodes] > 0
    tips = places.splits[rows, fossils[rows, nodes]][able]
    levels = _Levels(places, tips, ends[able], np.zeros(len(tips)))
    table.ancestors = _fit_ancestors(levels, predictors[able], ~free[able], counts[rows[able]])
    return table, laws


class _Levels:
    """The clade and the end of each of some nodes, and tables of what each adds to a regression."""

    def __init__(self, places: Placement, clades: Ints, ends: Ints, log_rooms: Floats) -> None:
        self._listed, self._log_rooms = places.listed, log_rooms
        self.slots = clades % places.split_slots, ends % places.end_slots
        self.tables = [
            np.tile([0.0, 0.0, 1.0], (size, 1)) for size in (places.split_slots, places.end_slots)
        ]

    def sums(self, level: int, amounts: Floats) -> Floats:
        return np.bincount(self.slots[level], amounts, len(self.tables[level])).astype(float)

    def add(self, level: int, residuals: Floats, weights: Floats) -> Floats:
        """Fit each slot a line through the residuals, and return what the lines predict."""
        slots, table = self.slots[level], self.tables[level]
        seen = self.sums(level, weights)
        middles = self.sums(level, weights * self._log_rooms) / np.maximum(seen, 1e-300)
        centred = self._log_rooms - middles[slots]
        squares = self.sums(level, weights * centred**2)
        slopes = self.sums(level, weights * centred * residuals) / (squares + 1e-9)
        slopes *= (seen / (seen + 2 * _INERTIA)) ** 2
        offsets = self.sums(level, weights * residuals) / (seen + _INERTIA / 4) - slopes * middles
        offsets[-1] = slopes[-1] = 0.0  # those that are not listed have nothing in common
        table[:, OFFSET] += offsets
        table[:, SLOPE] += slopes
        return np.asarray(offsets[slots] + slopes[slots] * self._log_rooms)

    def regression(self, slopes: Floats) -> Regression:
        clades, ends = self.tables
        clades[~self._listed] = clades[-1]
        return Regression(
            slopes=slopes[:FEATURES].copy(),
            value_slopes=slopes[FEATURES:].copy(),
            clades=clades,
            ends=ends,
        )


def _least_squares(predictors: FloatTable, responses: Floats, weights: Floats) -> Floats:
    weighted = predictors.T * weights
    squares = weighted @ predictors + np.eye(predictors.shape[1])
    return np.asarray(np.linalg.solve(squares, weighted @ responses), float)


def _fit_shares(
    levels: _Levels, predictors: FloatTable, shares: Floats, counts: Floats
) -> tuple[float, Regression]:
    """The summed logs of the nodes' scales, by which fits are compared; and the regression."""
    slopes = _least_squares(predictors, shares, counts)
    residuals = shares - predictors @ slopes
    usual = (counts @ np.abs(residuals) + _INERTIA) / (counts.sum() + _INERTIA)
    deviations = np.full(len(shares), usual)
    for level, table in enumerate(levels.tables):
        residuals = residuals - levels.add(level, residuals, counts)
        ratios = levels.sums(level, counts * np.abs(residuals) / deviations)
        table[:, FACTOR] = (ratios + _INERTIA) / (levels.sums(level, counts) + _INERTIA)
        table[-1, FACTOR] = table[-1, FACTOR] if level == 0 else 1.0
        deviations = deviations * table[levels.slots[level], FACTOR]
    levels.tables[0][:, FACTOR] *= _SCALE_PER_DEVIATION * usual
    return float(counts @ np.log(deviations)), levels.regression(slopes)


def _fit_ancestors(
    levels: _Levels, predictors: FloatTable, outcomes: Floats, counts: Floats
) -> Regression:
    """A logistic regression, by Newton's method."""

    def linearised(log_odds: Floats) -> tuple[Floats, Floats]:
        chances = 1 / (1 + np.exp(-log_odds.clip(-GREATEST_LOG_ODDS, GREATEST_LOG_ODDS)))
        variances = np.maximum(chances * (1 - chances), 0.02)  # the floor keeps steps short
        return (outcomes - chances) / variances, counts * variances

    slopes = np.zeros(predictors.shape[1])
    for _ in range(_NEWTON_STEPS):
        steps, weights = linearised(predictors @ slopes)
        slopes = _least_squares(predictors, predictors @ slopes + steps, weights)
    log_odds = predictors @ slopes
    for level in (0, 0, 0, 1):
        log_odds = log_odds + levels.add(level, *linearised(log_odds))
    return levels.regression(slopes)
