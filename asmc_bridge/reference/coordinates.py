"""The unconstrained scale on which parameters are fitted, and the reference's density on it.

The scale follows from a parameter's support alone, so a plugin's parameters need no code here:
a log for one bound, a logit for two, and log ratios to the largest value for a simplex. On that
scale a posterior that reaches a bound has one long tail, which a fitted power then draws in.
"""

import math
from typing import Any

import numpy as np

from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.parameters import DISCRETE, INTERVAL, SIMPLEX, Slot
from asmc_bridge.reference.tables import LengthTable, ValueGroup, ValueTable


def dimension(slots: list[Slot]) -> int:
    return sum(slot.size - (slot.kind == SIMPLEX) for slot in slots if slot.kind != DISCRETE)


@subroutine
def unskew(z: Any, power: Any) -> tuple[Any, Any]:
    """Yeo and Johnson's transformation, and the log of its slope. It works on arrays too."""
    sign = np.copysign(1.0, z)
    own, log_size = 1.0 + sign * (power - 1.0), np.log1p(np.abs(z))
    return sign * np.expm1(own * log_size) / own, (own - 1.0) * log_size


@subroutine
def _skew(u: float, power: float) -> float:
    sign = math.copysign(1.0, u)
    own = 1.0 + sign * (power - 1.0)
    return sign * math.expm1(math.log1p(own * abs(u)) / own)


@subroutine
def unbounded(value: Any, low: float, high: float) -> Any:
    """A value of an interval, on the unconstrained scale. It works on arrays too."""
    if low > -math.inf and high < math.inf:
        return np.log(value - low) - np.log(high - value)
    if low > -math.inf:
        return np.log(value - low)
    return -np.log(high - value) if high < math.inf else value


@subroutine
def _bounded(z: float, low: float, high: float) -> float:
    if low > -math.inf and high < math.inf:
        return low + (high - low) / (1.0 + math.exp(-z))
    if low > -math.inf:
        return low + math.exp(z)
    return high - math.exp(-z) if high < math.inf else z


@subroutine
def _unconstrain(group: ValueGroup, values: Floats, out: Floats, at: int) -> float:
    """Write the group's coordinates from `out[at]` on. Returns the log Jacobian."""
    log_jacobian = 0.0
    for row, slot in enumerate(group.slots):
        if slot.kind == SIMPLEX:
            log_pivot = math.log(values[group.pivots[row]])
            log_jacobian -= log_pivot
            for i in range(slot.start, slot.start + slot.size):
                if i != group.pivots[row]:
                    log_value = math.log(values[i])
                    log_jacobian -= log_value
                    out[at] = log_value - log_pivot
                    at += 1
        elif slot.kind == INTERVAL:
            below, above = slot.low > -math.inf, slot.high < math.inf
            for i in range(slot.start, slot.start + slot.size):
                log_jacobian -= math.log(values[i] - slot.low) if below else 0.0
                log_jacobian -= math.log(slot.high - values[i]) if above else 0.0
                log_jacobian += math.log(slot.high - slot.low) if below and above else 0.0
                out[at] = unbounded(values[i], slot.low, slot.high)
                at += 1
    return log_jacobian


@compiled
def unconstrain_all(group: ValueGroup, values: FloatTable, out: FloatTable) -> None:
    for row in range(len(values)):
        _unconstrain(group, values[row], out[row], 0)


@subroutine
def _expected(group: ValueGroup, values: Floats, whitened: Floats, at: int) -> float:
    """An unskewed coordinate's mean, given the shared values and the group's earlier ones."""
    result = group.mean[at]
    for j in range(len(group.given)):
        given = unbounded(values[group.inputs[j]], group.given[j, 0], group.given[j, 1])
        result += group.slopes[at, j] * given
    for j in range(at):
        result += group.cholesky[at, j] * whitened[group.first + j]
    return result


@subroutine
def _coordinate(group: ValueGroup, values: Floats, whitened: Floats, at: int) -> float:
    own = group.cholesky[at, at] * whitened[group.first + at]
    unskewed = _expected(group, values, whitened, at) + own
    return group.centres[at] + group.spreads[at] * _skew(unskewed, group.powers[at])


@subroutine
def unwhiten_group(group: ValueGroup, whitened: Floats, values: Floats) -> None:
    """Set a group's continuous parameters from their whitened coordinates."""
    at = 0
    for row, slot in enumerate(group.slots):
        end = slot.start + slot.size
        if slot.kind == SIMPLEX:
            values[group.pivots[row]] = total = 1.0
            for i in range(slot.start, end):
                if i != group.pivots[row]:
                    values[i] = math.exp(min(_coordinate(group, values, whitened, at), 700.0))
                    total += values[i]
                    at += 1
            for i in range(slot.start, end):
                values[i] /= total
        elif slot.kind == INTERVAL:
            for i in range(slot.start, end):
                values[i] = _bounded(_coordinate(group, values, whitened, at), slot.low, slot.high)
                at += 1


@subroutine
def whiten_group(group: ValueGroup, values: Floats, whitened: Floats) -> float:
    """Fill in a group's whitened coordinates, and return its term of the log density."""
    result = _unconstrain(group, values, whitened, group.first)
    for i in range(len(group.mean)):
        standard = (whitened[group.first + i] - group.centres[i]) / group.spreads[i]
        unskewed, log_slope = unskew(standard, group.powers[i])
        result += log_slope
        residual = unskewed - _expected(group, values, whitened, i)
        whitened[group.first + i] = residual / group.cholesky[i, i]
    for row, slot in enumerate(group.slots):
        if slot.kind == DISCRETE:
            result += math.log(group.choices[row, int(values[slot.start])])
    return result


@subroutine
def log_t_density(table: ValueTable, whitened: Floats) -> float:
    """With the groups' terms, it makes the reference's log density of the values."""
    power = 0.5 * (table.degrees + table.dimension)
    return table.log_constant - power * math.log1p(dot(whitened, whitened) / table.degrees)


@subroutine
def whiten(table: ValueTable, values: Floats, whitened: Floats) -> float:
    """Fill in all the whitened coordinates, and return the log density of the values."""
    result = 0.0
    for group in table.groups:
        result += whiten_group(group, values, whitened)
    return result + log_t_density(table, whitened)


@subroutine
def dot(a: Floats, b: Floats) -> float:
    result = 0.0
    for i in range(len(b)):
        result += a[i] * b[i]
    return result


@subroutine
def log_stretch(table: LengthTable, branch_set: int, whitened: Floats) -> float:
    """How much longer these parameter values make a branch set than it is on average."""
    return dot(table.slopes[branch_set], whitened)
