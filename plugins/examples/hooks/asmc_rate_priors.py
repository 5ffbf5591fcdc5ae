import math

from asmc_bridge.plugin import Distribution, Parameter, hookimpl
from asmc_bridge.plugin.clocks import RatePrior


def draw(generator, values, spans):
    return generator.lognormal(-(values**2) / 2, values, spans.shape)


def log_density(rate, span, values):
    z = math.log(rate) / values[0] + values[0] / 2
    return -z * z / 2 - math.log(rate * values[0] * math.sqrt(2 * math.pi))


def variance(span, values):
    return math.expm1(values[0] ** 2)


@hookimpl
def asmc_rate_priors():
    sigma = Parameter("sigma", "sigma", 1, Distribution("gamma", (2.0, 6.0)))
    return [RatePrior("ucln", draw, log_density, variance, (sigma,))]
