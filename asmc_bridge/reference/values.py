"""Fits a multivariate t to the continuous parameters, and a frequency to each discrete choice."""

import math

import numpy as np

from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.model.parameters import DISCRETE, Slot
from asmc_bridge.reference.coordinates import dimension, unconstrain_all, unskew
from asmc_bridge.reference.tables import ValueTable

_SHRINKAGES = (0.002, 0.01, 0.03, 0.1, 0.3, 0.6, 1.0)
# At 0 or 2 a tail would be stretched exponentially.
_POWERS = np.linspace(0.25, 1.75, 13)
# The share of a discrete parameter's probability that is spread evenly over its choices.
_EVEN_SHARE = 0.02
# A variance below this is that of a parameter that never moved.
_STILL = 1e-10


def fit_values(
    slots: list[Slot], values: FloatTable, counts: Floats, chains: Ints
) -> tuple[ValueTable, FloatTable]:
    """The table, and each particle's whitened coordinates under it."""
    size = dimension(slots)
    # Tails heavier than the posterior's. More dimensions need more degrees to waste no more.
    degrees = 6.0 + size
    table = ValueTable(
        slots=slots,
        pivots=np.array([_largest(slot, values, counts) for slot in slots], np.int64),
        centres=np.zeros(size),
        spreads=np.ones(size),
        powers=np.ones(size),
        mean=np.zeros(size),
        cholesky=np.eye(size),
        degrees=degrees,
        log_constant=0.0,
        choices=_fit_choices(slots, values, counts),
    )
    points: FloatTable = np.zeros((len(values), size))
    if size:
        unconstrain_all(table, values, points)
        _unskew_all(table, points, counts)
        table.mean, covariance = _moments(points, counts)
        scale = (
            _shrink(covariance, _best_shrinkage(points, counts, chains)) * (degrees - 1) / degrees
        )
        table.cholesky = np.ascontiguousarray(np.linalg.cholesky(scale))
        table.log_constant = (
            math.lgamma((degrees + size) / 2)
            - math.lgamma(degrees / 2)
            - size / 2 * math.log(degrees * math.pi)
            - np.log(table.cholesky.diagonal() * table.spreads).sum()
        )
        points = np.linalg.solve(table.cholesky, (points - table.mean).T).T.astype(float)
    return table, points


def _largest(slot: Slot, values: FloatTable, counts: Floats) -> int:
    return slot.start + int(np.argmax(counts @ values[:, slot.start : slot.start + slot.size]))


def _unskew_all(table: ValueTable, points: FloatTable, counts: Floats) -> None:
    """Fit each coordinate the power under which it is likeliest to be normal, and apply it."""
    weights = counts / counts.sum()
    table.centres, covariance = _moments(points, counts)
    table.spreads = np.sqrt(np.where(covariance.diagonal() > _STILL, covariance.diagonal(), 1.0))

    def fit(z: Floats, power: float) -> float:
        unskewed, log_slopes = unskew(z, power)
        variance = weights @ (unskewed - weights @ unskewed) ** 2
        return float(weights @ log_slopes - 0.5 * math.log(variance + _STILL))

    for index, z in enumerate(((points - table.centres) / table.spreads).T):
        table.powers[index] = max(_POWERS, key=lambda power: fit(z, power))
        points[:, index] = unskew(z, table.powers[index])[0]


def _moments(points: FloatTable, counts: Floats) -> tuple[Floats, FloatTable]:
    weights = counts / counts.sum()
    mean = weights @ points
    return mean, (points - mean).T * weights @ (points - mean)


def _shrink(covariance: FloatTable, shrinkage: float) -> FloatTable:
    """Towards the diagonal. The floor gives a parameter that never moved a density still."""
    return (1 - shrinkage) * covariance + np.diag(shrinkage * covariance.diagonal() + _STILL)


def _best_shrinkage(points: FloatTable, counts: Floats, chains: Ints) -> float:
    """The one with which half of the chains best predict the other half."""
    even = chains % 2 == 0
    if even.all() or not even.any():
        return _SHRINKAGES[-1]
    _, fitted = _moments(points[even], counts[even])
    _, held_out = _moments(points[~even], counts[~even])

    def loss(shrinkage: float) -> float:
        covariance = _shrink(fitted, shrinkage)
        return float(
            np.linalg.slogdet(covariance)[1] + np.trace(np.linalg.solve(covariance, held_out))
        )

    return min(_SHRINKAGES, key=loss)


def _fit_choices(slots: list[Slot], values: FloatTable, counts: Floats) -> FloatTable:
    sizes = [int(slot.high) if slot.kind == DISCRETE else 0 for slot in slots]
    choices = np.zeros((len(slots), max(sizes, default=0)))
    for row, slot, size in zip(choices, slots, sizes, strict=True):
        if size:
            seen = np.bincount(values[:, slot.start].astype(np.int64), counts, size)
            row[:size] = (1 - _EVEN_SHARE) * seen / seen.sum() + _EVEN_SHARE / size
    return choices
