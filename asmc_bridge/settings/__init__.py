"""How to run an analysis: the `options` that a user may set, and the `sizes` of what is left."""

from asmc_bridge.settings.options import (
    Criterion,
    Method,
    Precision,
    Scheme,
    Settings,
    Start,
    flag_for,
    fresh_seed,
    honours,
    with_seed,
)

__all__ = [
    "Criterion",
    "Method",
    "Precision",
    "Scheme",
    "Settings",
    "Start",
    "flag_for",
    "fresh_seed",
    "honours",
    "with_seed",
]
