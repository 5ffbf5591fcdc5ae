"""Quantiles of the beta and gamma distributions, for compiled code.

Each distribution function is a density-like factor times a series of positive terms (DLMF 8.17.8
and 8.7.1). Its log is concave in the logit or the log of x, so Newton's method cannot fail there.
"""

import math

from asmc_bridge.plugin.models import subroutine

_MOST_STEPS, _CLOSE = 100, 1e-12


@subroutine
def log_share(logit: float) -> float:
    """The log of the number with this logit."""
    return min(logit, 0.0) - math.log1p(math.exp(-abs(logit)))


@subroutine
def _beta_below(a: float, b: float, logit: float) -> tuple[float, float]:
    """The log of the distribution function, and its slope."""
    x, series, term, n = math.exp(log_share(logit)), 1.0, 1.0, 0
    while term > 1e-17 * series:
        term *= (a + b + n) / (a + 1.0 + n) * x
        series, n = series + term, n + 1
    log_factor = a * log_share(logit) + b * log_share(-logit)
    log_factor += math.lgamma(a + b) - math.lgamma(a + 1.0) - math.lgamma(b)
    return log_factor + math.log(series), a / series


@subroutine
def beta_logit(a: float, b: float, probability: float) -> float:
    """The logit of a quantile of Beta(a, b), which keeps its precision at both ends."""
    logit, sign = math.log((a + 1.0) / (b + 1.0)), 1.0
    if math.log(probability) > _beta_below(a, b, logit)[0]:  # where the series would be slow
        a, b, probability, logit, sign = b, a, 1.0 - probability, -logit, -1.0
    highest = logit
    for _ in range(_MOST_STEPS):
        log_below, slope = _beta_below(a, b, logit)
        last, logit = logit, min(logit + (math.log(probability) - log_below) / slope, highest)
        if abs(logit - last) < _CLOSE * (1.0 + abs(logit)):
            break
    return sign * logit


@subroutine
def _gamma_factor(shape: float, probability: float) -> float:
    """xᵃ e⁻ˣ / Γ(a + 1), at a quantile x of the gamma with shape a and rate 1."""
    log_x, log_factor = math.log(shape + 1.0), 0.0
    for _ in range(_MOST_STEPS):
        x, series, term, n = math.exp(log_x), 1.0, 1.0, 1
        while term > 1e-17 * series:
            term *= x / (shape + n)
            series, n = series + term, n + 1
        log_factor = shape * log_x - x - math.lgamma(shape + 1.0)
        change = (math.log(probability / series) - log_factor) * series / shape
        log_x += change
        if abs(change) < _CLOSE * (1.0 + abs(log_x)):
            break
    return math.exp(log_factor)


@subroutine
def gamma_mean(shape: float, part: int, parts: int) -> float:
    """Of the gamma with rate 1, within one of its equally likely parts."""
    low = _gamma_factor(shape, part / parts) if part else 0.0
    high = _gamma_factor(shape, (part + 1) / parts) if part + 1 < parts else 0.0
    return shape * max(1.0 - parts * (high - low), 0.0)
