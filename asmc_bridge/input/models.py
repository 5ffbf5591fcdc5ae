"""Gives partitions the substitution models that were asked for, with default priors.

## Changing a file's model

On a NEXUS or TOML analysis, `--model` replaces the file's model together with the priors on its
parameters, and a warning says what was replaced. If the analysis is partitioned, the model goes to
every partition of its data type, and each gets parameters of its own; their relative rates and
branch lengths stay as they were.

`--prior` goes to every parameter in the role, or to one that is named:
`--prior 'Alpha{2}=fixed(0.5)'`. `--branch-prior` goes to every set of branch lengths, and is
refused under a clock. For `--clock` and `--clock-rates`, see [Clock
models](models.md#clock-models).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asmc_bridge.analysis.characters import any_state
from asmc_bridge.analysis.description import (
    CONSTANT,
    OTHER_FREQUENCIES,
    Analysis,
    DataType,
    Distribution,
    Parameter,
    Partition,
    Unobservable,
    with_warning,
)
from asmc_bridge.analysis.groupings import rate_groups
from asmc_bridge.analysis.model_notation import ModelChoice, Numbers, parse_model
from asmc_bridge.analysis.words import check_words, state_names
from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.formats import Alignment
from asmc_bridge.extension.model_lookup import flat_simplex
from asmc_bridge.extension.models import SubstitutionModel
from asmc_bridge.extension.registry import Registry
from asmc_bridge.extension.site_models import site_model
from asmc_bridge.input.clocks import clock_parameters
from asmc_bridge.input.frequencies import counted, positive
from asmc_bridge.input.model_names import EQUAL_FREQUENCIES, model_named
from asmc_bridge.input.sequences import DATA_NAMES
from asmc_bridge.input.suffixes import with_suffixes

# These defaults are all MrBayes's.
DEFAULT_MODELS: Mapping[DataType, str] = {
    "dna": "F81",
    "protein": "Poisson",
    "restriction": "Binary",
    "standard": "Mk",
}
_DEFAULT_CODINGS: Mapping[DataType, frozenset[Unobservable]] = {
    "restriction": frozenset({"absent"}),
    "standard": CONSTANT,
}
_SHAPE = Parameter("Alpha", "shape", 1, Distribution("exponential", (1.0,)))
_PINVAR = Parameter("Pinvar", "pinvar", 1, Distribution("uniform", (0.0, 1.0)))

# The names of other programs' binary models, which are conditioned only with +ASC.
_UNCONDITIONED = ("gtr2", "jc2", "bin")


class WantedModel(NamedTuple):
    """What `--model` and `--code` say."""

    text: str | None
    code: str | None = None

    def choice(self) -> ModelChoice | None:
        return None if self.text is None else replace(parse_model(self.text), code=self.code)


def bare_partition(alignment: Alignment, name: str = "all") -> Partition:
    """All of an alignment, as yet with no model.

    As in MrBayes, a standard character has every state up to the highest that is seen in it.
    """
    characters, sites = alignment.characters, alignment.characters.shape[1]
    partition = Partition(name, alignment.datatype, characters, np.arange(1, sites + 1), model="")
    if alignment.datatype != "standard":
        return partition
    known = np.where(characters == any_state("standard"), 0, characters)
    counts = np.frexp(known.max(axis=0))[1].astype(np.int64).clip(2)
    return replace(
        partition,
        characters=characters & ((1 << counts) - 1).astype(np.uint32),
        state_counts=counts,
        ordered=np.zeros(sites, dtype=bool),
    )


def some_sites(partition: Partition, kept: np.ndarray) -> Partition:
    """The sites that a mask or a list of indices picks."""
    counts, ordered = partition.state_counts, partition.ordered
    return replace(
        partition,
        characters=np.ascontiguousarray(partition.characters[:, kept]),
        columns=partition.columns[kept],
        state_counts=None if counts is None else counts[kept],
        ordered=None if ordered is None else ordered[kept],
    )


def from_alignment(
    alignment: Alignment, name: str, source: str, choice: ModelChoice | None, registry: Registry
) -> Analysis:
    """An unpartitioned analysis of the alignment."""
    analysis = Analysis(name, alignment.taxa, (bare_partition(alignment),), source=source)
    return set_models(
        analysis, [choice or ModelChoice(DEFAULT_MODELS[alignment.datatype])], registry
    )


def with_model(analysis: Analysis, choice: ModelChoice, registry: Registry) -> Analysis:
    """Replace the model that a file gave each partition of its data type, and their priors."""
    datatype = model_named(choice.name, registry).datatype
    suited = [p for p in analysis.partitions if p.datatype == datatype] or analysis.partitions
    choices = [choice if partition in suited else None for partition in analysis.partitions]
    changed = set_models(analysis, choices, registry)
    if _models_of(analysis) != _models_of(changed) and has_own_model(analysis, registry):
        was = ", ".join(dict.fromkeys(str(ModelChoice.of(partition)) for partition in suited))
        warning = f"--model {choice} replaces the file's model, {was}, and its priors"
        if len(analysis.partitions) > 1:
            warning += f"; each {DATA_NAMES[datatype]} partition has parameters of its own"
        return with_warning(changed, warning)
    return changed


def has_own_model(analysis: Analysis, registry: Registry) -> bool:
    """Whether its partitions or their models are other than they would be by default."""
    partitions = analysis.partitions
    divided = len(partitions) > len({partition.datatype for partition in partitions})
    return divided or not has_default_models(analysis, registry)


def has_default_models(analysis: Analysis, registry: Registry) -> bool:
    defaults = [ModelChoice(DEFAULT_MODELS[p.datatype]) for p in analysis.partitions]
    return _models_of(analysis) == _models_of(set_models(analysis, defaults, registry))


def set_models(
    analysis: Analysis, choices: Sequence[ModelChoice | None], registry: Registry
) -> Analysis:
    """One choice for each partition, whose parameters are then its own; `None` changes nothing."""
    pairs = list(zip(analysis.partitions, choices, strict=True))
    staying = {
        name
        for partition, choice in pairs
        for role, name in partition.parameters.items()
        if choice is None or role == "ratemultiplier"
    }
    kept = [p for p in analysis.parameters if p.name in staying]
    partitions, parameters, warnings = [], [], []
    for number, (partition, choice) in enumerate(pairs, 1):
        if choice is not None:
            where = f"in {partition.name}, " * (len(pairs) > 1)
            try:
                changed, own = _with_model(partition, choice, analysis.taxa, registry)
            except InputError as error:
                location = Location(analysis.source) if analysis.source else None
                raise InputError(where + error.message, location) from None
            if lost := partition.sites - changed.sites:
                kind = "constant" if changed.unobservable == CONSTANT else "absent in every taxon"
                warnings.append(
                    f"{where}{lost} of the {partition.sites} characters are {kind} and were left "
                    "out: the likelihood is conditioned on there being none such"
                )
            if len(pairs) > 1:
                own = [replace(p, name=f"{p.name}{{{number}}}") for p in own]
                own = [replace(p, name=p.name + "'" * (p.name in staying)) for p in own]
            shared = {r: n for r, n in partition.parameters.items() if r == "ratemultiplier"}
            partition = replace(changed, parameters={p.role: p.name for p in own} | shared)
            parameters += own
        partitions.append(partition)
    new = replace(
        analysis,
        partitions=tuple(partitions),
        parameters=(*parameters, *kept, *clock_parameters(analysis)),
        warnings=(*analysis.warnings, *warnings),
    )
    return without_idle_moves(analysis, new)


def without_idle_moves(old: Analysis, new: Analysis) -> Analysis:
    """A file's settings for the moves of a parameter go when the parameter does."""
    gone = {p.name.casefold() for p in old.parameters} - {p.name.casefold() for p in new.parameters}
    settings = tuple(
        setting
        for setting in new.move_settings
        if setting.name.partition("(")[2].removesuffix(")").casefold() not in gone
    )
    return replace(new, move_settings=settings)


