"""Fits a multivariate t to the continuous parameters, and a frequency to each discrete choice.

Each group of parameters is fitted by itself, so the sample that it takes does not grow with the
number of subsets.
"""

import math
from collections.abc import Sequence

import numpy as np

from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.model.groups import Group
from asmc_bridge.model.parameters import DISCRETE, SIMPLEX, Slot
from asmc_bridge.reference.coordinates import dimension, unbounded, unconstrain_all, unskew
from asmc_bridge.reference.tables import ValueGroup, ValueTable

_SHRINKAGES = (0.002, 0.01, 0.03, 0.1, 0.3, 0.6, 1.0)
# At 0 or 2 a tail would be stretched exponentially.
_POWERS = np.linspace(0.25, 1.75, 13)
# The states from which a power is chosen. More would seldom change it.
_STATES_FOR_A_POWER = 2000
# The share of a discrete parameter's probability that is spread evenly over its choices.
_EVEN_SHARE = 0.02
# A variance below this is that of a parameter that never moved.
_STILL = 1e-10


def fit_values(
    slots: list[Slot], groups: Sequence[Group], values: FloatTable, counts: Floats, chains: Ints
) -> tuple[ValueTable, FloatTable]:
    """The table, and each particle's whitened coordinates under it."""
    size, fitted, first = dimension(slots), [], 0
    # Tails heavier than the posterior's. More dimensions need more degrees to waste no more.
    degrees, whitened = 6.0 + size, np.zeros((len(values), size))
    for group in groups:
        fitted.append(_blank_group(slots, group, first, values, counts))
        if count := len(fitted[-1].mean):
            whitened[:, first : first + count] = _fit_group(
                fitted[-1], values, counts, chains, (degrees - 1) / degrees
            )
        first += count
    log_constant = (
        math.lgamma((degrees + size) / 2)
        - math.lgamma(degrees / 2)
        - size / 2 * math.log(degrees * math.pi)
        - sum(np.log(own.cholesky.diagonal() * own.spreads).sum() for own in fitted)
    )
    table = ValueTable(groups=fitted, dimension=size, degrees=degrees, log_constant=log_constant)
    return table, whitened


def _blank_group(
    slots: list[Slot], group: Group, first: int, values: FloatTable, counts: Floats
) -> ValueGroup:
    """All but the distribution of its coordinates."""
    own = [slots[parameter] for parameter in group.parameters]
    size, inputs = dimension(own), [value for _, value in group.given]
    inputs += [value for slot in own for value in range(slot.start, slot.start + slot.size)]
    bounds = [
        (0.0, math.inf) if slot.kind == SIMPLEX else (slot.low, slot.high)
        for slot in (slots[parameter] for parameter, _ in group.given)
    ]
    return ValueGroup(
        slots=own,
        first=first,
        inputs=np.array(inputs, np.int64),
        given=np.reshape(bounds, (-1, 2)),
        pivots=np.array([_largest(slot, values, counts) for slot in own], np.int64),
        centres=np.zeros(size),
        spreads=np.ones(size),
        powers=np.ones(size),
        mean=np.zeros(size),
        slopes=np.zeros((size, len(bounds))),
        cholesky=np.eye(size),
        choices=_fit_choices(own, values, counts),
        branch_set=-1 if group.branch_set is None else group.branch_set,
    )


def _fit_group(
    group: ValueGroup, values: FloatTable, counts: Floats, chains: Ints, narrowing: float
) -> FloatTable:
    """Fill in the distribution, with its covariance times `narrowing`. Returns whitened points."""
    points: FloatTable = np.zeros((len(values), len(group.mean)))
    unconstrain_all(group, values, points)
    _unskew_all(group, points, counts)
    given = [
        unbounded(values[:, i], *own) for i, own in zip(group.inputs, group.given, strict=False)
    ]
    joint, own = np.column_stack([*given, points]), slice(len(given), None)
    mean, covariance = _moments(joint, counts)
    shrunk = _shrink(covariance, group, _best_shrinkage(joint, group, counts, chains))

    cholesky, others = np.linalg.cholesky(shrunk), slice(len(given))
    group.slopes = np.linalg.solve(cholesky[others, others].T, cholesky[own, others].T).T.copy()
    group.mean = mean[own] - group.slopes @ mean[others]
    group.cholesky = cholesky[own, own] * math.sqrt(narrowing)
    residuals = points - group.mean - joint[:, others] @ group.slopes.T
    return np.linalg.solve(group.cholesky, residuals.T).T.astype(float)


