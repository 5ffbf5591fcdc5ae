"""Runs of MCMC that another program made: their Monte Carlo errors, and whether they agree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.summary.estimates import Weighting

# Two runs are too few to give an error by their spread, so they are cut into so many in all.
_STRETCHES = 32
#: As in MrBayes, a split is compared between runs if it is this frequent in one of them.
RAREST_COMPARED = 0.1
#: Beyond these, runs are said not to have converged.
LEAST_ESS, GREATEST_ASDSF = 200, 0.05


class Stretches:
    """Runs of these sizes, end to end, cut into stretches that stand in for islands.

    Attributes:
        runs: The run that each stretch is of.
    """

    def __init__(self, run_sizes: Sequence[int]) -> None:
        self.total = sum(run_sizes)
        cuts = [min(size, math.ceil(_STRETCHES / len(run_sizes))) for size in run_sizes]
        self.runs = np.repeat(np.arange(len(cuts)), cuts)
        self.sizes = np.concatenate(
            [np.diff(np.arange(n + 1) * size // n) for size, n in zip(run_sizes, cuts, strict=True)]
        )

    def __len__(self) -> int:
        return len(self.sizes)

    def of(self, draws: NDArray[np.intp]) -> NDArray[np.intp]:
        """The stretch that each of these is in."""
        return np.searchsorted(np.cumsum(self.sizes), draws, side="right")

    def of_draws(self) -> Weighting:
        """For values that are known in every draw."""
        draws = np.arange(self.total)
        return Weighting(draws, np.full(self.total, 1 / self.total), self.of(draws), len(self))

    def mean(
        self, sums: NDArray[np.float64], counts: NDArray[np.float64]
    ) -> tuple[float, float | None]:
        """A mean and its error, from the sum and the number of the values in each stretch."""
        (held,) = np.nonzero(counts)
        weighting = Weighting(held, counts[held] / counts.sum(), held, len(self))
        estimate = weighting.estimate(sums[held] / counts[held])
        return estimate.mean, estimate.standard_error

    def by_run(self, counts: NDArray[np.float64]) -> NDArray[np.float64]:
        """Events by runs: their frequencies, given their counts in each stretch."""
        members = self.runs[:, None] == np.arange(self.runs[-1] + 1)
        return (counts @ members) / (self.sizes @ members)


@dataclass(frozen=True, eq=False)
class SplitAgreement:
    """How alike two or more runs are in their splits.

    Attributes:
        splits: Those that are compared.
        frequencies: Those splits by runs.
    """

    splits: list[int]
    frequencies: NDArray[np.float64]

    @classmethod
    def among(cls, splits: Sequence[int], frequencies: NDArray[np.float64]) -> Self:
        """Leaves out the splits that are too rare. A frequency may be a rounded sum of weights."""
        compared = frequencies.max(axis=1) >= RAREST_COMPARED - 1e-9
        return cls(list(compress(splits, compared)), frequencies[compared])

    @property
    def asdsf(self) -> float:
        """The average standard deviation of a split's frequency."""
        return float(self._deviations.mean()) if self.splits else 0.0

    @property
    def max_sdsf(self) -> float:
        return float(self._deviations.max(initial=0))

    @property
    def _deviations(self) -> NDArray[np.float64]:
        return self.frequencies.std(axis=1, ddof=1)


def scale_reduction(runs: Sequence[NDArray[np.float64]]) -> float | None:
    """Gelman and Rubin's factor (PSRF), which nears 1 as runs agree. Constants have none."""
    if len(runs) < 2 or min(map(len, runs)) < 2 or not any(np.ptp(run) > 0 for run in runs):
        return None
    within = np.mean([run.var(ddof=1) for run in runs])
    between = np.var([run.mean() for run in runs], ddof=1)
    draws = np.mean([len(run) for run in runs])
    return math.sqrt((draws - 1) / draws + (1 + 1 / len(runs)) * between / within)
