"""An analysis's model and priors, in words."""

from collections.abc import Iterable
from dataclasses import replace

from asmc_bridge.analysis.description import (
    OTHER_FREQUENCIES,
    STRICT,
    Analysis,
    Clock,
    Distribution,
    Partition,
)
from asmc_bridge.analysis.model_notation import ModelChoice
from asmc_bridge.output.numbers import count

_DATA = {
    "dna": "nucleotide site",
    "protein": "amino acid site",
    "restriction": "binary character",
    "standard": "discrete character",
}
_UNOBSERVABLE = {
    "absent": "absent from all taxa",
    "present": "present in all taxa",
    "singleton-absence": "absent from just one taxon",
    "singleton-presence": "present in just one taxon",
}
_ROLES = {
    "statefreq": "state frequencies",
    "tratio": "transition/transversion rate ratio",
    "revmat": "exchange rates",
    "aarevmat": "exchange rates",
    "revmat_model": "grouping of exchange rates",
    "aamodel": "amino acid matrix",
    "shape": "gamma shape",
    "correlation": "correlation of neighbouring sites' rates",
    "omega": "dN/dS",
    "omega1": "dN/dS under purifying selection",
    "omega3": "dN/dS under positive selection",
    "omegasteps": "steps between the classes' dN/dS",
    "omegabeta": "shapes of the beta distribution of dN/dS below 1",
    "omegagamma": "shape and rate of the gamma distribution of dN/dS less 1",
    "omegaweights": "weights of the classes of dN/dS",
    "switchrates": "covarion switching rates",
    "symdir": "shape of the beta distribution of state frequencies",
    "character": "quantiles of a multistate character's frequencies",
    "freerates": "steps between the free rates",
    "rateweights": "weights of the free rates",
    "pinvar": "proportion of invariable sites",
    "ratemultiplier": "partitions' shares of the substitutions",
    "clockrate": "clock rate",
    "speciation": "net speciation rate",
    "extinction": "relative extinction rate",
    "sampleprob": "sampling fraction",
    "popsize": "population size",
    "fossilization": "relative fossilisation rate",
    "cpprate": "frequency of jumps in the rate",
    "cppmultdev": "size of jumps in the rate",
    "clockmodel": "choice of TK02 or IGR",
    **dict.fromkeys(("igrvar", "tk02var", "mixedvar"), "variance of branch rates"),
}
_AGES = {
    "birthdeath": "birth-death",
    "coalescence": "coalescent",
    "fossilization": "fossilised birth-death",
}
_RATES = {"G": "gamma", "LN": "lognormal", "AdG": "autocorrelated gamma"}
#: Conventions differ between programs, so arguments that could be misread are named.
_ARGUMENTS = {
    "exponential": ("rate",),
    "gamma": ("shape", "rate"),
    "lognormal": ("mu", "sigma"),
    "twoexp": ("internal rate", "terminal rate"),
    "gammadir": ("shape", "rate", "a", "c"),
    "invgammadir": ("shape", "scale", "a", "c"),
}
_LAWS = {
    "betaprime": "beta prime",
    "dirichlet": "Dirichlet",
    "scaleddirichlet": "scaled Dirichlet",
    "lomax": "multivariate Lomax",
    "gammadir": "gamma-Dirichlet",
    "invgammadir": "inverse-gamma-Dirichlet",
    "twoexp": "exponential",
}
_LONGEST_LIST = 6


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def model_name(analysis: Analysis) -> str:
    """Short enough for a heading."""
    models = dict.fromkeys(str(_choice(analysis, partition)) for partition in analysis.partitions)
    name = ", ".join(models)
    if len(analysis.partitions) > 1:
        name += f" in {len(analysis.partitions)} partitions"
    clock = analysis.tree.clock
    return f"{name}, {_clock_name(clock)}" if clock else name


def data_phrase(analysis: Analysis) -> str:
    sites = dict.fromkeys((partition.datatype for partition in analysis.partitions), 0)
    for partition in analysis.partitions:
        sites[partition.datatype] += partition.sites
    kinds = listed(count(number, _DATA[kind]) for kind, number in sites.items())
    return f"{kinds} from {len(analysis.taxa):,} taxa"


def model_sentences(analysis: Analysis) -> str:
    return " ".join([*_substitution(analysis), *_tree(analysis), *_priors(analysis)])


def _clock_name(clock: Clock) -> str:
    return "strict clock" if clock.rates == STRICT else f"{clock.rates.upper()} relaxed clock"


def _substitution(analysis: Analysis) -> Iterable[str]:
    users: dict[str, list[str]] = {}
    for partition in analysis.partitions:
        users.setdefault(_process(analysis, partition), []).append(
            f"{partition.name} ({count(partition.sites, 'site')})"
        )
    if len(analysis.partitions) == 1:
        yield f"The substitution model was {listed(users)}."
        return
    models = "; ".join(f"{model} for {listed(names)}" for model, names in users.items())
    yield f"The data were divided into {len(analysis.partitions)} partitions, with {models}."
    shared = [
        f"{parameter.name} by {'all' if len(names) == len(analysis.partitions) else listed(names)}"
        for parameter in analysis.parameters
        if not parameter.fixed and parameter.role != "ratemultiplier"
        if len(names := _users(analysis, parameter.name)) > 1
    ]
    if shared:
        yield f"Partitions shared these parameters: {'; '.join(shared)}."


