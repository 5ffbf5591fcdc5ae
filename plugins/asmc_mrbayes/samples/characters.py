"""The frequencies of one character under `symdirihyperpr`, and the quantiles that stand for them.

Each state but the last takes a share of what those before it left. Under a symmetric Dirichlet
those shares are independent betas, and the parameter holds the quantile of each.
"""

import re

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import Parameter, Partition

_Values = NDArray[np.float64]

_ROLE = re.compile(r"character([0-9]+)")
_LEAST = 1e-300


def is_character(parameter: Parameter) -> bool:
    return _ROLE.fullmatch(parameter.role) is not None


def column_names(parameter: Parameter, partition: Partition | None = None) -> list[str]:
    """Given its partition, those of the first identical character: MrBayes writes no others."""
    column = int(parameter.role.removeprefix("character"))
    if partition is not None:
        cells = partition.characters[:, partition.columns == column]
        column = partition.columns[(partition.characters == cells).all(axis=0)][0]
    return [f"pi_{column}({state})" for state in range(parameter.size + 1)]


def frequencies(quantiles: _Values, alpha: float) -> _Values:
    from scipy.special import betainccinv, betaincinv

    later = alpha * np.arange(len(quantiles), 0, -1)
    left = np.cumprod(np.append(1.0, betainccinv(later, alpha, quantiles)))
    return np.maximum(left * np.append(betaincinv(alpha, later, quantiles), 1.0), _LEAST)


def quantiles(frequencies: _Values, alpha: float) -> _Values:
    from scipy.special import betainc

    shares = (frequencies / frequencies[::-1].cumsum()[::-1])[:-1]
    found = betainc(alpha, alpha * np.arange(len(shares), 0, -1), shares)
    return np.clip(found, _LEAST, np.nextafter(1.0, 0.0))
