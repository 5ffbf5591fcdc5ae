"""Turns seconds into the budget of proposals that fills them, for any method or program.

The runs that count are then sized by proposals and not by the clock, so their seeds repeat them.
"""

from collections.abc import Callable
from typing import TypeVar

from asmc_bridge.errors import InputError

T = TypeVar("T")

_FIRST, _LARGEST_FIRST = 4000, 10**9
_LEAST_GROWTH, _MOST_GROWTH = 2.0, 8.0


def budget_for(seconds: float, time_of: Callable[[int], float]) -> int:
    """Extrapolate the line from the least run through one that goes a third of the way.

    Much of a short run's time does not depend on its budget, so one timing would not do.
    """
    least, first = least_accepted(time_of)
    floor = min(first, time_of(least))  # the first may have had code to load
    if floor >= seconds:
        return least
    extra = float(least)
    while (share := (time_of(least + round(extra)) - floor) / (seconds - floor)) < 1 / 3:
        extra *= max(1 / max(2 * share, 1 / _MOST_GROWTH), _LEAST_GROWTH)
    return least + round(extra / share)


def least_accepted(run: Callable[[int], T], budget: int = _FIRST) -> tuple[int, T]:
    """About the smallest budget from this one up that is not refused, and what it gives."""
    refusals: list[InputError] = []
    while not refusals or budget < _LARGEST_FIRST:
        try:
            return budget, run(budget)
        except InputError as refusal:
            refusals.append(refusal)
            budget *= 2
    raise refusals[0]
