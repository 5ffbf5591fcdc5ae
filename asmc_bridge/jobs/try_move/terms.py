"""Which move is tried, and for how long."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from asmc_bridge.errors import InputError

#: The settings that a trial decides for each run.
DECIDED = ("budget", "tolerance", "time_limit")
_FEWEST_REPEATS = 3


@dataclass(frozen=True, kw_only=True)
class TrialTerms:
    """`seconds` are for each run. With no `weights`, they follow from what the move costs."""

    move: str
    seconds: float = 5.0
    repeats: int = 8
    weights: Sequence[float] = ()

    def __post_init__(self) -> None:
        if not 0 < self.seconds < math.inf:
            raise InputError(f"seconds must be a positive number, not {self.seconds!r}")
        if self.repeats < _FEWEST_REPEATS:
            raise InputError(
                f"a trial needs at least {_FEWEST_REPEATS} repeats, not {self.repeats}"
            )
        if wrong := [weight for weight in self.weights if not 0 < weight < math.inf]:
            raise InputError(f"a weight to try must be a positive number, not {wrong[0]:g}")
