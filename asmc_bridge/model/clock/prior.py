"""The joint prior on a clock tree and its parameters: exact draws, and its constant.

An age prior need not integrate to 1, and rates may be cut off. The joint prior is then the
product of the stated densities over its total mass. Draws are exact by rejection, and the mass
is the chance of not being rejected, which is found by simulation.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numba import types

from asmc_bridge.analysis.description import STRICT, Analysis, Parameter
from asmc_bridge.compiled.entry import Entry, compiled_entry
from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.errors import InputError, UnsupportedError, blame
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.clock.histories import Histories
from asmc_bridge.model.clock.rules import FIXED, ClockRules, Selected
from asmc_bridge.model.constraints import Nesting
from asmc_bridge.model.parameters import FreeParameter, fixed_values, free_parameter
from asmc_bridge.model.particles import AGE, RATE, Particles

_FLOAT, _FLOATS = types.float64, types.float64[::1]
# The constant is simulated to this standard error, or for this many numbers at most.
_CONSTANT_ERROR, _MOST_NUMBERS = 0.005, 30_000_000
_BATCH_NUMBERS = 500_000
# Rejection is hopeless if fewer draws than this are kept in all of those.
_FEWEST_KEPT = 25


class ClockPrior:
    """It also draws the clock's own parameters, as their priors alone are not their marginals.

    Attributes:
        log_topology: The log of the constant factor in the density.
        constant_error: The standard error of that.
        required_keys: The keys of the required clades, and `parts`, as in `Nesting`.
    """

    branch_priors = (None,)
    arguments = (np.zeros(0),)

    def __init__(
        self, analysis: Analysis, registry: Registry, free: Sequence[FreeParameter]
    ) -> None:
        tree, self._analysis, self._taxa = analysis.tree, analysis, len(analysis.taxa)
        assert tree.clock is not None
        self._clock = clock = tree.clock
        self._ages = registry.age_priors.get(clock.ages)
        self._rates = None if clock.rates == STRICT else registry.rate_priors.get(clock.rates)
        self._of_ages = self._indices(self._ages.parameters)
        self._of_rates = self._indices(self._rates.parameters if self._rates else ())
        self._clock_rate = analysis.slices()[clock.parameters["clockrate"]].start
        self._all_free = free
        self._free = [p for p in free if p.parameter.name in clock.parameters.values()]
        self._root = self._root_prior(registry)

        clades = [sum(1 << taxon for taxon in constraint.taxa) for constraint in tree.constraints]
        clades += tree.fixed_tree.clades() if tree.fixed_tree else []
        nesting = Nesting([clade << 1 for clade in clades], self._taxa + 1)
        self.required_keys, self.parts = nesting.keys, nesting.parts
        self._histories = Histories(
            self._taxa, [[part - 1 for part in parts] for parts in nesting.parts]
        )

        self._log_bound, self._kept_share = 0.0, [1.0, 1.0]
        self.log_topology, self.constant_error = -self._histories.log_count, 0.0
        self._normalise()

    @property
    def relaxed(self) -> bool:
        return self._rates is not None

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

    def rules(self) -> ClockRules:
        """A new record, for one thread."""
        ages, rates, root, nodes = self._ages, self._rates, self._root, 2 * self._taxa
        log_rate = variance = Entry(0)
        if rates:
            what = f"the rate prior {rates.name!r}"
            log_rate = compiled_entry(rates.log_density, [_FLOAT, _FLOAT, _FLOATS], what)
            variance = compiled_entry(rates.variance, [_FLOAT, _FLOATS], what)
        youngest, oldest = (root.support.low, root.support.high) if root else (0.0, math.inf)
        if self._fixed_age:
            youngest = oldest = self._fixed_age
        starts = [p.slot.start for p in self._all_free]
        return ClockRules(
            log_ages=compiled_entry(
                ages.log_density, [_FLOATS, _FLOATS], f"the age prior {ages.name!r}"
            ),
            of_ages=Selected(indices=self._of_ages, values=np.zeros(len(self._of_ages))),
            log_root=root.slot.log_density if root else Entry(0),
            root_arguments=root.slot.arguments if root else np.zeros(0),
            youngest=youngest,
            oldest=oldest,
            relaxed=self.relaxed,
            log_rate=log_rate,
            variance=variance,
            of_rates=Selected(indices=self._of_rates, values=np.zeros(len(self._of_rates))),
            slowest=rates.low if rates else 0.0,
            fastest=rates.high if rates else math.inf,
            clock_rate=self._clock_rate,
            rate_parameter=starts.index(self._clock_rate) if self._clock_rate in starts else FIXED,
            ages=np.zeros(self._taxa - 1),
            parents=np.zeros(nodes, np.int64),
            order=np.zeros(nodes, np.int64),
            keys=np.zeros(nodes, np.int64),
            sizes=np.zeros(nodes, np.int64),
        )

    @property
    def _batch(self) -> int:
        return max(_BATCH_NUMBERS // (2 * self._taxa), 1)

    @property
    def _fixed_age(self) -> float | None:
        wanted = self._clock.root_age
        return wanted.arguments[0] if wanted and wanted.name == "fixed" else None

    def _indices(self, defaults: Sequence[Parameter]) -> Ints:
        slices = self._analysis.slices()
        places = (slices[self._clock.parameters[default.role]] for default in defaults)
        return np.array([i for place in places for i in range(place.start, place.stop)], np.int64)

    def _root_prior(self, registry: Registry) -> FreeParameter | None:
        wanted, name = self._clock.root_age, self._ages.name
        if self._ages.given_root_age != (wanted is not None):
            need = "needs a" if wanted is None else "takes no"
            raise InputError(f"the age prior {name} {need} prior on the age of the root")
        if wanted is None or self._fixed_age:
            return None
        root = free_parameter(Parameter("the root's age", "treeage", 1, wanted), 0, registry)
        if root.support.kind != "interval" or root.support.low < 0:
            raise InputError(f"{wanted} cannot be the prior of the root's age, which is positive")
        return root

    def _try_values(
        self, generator: np.random.Generator, count: int
    ) -> tuple[FloatTable, Floats, Floats]:
        """Values and root ages from their stated priors, and the log mass that each leaves."""
        values = np.tile(fixed_values(self._analysis), (count, 1))
        for parameter in self._free:
            values[:, parameter.place] = parameter.draw(generator, count)
        root_ages = np.full(count, self._fixed_age or math.nan)
        if self._root:
            root_ages = self._root.draw(generator, count)[:, 0]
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
        with blame(f"the age prior {self._ages.name!r}"):
            inner = self._ages.draw(generator, values[:, self._of_ages], root_ages, taxa)
            if not np.min(inner) >= 0:
                raise ValueError("it drew an age that is negative or NaN")
            ages[:, taxa:] = np.sort(inner, axis=1)
        if self._rates is None:
            return drawn, np.ones(count)
        durations = np.take_along_axis(ages, parents, axis=1) - ages[:, :-1]
        spans = np.maximum(durations * values[:, [self._clock_rate]], 1e-300)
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
                self.log_topology -= self._log_bound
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
        self.log_topology -= math.log(total / count)
        self.constant_error = math.hypot(self.constant_error, error)
        return float(total / count)
