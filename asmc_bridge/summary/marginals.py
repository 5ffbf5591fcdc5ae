"""The posterior of one number, with its interval of highest posterior density (HPD)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.summary.estimates import Estimate, Weighting

CREDIBLE = 0.95
#: Sums of weights may fall short of their true value by this.
ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Marginal(Estimate):
    """An `Estimate` with the 95% HPD interval: the shortest that holds so much of the weight."""

    hpd_lower: float
    hpd_upper: float


def marginal(weighting: Weighting, values: NDArray[np.float64]) -> Marginal:
    """Summarise a number, given its value in each of the weighting's particles."""
    order = np.argsort(values)
    ordered, weights = values[order], weighting.weights[order]
    totals = np.cumsum(weights)
    ends = np.searchsorted(totals, totals - weights + CREDIBLE - ROUNDING)
    ends = ends[ends < len(ordered)]
    start = np.argmin(ordered[ends] - ordered[: len(ends)])
    return _with_interval(weighting.estimate(values), ordered[start], ordered[ends[start]])


def chain_marginal(weighting: Weighting, values: NDArray[np.float64]) -> Marginal:
    """For equally weighted draws of MCMC, with the very interval that MrBayes prints.

    It holds 95% of the draws, rounded. Every such interval but the lowest is judged by how far
    it is to the draw after its last.
    """
    ordered, held = np.sort(values), math.floor(CREDIBLE * len(values) + 0.5)
    widths = np.append(ordered[held - 1] - ordered[0], ordered[held + 1 :] - ordered[1:-held])
    start = np.argmin(widths)
    return _with_interval(weighting.estimate(values), ordered[start], ordered[start + held - 1])


def effective_size(estimate: Estimate, draws: int) -> float | None:
    """How many independent draws would give a mean as precise; at most as many as there are."""
    if estimate.standard_error is None or not estimate.sd > 0:
        return None
    return (estimate.sd / max(estimate.standard_error, estimate.sd / math.sqrt(draws))) ** 2


def _with_interval(estimate: Estimate, lower: float, upper: float) -> Marginal:
    return Marginal(**vars(estimate), hpd_lower=float(lower), hpd_upper=float(upper))
