"""Gives a bare alignment the model that was asked for, and puts options into an analysis."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from asmc_bridge.analysis.characters import any_state
from asmc_bridge.analysis.description import (
    ALPHABETS,
    Analysis,
    DataType,
    Distribution,
    Parameter,
    Partition,
    TreeModel,
    Unobservable,
    with_warning,
)
from asmc_bridge.analysis.notation import ModelChoice, parse_distribution
from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.formats import Alignment
from asmc_bridge.input.clocks import ROOT_AGE, clock_parameters, clock_roles
from asmc_bridge.input.sequences import DATA_NAMES

if TYPE_CHECKING:
    from asmc_bridge.extension.registry import Registry

# These defaults are all MrBayes's.
_DEFAULT_MODELS: Mapping[DataType, str] = {
    "dna": "F81",
    "protein": "Poisson",
    "restriction": "Binary",
    "standard": "Mk",
}
_DEFAULT_CODINGS: Mapping[DataType, frozenset[Unobservable]] = {
    "restriction": frozenset({"absent"}),
    "standard": frozenset({"absent", "present"}),
}
_SHAPE = Parameter("Alpha", "shape", 1, Distribution("exponential", (1.0,)))
_PINVAR = Parameter("Pinvar", "pinvar", 1, Distribution("uniform", (0.0, 1.0)))

_ROLE_ALIASES = {"alpha": "shape", "kappa": "tratio", "pi": "statefreq"}
_CLOCK_HINTS = {
    ROOT_AGE: "it comes with --clock uniform or birthdeath",
    "clockrate": "it comes with --clock",
    **dict.fromkeys(("speciation", "extinction", "sampleprob"), "it comes with --clock birthdeath"),
    **dict.fromkeys(("popsize", "ploidy"), "it comes with --clock coalescence"),
    "igrvar": "it comes with --clock-rates igr",
}


def from_alignment(
    alignment: Alignment, name: str, source: str, choice: ModelChoice | None, registry: Registry
) -> Analysis:
    """An unpartitioned analysis of the alignment, with default priors."""
    sites = alignment.characters.shape[1]
    partition = Partition(
        name="all",
        datatype=alignment.datatype,
        characters=alignment.characters,
        columns=np.arange(1, sites + 1),
        model=_DEFAULT_MODELS[alignment.datatype],
        unobservable=_DEFAULT_CODINGS.get(alignment.datatype, frozenset()),
    )
    warnings = []
    if partition.unobservable:
        partition = _observable_sites(partition)
        if not partition.sites:
            raise InputError("none of the characters varies among the taxa", Location(source))
        if partition.sites < sites:
            kind = "constant" if partition.datatype == "standard" else "absent in every taxon"
            warnings.append(
                f"{sites - partition.sites} of the {sites} characters are {kind} and were left "
                "out, as MrBayes does: the likelihood is conditioned on there being none such"
            )
    if partition.datatype == "standard":
        partition = _with_state_counts(partition)
    analysis = Analysis(name, alignment.taxa, (partition,), source=source, warnings=tuple(warnings))
    return _set_model(analysis, choice or ModelChoice(partition.model), registry)


def with_model(analysis: Analysis, choice: ModelChoice, registry: Registry) -> Analysis:
    """Replace the model that a file gave, along with the priors on its parameters."""
    old = _only_partition(analysis, "--model")
    changed = _set_model(analysis, choice, registry)
    default = ModelChoice(_DEFAULT_MODELS[old.datatype])
    if _model_of(analysis) in (
        _model_of(changed),
        _model_of(_set_model(analysis, default, registry)),
    ):
        return changed
    was = ModelChoice.of(old)
    return with_warning(
        changed, f"--model {choice} replaces the file's model, {was}, and its priors"
    )


def role_named(key: str) -> str:
    """The role that a user means by such a name as `alpha` or `Shapepr`."""
    role = key.strip().lower().removesuffix("pr")
    return _ROLE_ALIASES.get(role, role)


def with_priors(
    analysis: Analysis, priors: Mapping[str, str], registry: Registry, *, warn: bool
) -> Analysis:
    """Replace the priors of parameters, each named by its role."""
    for key, text in priors.items():
        role = role_named(key)
        if role == ROOT_AGE and role in clock_roles(analysis):
            analysis, old, new = _with_root_age(analysis, key, text)
        else:
            parameter = _parameter_for(analysis, key)
            old, new = parameter.prior, _parse_prior(text, parameter, analysis.partitions[0])
            changed = (replace(p, prior=new) if p is parameter else p for p in analysis.parameters)
            analysis = replace(analysis, parameters=tuple(changed))
        if new.name != "fixed":
            registry.priors.get(new.name)
        if warn and new != old:
            analysis = with_warning(analysis, f"--prior replaces the file's {role} prior, {old}")
    return analysis


def _parameter_for(analysis: Analysis, key: str) -> Parameter:
    role, of_clock = role_named(key), clock_roles(analysis)
    by_role = {parameter.role.lower(): parameter for parameter in analysis.parameters}
    if role in of_clock:
        return by_role[role]
    if role in _CLOCK_HINTS and role not in by_role:
        raise InputError(f"the analysis has no {role} to put a prior on; {_CLOCK_HINTS[role]}")
    partition = _only_partition(analysis, "--prior")
    if role not in by_role:
        roles = dict.fromkeys([*by_role, *of_clock])
        has = f"it has: {', '.join(roles)}" if roles else "it has none"
        hint = {"shape": "; add +G to the model", "pinvar": "; add +I to the model"}
        raise InputError(
            f"the model {partition.model} has no parameter {key!r} to put a prior on; "
            f"{has}{hint.get(role, '')}"
        )
    return by_role[role]


def _with_root_age(
    analysis: Analysis, key: str, text: str
) -> tuple[Analysis, Distribution, Distribution]:
    """The changed analysis, the old prior and the new one."""
    clock, prior = analysis.tree.clock, parse_distribution(text)
    assert clock is not None
    assert clock.root_age is not None
    if key.strip().lower() == "treeagepr" and prior.name in ("gamma", "lognormal"):
        raise InputError(
            f"MrBayes's treeagepr={prior.name} takes a mean and an sd, and ours does not; write "
            f"treeage=offset{prior.name}(0,MEAN,SD), or treeage=gamma(SHAPE,RATE) or "
            "treeage=lognormal(MU,SIGMA)"
        )
    tree = replace(analysis.tree, clock=replace(clock, root_age=prior))
    return replace(analysis, tree=tree), clock.root_age, prior


def with_branch_prior(analysis: Analysis, text: str, registry: Registry) -> Analysis:
    """Put one prior on every set of branch lengths."""
    if analysis.tree.clock:
        raise InputError(
            "--branch-prior is for unrooted trees, and a clock sets the branch lengths; "
            "use --prior treeage=... and --prior clockrate=..., or --clock none"
        )
    prior = parse_distribution(re.sub(r"(?i)^\s*unconstrained\s*:", "", text))
    if prior.name != "fixed":
        registry.branch_priors.get(prior.name)
    old = analysis.tree.branch_priors
    default = TreeModel().branch_priors[0]
    analysis = replace(analysis, tree=replace(analysis.tree, branch_priors=(prior,) * len(old)))
    if replaced := ", ".join(dict.fromkeys(str(p) for p in old if p not in (prior, default))):
        return with_warning(
            analysis, f"--branch-prior replaces the file's branch prior, {replaced}"
        )
    return analysis


def _set_model(analysis: Analysis, choice: ModelChoice, registry: Registry) -> Analysis:
    (partition,) = analysis.partitions
    model = registry.models.get(choice.name)
    if model.datatype != partition.datatype:
        raise InputError(
            f"the model {model.name} is for {DATA_NAMES[model.datatype]} data, but this is "
            f"{DATA_NAMES[partition.datatype]} data; choose a model such as "
            f"{_DEFAULT_MODELS[partition.datatype]}",
            Location(analysis.source),
        )
    if choice.invariable and partition.unobservable:
        raise InputError(
            f"+I cannot be used with {model.name}, whose likelihood is conditioned on "
            "constant characters being left out; use +G alone"
        )
    parameters = (
        *model.parameters,
        *[_SHAPE] * (choice.categories is not None),
        *[_PINVAR] * choice.invariable,
    )
    partition = replace(
        partition,
        model=model.name,
        parameters={parameter.role: parameter.name for parameter in parameters},
        categories=4 if choice.categories is None else choice.categories,
    )
    parameters += clock_parameters(analysis)
    return without_idle_moves(
        analysis, replace(analysis, partitions=(partition,), parameters=parameters)
    )


def without_idle_moves(old: Analysis, new: Analysis) -> Analysis:
    """A file's settings for the moves of a parameter go when the parameter does."""
    gone = {p.name.casefold() for p in old.parameters} - {p.name.casefold() for p in new.parameters}
    settings = tuple(
        setting
        for setting in new.move_settings
        if setting.name.partition("(")[2].removesuffix(")").casefold() not in gone
    )
    return replace(new, move_settings=settings)