def _largest(slot: Slot, values: FloatTable, counts: Floats) -> int:
    return slot.start + int(np.argmax(counts @ values[:, slot.start : slot.start + slot.size]))


def _unskew_all(group: ValueGroup, points: FloatTable, counts: Floats) -> None:
    """Fit each coordinate the power under which it is likeliest to be normal, and apply it."""
    group.centres, covariance = _moments(points, counts)
    group.spreads = np.sqrt(np.where(covariance.diagonal() > _STILL, covariance.diagonal(), 1.0))
    standard = (points - group.centres) / group.spreads
    some = slice(None, None, math.ceil(len(points) / _STATES_FOR_A_POWER))
    weights = counts[some] / counts[some].sum()

    def fits(power: float) -> Floats:
        unskewed, log_slopes = unskew(standard[some], power)
        variances = weights @ (unskewed - weights @ unskewed) ** 2
        return np.asarray(weights @ log_slopes - 0.5 * np.log(variances + _STILL))

    group.powers = np.take(_POWERS, np.argmax([fits(power) for power in _POWERS], axis=0))
    points[:] = unskew(standard, group.powers)[0]


def _moments(points: FloatTable, counts: Floats) -> tuple[Floats, FloatTable]:
    weights = counts / counts.sum()
    mean = weights @ points
    return mean, (points - mean).T * weights @ (points - mean)


def _shrink(covariance: FloatTable, group: ValueGroup, shrinkage: float) -> FloatTable:
    """Towards independent values. The ratios of a simplex then still share their denominator.

    The floor gives a parameter that never moved a density still.
    """
    plain, at, given = np.zeros_like(covariance), 0, len(group.given)
    for slot in group.slots:
        size = dimension([slot])
        if slot.kind == SIMPLEX and size > 1:
            own, spreads = slice(given + at, given + at + size), group.spreads[at : at + size]
            ratios = covariance[own, own] * np.outer(spreads, spreads)
            # Pairs count by their precision, or the noisiest would decide it.
            weights = (1 - np.eye(size)) / np.outer(spreads, spreads) ** 2
            common = np.clip(np.average(ratios, weights=weights), 0, 0.9 * ratios.diagonal().min())
            plain[own, own] = common / np.outer(spreads, spreads)
        at += size
    np.fill_diagonal(plain, covariance.diagonal())
    return (1 - shrinkage) * covariance + shrinkage * plain + _STILL * np.eye(len(plain))


def _best_shrinkage(points: FloatTable, group: ValueGroup, counts: Floats, chains: Ints) -> float:
    """The one with which half of the chains best predict the other half's own coordinates."""
    even, given = chains % 2 == 0, slice(len(group.given))
    if even.all() or not even.any():
        return _SHRINKAGES[-1]
    _, fitted = _moments(points[even], counts[even])
    _, held_out = _moments(points[~even], counts[~even])

    def misfit(model: FloatTable, found: FloatTable) -> float:
        return float(np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, found)))

    def loss(shrinkage: float) -> float:
        model = _shrink(fitted, group, shrinkage)
        return misfit(model, held_out) - misfit(model[given, given], held_out[given, given])

    return min(_SHRINKAGES, key=loss)


def _fit_choices(slots: list[Slot], values: FloatTable, counts: Floats) -> FloatTable:
    sizes = [int(slot.high) if slot.kind == DISCRETE else 0 for slot in slots]
    choices = np.zeros((len(slots), max(sizes, default=0)))
    for row, slot, size in zip(choices, slots, sizes, strict=True):
        if size:
            seen = np.bincount(values[:, slot.start].astype(np.int64), counts, size)
            row[:size] = (1 - _EVEN_SHARE) * seen / seen.sum() + _EVEN_SHARE / size
    return choices
