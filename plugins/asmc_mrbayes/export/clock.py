"""The commands that give MrBayes an analysis's clock."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from asmc_bridge.plugin import STRICT, Analysis, Clock, Distribution, Parameter
from asmc_bridge.plugin.formats import format_distribution
from asmc_mrbayes.commands.clock_options import FAMILIES, SHIFTING
from asmc_mrbayes.commands.clocks import (
    AGE_PRIORS,
    CLOCK_RATE,
    COALESCENT_FROM_PRESENT,
    PARAMETERS,
    RATE_LINKS,
)
from asmc_mrbayes.commands.fixed_clock import fixed_clock_tree
from asmc_mrbayes.commands.models import PLOIDIES
from asmc_mrbayes.export.refusal import lacks
from asmc_mrbayes.samples.coordinates import branch_set_users

_AGES = {name: kind for kind, name in AGE_PRIORS.items()}
_AGES[COALESCENT_FROM_PRESENT] = _AGES["coalescence"]
_RATES = {STRICT: STRICT, "wn": "igr", **{name: name for name in RATE_LINKS}}
_BY_ROLE = {p.role: p for group in (*PARAMETERS.values(), [CLOCK_RATE]) for p in group}
_PLOIDY_NAMES = {Distribution("fixed", (copies,)): name for name, copies in PLOIDIES.items()}


def clock_commands(analysis: Analysis, clock: Clock, apply_to: str) -> Iterator[str]:
    ages, rates = _AGES.get(clock.ages.lower()), _RATES.get(clock.rates.lower())
    if ages is None or rates is None:
        raise lacks(f"a clock with {clock.ages} ages and {clock.rates} rates")
    if clock.ages.lower() == "coalescence" and clock.dated_tips:
        raise lacks(
            f"a coalescent that allows for dated tips (its own is {COALESCENT_FROM_PRESENT})"
        )
    yield f"prset {apply_to}brlenspr=clock:{ages[0]} clockvarpr={rates};"
    if ages[1] != "random" or clock.shifts:
        yield f"prset {apply_to}samplestrat={ages[1]}{_shifts(clock)};"
    if clock.root_age and not fixed_clock_tree(analysis):
        yield f"prset {apply_to}treeagepr={_age(clock.root_age, 'the root')};"
    for name in clock.parameters.values():
        parameter = _one_value(analysis.parameter(name))
        role = parameter.role
        if role not in _BY_ROLE:
            raise lacks(f"the parameter {name}")
        if parameter.prior == _BY_ROLE[role].default:
            continue
        if role in ("popsize", "ploidy"):
            _require_dna(analysis, role)
        yield f"{'lset' if role == 'ploidy' else 'prset'} {apply_to}{_option(parameter)};"
    yield from _rate_links(analysis, clock, rates)


def calibration_commands(
    analysis: Analysis, names: Sequence[str], clades: Mapping[frozenset[int], str], apply_to: str
) -> Iterator[str]:
    """They come last, since MrBayes forgets the settings of moves when the model changes.

    Args:
        clades: The name of each constraint that `topologypr` lists.
    """
    clock = analysis.tree.clock
    if clock is None or not clock.calibrations:
        return
    if fixed_clock_tree(analysis):  # which MrBayes takes only once the topology is fixed
        yield f"prset {apply_to}brlenspr=clock:fixed(given1);"
        return
    for each in clock.calibrations:
        node = names[each.taxa[0]] if len(each.taxa) == 1 else clades.get(frozenset(each.taxa))
        if node is None:
            raise lacks(f"a way to calibrate the clade {each.name} of a fixed topology")
        yield f"calibrate {node}={_age(each.prior, each.name)};"
    yield f"prset {apply_to}nodeagepr=calibrated;"
    kind, strategy = _AGES[clock.ages.lower()]
    if (
        kind == "fossilization"
        and strategy != "fossiltip"
        and clock.dated_tips
        and not clock.ancestors
    ):
        tree = "V{all}" if apply_to else "V"
        yield f"propset AddBranch({tree})$prob=0 DelBranch({tree})$prob=0;"


def _shifts(clock: Clock) -> str:
    lists = (dict(clock.shifts).get(role, ()) for role in SHIFTING if clock.shifts)
    return ",".join(
        f" {len(ages)}" + f": {' '.join(map(repr, ages))}" * bool(ages) for ages in lists
    )


def _one_value(parameter: Parameter) -> Parameter:
    """MrBayes has one prior for every interval, and for every set of rates."""
    if not parameter.fixed:
        return parameter
    if len(set(parameter.prior.arguments)) > 1:
        raise lacks(f"a way to fix {parameter.name} at several values")
    return replace(parameter, prior=Distribution("fixed", parameter.prior.arguments[:1]))


def _rate_links(analysis: Analysis, clock: Clock, rates: str) -> Iterator[str]:
    groups = branch_set_users(analysis)
    if len(groups) == 1 or rates == STRICT:
        return
    if rates == "mixed" and len(clock.names("clockmodel")) == 1:
        raise lacks("one choice of mixed clock for unlinked branch rates")
    of_rates, of_variances = RATE_LINKS[rates]
    link = of_variances if analysis.parameter(clock.parameters[of_variances]).size > 1 else of_rates
    yield f"unlink {link}=(all);"
    for group in groups:
        if len(group) > 1:
            yield f"link {link}=({','.join(str(index + 1) for index in group)});"


def _require_dna(analysis: Analysis, role: str) -> None:
    if any(partition.datatype != "dna" for partition in analysis.partitions):
        raise lacks(f"a way to set the {role} of data that are not DNA")


def _option(parameter: Parameter) -> str:
    option, prior = _BY_ROLE[parameter.role].option, parameter.prior
    if option == "ploidy" and prior in _PLOIDY_NAMES:
        return f"ploidy={_PLOIDY_NAMES[prior]}"
    if option == "sampleprob" and parameter.fixed:
        return f"sampleprob={prior.arguments[0]!r}"
    match prior.name, prior.arguments:
        case "truncatednormal", (0, mean, sd) if mean > 0:
            prior = Distribution("normal", (mean, sd))
        case "exponential", (rate,) if option == "popsizepr":
            prior = Distribution("gamma", (1.0, rate))
        case "uniform", (0, _) if option == "popsizepr":
            raise lacks(f"the prior {prior} on {parameter.name}, whose lower bound is 0")
        case "lognormal", (mu, _) if option == "popsizepr" and mu < 0:
            raise lacks(f"the prior {prior} on {parameter.name}, whose log mean is negative")
        case "fixed", (0,) if option == "extinctionpr":
            raise lacks("a birth-death density for no extinction at all")
    if prior.name not in FAMILIES.get(option, ()):
        raise lacks(f"the prior {parameter.prior} on {parameter.name}")
    return f"{option}={format_distribution(prior)}"


def _age(prior: Distribution, node: str) -> str:
    return format_distribution(_by_moments(prior, node))


def _by_moments(prior: Distribution, node: str) -> Distribution:
    """For ages alone, MrBayes takes the mean and standard deviation of a gamma or a lognormal."""
    match prior.name, prior.arguments:
        case "exponential", (rate,) if rate > 0:
            return Distribution("gamma", (1 / rate, 1 / rate))
        case "gamma", (shape, rate) if min(shape, rate) > 0:
            return Distribution("gamma", (shape / rate, math.sqrt(shape) / rate))
        case "lognormal", (mu, sigma) if 0 < sigma < 10 and abs(mu) < 100:
            mean = math.exp(mu + sigma**2 / 2)
            return Distribution("lognormal", (mean, mean * math.sqrt(math.expm1(sigma**2))))
    as_it_is = prior.name in FAMILIES["treeagepr"] and prior.name not in ("gamma", "lognormal")
    if not as_it_is or min(prior.arguments, default=0) < 0:
        raise lacks(f"the prior {prior} on the age of {node}")
    return prior
