"""The joint prior on a clock tree and its parameters.

It is the product of the stated densities, over its total mass. For the plainer models,
`exact_draws` gives draws and that mass. For the rest, a draw is only a state to start from, the
density is left unnormalised, and an estimator finds the mass.
"""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numba import types
from numpy.typing import NDArray

from asmc_bridge.analysis.description import STRICT, Analysis, Parameter
from asmc_bridge.compiled.entry import Entry, compiled_entry
from asmc_bridge.compiled.random import Generator
from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.errors import InputError
from asmc_bridge.extension.clocks import DatedTree
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.clock.anchors import Anchors
from asmc_bridge.model.clock.exact_draws import ExactDraws
from asmc_bridge.model.clock.histories import Histories
from asmc_bridge.model.clock.rules import FIXED, ClockRules, Memo, Selected, Survey
from asmc_bridge.model.clock.survey import FEATURES
from asmc_bridge.model.clock.sweep import make_sweep
from asmc_bridge.model.constraints import Topologies
from asmc_bridge.model.parameters import FreeParameter
from asmc_bridge.model.particles import AGE, NO_RATE, RATE, Particles
from asmc_bridge.trees.split_keys import taxon_keys
from asmc_bridge.trees.tree import Tree

_FLOAT, _FLOATS, _TREE = types.float64, types.float64[::1], DatedTree._numba_type_
# How far from 1 the rates of a starting state may be.
_SPREAD = 0.3
_TABLE_COLUMNS = 16


