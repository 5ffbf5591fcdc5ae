"""The priors of codon, covarion and other models of sites. Each reader is as in `priors`."""

import itertools
import re
from collections.abc import Callable, Mapping

from asmc_bridge.plugin import Distribution
from asmc_mrbayes.commands.arguments import (
    check,
    read_family,
    read_fixed_share,
    read_numbers,
    read_positive,
    read_positive_prior,
    read_uniform,
)
from asmc_mrbayes.commands.call import Call

#: On the steps between three sorted exponentials, each over a fourth.
M3_STEPS = Distribution("lomax", (3.0, 2.0, 1.0))

_INFINITY = re.compile(r"\(\s*i[a-z]*\s*\)", re.IGNORECASE)


def _omega(call: Call) -> Distribution:
    if read_family(call, "dirichlet", "fixed") == "dirichlet":
        return Distribution("betaprime", read_positive(call, 2))
    return Distribution("fixed", read_positive(call, 1))


def _purifying(call: Call) -> Distribution:
    if read_family(call, "beta", "fixed") == "beta":
        return Distribution("beta", read_positive(call, 2))
    return read_fixed_share(call)


def _positive(call: Call) -> Distribution:
    """This ω is above 1, so its prior is cut off there."""
    prior = read_positive_prior(call, "uniform", "exponential", "fixed")
    if prior.name == "exponential":
        return Distribution("offsetexponential", (1.0, 1 + 1 / prior.arguments[0]))
    check(call, prior.arguments[0] >= 1, "values of at least 1")
    return prior


def _three_omegas(call: Call) -> Distribution:
    if read_family(call, "exponential", "fixed") == "exponential":
        return M3_STEPS
    steps = tuple(b - a for a, b in itertools.pairwise((0.0, *read_numbers(call, 3))))
    check(call, min(steps) >= 0, "values that rise from at least 0")
    return Distribution("fixed", steps)


def _class_weights(call: Call) -> Distribution:
    if read_family(call, "dirichlet", "fixed") == "dirichlet":
        return Distribution("dirichlet", read_positive(call, 3))
    weights = read_numbers(call, 3)
    check(call, min(weights) >= 0 and abs(sum(weights) - 1) <= 1.001e-3, "values that sum to 1")
    return Distribution("fixed", weights)


def _correlation(call: Call) -> Distribution:
    family = read_family(call, "uniform", "fixed")
    values = read_numbers(call, 2 if family == "uniform" else 1)
    if family == "uniform":
        check(call, -1 <= values[0] < values[1] <= 1, "rising bounds from -1 to 1")
    else:
        check(call, -1 < values[0] < 1, "a value between -1 and 1")
    return Distribution(family, values)


def _switch_rates(call: Call) -> Distribution:
    family = read_family(call, "uniform", "exponential", "fixed")
    if family == "uniform":
        return read_uniform(call)
    return Distribution(family, read_positive(call, 2 if family == "fixed" else 1))


def _beta_shape(call: Call) -> Distribution | None:
    """`None` for `fixed(infinity)`, under which frequencies are equal."""
    family = read_family(call, "uniform", "exponential", "fixed")
    if family == "uniform":
        return read_uniform(call)
    if family == "fixed" and call.tokens.take(_INFINITY):
        return None
    return Distribution(family, read_positive(call, 1))


READERS: Mapping[str, Callable[[Call], Distribution | None]] = {
    "omegapr": _omega,
    "ny98omega1pr": _purifying,
    "ny98omega3pr": _positive,
    "m3omegapr": _three_omegas,
    "codoncatfreqs": _class_weights,
    "ratecorrpr": _correlation,
    "covswitchpr": _switch_rates,
    "symdirihyperpr": _beta_shape,
}
