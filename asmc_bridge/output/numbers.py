"""Numbers as the screen and the report show them."""

import math

NONE = "–"
STRONG_SUPPORT = 0.95


def with_error(value: float, error: float | None, decimals: int) -> str:
    """Up to two more decimals are shown where the error would otherwise look like 0."""
    if error is None:
        return f"{value:.{decimals}f}"
    if 10.0 ** -(decimals + 2) <= error < 10.0**-decimals:
        decimals = -math.floor(math.log10(error))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def number(value: float | None, decimals: int = 2, error: float | None = None) -> str:
    if value is None or math.isnan(value):
        return NONE
    return with_error(value, error, decimals).replace("-", "−")


def decimals_for(value: float, digits: int = 3) -> int:
    """Those that show a number of this size to so many significant digits."""
    size = abs(value) if value and math.isfinite(value) else 1
    return max(0, digits - 1 - math.floor(math.log10(size)))


def significant(value: float, digits: int = 3) -> str:
    return number(value, decimals_for(value, digits))


def support(probability: float) -> str:
    """To two decimals, unless that would round it up to a strong one."""
    if probability < STRONG_SUPPORT <= round(probability, 2):
        return f"{min(probability, STRONG_SUPPORT - 0.001):.3f}"
    return f"{probability:.2f}"


def count(value: float, noun: str) -> str:
    return f"{value:,.0f} {noun}{'' if value == 1 else 's'}"


def format_duration(seconds: float) -> str:
    """Such as `4.2 s`, `3 min 05 s` or `2 h 10 min`."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes == 0:
        return f"{round(seconds, 1):g} s"
    if minutes < 60:
        return f"{minutes} min {rest:02d} s"
    return f"{minutes // 60} h {minutes % 60:02d} min"
