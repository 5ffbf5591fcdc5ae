"""Priors on the steps by which sorted values rise.

Sorted exponential variates rise by steps that are exponential too, and independent, with the rates
n, …, 2, 1 (Rényi 1953). Both families divide independent exponentials of given rates by one number.
"""

import math
from collections.abc import Callable

import numpy as np

from asmc_bridge.plugin.models import Floats, FloatTable, Prior, Support, subroutine


def _one_rate_each(support: Support) -> Callable[[Floats, int], Support]:
    def checked(rates: Floats, size: int) -> Support:
        if len(rates) != size or not all(0 < rate < math.inf for rate in rates):
            raise ValueError(f"it takes {size} positive numbers, one for each value")
        return support

    return checked


@subroutine
def _log_density(values: Floats, rates: Floats, total: float, variates: int) -> float:
    result = math.lgamma(variates)
    for i in range(len(values)):
        result += math.log(rates[i])
        total += rates[i] * values[i]
    return result - variates * math.log(total)


def _lomax(values: Floats, rates: Floats) -> float:
    return _log_density(values, rates, 1.0, len(values) + 1)


def _draw_lomax(rng: np.random.Generator, rates: Floats, shape: tuple[int, int]) -> FloatTable:
    return rng.exponential(1 / rates, shape) / rng.exponential(size=(shape[0], 1))


def _scaled_dirichlet(values: Floats, rates: Floats) -> float:
    return _log_density(values, rates, 0.0, len(values))


def _draw_scaled(rng: np.random.Generator, rates: Floats, shape: tuple[int, int]) -> FloatTable:
    variates = rng.exponential(1 / rates, shape)
    return variates / variates.sum(axis=1, keepdims=True)


PRIORS = [
    Prior(
        "lomax",
        _one_rate_each(Support("interval")),
        _draw_lomax,
        _lomax,
        "lomax(one rate for each value): exponentials, over another of rate 1",
    ),
    Prior(
        "scaleddirichlet",
        _one_rate_each(Support("simplex", 0.0, 1.0)),
        _draw_scaled,
        _scaled_dirichlet,
        "scaleddirichlet(one rate for each value): exponentials, over their sum",
    ),
]
