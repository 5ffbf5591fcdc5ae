"""Lognormal rates, and gamma rates that are alike at neighbouring sites (Yang 1995)."""

import math
from statistics import NormalDist

import numpy as np

from asmc_bridge.plugin import Distribution, Parameter
from asmc_bridge.plugin.models import Floats, FloatTable, RateModel, subroutine

_NODES = 48


def _middles(count: int) -> list[float]:
    return [NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)]


def _lognormal(values: Floats, rates: Floats, transitions: FloatTable) -> None:
    """`values` holds the variance of the log rate, then the normal's `_middles`."""
    for k in range(len(rates)):
        rates[k] = math.exp(math.sqrt(values[0]) * (values[1 + k] - values[-1]))


def _quadrature_and_cuts(count: int) -> list[float]:
    """Gauss and Legendre's nodes and weights on (0, 1), and the normal's quantiles."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    cuts = [NormalDist().inv_cdf(k / count) for k in range(1, count)]
    return [*(nodes + 1) / 2, *weights / 2, *cuts]


@subroutine
def _excess(values: Floats, h: float, k: float) -> float:
    """How much likelier two correlated normals are to be below h and k than independent ones."""
    angle, total = math.asin(values[1]), 0.0
    for node in range(_NODES):
        sine = math.sin(angle * values[2 + node])
        exponent = (h * h + k * k - 2.0 * h * k * sine) / (2.0 * (1.0 - sine * sine))
        total += values[2 + _NODES + node] * math.exp(-exponent)
    return total * angle / (2.0 * math.pi)


def _autocorrelated(values: Floats, rates: Floats, transitions: FloatTable) -> None:
    """Two neighbours' categories are the ranges in which a pair of correlated normals fall."""
    count, cuts = len(rates), values[2 + 2 * _NODES :]
    for i in range(count):
        for j in range(count):
            transitions[i, j] = 1.0 / count**2
    for i in range(count - 1):
        for j in range(count - 1):
            excess = _excess(values, cuts[i], cuts[j])
            transitions[i, j] += excess
            transitions[i + 1, j + 1] += excess
            transitions[i, j + 1] -= excess
            transitions[i + 1, j] -= excess
    for i in range(count):
        for j in range(count):
            transitions[i, j] = max(transitions[i, j], 0.0)


_EXPONENTIAL = Distribution("exponential", (1.0,))

RATE_MODELS = [
    RateModel(
        "LN",
        (Parameter("Sigma", "shape", 1, _EXPONENTIAL),),
        _lognormal,
        "Lognormal rates. The shape is the variance of their logarithm.",
        constants=_middles,
    ),
    RateModel(
        "AdG",
        (
            Parameter("Alpha", "shape", 1, _EXPONENTIAL),
            Parameter("Rho", "correlation", 1, Distribution("uniform", (-1.0, 1.0))),
        ),
        _autocorrelated,
        "Gamma rates that are correlated along the sequence.",
        chained=True,
        constants=_quadrature_and_cuts,
    ),
]
