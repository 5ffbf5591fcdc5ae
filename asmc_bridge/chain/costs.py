"""About the nanoseconds that the native kernel takes. They size runs, which a clock must not."""

import math

from asmc_bridge.extension.evaluators import Patterns


def operation_cost(patterns: Patterns, precision: str) -> int:
    """Of one partial likelihood, or of the likelihood across one branch."""
    states, count = patterns.states, len(patterns.weights) + patterns.excluded.shape[1]
    width = _width(patterns, precision)
    if _by_series(patterns):
        per_pattern = width * (0.1 * states + 0.008 * states * (states + -states % 8))
        matrix = 150 + 0.8 * width * states**2
        chain = len(patterns.sequence) * (2 + 0.3 * patterns.categories**2)
        return math.ceil(200 + chain + patterns.categories * (matrix + count * per_pattern))
    per_pattern = width * (0.2 * states + 0.03 * states**2) * (1 if states == 4 else 1.3)
    return math.ceil(200 + patterns.categories * (60 + 0.4 * states**3 + count * per_pattern))


def update_cost(patterns: Patterns, precision: str) -> int:
    """Of the new rate matrices after a parameter has changed. A plain model's are not counted."""
    each = 500 + (4 + 5 * _width(patterns, precision)) * patterns.states**2
    return patterns.matrices * each


def _width(patterns: Patterns, precision: str) -> int:
    return 1 if precision == "single" and not patterns.conditioned else 2


def _by_series(patterns: Patterns) -> bool:
    return bool(patterns.matrices or len(patterns.sequence))
