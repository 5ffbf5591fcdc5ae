"""The commands for a partition's suffixes, and for the priors of their parameters."""

import itertools
from collections.abc import Iterator

from asmc_bridge.plugin import Analysis, Distribution, Parameter, Partition
from asmc_bridge.plugin.formats import GENETIC_CODES, format_distribution
from asmc_mrbayes.commands.site_models import CODON_SUFFIXES, RATE_MODELS, REPORTS, ROLES
from asmc_mrbayes.commands.site_options import M3_STEPS
from asmc_mrbayes.export.refusal import lacks
from asmc_mrbayes.samples.coordinates import is_mixture

_MOST_CATEGORIES = 19
_OMEGAVARS = {suffix: value for value, suffix in CODON_SUFFIXES.items()}
_RATES = {suffix: value for value, suffix in RATE_MODELS.items()}
#: The priors that MrBayes allows in each role, besides `fixed`.
_FAMILIES = {
    "omega": ("betaprime",),
    "omega1": ("beta",),
    "omega3": ("uniform",),
    "omegaweights": ("dirichlet",),
    "symdir": ("uniform", "exponential"),
    "switchrates": ("uniform", "exponential"),
}


def base_model(partition: Partition) -> str:
    return partition.model.partition("+")[0]


def suffix_commands(partition: Partition, apply_to: str) -> Iterator[str]:
    """They come first, since `nucmodel` undoes `statefreqpr`."""
    suffix = partition.model.partition("+")[2]
    if suffix == "Cov" or "freerates" in partition.parameters:
        yield "set usebeagle=no; [With BEAGLE, this model's likelihood is wrong.]"
    if suffix in _OMEGAVARS:
        if partition.code not in GENETIC_CODES:
            raise lacks(f"the genetic code {partition.code}")
        if apply_to and "omegaweights" in partition.parameters:
            yield "set beagleresource=0; [MrBayes 3.2.7a crashes if it has to choose one.]"
        yield f"lset {apply_to}nucmodel=codon omegavar={_OMEGAVARS[suffix]} code={partition.code};"
    elif suffix == "Doublet":
        yield f"lset {apply_to}nucmodel=doublet;"
    elif suffix == "Cov":
        yield f"lset {apply_to}covarion=yes;"
    elif suffix.rstrip("0123456789") == "Beta":
        yield f"lset {apply_to}nbetacat={_count(int(suffix.removeprefix('Beta') or 5))};"
    elif suffix:
        raise lacks(f"the model {partition.model}")
    if reports := [f"{name}=yes" for name in REPORTS if name in partition.reports]:
        yield f"report {apply_to}{' '.join(reports)};"


def pairs_command(spans: Iterator[tuple[Partition, int, int]]) -> Iterator[str]:
    firsts = [n for p, first, last in spans if p.width == 2 for n in range(first, last, 2)]
    if firsts:
        yield f"pairs {', '.join(f'{n}:{n + 1}' for n in firsts)};"


def rate_options(analysis: Analysis, partition: Partition) -> str:
    roles, model = partition.parameters, partition.rate_model
    invariable = "pinvar" in roles
    if partition.code and {"shape", "freerates", "pinvar"} & roles.keys():
        raise lacks("rates that vary among codons")
    if invariable and ("switchrates" in roles or "freerates" in roles or model in _RATES):
        raise lacks("invariable sites beside a covarion model, or rates other than gamma")
    if "freerates" in roles:
        if not is_mixture(analysis, analysis.parameter(roles["freerates"])):
            raise lacks("free rates (+R)")
        return f"rates=kmixture nmixtcat={_count(partition.categories)}"
    if "shape" not in roles:
        return f"rates={'propinv' if invariable else 'equal'}"
    if model == Partition.rate_model:
        rates = "invgamma" if invariable else "gamma"
    elif (rates := _RATES.get(model, "")) == "adgamma":
        raise lacks("a right likelihood for autocorrelated rates")
    elif not rates:
        raise lacks(f"the rate model {model}")
    return f"rates={rates} ngammacat={_count(partition.categories, 'gamma rates')}"


def _count(categories: int, what: str = "a model") -> int:
    if not 2 <= categories <= _MOST_CATEGORIES:
        raise lacks(f"{what} in {categories} categories")
    return categories


def site_prior(parameter: Parameter) -> str | None:
    """The option of `prset` for a parameter in one of the `ROLES`, if it needs one."""
    role, prior = parameter.role, parameter.prior
    option, name, values = ROLES[role].option, prior.name, prior.arguments
    if role in ("omegabeta", "omegagamma"):
        if prior != ROLES[role].default:
            raise lacks(f"the prior {prior} on {parameter.name}")
        return None
    if role == "omegaweights" and parameter.size == 2:  # M10 reads two of three
        values += (float(name != "fixed"),)
    if role == "omegasteps" and prior == M3_STEPS:
        return f"{option}=exponential"
    if role == "omegasteps" and name == "fixed":
        values = tuple(itertools.accumulate(values))
    elif (role, name, values[:1]) == ("omega3", "offsetexponential", (1,)):
        name, values = "exponential", (1 / (values[1] - 1),)
    elif name not in ("fixed", *_FAMILIES.get(role, ())):
        raise lacks(f"the prior {prior} on {parameter.name}")
    name = "dirichlet" if name == "betaprime" else name
    return f"{option}={format_distribution(Distribution(name, values))}"
