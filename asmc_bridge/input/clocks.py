"""Puts the clock that options ask for into an analysis."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from asmc_bridge.analysis.description import (
    BY_CLOCK,
    STRICT,
    Analysis,
    Clock,
    Distribution,
    Parameter,
    TreeModel,
    with_warning,
)
from asmc_bridge.errors import InputError, Location

if TYPE_CHECKING:
    from asmc_bridge.extension.registry import Registry

NO_CLOCK = "none"
#: The role by which options name the root's age, which is a part of the tree and no parameter.
ROOT_AGE = "treeage"

_DEFAULT = Clock({})
_CLOCK_RATE = Parameter("Clockrate", "clockrate", 1, Distribution("fixed", (1.0,)))


def clock_parameters(analysis: Analysis) -> tuple[Parameter, ...]:
    names = analysis.tree.clock.parameters.values() if analysis.tree.clock else ()
    return tuple(parameter for parameter in analysis.parameters if parameter.name in names)


def clock_roles(analysis: Analysis) -> list[str]:
    """Those of the clock that can be given a prior."""
    clock = analysis.tree.clock
    return [*map(str.lower, clock.parameters), *[ROOT_AGE] * bool(clock.root_age)] if clock else []


def with_clock(
    analysis: Analysis, ages: str | None, rates: str | None, registry: Registry
) -> Analysis:
    """Change the prior on ages, that on rates, or both. The priors that still apply are kept."""
    old = analysis.tree
    parameters: tuple[Parameter, ...] = ()
    if ages is not None and ages.casefold() == NO_CLOCK:
        if rates is not None:
            raise InputError(f"--clock-rates needs a clock, but there is --clock {NO_CLOCK}")
        if old.clock is None:
            return analysis
        tree = replace(old, branch_priors=TreeModel().branch_priors, clock=None)
    else:
        clock, parameters = _clock(analysis, ages, rates, registry)
        tree = replace(old, branch_priors=BY_CLOCK, clock=clock)
    if (old.clock is None) != (tree.clock is None):
        _check_convertible(analysis)
    kept = (p for p in analysis.parameters if p not in clock_parameters(analysis))
    changed = replace(analysis, tree=tree, parameters=(*kept, *parameters))
    if _describe(old) in (_describe(tree), _describe(TreeModel())):
        return changed
    return with_warning(changed, f"{_describe(tree)} replaces what the file has, {_describe(old)}")


def _clock(
    analysis: Analysis, ages: str | None, rates: str | None, registry: Registry
) -> tuple[Clock, tuple[Parameter, ...]]:
    old = analysis.tree.clock or _DEFAULT
    age_prior = registry.age_priors.get(old.ages if ages is None else ages)
    defaults, rates = age_prior.parameters, old.rates if rates is None else rates
    if rates.casefold() == STRICT:
        rates = STRICT
    else:
        rate_prior = registry.rate_priors.get(rates)
        defaults, rates = defaults + rate_prior.parameters, rate_prior.name
    had = {parameter.role: parameter for parameter in clock_parameters(analysis)}
    parameters = tuple(had.get(default.role, default) for default in (*defaults, _CLOCK_RATE))
    root_age = (old.root_age or _DEFAULT.root_age) if age_prior.given_root_age else None
    return Clock({p.role: p.name for p in parameters}, age_prior.name, rates, root_age), parameters


def _check_convertible(analysis: Analysis) -> None:
    tree = analysis.tree
    obstacles = {
        "constraints": tree.constraints,
        "a fixed topology": tree.fixed_tree,
        "unlinked branch lengths": len(tree.branch_priors) > 1,
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise InputError(
            f"an option cannot add or remove the clock of an analysis with {obstacle}, as that "
            "would not mean the same on rooted and unrooted trees; change the file instead",
            Location(analysis.source),
        )


def _describe(tree: TreeModel) -> str:
    if tree.clock is None:
        return f"the branch prior {tree.branch_priors[0]}"
    return f"the clock with {tree.clock.ages} ages and {tree.clock.rates} rates"
