"""Distributions of one rate that resemble its prior, and can be drawn from and evaluated.

An independent rate is a gamma of shape `a` and rate `b`. The log of an inherited one is a normal
of mean `a` and precision `b`. Priors can put most of their mass below the slowest rate allowed,
so where the prior has no exact draws to fall back on, these are cut off there too.
"""

import math

from asmc_bridge.compiled import random
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.model.clock.rules import ClockRules

# Draws below the cut are repeated. These limits on `a` keep that from taking long.
_LEAST_SHAPE, _FARTHEST_CUT = 0.01, 2.5
_SERIES_TERMS = 18
# Past this, the usual terms of a gamma's density cancel to noise, and Stirling's formula is exact.
_HUGE_SHAPE = 1e8


@subroutine
def like_prior(
    rules: ClockRules, branch_set: int, above: float, span: float, jumps: float
) -> tuple[float, float]:
    """The `a` and `b` that give the prior's mean and variance. The rate values must be gathered.

    Args:
        jumps: Their number on the branch, under a clock that has them. It must not be 0.
    """
    variance = call(rules.variance, (span, rules.of_rates[branch_set].values))
    if rules.jumps:
        return math.log(above), 1.0 / (jumps * variance)
    if rules.inherited[branch_set]:
        spread = math.log1p(variance / above**2)
        return math.log(above) - 0.5 * spread, 1.0 / spread
    shape = 1.0 / variance if rules.exact else max(1.0 / variance, _LEAST_SHAPE)
    return shape, shape


@subroutine
def _cut(rules: ClockRules, branch_set: int, a: float, b: float) -> float:
    """The least rate that is drawn: 0, for a gamma that is better left whole."""
    negligible = not rules.inherited[branch_set] and not (a < 1.0 and b * rules.slowest < 1.0)
    return 0.0 if rules.exact or negligible else rules.slowest


@subroutine
def _within_reach(a: float, b: float, cut: float) -> float:
    return max(a, math.log(cut) - _FARTHEST_CUT / math.sqrt(b)) if cut > 0.0 else a


@subroutine
def _gamma_below(a: float, x: float) -> float:
    """The chance that a gamma of rate 1 is below an `x` that is below 1."""
    term = total = 1.0
    for n in range(1, _SERIES_TERMS):
        term *= x / (a + n)
        total += term
        if term < 1e-17:
            break
    return total * math.exp(a * math.log(x) - x - math.lgamma(a + 1.0))


@subroutine
def log_density(rules: ClockRules, branch_set: int, a: float, b: float, rate: float) -> float:
    cut = _cut(rules, branch_set, a, b)
    if rules.inherited[branch_set]:
        a, log_rate = _within_reach(a, b, cut), math.log(rate)
        kept = 0.5 * math.erfc((math.log(cut) - a) * math.sqrt(0.5 * b)) if cut > 0.0 else 1.0
        return math.log(math.sqrt(b / math.tau) / kept) - 0.5 * b * (log_rate - a) ** 2 - log_rate
    if a > _HUGE_SHAPE:
        scaled = rate * (b / a)
        return a * (math.log(scaled) - (scaled - 1.0)) + math.log(math.sqrt(a / math.tau) / rate)
    result = (a - 1.0) * math.log(b * rate) - b * rate - math.lgamma(a) + math.log(b)
    return result - math.log1p(-_gamma_below(a, b * cut)) if cut > 0.0 else result


@subroutine
def draw(
    rules: ClockRules, branch_set: int, a: float, b: float, generator: random.Generator
) -> float:
    cut = _cut(rules, branch_set, a, b)
    while True:
        if rules.inherited[branch_set]:
            rate = math.exp(_within_reach(a, b, cut) + random.normal(generator) / math.sqrt(b))
        else:
            rate = random.gamma(generator, a) / b
        if not rate < cut:
            return rate


@subroutine
def mass_at_cut(rules: ClockRules, branch_set: int, a: float, b: float) -> float:
    """The density of the log of the rate, where it is cut off."""
    cut = _cut(rules, branch_set, a, b)
    return cut * math.exp(log_density(rules, branch_set, a, b, cut)) if cut > 0.0 else 0.0