def _models_of(analysis: Analysis) -> object:
    return [
        (
            ModelChoice.of(p),
            p.code,
            {r: analysis.parameter(n).prior for r, n in p.parameters.items()},
        )
        for p in analysis.partitions
    ]


def _with_model(
    partition: Partition, choice: ModelChoice, taxa: Sequence[str], registry: Registry
) -> tuple[Partition, list[Parameter]]:
    model = model_named(choice.name, registry)
    if model.datatype != partition.datatype:
        raise InputError(
            f"the model {model.name} is for {DATA_NAMES[model.datatype]} data, but this is "
            f"{DATA_NAMES[partition.datatype]} data; choose a model such as "
            f"{DEFAULT_MODELS[partition.datatype]}"
        )
    if choice.name.casefold() in _UNCONDITIONED and model.name == "Binary":
        frequencies = choice.frequencies or ("FQ" if choice.name.casefold() == "jc2" else None)
        choice = replace(choice, conditioned=bool(choice.conditioned), frequencies=frequencies)
    partition = _with_coding(partition, choice.conditioned)
    if choice.invariable and partition.unobservable:
        raise InputError(
            f"+I cannot be used with {model.name}{'+ASC' * bool(choice.conditioned)}, whose "
            "likelihood is conditioned on constant characters being left out; use +G alone"
        )

    invariable = {_PINVAR.role: _PINVAR.name} if choice.invariable else {}
    partition = with_suffixes(partition, model.name, choice, registry)
    whole = site_model(replace(partition, parameters=invariable), registry)
    check_words(partition, taxa, None)
    name, parameters = partition.model, whole.parameters(partition)
    fixed = {**choice.fixed, **_fixed_rates(model, choice)}
    states = len(state_names(partition))
    stays_equal = choice.frequencies == "FQ" and model.name in EQUAL_FREQUENCIES
    if choice.frequencies and not stays_equal:
        if model.datatype == "standard":
            raise InputError(
                f"the frequencies of {name} are equal; leave +{choice.frequencies} out"
            )
        if all(parameter.role != "statefreq" for parameter in parameters):
            name += OTHER_FREQUENCIES
            parameters.append(flat_simplex("Pi", "statefreq", states))
        if choice.frequencies == "FQ":
            fixed["statefreq"] = (1 / states,) * states
        elif choice.frequencies != "FO":
            given = fixed.get("statefreq") or counted(partition, choice.frequencies)
            fixed["statefreq"] = positive(given, states)
    if choice.categories is not None and choice.free_rates:
        parameters.append(flat_simplex("Rates", "freerates", choice.categories))
        parameters.append(flat_simplex("Weights", "rateweights", choice.categories))
    elif choice.categories is not None:
        parameters.append(_SHAPE)
    parameters += [_PINVAR] * choice.invariable
    return replace(partition, model=name), [
        replace(p, prior=Distribution("fixed", fixed[p.role])) if p.role in fixed else p
        for p in parameters
    ]


