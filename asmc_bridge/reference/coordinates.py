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
from asmc_bridge.reference.tables import LengthTable, ValueTable


def dimension(slots: list[Slot]) -> int:
    return sum(slot.size - (slot.kind == SIMPLEX) for slot in slots if slot.kind != DISCRETE)


@subroutine
def unskew(z: Any, power: float) -> tuple[Any, Any]:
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
def _unconstrain(table: ValueTable, values: Floats, out: Floats) -> float:
    """Returns the log Jacobian."""
    at, log_jacobian = 0, 0.0
    for row, slot in enumerate(table.slots):
        if slot.kind == SIMPLEX:
            log_pivot = math.log(values[table.pivots[row]])
            log_jacobian -= log_pivot
            for i in range(slot.start, slot.start + slot.size):
                if i != table.pivots[row]:
                    log_value = math.log(values[i])
                    log_jacobian -= log_value
                    out[at] = log_value - log_pivot
                    at += 1
        elif slot.kind == INTERVAL:
            below, above = slot.low > -math.inf, slot.high < math.inf
            for i in range(slot.start, slot.start + slot.size):
                log_rise = math.log(values[i] - slot.low) if below else 0.0
                log_fall = math.log(slot.high - values[i]) if above else 0.0
                log_width = math.log(slot.high - slot.low) if below and above else 0.0
                log_jacobian += log_width - log_rise - log_fall
                out[at] = log_rise - log_fall if below or above else values[i]
                at += 1
    return log_jacobian


@compiled
def unconstrain_all(table: ValueTable, values: FloatTable, out: FloatTable) -> None:
    for row in range(len(values)):
        _unconstrain(table, values[row], out[row])


@subroutine
def _coordinate(table: ValueTable, whitened: Floats, at: int) -> float:
    result = table.mean[at]
    for j in range(at + 1):
        result += table.cholesky[at, j] * whitened[j]
    return table.centres[at] + table.spreads[at] * _skew(result, table.powers[at])


@subroutine
def unwhiten(table: ValueTable, whitened: Floats, values: Floats) -> None:
    """Set the continuous parameters from their whitened coordinates."""
    at = 0
    for row, slot in enumerate(table.slots):
        end = slot.start + slot.size
        if slot.kind == SIMPLEX:
            values[table.pivots[row]] = total = 1.0
            for i in range(slot.start, end):
                if i != table.pivots[row]:
                    values[i] = math.exp(min(_coordinate(table, whitened, at), 700.0))
                    total += values[i]
                    at += 1
            for i in range(slot.start, end):
                values[i] /= total
        elif slot.kind == INTERVAL:
            for i in range(slot.start, end):
                z = _coordinate(table, whitened, at)
                at += 1
                if slot.low > -math.inf and slot.high < math.inf:
                    values[i] = slot.low + (slot.high - slot.low) / (1.0 + math.exp(-z))
                elif slot.low > -math.inf:
                    values[i] = slot.low + math.exp(z)
                else:
                    values[i] = slot.high - math.exp(-z) if slot.high < math.inf else z


@subroutine
def whiten(table: ValueTable, values: Floats, whitened: Floats) -> float:
    """Fill in the whitened coordinates, and return the reference's log density of the values."""
    result, squares = table.log_constant + _unconstrain(table, values, whitened), 0.0
    for i in range(len(whitened)):
        standard = (whitened[i] - table.centres[i]) / table.spreads[i]
        unskewed, log_slope = unskew(standard, table.powers[i])
        result += log_slope
        residual = unskewed - table.mean[i]
        for j in range(i):
            residual -= table.cholesky[i, j] * whitened[j]
        whitened[i] = residual / table.cholesky[i, i]
        squares += whitened[i] ** 2
    for row, slot in enumerate(table.slots):
        if slot.kind == DISCRETE:
            result += math.log(table.choices[row, int(values[slot.start])])
    return result - 0.5 * (table.degrees + len(whitened)) * math.log1p(squares / table.degrees)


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