def _model_of(analysis: Analysis) -> object:
    (partition,) = analysis.partitions
    priors = {parameter.role: parameter.prior for parameter in analysis.parameters}
    return partition.model, priors, "shape" in priors and partition.categories


def _only_partition(analysis: Analysis, option: str) -> Partition:
    if len(analysis.partitions) > 1:
        raise InputError(
            f"{option} cannot say which of this analysis's {len(analysis.partitions)} partitions "
            "it is for; change the model in the file instead",
            Location(analysis.source),
        )
    return analysis.partitions[0]


def _parse_prior(text: str, parameter: Parameter, partition: Partition) -> Distribution:
    keyword = "".join(text.lower().split())
    if keyword == "fixed(equal)" and parameter.size > 1:
        return Distribution("fixed", (1 / parameter.size,) * parameter.size)
    if keyword == "fixed(empirical)" and parameter.role == "statefreq":
        return Distribution("fixed", _empirical_frequencies(partition))
    prior = parse_distribution(text)
    if prior.name == "dirichlet" and len(prior.arguments) == 1:
        return replace(prior, arguments=prior.arguments * parameter.size)
    if prior.name == "beta" and parameter.role == "tratio":
        # As in MrBayes, the beta is on kappa / (1 + kappa).
        return replace(prior, name="betaprime")
    return prior