def _with_coding(partition: Partition, conditioned: bool | None) -> Partition:
    """Without the sites that could be of a kind that its new coding rules out."""
    if conditioned is not None:
        coding = CONSTANT if conditioned else frozenset()
    elif partition.model and partition.datatype in _DEFAULT_CODINGS:
        return partition
    else:
        coding = _DEFAULT_CODINGS.get(partition.datatype, frozenset())
    if coding:
        shared = np.bitwise_and.reduce(partition.characters, axis=0)
        partition = some_sites(partition, (shared if coding == CONSTANT else shared & 1) == 0)
        if not partition.sites:
            raise InputError("none of the characters varies among the taxa")
    return replace(partition, unobservable=coding)


def _fixed_rates(model: SubstitutionModel, choice: ModelChoice) -> dict[str, Numbers]:
    """What the numbers after a model's name fix: all of its parameters but the frequencies."""
    given, sizes = choice.rates, {p.role: p.size for p in model.parameters if p.role != "statefreq"}
    if not given:
        return {}
    groups = {"revmat": rate_groups(model.name) or [0, 1, 2, 3, 4, 5], "tratio": [0, 1, 0, 0, 1, 0]}
    wanted = sum(sizes.values())
    if model.datatype == "dna" and len(sizes) == 1 and sizes.keys() <= groups.keys():
        (role,) = sizes
        count, last = max(groups[role]) + 1, groups[role][-1]
        wanted = count - 1
        if len(given) in (wanted, count):
            rates = list(given)
            if not (choice.slashed and len(given) == count):
                # IQ-TREE puts the group that has GT last, or leaves it out as 1.
                rates.insert(last, rates.pop() if len(given) == count else 1.0)
            if role == "tratio" and not rates[0]:
                raise InputError(f"the transversions of {model.name} need a rate above 0")
            return {role: (rates[1] / rates[0],) if role == "tratio" else tuple(rates)}
    if len(given) != wanted:
        raise InputError(f"{model.name} takes {wanted} number(s) in braces, not {len(given)}")
    values = iter(given)
    return {role: tuple(next(values) for _ in range(size)) for role, size in sizes.items()}
