"""How a figure varies between repeated runs."""

import math
import statistics
from collections.abc import Sequence

from asmc_bridge.result.side_by_side import Spread


def spread(values: Sequence[float | None]) -> Spread | None:
    """`None` unless every run has the figure."""
    known = [value for value in values if value is not None and math.isfinite(value)]
    if len(known) < len(values):
        return None
    return Spread(statistics.fmean(known), statistics.stdev(known) if len(known) > 1 else None)
