"""All that a partition's names stand for: a substitution model, and its suffixes."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from asmc_bridge.analysis.description import (
    ANCESTRAL_STATES,
    GAMMA,
    OTHER_FREQUENCIES,
    SITE_RATES,
    Distribution,
    Parameter,
    Partition,
)
from asmc_bridge.analysis.limits import MAX_CATEGORIES
from asmc_bridge.analysis.words import MAX_STATES, state_names
from asmc_bridge.errors import InputError
from asmc_bridge.extension.model_lookup import find_model, flat_simplex
from asmc_bridge.extension.models import SubstitutionModel
from asmc_bridge.extension.suffixes import Expansion, RateModel

if TYPE_CHECKING:  # compiled code is cached by what its module imports
    from asmc_bridge.extension.registry import Registry

_UNIFORM = Distribution("uniform", (0.0, 1.0))


@dataclass(frozen=True)
class SiteModel:
    """How the sites of one partition evolve."""

    base: SubstitutionModel
    expansion: Expansion | None = None
    rates: RateModel | None = None

    @property
    def name(self) -> str:
        return "+".join(part.name for part in (self.base, self.expansion, self.rates) if part)

    def parameters(self, partition: Partition) -> list[Parameter]:
        """Those that its parts declare, with their default priors."""
        own = list(self.base.parameters)
        if partition.width > 1:
            states = len(state_names(partition))
            own = [
                flat_simplex(p.name, p.role, states) if p.role == "statefreq" else p for p in own
            ]
        own += [p for part in (self.expansion, self.rates) if part for p in part.parameters]
        return own + list(self.character_parameters(partition).values())

    def character_parameters(self, partition: Partition) -> dict[int, Parameter]:
        """Those that bear on one character alone, by its index in the partition."""
        if partition.state_counts is None or not (self.expansion and self.expansion.multistate):
            return {}
        sites = zip(partition.columns.tolist(), partition.state_counts.tolist(), strict=True)
        return {
            site: Parameter(f"Quantiles_{column}", f"character{column}", count - 1, _UNIFORM)
            for site, (column, count) in enumerate(sites)
            if count > 2
        }

    def of_character(self, parameter: Parameter) -> SiteModel:
        """The model of the character that has this one of the `character_parameters`."""
        assert self.expansion is not None
        assert self.expansion.multistate is not None
        fill, parameters = self.expansion.multistate, (*self.expansion.parameters, parameter)
        return replace(
            self, expansion=replace(self.expansion, fill=fill, parameters=parameters, classes=1)
        )

    def reports(self, partition: Partition) -> list[str]:
        """What can be estimated for each site."""
        varies = bool({"shape", "freerates", "pinvar"} & partition.parameters.keys())
        own = self.expansion.reports if self.expansion else ()
        return [ANCESTRAL_STATES, *[SITE_RATES] * varies, *own]


def suffix_named(word: str, registry: Registry) -> tuple[Expansion | RateModel, int | None] | None:
    """The suffix, and the number of classes that is written after it."""
    if word in registry.suffixes:
        return registry.suffixes.get(word), None
    match = re.fullmatch(r"(.*\D)([0-9]{1,9})", word)
    if not match or match[1] not in registry.suffixes:
        return None
    suffix = registry.suffixes.get(match[1])
    if isinstance(suffix, Expansion) and not suffix.counted:
        return None
    if not 2 <= int(match[2]) <= MAX_CATEGORIES:
        raise InputError(f"+{word} must have from 2 to {MAX_CATEGORIES} classes")
    return suffix, int(match[2])


def site_model(partition: Partition, registry: Registry) -> SiteModel:
    """Raises `InputError` if a name is unknown, or the parts do not suit the partition."""
    name, expansion, rates = partition.model.removesuffix(OTHER_FREQUENCIES), None, None
    if "+" in name and name not in registry.models:
        name, _, word = name.rpartition("+")
        suffix, count = suffix_named(word, registry) or (registry.suffixes.get(word), None)
        if not isinstance(suffix, Expansion):
            raise InputError(f"{word} is a rate model, so it is a partition's rate_model")
        expansion = replace(suffix, classes=count or suffix.classes)
    if partition.rate_model != GAMMA:
        suffix = registry.suffixes.get(partition.rate_model)
        if not isinstance(suffix, RateModel):
            raise InputError(f"{partition.rate_model} is not a rate model")
        rates = suffix
    model = SiteModel(find_model(name, registry), expansion, rates)
    if problem := _misfit(model, partition):
        raise InputError(f"the model {model.name} does not suit {partition.name!r}: {problem}")
    return model


def _misfit(model: SiteModel, partition: Partition) -> str | None:
    expansion = model.expansion
    width, coding = (expansion.width, expansion.coding) if expansion else (1, False)
    if (width, coding) != (partition.width, partition.code is not None):
        return f"it needs a width of {width} and {'a' if coding else 'no'} genetic code"
    if model.rates and model.rates.chained:
        if "pinvar" in partition.parameters or partition.unobservable:
            return "rates that follow one another cannot go with invariable or unobservable sites"
        if partition.datatype == "standard":
            return "rates that follow one another need the same states at every site"
    if expansion is None:
        return None
    if partition.datatype not in expansion.datatypes:
        return f"+{expansion.name} is for {' and '.join(expansion.datatypes)} data"
    counts = partition.state_counts
    states = len(state_names(partition)) if counts is None else counts.max(initial=2)
    if states * expansion.hidden > MAX_STATES:
        return f"it would have more than {MAX_STATES} states"
    return expansion.refuses(partition)
