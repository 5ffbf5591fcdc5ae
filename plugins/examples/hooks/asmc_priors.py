import math

from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin.models import Prior, Support


def support(arguments, size):
    if len(arguments) != 1 or arguments[0] <= 0:
        raise ValueError("it takes one positive scale")
    return Support("interval", 0.0, math.inf)


def draw(generator, arguments, shape):
    return generator.rayleigh(arguments[0], shape)


def log_density(values, arguments):
    total = 0.0
    for value in values:
        total += math.log(value / arguments[0] ** 2) - 0.5 * (value / arguments[0]) ** 2
    return total


@hookimpl
def asmc_priors():
    return [Prior("rayleigh", support, draw, log_density)]
