import math

import numpy as np

from asmc_bridge.plugin import Distribution, Parameter, hookimpl
from asmc_bridge.plugin.clocks import AgePrior


def draw(generator, values, root_ages, taxa):
    rates = values * np.arange(taxa, 1, -1)
    return generator.exponential(1 / rates).cumsum(axis=1)


def log_density(ages, values):
    total_duration = ages.sum() + ages[-1]
    return math.lgamma(len(ages) + 2) + len(ages) * math.log(values[0]) - values[0] * total_duration


@hookimpl
def asmc_age_priors():
    birth = Parameter("birth", "birth", 1, Distribution("gamma", (2.0, 0.5)))
    return [AgePrior("yule", draw, log_density, (birth,), given_root_age=False)]
