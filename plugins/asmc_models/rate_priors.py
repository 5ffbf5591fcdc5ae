"""Relaxed clocks."""

import math
from dataclasses import replace

import numpy as np

from asmc_bridge.plugin import Distribution, Parameter
from asmc_bridge.plugin.clocks import RatePrior
from asmc_bridge.plugin.models import Floats, FloatTable
from asmc_models.priors import log_gamma_density

# Past this, the usual terms of a gamma's density cancel to noise, and Stirling's formula is exact.
_HUGE_SHAPE = 1e8


def _draw(generator: np.random.Generator, values: FloatTable, spans: FloatTable) -> FloatTable:
    return generator.gamma(spans / values) * values / spans


def _log_density(rate: float, span: float, values: Floats) -> float:
    shape = span / values[0]
    if shape < _HUGE_SHAPE:
        return log_gamma_density(rate, shape, shape)
    if shape == math.inf:
        return -math.inf
    return shape * (math.log(rate) - (rate - 1.0)) + math.log(math.sqrt(shape / math.tau) / rate)


def _variance(span: float, values: Floats) -> float:
    return values[0] / span


def _log_inherited(rate: float, above: float, span: float, values: Floats) -> float:
    """A lognormal whose mean and variance are those of the rate itself, and not of its log."""
    spread = math.log1p(values[0] * span / above**2)
    if not 0.0 < spread < math.inf:
        return -math.inf
    deviation = math.log(rate / above) + 0.5 * spread
    return -0.5 * (deviation**2 / spread + math.log(math.tau * spread)) - math.log(rate)


def _inherited_variance(span: float, values: Floats) -> float:
    return values[0] * span


def _mixed_variance(span: float, values: Floats) -> float:
    return values[0] * span if values[1] == 0.0 else values[0] / span


def _is_tk02(values: Floats) -> float:
    return 1.0 - values[1]


def _expected_jumps(span: float, values: Floats) -> float:
    return values[0] * span


def _jump_variance(span: float, values: Floats) -> float:
    return values[1] ** 2


_IGR = RatePrior(
    "igr",
    _draw,
    _log_density,
    _variance,
    (Parameter("Igrvar", "igrvar", 1, Distribution("exponential", (10.0,))),),
    low=1e-6,
    high=100.0,
    description="White noise: gamma rates whose variance falls with the span, cut as in MrBayes.",
)

_TK02 = replace(
    _IGR,
    name="tk02",
    draw=None,
    log_density=None,
    variance=_inherited_variance,
    parameters=(Parameter("TK02var", "tk02var", 1, Distribution("exponential", (1.0,))),),
    description="Thorne and Kishino's: lognormal rates that nodes inherit, cut as in MrBayes.",
    log_inherited=_log_inherited,
)
_MIXED = replace(
    _TK02,
    name="mixed",
    log_density=_log_density,
    variance=_mixed_variance,
    parameters=(
        Parameter("Mixedvar", "mixedvar", 1, Distribution("exponential", (10.0,))),
        Parameter("Clockmodel", "clockmodel", 1, Distribution("categorical", (0.5, 0.5))),
    ),
    description="The whole tree has tk02 or igr, with one parameter for the variance of either.",
    inherits=_is_tk02,
)
_CPP = RatePrior(
    "cpp",
    None,
    None,
    _jump_variance,
    (
        Parameter("Lambda_cpp", "cpprate", 1, Distribution("exponential", (0.1,))),
        Parameter("Sigma_cpp", "cppmultdev", 1, Distribution("fixed", (0.4,))),
    ),
    description="Compound Poisson: the rate jumps at random times, by lognormal factors.",
    jumps=_expected_jumps,
)

RATE_PRIORS = [
    _IGR,
    replace(_IGR, name="wn", description="The later name of igr."),
    _TK02,
    _MIXED,
    _CPP,
]
