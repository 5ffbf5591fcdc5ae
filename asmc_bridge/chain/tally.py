"""Counts of what moves did. None but `NANOSECONDS` depends on the threads or on the clock."""

import bisect
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import Ints

#: The first axis of `Tally.counts`.
PROPOSED, ACCEPTED, WORK = range(3)

#: Its second: whether the path starts at the reference, and the top of a band of φ. From the
#: prior, most of what happens does so near 0.
BANDS = (
    *((False, 10 ** (power / 2)) for power in range(-10, 1)),
    *((True, fifth / 5) for fifth in range(1, 6)),
)

#: The rows of `Tally.effects`. A `REAL` proposal edits the state and does not return `REJECT`.
#: Those accepted have `MOVED`, and perhaps `REARRANGED` the tree. The last two rows are sums over
#: the `SAMPLED` calls alone.
CALLS, REAL, MOVED, REARRANGED, SAMPLED, NANOSECONDS, JUMP = EFFECTS = range(7)
#: Squared jumps are summed as whole numbers of this, so that their order does not matter.
JUMP_UNIT = 1e-7


def band(fitted: bool, phi: float) -> int:
    return bisect.bisect_left(BANDS, (fitted, phi))


@dataclass(frozen=True)
class Tally:
    """What was done, in any number of calls.

    Attributes:
        counts: Kinds of count by bands by moves.
        work: Of the moves and of all else, in the units of `State.work`.
        invalid: How many likelihoods came out as NaN or +∞.
        effects: `EFFECTS` by moves, for reports alone. `None` if some of the calls come from a
            checkpoint that does not hold them.
    """

    counts: NDArray[np.int64]
    work: int = 0
    invalid: int = 0
    effects: NDArray[np.int64] | None = field(default=None, compare=False)

    @classmethod
    def empty(cls, moves: int) -> "Tally":
        counts = np.zeros((3, len(BANDS), moves), np.int64)
        return cls(counts, effects=np.zeros((len(EFFECTS), moves), np.int64))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.counts + other.counts,
            self.work + other.work,
            self.invalid + other.invalid,
            None if self.effects is None or other.effects is None else self.effects + other.effects,
        )

    def __sub__(self, other: "Tally") -> "Tally":
        return self + Tally(-other.counts, -other.work, -other.invalid)

    @property
    def proposed(self) -> Ints:
        return self.counts[PROPOSED].sum(axis=0)

    @property
    def proposals(self) -> int:
        """Of all the moves together."""
        return int(self.proposed.sum())

    @property
    def accepted(self) -> Ints:
        return self.counts[ACCEPTED].sum(axis=0)
