"""Fits the hazards and odds that `lineages` describes."""

import math

import numpy as np
from scipy.special import expit

from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.model.clock.sweep import SWEEP_FEATURES
from asmc_bridge.model.particles import AGE, Particles
from asmc_bridge.reference.fit_anchors import fit_anchors
from asmc_bridge.reference.lineages import (
    EXPOSURE,
    FIRST_FEATURE,
    KIND,
    OUTCOME,
    PERIOD,
    Moments,
    describe_lineages,
)
from asmc_bridge.reference.sweeping import FOSSIL, GREATEST_PREDICTION, JOIN
from asmc_bridge.reference.tables import AnchorLaws, LineageTable, SweepRegression

# The periods have about as many nodes each. A prior's own shifts part them further.
_PERIODS = 10
# The first is divided, down to the age that this share of trees has a node below. A prior may
# bear hard on the youngest node, as under diversified sampling.
_EARLY_PERIODS, _EARLIEST = 6, 0.01
# More trees than give about this many moments would sharpen little.
_MOST_MOMENTS = 60_000
# Slopes are drawn towards 0, as if by so many events: those on no value, and those on one.
_INERTIAS = 3.0, 150.0
# A fit ends when a step gains less than this log likelihood for each tree.
_LEAST_GAIN, _MOST_STEPS = 5e-3, 40


def fit_lineages(
    rules: ClockRules, particles: Particles, counts: Floats, whitened: FloatTable
) -> tuple[LineageTable, AnchorLaws]:
    sweep, ages = rules.sweep, particles.dates[:, AGE]
    early = np.geomspace(_EARLIEST / sweep.tips, 1 / _PERIODS, _EARLY_PERIODS, endpoint=False)
    quantiles = np.quantile(ages[:, sweep.tips :], [*early, *np.arange(1, _PERIODS) / _PERIODS])
    breaks = np.unique([*quantiles, *rules.tree.starts[1:], math.inf])
    flat = SweepRegression(
        features=np.zeros((SWEEP_FEATURES, 1)), periods=np.zeros((len(breaks), 1))
    )
    table = LineageTable(regressions=[flat] * 2, breaks=breaks, unit=float(np.median(ages[:, -1])))

    most = 3 * len(sweep.ages) + len(breaks) * len(sweep.joins)
    some = np.arange(0, len(particles), math.ceil(len(particles) * most / (3 * _MOST_MOMENTS)))
    particles, counts, whitened = particles.take(some), counts[some], whitened[some]
    moments = Moments(rows=np.zeros((len(some) * most, FIRST_FEATURE + SWEEP_FEATURES)))
    ends, anchors = np.zeros_like(some), np.zeros((3, len(some), len(rules.anchors.slots)))
    describe_lineages(table, rules, particles.parents, particles.dates, moments, ends, anchors)

    rows, trees = moments.rows[: moments.count], np.arange(len(some)).repeat(np.diff([0, *ends]))
    values, regressions = np.column_stack([np.ones(len(some)), whitened]), []
    for kind in (JOIN, FOSSIL):
        own = rows[:, KIND] == kind
        periods = np.eye(len(breaks))[rows[own, PERIOD].astype(int)]
        predictors = np.hstack([rows[own, FIRST_FEATURE:], periods])
        slopes = _fit_slopes(
            kind, rows[own], predictors, values[trees[own]], counts[trees[own]], counts.sum()
        )
        regressions.append(
            SweepRegression(features=slopes[:SWEEP_FEATURES], periods=slopes[SWEEP_FEATURES:])
        )
    table.regressions = regressions
    return table, fit_anchors(rules, anchors, counts, whitened)


def _fit_slopes(
    kind: int,
    rows: FloatTable,
    predictors: FloatTable,
    values: FloatTable,
    counts: Floats,
    trees: float,
) -> FloatTable:
    """A Poisson or a logistic regression on the product of each predictor and each value.

    The values are whitened, so every column of slopes has about the same curvature. Newton's
    method then needs only the small matrix of the predictors.
    """
    outcomes, exposures = counts * rows[:, OUTCOME], counts * rows[:, EXPOSURE]
    slopes = np.zeros((predictors.shape[1], values.shape[1]))
    inertias = np.repeat(_INERTIAS, [1, values.shape[1] - 1])

    def score(slopes: FloatTable) -> tuple[float, Floats, Floats]:
        """The log likelihood, and the mean and variance of each outcome."""
        predicted = np.einsum("ij,ij->i", predictors @ slopes, values)
        predicted = predicted.clip(-GREATEST_PREDICTION, GREATEST_PREDICTION)
        if kind == JOIN:
            losses = means = variances = exposures * np.exp(predicted)
        else:
            losses, chances = exposures * np.logaddexp(0.0, predicted), expit(predicted)
            means, variances = exposures * chances, exposures * chances * (1 - chances)
        penalty = float((inertias * slopes**2).sum()) / 2
        return float(outcomes @ predicted - losses.sum()) - penalty, means, variances

    best, means, variances = score(slopes)
    for _ in range(_MOST_STEPS):
        gradient = predictors.T @ ((outcomes - means)[:, None] * values) - inertias * slopes
        curvatures, axes = np.linalg.eigh(predictors.T * variances @ predictors)
        step = axes @ (axes.T @ gradient / (curvatures[:, None] + inertias))
        while (tried := score(slopes + step))[0] < best and abs(step).max() > 1e-9:
            step /= 2
        slopes, gain, (best, means, variances) = slopes + step, tried[0] - best, tried
        if not gain > _LEAST_GAIN * trees:
            break
    return slopes
