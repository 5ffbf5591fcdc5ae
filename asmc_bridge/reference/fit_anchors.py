"""Fits the `age_laws` of the calibrated nodes and the root."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, polygamma

from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.reference.age_laws import CENTRE, LOG_ODDS, POWER, SCALE
from asmc_bridge.reference.lengths import regress
from asmc_bridge.reference.tables import AnchorLaws

_POWERS = np.array([1.0, 0.5, 2.0, 4.0, 16.0])
# A reference that is wider by this factor costs nothing to speak of.
_WIDENING = 1.03
_LARGEST_LOGIT = 30.0


def logits(ages: Floats, low: Floats | float, high: Floats | float) -> Floats:
    with np.errstate(divide="ignore"):
        found = np.log(ages - low) - np.log(np.where(high < math.inf, high - ages, 1.0))
    return np.asarray(found.clip(-_LARGEST_LOGIT, _LARGEST_LOGIT))


def fit_anchors(
    rules: ClockRules, described: NDArray[np.float64], counts: Floats, whitened: FloatTable
) -> AnchorLaws:
    """`described` has three tables of particles by anchors: ages, floors, and if those are tips."""
    ages, floors, at_fossils = described
    table, tips = rules.anchors, rules.survey.anchors[: rules.sweep.tips]
    laws = np.tile([0.0, 1.0, 1.0, 0.0], (len(table.slots), 1))
    slopes = np.zeros((len(laws), whitened.shape[1]))
    for index, slot in enumerate(table.slots):
        able = (at_fossils[:, index] > 0) & (floors[:, index] > slot.low)
        free = ~able | (ages[:, index] > floors[:, index])
        laws[index, LOG_ODDS] = math.log((counts @ ~free + 1) / (counts @ (able & free) + 1))
        if slot.low == slot.high or not free.any():
            continue
        points, own = logits(ages[free, index], table.least[index], table.most[index]), counts[free]
        # Data say little of a tip's age, and nothing that goes with the values.
        predictors = whitened[free] * (index not in tips)
        slopes[index], predicted, residuals = regress(points, own / own.sum(), predictors)
        laws[index, [CENTRE, SCALE, POWER]] = _fit_law(residuals, own)
        laws[index, CENTRE] += own @ (points - predicted) / own.sum()
    return AnchorLaws(laws=laws, slopes=slopes)


def _fit_law(residuals: Floats, counts: Floats) -> tuple[float, float, float]:
    """Each power has the centre and scale that match the moments. The likeliest is taken."""
    variance = (counts @ residuals**2 + 1.0) / (counts.sum() + 1.0)
    scales = _WIDENING * np.sqrt(variance / (polygamma(1, 1) + polygamma(1, _POWERS)))
    centres = scales * (digamma(_POWERS) - digamma(1))
    z = (residuals[:, None] - centres) / scales
    best = np.argmax(counts @ (z - (1 + _POWERS) * np.logaddexp(0, z) + np.log(_POWERS / scales)))
    return centres[best], scales[best], _POWERS[best]
