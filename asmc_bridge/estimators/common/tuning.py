"""Step sizes that follow φ."""

import bisect
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from asmc_bridge.chain.mover import Mover
from asmc_bridge.chain.tally import Tally
from asmc_bridge.compiled.record import Floats

#: Counted among a move's proposals, to damp the response to a rate that rests on few of them.
#: A run that has only a few in all must settle for less.
DAMPING, LIGHT_DAMPING = 10.0, 2.0


class Steps(Protocol):
    def at(self, phi: float) -> Floats: ...

    def learn(self, tally: Tally) -> None: ...


class AdaptedSteps:
    """Steers each move towards its acceptance rate, between iterations and never within one."""

    def __init__(self, mover: Mover, initial: Floats, damping: float = DAMPING) -> None:
        self.current, self._damping = initial, damping
        rows = [
            (t.acceptance, 1.0 if t.bolder_when == "larger" else -1.0, t.low, t.high)
            if (t := choice.tuning) and t.acceptance is not None
            else (0.0, 0.0, -np.inf, np.inf)
            for choice in mover.selection.choices
        ]
        self._wanted, self._direction, self._low, self._high = np.reshape(rows, (-1, 4)).T

    def at(self, phi: float) -> Floats:
        return self.current

    def learn(self, tally: Tally) -> None:
        excess = (tally.accepted - self._wanted * tally.proposed) / (tally.proposed + self._damping)
        self.current = (self.current * np.exp(2 * self._direction * excess)).clip(
            self._low, self._high
        )


@dataclass(frozen=True, eq=False)
class FrozenSteps:
    """The steps that an earlier run used, at the nearest of its values of φ above."""

    phis: tuple[float, ...]
    steps: tuple[Floats, ...]

    def at(self, phi: float) -> Floats:
        return self.steps[bisect.bisect_left(self.phis, phi)]

    def learn(self, tally: Tally) -> None:
        pass
