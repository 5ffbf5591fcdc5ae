"""Tells whether a prior's draws follow its density, and whether that integrates to 1.

The draws are mixed with as many from a normal distribution that is fitted to others. If the prior
is right, a point of the mixture is one of its own with chance `p / (p + q)`, where `p` and `q`
are the two densities. So in any region, the count of its own is held to the sum of those chances.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Analysis, Parameter
from asmc_bridge.compiled.entry import compiled_entry
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.errors import blame
from asmc_bridge.extension.clocks import AgePrior, RatePrior
from asmc_bridge.extension.models import Branches, BranchPrior, Prior, Support
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.parameters import arguments_of, free_parameter
from asmc_bridge.testing.finding import FALSE_ALARM, Finding

AnyPrior = Prior | BranchPrior | AgePrior | RatePrior

_FLOAT, _FLOATS = types.float64, types.float64[::1]
_DRAWS, _FITTED_TO, _FEWEST = 20_000, 4000, 500
# A normal overlaps a prior well on a few taxa, and hardly at all on many.
_FEW_TAXA, _MOST_TAXA = 5, 40
# How many values of a clock prior's parameters, and which spans of a branch, are tried.
_SETTINGS, _SPANS = 3, (0.01, 0.1, 1.0)
_QUANTILES, _MOST_COORDINATES = (0.02, 0.2, 0.5, 0.8, 0.98), 10
# A value that is nearer a bound than this share of it has lost digits, so is left out.
_MARGIN = 1e-8


@dataclass(frozen=True)
class _Law:
    """A prior with its arguments fixed. `draw(count)` gives rows, and `log_density` takes one."""

    name: str
    support: Support
    draw: Callable[[int], FloatTable]
    log_density: Callable[[Floats], float]


def check_prior(
    prior: AnyPrior, analysis: Analysis, registry: Registry, generator: np.random.Generator
) -> Finding:
    """With each set of arguments that the analysis gives it."""
    if prior.draw is None:  # the host finds its constant, and uses nothing but its density
        return Finding()
    laws = list(_Laws(analysis, registry, generator).of(prior))
    findings = []
    for law in laws:
        with blame(f"the prior {prior.name!r}"), np.errstate(all="ignore"):
            findings.append(_compare(law, generator, FALSE_ALARM / len(laws)))
        if findings[-1].fault:
            return findings[-1]
    return Finding() if Finding() in findings else findings[0]


def _compare(law: _Law, generator: np.random.Generator, false_alarm: float) -> Finding:
    support = law.support
    pilot = _coordinates(support, law.draw(_FITTED_TO), generator)
    pilot = pilot[_inside(support, _values(support, pilot)[0])]
    if len(pilot) < _FEWEST:
        return Finding(doubt=f"most draws of {law.name} are rounded to the edge of its support")
    size = pilot.shape[1]
    if not size:  # a simplex of one value
        return Finding()
    centre = pilot.mean(axis=0)
    factor = np.linalg.cholesky(np.atleast_2d(np.cov(pilot.T)) + 1e-18 * np.eye(size))
    normals = centre + generator.standard_normal((_DRAWS, size)) @ factor.T
    points = np.concatenate([_coordinates(support, law.draw(_DRAWS), generator), normals])
    values, log_jacobians = _values(support, points)
    kept = _inside(support, values)
    own, points = (np.arange(2 * _DRAWS) < _DRAWS)[kept], points[kept]

    log_p = np.array([law.log_density(row) for row in values[kept]]) + log_jacobians[kept]
    if not (log_p < math.inf).all():
        raise ValueError("its log density is NaN or +inf inside its support")
    whitened = np.linalg.solve(factor, (points - centre).T)
    log_q = -0.5 * (whitened**2).sum(axis=0) - np.log(math.tau**0.5 * factor.diagonal()).sum()
    chances = 1 / (1 + np.exp(log_q - log_p))

    regions = list(_regions(pilot, points))
    for words, region in regions:
        found, expected = int(own[region].sum()), chances[region].sum()
        gap, variance = abs(found - expected), chances[region] @ (1 - chances[region])
        # Bernstein's inequality, which unlike the normal approximation holds for small counts.
        if gap**2 > 2 * (variance + gap / 3) * math.log(2 * len(regions) / false_alarm):
            return Finding(
                f"The draws and the density of {law.name} disagree: {found:,} test points{words} "
                f"were its draws, where its density implies {expected:,.0f} ± "
                f"{math.sqrt(variance):.0f}.\n"
                "Either the draws are wrong, or the density is wrong or does not integrate to 1."
            )
    return Finding()


def _regions(pilot: FloatTable, points: FloatTable) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    yield "", np.ones(len(points), bool)
    size = pilot.shape[1]
    spaced = np.unique(np.linspace(0, size - 1, _MOST_COORDINATES).astype(int))
    measures = {f"value {i + 1}": (pilot[:, i], points[:, i]) for i in spaced}
    if size > 1:
        measures["the values' mean"] = pilot.mean(axis=1), points.mean(axis=1)
        measures["the values' spread"] = pilot.std(axis=1), points.std(axis=1)
    edges = (0, *_QUANTILES, 1)
    for name, (of_pilot, of_points) in measures.items():
        bins = np.searchsorted(np.quantile(of_pilot, _QUANTILES), of_points)
        for i in range(len(edges) - 1):
            yield (
                f" with {name} between its {edges[i]:.0%} and {edges[i + 1]:.0%} points",
                bins == i,
            )


def _coordinates(
    support: Support, values: FloatTable, generator: np.random.Generator
) -> FloatTable:
    """On the whole real line. A discrete value is spread evenly up to the next."""
    if support.kind == "simplex":
        return np.log(values[:, :-1] / values[:, -1:])
    if support.kind == "discrete":
        values = values + generator.random(values.shape)
    above, below = np.log(values - support.low), np.log(support.high - values)
    if math.isfinite(support.low):
        return above - below if math.isfinite(support.high) else above
    return -below if math.isfinite(support.high) else values


def _values(support: Support, points: FloatTable) -> tuple[FloatTable, Floats]:
    """The inverse of `_coordinates`, and its log Jacobian."""
    low, high = support.low, support.high
    if support.kind == "simplex":
        weights = np.exp(np.pad(points, ((0, 0), (0, 1))))
        shares = weights / weights.sum(axis=1, keepdims=True)
        return shares, np.log(shares).sum(axis=1)
    if math.isfinite(high - low):
        values = low + (high - low) / (1 + np.exp(-points))
        slopes = (values - low) * (high - values) / (high - low)
    elif math.isfinite(low):
        values, slopes = low + np.exp(points), np.exp(points)
    elif math.isfinite(high):
        values, slopes = high - np.exp(-points), np.exp(-points)
    else:
        values, slopes = points, np.ones_like(points)
    return values, np.log(slopes).sum(axis=1)


def _inside(support: Support, values: FloatTable) -> NDArray[np.bool_]:
    if support.kind == "simplex":
        return np.asarray((values > _MARGIN).all(axis=1))
    clear = np.abs(values) < 1e100
    for bound in filter(math.isfinite, (support.low, support.high)):
        clear &= np.abs(values - bound) > max(_MARGIN * abs(bound), 1e-90)
    return np.asarray(clear.all(axis=1))


@dataclass(frozen=True)
class _Laws:
    """Puts each kind of prior in the one form."""

    analysis: Analysis
    registry: Registry
    generator: np.random.Generator

    def of(self, prior: AnyPrior) -> Iterator[_Law]:
        taxa = len(self.analysis.taxa)
        sizes = sorted({min(taxa, _FEW_TAXA), min(taxa, _MOST_TAXA)})
        if isinstance(prior, Prior):
            uses = {(p.prior, p.size): p for p in [*self.analysis.parameters, *self._root_age()]}
            for parameter in uses.values():
                if parameter.prior.name.casefold() == prior.name.casefold():
                    yield self._of_values(parameter, prior)
        elif isinstance(prior, BranchPrior):
            for wanted in dict.fromkeys(self.analysis.tree.branch_priors):
                if wanted.name.casefold() == prior.name.casefold():
                    arguments = arguments_of(wanted)
                    yield from (self._of_branches(prior, arguments, size) for size in sizes)
        elif isinstance(prior, AgePrior):
            yield from (self._of_ages(prior, size) for size in sizes for _ in range(_SETTINGS))
        else:
            yield from (self._of_rates(prior, span) for span in _SPANS for _ in range(_SETTINGS))

    def _of_values(self, parameter: Parameter, prior: Prior) -> _Law:
        free = replace(free_parameter(parameter, 0, self.registry), prior=prior)
        density = _compiled(prior, _FLOATS, _FLOATS)
        discrete = free.support.kind == "discrete"
        return _Law(
            str(parameter.prior),
            free.support,
            lambda count: free.draw(self.generator, count),
            lambda row: density(np.floor(row) if discrete else row, free.slot.arguments),
        )

    def _of_branches(self, prior: BranchPrior, arguments: Floats, taxa: int) -> _Law:
        density = _compiled(prior, Branches._numba_type_, _FLOATS)
        branches = Branches(taxa=taxa, lengths=np.zeros(4 * taxa - 6))

        def log_density(row: Floats) -> float:
            branches.lengths[:] = np.concatenate([row, row])
            branches.terminal, branches.internal = row[:taxa].sum(), row[taxa:].sum()
            logs = np.log(row)
            branches.log_terminal, branches.log_internal = logs[:taxa].sum(), logs[taxa:].sum()
            return float(density(branches, arguments))

        def draw(count: int) -> FloatTable:
            draws = prior.draw(self.generator, arguments, count, taxa)
            return np.broadcast_to(draws, (count, 2 * taxa - 3))

        return _Law(f"{prior.name} on {taxa} taxa", Support("interval"), draw, log_density)

    def _of_ages(self, prior: AgePrior, taxa: int) -> _Law:
        """Its values are the gaps between the ages: as shares, if the root's age is given."""
        density, values = _compiled(prior, _FLOATS, _FLOATS), self._clock_values(prior.parameters)
        root = self._draw_once(self._root_age())[0] if prior.given_root_age else math.nan
        unit = root if prior.given_root_age else 1.0
        constant = (taxa - 2) * math.log(unit)
        if prior.log_mass:
            constant -= float(prior.log_mass(values[None], np.array([root]), taxa)[0])

        def draw(count: int) -> FloatTable:
            rows, roots = np.tile(values, (count, 1)), np.full(count, root)
            assert prior.draw is not None
            ages = np.sort(prior.draw(self.generator, rows, roots, taxa), axis=1)
            return np.diff(ages, axis=1, prepend=0.0) / unit

        def log_density(gaps: Floats) -> float:
            ages = gaps.cumsum() * unit
            self.generator.shuffle(ages[:-1])
            return float(density(ages, values)) + constant

        support = Support("simplex" if prior.given_root_age else "interval")
        return _Law(f"{prior.name} on {taxa} taxa", support, draw, log_density)

    def _of_rates(self, prior: RatePrior, span: float) -> _Law:
        density = _compiled(prior, _FLOAT, _FLOAT, _FLOATS)
        values = self._clock_values(prior.parameters)

        def draw(count: int) -> FloatTable:
            rows, spans = np.tile(values, (count, 1)), np.full((count, 1), span)
            assert prior.draw is not None
            return prior.draw(self.generator, rows, spans)

        return _Law(
            f"{prior.name} for a span of {span:g}",
            Support("interval", prior.low, prior.high),
            draw,
            lambda row: density(row[0], span, values),
        )

    def _root_age(self) -> list[Parameter]:
        clock = self.analysis.tree.clock
        wanted = clock.root_age if clock else None
        return [Parameter("the root's age", "treeage", 1, wanted)] if wanted else []

    def _clock_values(self, defaults: Sequence[Parameter]) -> Floats:
        clock = self.analysis.tree.clock
        assert clock is not None
        return self._draw_once(
            [self.analysis.parameter(clock.parameters[p.role]) for p in defaults]
        )

    def _draw_once(self, parameters: Sequence[Parameter]) -> Floats:
        groups = (
            p.prior.arguments
            if p.fixed
            else free_parameter(p, 0, self.registry).draw(self.generator, 1)[0]
            for p in parameters
        )
        return np.array([value for group in groups for value in group], float)


def _compiled(prior: AnyPrior, *arguments: Any) -> Any:
    assert prior.log_density is not None
    return compiled_entry(prior.log_density, arguments, f"the prior {prior.name!r}").owner
