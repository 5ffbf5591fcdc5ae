"""The posterior of the tree's length and of the model's free parameters."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import ALPHABETS, Analysis, Parameter, Partition
from asmc_bridge.analysis.groupings import RATE_GROUPINGS, group_labels
from asmc_bridge.analysis.words import state_names
from asmc_bridge.result.sample import Sample
from asmc_bridge.summary.ages import are_ancestors
from asmc_bridge.summary.estimates import Weighting
from asmc_bridge.summary.marginals import Marginal, chain_marginal, effective_size, marginal

_PROTEIN_MODELS = "Poisson Jones Dayhoff mtREV mtMam WAG rtREV cpREV VT Blosum LG"
# The columns in which MrBayes writes the number of a model: their roles, and how many there are.
_DISCRETE_COLUMNS = {
    "aamodel": ("aamodel", len(_PROTEIN_MODELS.split())),
    "gtrsubmodel": ("revmat_model", len(RATE_GROUPINGS)),
}


@dataclass(frozen=True)
class Choice:
    """One value of a discrete parameter, with its probability and the error of that."""

    value: str
    probability: float
    standard_error: float | None


@dataclass(frozen=True, eq=False)
class ParameterTable:
    """Parameters by name; one value of a vector is named like `Pi(A)`.

    Attributes:
        continuous: Tree sizes first. Rate multipliers are rates, not shares, and the rates
            of a mixed model are those in effect, equal within each group.
        discrete: The values that were sampled, from the most probable down.
        typical: Means, and modes for discrete parameters, laid out as `Analysis.slices` says.
        draws: The values that `continuous` summarises, for each particle that has weight.
    """

    continuous: dict[str, Marginal]
    discrete: dict[str, tuple[Choice, ...]]
    typical: NDArray[np.float64]
    draws: dict[str, NDArray[np.float64]]

    @property
    def ess(self) -> dict[str, float | None]:
        """The effective sample size of each of `continuous`; `None` if its error is unknown."""
        return {n: effective_size(each, len(self.draws[n])) for n, each in self.continuous.items()}


def parameter_table(analysis: Analysis, sample: Sample) -> ParameterTable:
    weighting = Weighting.of(sample)
    values = sample.values[weighting.particles]
    columns = _tree_sizes(analysis, sample, weighting.particles)
    discrete = {}
    typical = values[0].copy()
    slices = analysis.slices()
    for parameter in analysis.parameters:
        if parameter.fixed:
            continue
        place = slices[parameter.name]
        users = [p for p in analysis.partitions if parameter.name in p.parameters.values()]
        draws = values[:, place]
        if parameter.prior.name == "categorical":
            typical[place], discrete[parameter.name] = _choices(parameter.role, draws, weighting)
            continue
        if parameter.role == "revmat" and users and "revmat_model" in users[0].parameters:
            draws = _group_means(draws, values[:, slices[users[0].parameters["revmat_model"]]])
        typical[place] = np.average(draws, axis=0, weights=weighting.weights)
        if parameter.role == "ratemultiplier":
            sites = np.array([partition.sites * partition.rate_weight for partition in users])
            draws = draws * sites.sum() / sites
        if parameter.role in ("freerates", "omegasteps"):
            draws = draws.cumsum(axis=1)
        if parameter.role == "freerates":
            shares = values[:, slices[users[0].parameters["rateweights"]]]
            draws = draws / np.average(draws, axis=1, weights=shares, keepdims=True)
        columns.update(zip(_value_names(parameter, users), draws.T, strict=True))
    continuous = {name: marginal(weighting, column) for name, column in columns.items()}
    return ParameterTable(continuous, discrete, typical, columns)


def discrete_draws(analysis: Analysis, sample: Sample) -> dict[str, NDArray[np.str_]]:
    """The name of each discrete parameter's value in each particle that has weight."""
    values, slices = sample.values[sample.weights > 0], analysis.slices()
    return {
        p.name: np.array([_choice_name(p.role, int(v)) for v in values[:, slices[p.name].start]])
        for p in analysis.parameters
        if p.prior.name == "categorical"
    }


