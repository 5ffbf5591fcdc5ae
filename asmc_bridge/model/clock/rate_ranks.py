"""A rate's *rank* under one of the `rate_laws`: a number that is spread alike under them all.

It need only be near the true one, as long as it has an exact inverse and slope. An inherited rate's
is its standard score. A gamma has no quantiles in closed form, so an independent rate's is the
cumulative hazard of an exponentiated Weibull that resembles it, counted from the slowest rate.
"""

import math

from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.model.clock.rules import ClockRules

# Less the mean, and the variance, of the log of an exponential variate.
_EULER, _LOG_VARIANCE = 0.5772156649, math.pi**2 / 6


@subroutine
def _log_complement(log_chance: float) -> float:
    if log_chance > -0.7:
        return math.log(-math.expm1(log_chance))
    return math.log1p(-math.exp(log_chance))


@subroutine
def _to_power(hazard: float, power: float) -> float:
    """The cumulative hazard once the distribution function is raised to a power."""
    return hazard if power == 1.0 else -_log_complement(power * _log_complement(-hazard))


@subroutine
def _weibull(a: float, b: float) -> tuple[float, float, float]:
    """The power, shape and scale. From a shape of 1 up, the log has the gamma's first moments."""
    if a <= 1.0:
        return a, 1.0, 1.0 / b
    shape = math.sqrt(_LOG_VARIANCE * a / (1.0 + (_LOG_VARIANCE - 1.0) / a))
    return 1.0, shape, a / b * math.exp(_EULER / shape - (0.5 + (_EULER - 0.5) / a) / a)


@subroutine
def _log_slope(power: float, shape: float, plain: float, hazard: float, rate: float) -> float:
    """Of the cumulative `hazard` at this rate, where the Weibull's is `plain`."""
    result = math.log(power * shape * plain / rate)
    if power == 1.0:
        return result
    return result + (power - 1.0) * _log_complement(-plain) + hazard - plain


@subroutine
def rank(
    rules: ClockRules, branch_set: int, a: float, b: float, rate: float
) -> tuple[float, float]:
    """With the log of its slope."""
    if rules.inherited[branch_set]:
        return (math.log(rate) - a) * math.sqrt(b), math.log(math.sqrt(b) / rate)
    power, shape, scale = _weibull(a, b)
    plain, least = (rate / scale) ** shape, _to_power((rules.slowest / scale) ** shape, power)
    hazard = _to_power(plain, power)
    return hazard - least, _log_slope(power, shape, plain, hazard, rate)


@subroutine
def at_rank(
    rules: ClockRules, branch_set: int, a: float, b: float, rank: float
) -> tuple[float, float]:
    """The rate, and the log of the rank's slope there."""
    if rules.inherited[branch_set]:
        rate = math.exp(a + rank / math.sqrt(b))
        return rate, math.log(math.sqrt(b) / rate)
    power, shape, scale = _weibull(a, b)
    hazard = rank + _to_power((rules.slowest / scale) ** shape, power)
    plain = _to_power(hazard, 1.0 / power)
    rate = scale * plain ** (1.0 / shape)
    return rate, _log_slope(power, shape, plain, hazard, rate)