class ClockPrior:
    """It also draws the clock's own parameters, as their priors alone are not their marginals.

    Attributes:
        exact: Its draws are exact, and its density is normalised.
        log_topology: The log of the constant factor in the density.
        constant_error: The standard error of that.
        parts: As in `Nesting`.
        free_rate: The clock rate, unless it is fixed.
    """

    def __init__(
        self, analysis: Analysis, registry: Registry, free: Sequence[FreeParameter]
    ) -> None:
        tree, self._analysis, self._taxa = analysis.tree, analysis, len(analysis.taxa)
        assert tree.clock is not None
        self._clock, self._sets = tree.clock, len(tree.branch_priors)
        self.branch_priors, self.arguments = (None,) * self._sets, (np.zeros(0),) * self._sets
        self._ages = ages = registry.age_priors.get(self._clock.ages)
        relaxed = self._clock.rates != STRICT
        self._rates = rates = registry.rate_priors.get(self._clock.rates) if relaxed else None
        self._check()
        self._of_thread = threading.local()
        self._clock_rate = analysis.slices()[self._clock.parameters["clockrate"]].start
        self._all_free = free
        self._free = [p for p in free if p.parameter.name in self._clock.parameters.values()]
        self.free_rate = next((p for p in free if p.slot.start == self._clock_rate), None)
        self.anchors = Anchors(self._clock, self._taxa, registry)
        self.topologies = Topologies(tree, self._taxa)
        self.parts = self.topologies.nesting.parts

        calibrated = len(self.anchors.all) > 1 or bool(
            self.anchors.root.prior and not ages.given_root_age
        )
        whole = calibrated or bool(self._clock.shifts) or not ages.draw
        self._log_tree = ages.log_tree if whole else None
        self.exact = self.topologies.counted and self._sets == 1 and not whole
        self.exact &= rates is None or rates.draw is not None
        self._draws = self._exact_draws() if self.exact else None
        self.log_topology = self._draws.log_constant if self._draws else self._log_history()
        self.constant_error = self._draws.constant_error if self._draws else 0.0

    @property
    def relaxed(self) -> bool:
        return self._rates is not None

    @property
    def jumps(self) -> bool:
        return bool(self._rates and self._rates.jumps)

    def draw(self, generator: np.random.Generator, particles: Particles) -> None:
        """Overwrite the particles' trees, and the values of the clock's parameters."""
        if self._draws:
            self._draws.draw(generator, particles)
            return
        for parameter in self._free:
            particles.values[:, parameter.place] = parameter.draw(generator, len(particles))
        for parents, dates in zip(particles.parents, particles.dates, strict=True):
            parents[:] = self.topologies.find(generator)
            depths = _random_depths(generator, parents)
            dates[AGE] = self.anchors.some_ages(generator, parents, depths)
        if self._rates:
            # With every rate at its very mean, the density would grow without end as their
            # variance fell, and a chain would be lost there.
            rows = particles.dates[:, RATE:, 1:-1]
            rates, counts = rows[:, : self._sets], rows[:, self._sets : 2 * self._sets]
            low, high = max(self._rates.low, 1 - _SPREAD), min(self._rates.high, 1 + _SPREAD)
            rates[:] = generator.uniform(low, high, rates.shape)
            if self.jumps:
                counts[:] = generator.random(counts.shape) < generator.random((len(counts), 1, 1))

    def place(self, tree: Tree, particle: Particles) -> None:
        """Give one particle, which has its values, a tree whose numbers may have been rounded.

        Its lengths give a relaxed clock's rates. A strict clock does not read them. They do not
        tell what the jumps were, so it is not for a clock that has those.
        """
        nodes = len(tree.parents)
        if tree.ages is None or nodes != 2 * tree.taxa - 1:
            raise InputError(
                "under a clock, a tree to score must be rooted and binary, and have ages"
            )
        parents, ages, rates = particle.parents[0], particle.dates[0, AGE], particle.dates[0, RATE:]
        parents[:-1], ages[1:] = (nodes, *(tree.parents[:-1] + 1)), tree.ages
        root, tips = self.anchors.root, np.arange(1, tree.taxa + 1)
        if self.exact and root.low == root.high and math.isclose(ages[-1], root.low, rel_tol=1e-5):
            ages[:] = ages / ages[-1] * root.low
        ancestors = tips[(ages[tips] == ages[parents[tips]]) & self._clock.ancestors]
        self.anchors.round_off(parents, ages)
        ages[parents[ancestors]] = ages[ancestors]
        if self._rates:
            values = particle.values[0]
            spans = (ages[parents[1:-1]] - ages[1:-1]) * values[self._clock_rate]
            rates[:, 1:-1] = tree.lengths[:, :-1] / np.maximum(spans, 1e-100)
            for branch_set, own in enumerate(rates):
                if self._inherits(values[self._of_rates(branch_set)]):
                    for node in range(nodes - 1, 0, -1):
                        own[node] = 2 * own[node] - own[parents[node]]
        rates[:, ancestors] = NO_RATE

    def thread_rules(self) -> ClockRules:
        """The calling thread's record, for work that keeps nothing in it from call to call."""
        if not hasattr(self._of_thread, "rules"):
            self._of_thread.rules = self.rules()
        return cast(ClockRules, self._of_thread.rules)

    def rules(self) -> ClockRules:
        """A new record, for one thread."""
        ages, rates, root, nodes = self._ages, self._rates, self.anchors.root, 2 * self._taxa
        of_ages = f"the age prior {ages.name!r}"
        of_rates = f"the rate prior {rates.name!r}" if rates else ""
        tree, of_intervals = self._dated_tree()
        log_node = None if self._log_tree else ages.log_node
        log_ages = None if self._log_tree or log_node else ages.log_density
        return ClockRules(
            exact=self.exact,
            log_ages=_entry(log_ages, of_ages, _FLOATS, _FLOATS),
            of_ages=_selected(of_intervals[0]),
            log_tree=_entry(self._log_tree, of_ages, _TREE),
            log_node=_entry(log_node, of_ages, _TREE, types.int64),
            tabulate=_entry(log_node and ages.tabulate, of_ages, _TREE),
            tree=tree,
            of_intervals=of_intervals,
            ancestors=self._clock.ancestors,
            anchors=self.anchors.table(),
            log_root=root.free.slot.log_density if root.free else Entry(0),
            root_arguments=root.free.slot.arguments if root.free else np.zeros(0),
            youngest=root.low,
            oldest=root.high,
            relaxed=self.relaxed,
            log_rate=_entry(rates and rates.log_density, of_rates, _FLOAT, _FLOAT, _FLOATS),
            log_inherited=_entry(rates and rates.log_inherited, of_rates, *[_FLOAT] * 3, _FLOATS),
            inherits=_entry(rates and rates.inherits, of_rates, _FLOATS),
            jumps=_entry(rates and rates.jumps, of_rates, _FLOAT, _FLOATS),
            variance=_entry(rates and rates.variance, of_rates, _FLOAT, _FLOATS),
            of_rates=[_selected(self._of_rates(index)) for index in range(self._sets)],
            inherited=np.zeros(self._sets, np.int64),
            slowest=rates.low if rates else 0.0,
            fastest=rates.high if rates else math.inf,
            clock_rate=self._clock_rate,
            rate_parameter=self._all_free.index(self.free_rate) if self.free_rate else FIXED,
            survey=self._blank_survey(),
            sweep=make_sweep(self.parts, self.topologies.nesting.part_keys, self.anchors.keys),
            memo=Memo(
                terms=np.zeros((2, nodes)),
                totals=np.zeros(6),
                kept_terms=np.zeros((2, nodes)),
                kept_totals=np.zeros(6),
                kept_survey=self._blank_survey(),
                kept_table=tree.table.copy(),
                stale=np.zeros(nodes, np.int64),
                is_stale=np.zeros(nodes, np.int64),
                waiting=np.zeros(nodes, np.int64),
            ),
            ages=np.zeros(self._taxa - 1),
            features=np.zeros(FEATURES),
            ranks=np.zeros((RATE + self._sets, nodes)),
            generator=Generator(),
            stretches=np.ones(self._sets),
        )

    def _blank_survey(self) -> Survey:
        tips, nodes = self._taxa + 1, 2 * self._taxa
        return Survey(
            parents=np.zeros(nodes, np.int64),
            children=np.zeros((nodes, 2), np.int64),
            order=np.zeros(nodes, np.int64),
            keys=np.pad(taxon_keys(tips), (0, nodes - tips)),
            sizes=np.ones(nodes, np.int64),
            anchors=self.anchors.of_tips(),
            floors=np.zeros(nodes),
            tip_ages=np.zeros(nodes),
        )

    def _check(self) -> None:
        clock, name = self._clock, self._ages.name
        if self._ages.given_root_age != (clock.root_age is not None):
            need = "needs a" if clock.root_age is None else "takes no"
            raise InputError(f"the age prior {name} {need} prior on the age of the root")
        if clock.ancestors and not self._ages.ancestors:
            raise InputError(f"the age prior {name} has no sampled ancestors")
        if steady := [role for role, _ in clock.shifts if role not in self._ages.shifting]:
            raise InputError(f"the age prior {name} has no shifts in {steady[0]}")

    def _exact_draws(self) -> ExactDraws:
        return ExactDraws(
            self._analysis,
            self._ages,
            self._rates,
            self._free,
            self.anchors.root,
            Histories(self._taxa, [[part - 1 for part in parts] for parts in self.parts]),
            (self._of_ages(0.0), self._of_rates(0), self._clock_rate),
        )

    def _log_history(self) -> float:
        """The chance of one labelled history among all, unless the density allows for that."""
        joins = (math.log(math.comb(lineages, 2)) for lineages in range(2, self._taxa + 1))
        return 0.0 if self._log_tree or not self._ages.log_density else -math.fsum(joins)

    def _dated_tree(self) -> tuple[DatedTree, NDArray[np.int64]]:
        """A blank one, and where among the values those of each interval are."""
        starts = sorted({0.0, *(age for _, ages in self._clock.shifts for age in ages)})
        indices, nodes = np.array([self._of_ages(age) for age in starts]), 2 * self._taxa - 1
        tree = DatedTree(
            taxa=self._taxa,
            parents=np.zeros(nodes, np.int64),
            ages=np.zeros(nodes),
            by_age=np.arange(nodes),
            calibrated=np.zeros(nodes, np.int64),
            starts=np.array(starts),
            values=np.zeros(indices.shape),
            living=self._taxa - len(self._clock.dated_tips),
            youngest=0.0,
            table=np.zeros((len(starts) + 1, _TABLE_COLUMNS)),
        )
        return tree, indices

    def _of_ages(self, start: float) -> Ints:
        """Where the age prior's values are, for the interval that starts at this age."""
        shifts = dict(self._clock.shifts)
        return self._indices(
            self._ages.parameters, lambda role: sum(age > start for age in shifts.get(role, ()))
        )

    def _of_rates(self, branch_set: int) -> Ints:
        return self._indices(self._rates.parameters if self._rates else (), lambda _: branch_set)

    def _indices(self, defaults: Sequence[Parameter], copy: Callable[[str], int]) -> Ints:
        """A role may have several copies of its values. This takes one, or the only one."""
        slices, indices = self._analysis.slices(), []
        for default in defaults:
            places = tuple(slices[name] for name in self._clock.names(default.role))
            copies = np.r_[places].reshape(-1, default.size)
            indices += copies[min(copy(default.role), len(copies) - 1)].tolist()
        return np.array(indices, np.int64)

    def _inherits(self, values: Floats) -> bool:
        assert self._rates is not None
        inherits = self._rates.inherits
        return bool(inherits(values) if inherits else self._rates.log_inherited)


def _entry(function: Any, what: str, *arguments: Any) -> Entry:
    return compiled_entry(function, arguments, what) if function else Entry(0)


def _selected(indices: Ints) -> Selected:
    return Selected(indices=indices, values=np.zeros(len(indices)))


def _random_depths(generator: np.random.Generator, parents: NDArray[np.int32]) -> Floats:
    """Ages of the inner nodes that are about uniform below a root of age 1."""
    root, inner = len(parents) - 1, np.zeros(len(parents))
    for node in range(root // 2 + 2, root):
        inner[node] += 1
        inner[parents[node]] += inner[node]
    depths = np.zeros(root + 1)
    depths[root] = 1.0
    for node in range(root - 1, root // 2 + 1, -1):
        depths[node] = depths[parents[node]] * generator.uniform(0.05, 0.95) ** (1 / inner[node])
    return depths