def _users(analysis: Analysis, parameter: str) -> list[str]:
    return [p.name for p in analysis.partitions if parameter in p.parameters.values()]


def _choice(analysis: Analysis, partition: Partition) -> ModelChoice:
    choice = ModelChoice.of(partition)
    replaced = choice.name.endswith(OTHER_FREQUENCIES)
    if replaced and not analysis.parameter(partition.parameters["statefreq"]).fixed:
        return replace(choice, name=choice.name.removesuffix(OTHER_FREQUENCIES), frequencies="FO")
    return choice


def _process(analysis: Analysis, partition: Partition) -> str:
    choice, details = _choice(analysis, partition), []
    if choice.categories:
        kind = "free" if choice.free_rates else _RATES.get(choice.rate_model, choice.rate_model)
        details.append(f"{choice.categories} {kind} rate categories")
    if partition.code:
        details.append(f"codons of the {partition.code} genetic code")
    if partition.ordered is not None and partition.ordered.any():
        details.append(count(int(partition.ordered.sum()), "ordered character"))
    kinds = partition.unobservable
    if kinds == {"absent", "present"}:
        details.append("conditioned on characters being variable")
    elif kinds == _UNOBSERVABLE.keys():
        details.append("conditioned on characters being parsimony-informative")
    elif kinds:
        excluded = " or ".join(text for kind, text in _UNOBSERVABLE.items() if kind in kinds)
        details.append(f"conditioned on no character being {excluded}")
    return f"{choice} ({', '.join(details)})" if details else str(choice)


def _tree(analysis: Analysis) -> Iterable[str]:
    tree = analysis.tree
    if clock := tree.clock:
        root = f", and the prior on the root's was {_law(clock.root_age)}" if clock.root_age else ""
        yield (
            f"Trees were rooted, under the {_clock_name(clock)}. "
            f"Node ages had the {_AGES.get(clock.ages, clock.ages)} prior{root}."
        )
        yield from _dating(clock, len(tree.branch_priors))
    else:
        laws = [_law(prior) for prior in tree.branch_priors]
        lengths = (
            f"The prior on branch lengths was {listed(laws if len(set(laws)) > 1 else laws[:1])}"
        )
        yield lengths + (f", in {len(laws)} unlinked sets." if len(laws) > 1 else ".")
    if tree.fixed_tree:
        yield "The topology was fixed."
    elif tree.all_constraints:
        kinds = {"": tree.constraints, "the partial clade ": tree.partial_constraints}
        kinds["no clade "] = tree.negative_constraints
        names = listed(kind + each.name for kind, group in kinds.items() for each in group)
        uniform = "" if clock else ", and the unrooted topologies that remained were equally likely"
        yield f"Trees were constrained to have {names}{uniform}."
    elif not clock:
        yield "All unrooted topologies were equally likely a priori."


def _dating(clock: Clock, sets: int) -> Iterable[str]:
    clades = [f"{c.name} ({_law(c.prior)})" for c in clock.calibrations if len(c.taxa) > 1]
    if clades:
        yield f"The calibrated clades were {listed(clades)}."
    if clock.dated_tips:
        ancestors = ", and allowed to be sampled ancestors" * clock.ancestors
        yield f"Of the tips, {len(clock.dated_tips)} were dated{ancestors}."
    for role, ages in clock.shifts:
        yield f"The {_ROLES.get(role, role)} shifted at {listed(f'{age:g}' for age in ages)}."
    if sets > 1:
        yield f"There were {sets} unlinked sets of branch rates."


def _priors(analysis: Analysis) -> Iterable[str]:
    """Parameters are named by their role, unless those of one role differ."""
    roles: dict[str, dict[str, list[str]]] = {}
    lognormal = {p.parameters["shape"] for p in analysis.partitions if p.rate_model == "LN"}
    for parameter in analysis.parameters:
        role = "variance of the log rates" if parameter.name in lognormal else parameter.role
        laws = roles.setdefault(_ROLES.get(role) or _ROLES.get(role.rstrip("0123456789"), role), {})
        laws.setdefault(_law(parameter.prior), []).append(parameter.name)
    priors = [
        f"{role}{f' ({listed(names)})' if len(laws) > 1 else ''}, {law}"
        for role, laws in roles.items()
        for law, names in laws.items()
    ]
    if priors:
        yield f"The other priors were: {'; '.join(priors)}."


def _law(prior: Distribution) -> str:
    values = [
        f"{value:.4g}" if prior.name == "fixed" else f"{value:g}" for value in prior.arguments
    ]
    if prior.name == "categorical":
        equal = "equal" if len(set(values)) == 1 else "given"
        return f"{equal} probabilities on {len(values)} choices"
    if len(values) > _LONGEST_LIST:
        values = [values[0], "…", values[0]] if len(set(values)) == 1 else []
    if prior.name == "fixed":
        return f"fixed at {', '.join(values) or 'given values'}"
    if labels := _ARGUMENTS.get(prior.name):
        values = [f"{label} {value}" for label, value in zip(labels, values, strict=True)]
    return f"{_LAWS.get(prior.name, prior.name)}({', '.join(values) or '…'})"