def _empirical_frequencies(partition: Partition) -> tuple[float, ...]:
    """As in MrBayes, a cell is shared among the states that it allows, even if it is a gap."""
    masks, counts = np.unique(partition.characters, return_counts=True)
    states = masks[:, None] >> np.arange(len(ALPHABETS[partition.datatype])) & 1
    totals = (counts / states.sum(axis=1)) @ states
    if not totals.all():
        absent = ALPHABETS[partition.datatype][int(totals.argmin())]
        raise InputError(
            f"fixed(empirical) needs every state in the data, and there is no {absent}"
        )
    return tuple((totals / totals.sum()).tolist())


def _observable_sites(partition: Partition) -> Partition:
    """Drop the sites that could be of a kind that the partition's coding rules out."""
    shared = np.bitwise_and.reduce(partition.characters, axis=0)
    kept = (shared if partition.datatype == "standard" else shared & 1) == 0
    return replace(
        partition, characters=partition.characters[:, kept], columns=partition.columns[kept]
    )


def _with_state_counts(partition: Partition) -> Partition:
    """As in MrBayes, a character has every state up to the highest that is seen in it."""
    known = np.where(partition.characters == any_state("standard"), 0, partition.characters)
    counts = np.frexp(known.max(axis=0))[1].astype(np.int64)
    return replace(
        partition,
        characters=partition.characters & ((1 << counts) - 1).astype(np.uint32),
        state_counts=counts,
        ordered=np.zeros(partition.sites, dtype=bool),
    )
