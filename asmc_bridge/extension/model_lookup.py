"""The substitution model that a name stands for: a plugin's, or a grouping of DNA's rates."""

from __future__ import annotations

from typing import TYPE_CHECKING

from asmc_bridge.analysis.description import OTHER_FREQUENCIES, Distribution, Parameter
from asmc_bridge.analysis.groupings import NAMED_GROUPINGS, rate_groups
from asmc_bridge.compiled.record import Floats
from asmc_bridge.extension.models import SubstitutionModel

if TYPE_CHECKING:  # compiled code is cached by what its module imports
    from asmc_bridge.extension.registry import Origin, Registry


def find_model(name: str, registry: Registry) -> SubstitutionModel:
    """The model of a partition.

    A user's plugin comes before a built-in model or a grouping of the same name, so that a
    release which adds a model breaks no plugin.
    """
    name = name.removesuffix(OTHER_FREQUENCIES)
    if stand_in := replacement(name, registry):
        return stand_in[0]
    groups = rate_groups(name)
    if name in registry.models or groups is None or "+" in name:
        return registry.models.get(name)
    name, _, equal = NAMED_GROUPINGS.get(name.casefold(), (name, name, False))
    if not any(groups):
        return registry.models.get("F81")
    rates = flat_simplex("Revmat", "revmat", max(groups) + 1)
    parameters = (rates,) if equal else (rates, flat_simplex("Pi", "statefreq", 4))
    constants = (*[0.25] * 4 * equal, *groups)
    return SubstitutionModel(name, "dna", parameters, _fill_groups, constants=constants)


def replacement(name: str, registry: Registry) -> tuple[SubstitutionModel, Origin] | None:
    """The one model of a user's plugin that has the name of a built-in one, if there is such."""
    from asmc_bridge.extension.registry import DISTRIBUTION

    offers = [(m, o) for m, o in registry.models.entries() if m.name.casefold() == name.casefold()]
    others = [(model, origin) for model, origin in offers if origin.source != DISTRIBUTION]
    return others[0] if len(others) == 1 < len(offers) else None


def flat_simplex(name: str, role: str, size: int) -> Parameter:
    return Parameter(name, role, size, Distribution("dirichlet", (1.0,) * size))


def _fill_groups(values: Floats, exchangeabilities: Floats, frequencies: Floats) -> None:
    """`values` holds each group's rate, then four frequencies, then each of six rates' group."""
    groups_at = len(values) - 6
    for pair in range(6):
        exchangeabilities[pair] = values[int(values[groups_at + pair])]
    for base in range(4):
        frequencies[base] = values[groups_at - 4 + base]
