"""Exact draws from the joint prior of a clock tree that has no calibrations, and its constant.

An age prior need not integrate to 1, and rates may be cut off. Draws are exact by rejection, and
the mass to divide by is the chance of not being rejected, which is found by simulation.

## Priors with exact draws

The simpler clock priors are drawn from exactly, by rejection, and the chance of keeping a draw is
the mass to divide by.

1. The labelled histories that meet the constraints are counted exactly, so a Bayes factor for a
   clade is right.
2. For `birthdeath`, the root's age and the rates are drawn from their stated priors. A draw is kept
   with a probability proportional to its chance of giving the number of species. The mass is the
   mean of that probability, and is exact if all three are fixed.
3. For `igr`, whole trees with branch rates are drawn. The mass is the share with every rate inside
   the cuts.

Each simulation has a fixed seed, whatever `--seed` is. It stops when the log of the mass has a
standard error of 0.005, or after 30 million numbers. That error is part of log Z's wherever the
estimate uses the prior's density and not only its draws, as the default run does. Priors under
which almost no draw is kept exit 3; widen or move them.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.errors import UnsupportedError, blame
from asmc_bridge.extension.clocks import AgePrior, RatePrior
from asmc_bridge.model.clock.anchors import Anchor
from asmc_bridge.model.clock.histories import Histories
from asmc_bridge.model.parameters import FreeParameter, fixed_values
from asmc_bridge.model.particles import AGE, RATE, Particles

# The constant is simulated to this standard error, or for this many numbers at most.
_CONSTANT_ERROR, _MOST_NUMBERS = 0.005, 30_000_000
_BATCH_NUMBERS = 500_000
# Rejection is hopeless if fewer draws than this are kept in all of those.
_FEWEST_KEPT = 25


class ExactDraws:
    """Of the tree, and of the clock's `free` parameters.

    Args:
        indices: Among the values: those of the age prior, of the rate prior and of the clock rate.

    Attributes:
        log_constant: The log of the constant factor in the density.
        constant_error: The standard error of that.
    """

    def __init__(
        self,
        analysis: Analysis,
        ages: AgePrior,
        rates: RatePrior | None,
        free: Sequence[FreeParameter],
        root: Anchor,
        histories: Histories,
        indices: tuple[Ints, Ints, int],
    ) -> None:
        self._analysis, self._taxa, self._free = analysis, len(analysis.taxa), free
        self._ages, self._rates, self._root, self._histories = ages, rates, root, histories
        self._of_ages, self._of_rates, self._clock_rate = indices
        self._log_bound, self._kept_share = 0.0, [1.0, 1.0]
        self.log_constant, self.constant_error = -histories.log_count, 0.0
        self._normalise()

    def draw(self, generator: np.random.Generator, particles: Particles) -> None:
        """Overwrite the particles' trees, and the values of the clock's parameters."""
        done = 0
        while done < len(particles):
            wanted = min(math.ceil((len(particles) - done) / self._kept_share[1]), self._batch)
            drawn, possible = self._try_trees(generator, wanted)
            kept = drawn.take(np.flatnonzero(possible)[: len(particles) - done])
            rows, done = slice(done, done + len(kept)), done + len(kept)
            particles.parents[rows], particles.dates[rows] = kept.parents, kept.dates
            for parameter in self._free:
                particles.values[rows, parameter.place] = kept.values[:, parameter.place]

    @property
    def _batch(self) -> int:
        return max(_BATCH_NUMBERS // (2 * self._taxa), 1)

    def _try_values(
        self, generator: np.random.Generator, count: int
    ) -> tuple[FloatTable, Floats, Floats]:
        """Values and root ages from their stated priors, and the log mass that each leaves."""
        values = np.tile(fixed_values(self._analysis), (count, 1))
        for parameter in self._free:
            values[:, parameter.place] = parameter.draw(generator, count)
        root_ages = self._root.draw(generator, count)
        if self._ages.log_mass is None:
            return values, root_ages, np.zeros(count)
        with blame(f"the age prior {self._ages.name!r}"):
            log_masses = self._ages.log_mass(values[:, self._of_ages], root_ages, self._taxa)
            if not (log_masses <= 1e-9).all():
                raise ValueError("its log mass is NaN or above 0")
        return values, root_ages, log_masses - self._log_bound

    def _draw_values(self, generator: np.random.Generator, count: int) -> tuple[FloatTable, Floats]:
        found: list[FloatTable] = []
        while (missing := count - sum(map(len, found))) > 0:
            tries = min(math.ceil(missing / self._kept_share[0]), _BATCH_NUMBERS // 10)
            values, root_ages, log_masses = self._try_values(generator, tries)
            kept = np.log(generator.random(tries)) < log_masses
            found.append(np.column_stack([values, root_ages])[kept][:missing])
        table = np.concatenate(found)
        return table[:, :-1], table[:, -1]

    def _try_trees(self, generator: np.random.Generator, count: int) -> tuple[Particles, Floats]:
        """Draws whose rates are not yet cut off, and 1 for each that is within the cuts."""
        taxa, (values, root_ages) = self._taxa, self._draw_values(generator, count)
        drawn = Particles.blank(count, taxa + 1, 1, values.shape[1], dated=True)
        drawn.values[:] = values
        parents = self._histories.draw(generator, count)[:, :-1]
        drawn.parents[:, 0], drawn.parents[:, 1:-1] = 2 * taxa - 1, parents + 1
        ages, rates = drawn.dates[:, AGE, 1:], drawn.dates[:, RATE, 1:-1]
        assert self._ages.draw is not None
        with blame(f"the age prior {self._ages.name!r}"):
            inner = self._ages.draw(generator, values[:, self._of_ages], root_ages, taxa)
            if not np.min(inner) >= 0:
                raise ValueError("it drew an age that is negative or NaN")
            ages[:, taxa:] = np.sort(inner, axis=1)
        if self._rates is None:
            return drawn, np.ones(count)
        durations = np.take_along_axis(ages, parents, axis=1) - ages[:, :-1]
        spans = np.maximum(durations * values[:, [self._clock_rate]], 1e-300)
        assert self._rates.draw is not None
        with blame(f"the rate prior {self._rates.name!r}"):
            rates[:] = self._rates.draw(generator, values[:, self._of_rates], spans)
        within = (self._rates.low < rates) & (rates < self._rates.high)
        return drawn, within.prod(axis=1, dtype=float)

    def _normalise(self) -> None:
        generator = np.random.default_rng(0)
        if self._ages.log_mass:
            log_masses = self._try_values(generator, 16)[2]
            if np.ptp(log_masses) == 0:  # all that it depends on is fixed
                self._log_bound = float(log_masses[0])
                self.log_constant -= self._log_bound
            else:
                self._kept_share[0] = self._simulate_mass(
                    lambda: np.exp(self._try_values(generator, _BATCH_NUMBERS // 10)[2]),
                    f"the priors on the root's age and on the parameters of {self._ages.name} "
                    f"give almost no chance of {self._taxa} taxa",
                )
        if self._rates and (self._rates.low > 0 or self._rates.high < math.inf):
            self._kept_share[1] = self._simulate_mass(
                lambda: self._try_trees(generator, self._batch)[1],
                f"the priors give almost no chance that every branch rate of {self._rates.name} "
                f"lies between {self._rates.low:g} and {self._rates.high:g}",
            )

    def _simulate_mass(self, draw_masses: Callable[[], Floats], otherwise: str) -> float:
        """Divide the prior by the mean of such masses, and return it."""
        count = total = squares = 0.0
        for _ in range(_MOST_NUMBERS // _BATCH_NUMBERS):
            masses = draw_masses()
            count, total = count + len(masses), total + masses.sum()
            squares += float(masses @ masses)
            error = math.sqrt(max(squares / max(total**2, 1e-300) - 1 / count, 0.0))
            if total >= _FEWEST_KEPT and error < _CONSTANT_ERROR:
                break
        if total < _FEWEST_KEPT:
            raise UnsupportedError(f"{otherwise}, so they cannot be drawn from; widen or move them")
        self.log_constant -= math.log(total / count)
        self.constant_error = math.hypot(self.constant_error, error)
        return float(total / count)