def column_table(
    columns: Mapping[str, NDArray[np.float64]], weighting: Weighting
) -> ParameterTable:
    """That of another program's equally weighted draws, whose model is known only by names."""
    discrete, draws = {}, {}
    for name, values in columns.items():
        role, count = _DISCRETE_COLUMNS.get(name.partition("{")[0], ("", 0))
        if np.isin(values, np.arange(count)).all():
            discrete[name] = _choices(role, values[:, None], weighting)[1]
        else:
            draws[name] = values
    continuous = {name: chain_marginal(weighting, values) for name, values in draws.items()}
    return ParameterTable(continuous, discrete, np.zeros(0), draws)


def _tree_sizes(
    analysis: Analysis, sample: Sample, rows: NDArray[np.intp]
) -> dict[str, NDArray[np.float64]]:
    """As in MrBayes, a clock tree's height and length are times, multiplied by the clock rate."""
    clock = analysis.tree.clock
    if clock is None or sample.ages is None:
        lengths = sample.lengths[:, :, :-1].sum(axis=2)[rows].T
        if len(lengths) == 1:
            return {"TL": lengths[0]}
        return {f"TL{{{number}}}": length for number, length in enumerate(lengths, 1)}
    ages = sample.ages[rows]
    rates = sample.values[rows, analysis.slices()[clock.parameters["clockrate"]].start]
    durations = np.take_along_axis(ages, sample.parents[rows, :-1], axis=1) - ages[:, :-1]
    sizes = {
        "Root_age": ages[:, -1],
        "TH": ages[:, -1] * rates,
        "TL": durations.sum(axis=1) * rates,
    }
    if clock.ancestors and clock.dated_tips:
        sizes["Ancestor_share"] = are_ancestors(sample, rows).sum(axis=1) / len(clock.dated_tips)
    return sizes


def _choices(
    role: str, draws: NDArray[np.float64], weighting: Weighting
) -> tuple[int, tuple[Choice, ...]]:
    """The mode, and every value that was sampled."""
    probabilities, errors = weighting.frequencies(draws.astype(np.intp), int(draws.max()) + 1)
    ranked = np.argsort(-probabilities, kind="stable").tolist()
    return ranked[0], tuple(
        Choice(
            _choice_name(role, index),
            float(probabilities[index]),
            None if errors is None else float(errors[index]),
        )
        for index in ranked
        if probabilities[index] > 0
    )


def _choice_name(role: str, index: int) -> str:
    if role == "aamodel":
        return _PROTEIN_MODELS.split()[index]
    if role == "revmat_model":
        return "".join(str(group + 1) for group in RATE_GROUPINGS[index])
    if role == "clockmodel":
        return ("tk02", "igr")[index]
    return str(index)


def _value_names(parameter: Parameter, users: Sequence[Partition]) -> list[str]:
    if parameter.size == 1:
        return [parameter.name]
    alphabet = ALPHABETS[users[0].datatype] if users else ""
    pairs = ["".join(pair) for pair in itertools.combinations(alphabet, 2)]
    labels = {
        "statefreq": state_names(users[0]) if users else [],
        "switchrates": ["off->on", "on->off"],
        "revmat": (users and group_labels(users[0].model)) or pairs,
        "aarevmat": pairs,
        "ratemultiplier": [partition.name for partition in users],
    }.get(parameter.role, [])
    if len(set(labels)) != parameter.size:
        labels = [str(number + 1) for number in range(parameter.size)]
    return [f"{parameter.name}({label})" for label in labels]


def _group_means(rates: NDArray[np.float64], submodels: NDArray[np.float64]) -> NDArray[np.float64]:
    groups = RATE_GROUPINGS[submodels[:, 0].astype(np.intp)]
    together = groups[:, :, None] == groups[:, None, :]
    return (together * rates[:, None, :]).sum(axis=2) / together.sum(axis=2)
