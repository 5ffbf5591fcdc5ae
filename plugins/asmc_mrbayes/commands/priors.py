"""`prset`. Each reader takes one option's value from the tokens, and checks it."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from asmc_bridge.plugin import Distribution
from asmc_mrbayes.commands import clock_options, site_options
from asmc_mrbayes.commands.arguments import (
    check,
    read_family,
    read_fixed_share,
    read_numbers,
    read_positive,
    read_positive_prior,
    read_uniform,
)
from asmc_mrbayes.commands.call import Call
from asmc_mrbayes.commands.session import Division, NamedConstraint, Setting
from asmc_mrbayes.nexus.sets import Names, Universe
from asmc_mrbayes.nexus.tokens import Tokens, excerpt
from asmc_mrbayes.nexus.trees import UserTree

MIXED_AAMODELS = 10
AAMODELS = (
    *("Poisson", "Jones", "Dayhoff", "mtREV", "mtMam", "WAG", "rtREV", "cpREV", "VT", "Blosum"),
    *("LG", "Equalin", "GTR"),
)
_OLD_BLOSUM = re.compile(r"blos(s\w*)?\b", re.IGNORECASE)
_BRANCH_PRIORS = {
    "uniform": "uniform",
    "exponential": "exponential",
    "gammadirichlet": "gammadir",
    "invgamdirichlet": "invgammadir",
    "twoexponential": "twoexp",
}
_CLOCKS = (
    *("uniform", "birthdeath", "coalescence"),
    *("speciestreecoalescence", "fossilization", "fixed"),
)


class TreePrior(NamedTuple):
    """A value of `topologypr` or `brlenspr`, with whatever its kind refers to."""

    kind: str
    tree: UserTree | None = None
    constraints: tuple[NamedConstraint, ...] = ()


def prset(call: Call) -> None:
    divisions = call.data.divisions
    for spelling in call.options():
        option = clock_options.SYNONYMS.get(spelling, spelling)
        if option == "applyto":
            divisions = call.read_divisions()
        elif option == "ratepr":
            _set_rates(call, divisions)
        elif option == "brlenspr":
            _set_branch_lengths(call, divisions)
        elif option == "topologypr":
            _set_topology(call, divisions)
        else:
            value = _READERS[option](call)
            _set(call, divisions, option, value)
            if option == "statefreqpr" and value.name == "dirichlet":
                # It outlives a later `fixed`, and still has a say in linking.
                _set(call, divisions, "statefreqdir", value)


def _set(call: Call, divisions: list[Division], option: str, value: Any) -> None:
    setting = Setting(value, call.origin())
    for division in divisions:
        division.settings[option] = setting


def _tratio(call: Call) -> Distribution:
    if read_family(call, "beta", "fixed") == "beta":
        return Distribution("betaprime", read_positive(call, 2))
    return Distribution("fixed", read_positive(call, 1))


def _exchange_rates(call: Call, size: int) -> Distribution:
    if read_family(call, "dirichlet", "fixed") == "fixed":
        return Distribution("fixed", read_positive(call, size))
    return dirichlet(read_positive(call, 1, size), size)


def dirichlet(concentrations: tuple[float, ...], size: int) -> Distribution:
    """MrBayes takes a single number as the sum of the concentrations."""
    if len(concentrations) == 1:
        concentrations = (concentrations[0] / size,) * size
    return Distribution("dirichlet", concentrations)


def _mixed_rates(call: Call) -> Distribution:
    read_family(call, "symdir")
    return Distribution("dirichlet", read_positive(call, 1) * 6)


def _frequencies(call: Call) -> Distribution:
    """The number of states is not known yet. `equal` and `empirical` stand for fixed values."""
    tokens = call.tokens
    family = read_family(call, "dirichlet", "fixed")
    tokens.expect("(")
    if family == "fixed" and tokens.at("e", "E"):
        kind = tokens.keyword(("equal", "empirical"), "a kind of frequencies", suffixes=True)
        tokens.expect(")")
        return Distribution(kind)
    numbers = tokens.numbers()
    tokens.expect(")")
    check(call, min(numbers) > 0, "values above 0")
    check(call, family != "fixed" or abs(sum(numbers) - 1) <= 1.001e-3, "values that sum to 1")
    return Distribution(family, numbers)


def _aamodel(call: Call) -> str | Distribution:
    """The name of a fixed model, or the prior over the mixed ones."""
    tokens = call.tokens
    if read_family(call, "fixed", "mixed") == "fixed":
        tokens.expect("(")
        if tokens.take(_OLD_BLOSUM):
            name = "Blosum"
        else:
            name = tokens.keyword(AAMODELS, "an amino acid model", suffixes=True)
        tokens.expect(")")
        return name
    log_weights = [0.0] * MIXED_AAMODELS
    if tokens.accept("("):
        log_weights = [_log_weight(call)]
        while tokens.accept(","):
            log_weights.append(_log_weight(call))
        tokens.expect(")")
        check(call, len(log_weights) == MIXED_AAMODELS, f"{MIXED_AAMODELS} probabilities")
        check(call, max(log_weights) > -math.inf, "a probability above 0")
    weights = [math.exp(log_weight - max(log_weights)) for log_weight in log_weights]
    return Distribution("categorical", tuple(weight / sum(weights) for weight in weights))


def _log_weight(call: Call) -> float:
    if call.tokens.at("e", "E"):
        call.tokens.keyword(("exponential",), "a probability")
        return read_numbers(call, 1)[0]
    weight = call.tokens.number()
    check(call, weight >= 0, "probabilities of at least 0")
    return math.log(weight) if weight else -math.inf


def _pinvar(call: Call) -> Distribution:
    if read_family(call, "uniform", "fixed") == "uniform":
        return read_uniform(call, 1)
    return read_fixed_share(call)


_READERS: Mapping[str, Callable[[Call], Any]] = {
    "tratiopr": _tratio,
    "revmatpr": lambda call: _exchange_rates(call, 6),
    "aarevmatpr": lambda call: _exchange_rates(call, 190),
    "revratepr": _mixed_rates,
    "statefreqpr": _frequencies,
    "aamodelpr": _aamodel,
    "shapepr": lambda call: read_positive_prior(call, "uniform", "exponential", "fixed"),
    "pinvarpr": _pinvar,
    **site_options.READERS,
    "seqerror": Call.skip_value,
    **clock_options.READERS,
}


def _set_rates(call: Call, divisions: list[Division]) -> None:
    """Give each division its concentration in the Dirichlet prior, or None for a fixed rate."""
    family = read_family(call, "fixed", "variable", "dirichlet")
    values: tuple[float | None, ...] = (None if family == "fixed" else 1.0,) * len(divisions)
    if family == "dirichlet":
        values = read_positive(call, len(divisions))
    origin = call.origin()
    for division, value in zip(divisions, values, strict=True):
        division.settings["ratepr"] = Setting(value, origin)


def _set_topology(call: Call, divisions: list[Division]) -> None:
    prior = TreePrior(read_family(call, "uniform", "constraints", "fixed", "speciestree"))
    if prior.kind == "fixed":
        prior = TreePrior(prior.kind, _user_tree(call))
    elif prior.kind == "constraints":
        prior = TreePrior(prior.kind, None, _constraints(call.tokens, call.data.constraints))
    _set(call, divisions, "topologypr", prior)
    for division in divisions:
        lengths = division.get("brlenspr")
        if prior.kind != "fixed" and lengths and lengths.kind == "fixed":
            del division.settings["brlenspr"]
            call.warn("as in MrBayes, freeing the topology frees the branch lengths too")


def _constraints(tokens: Tokens, defined: Names[NamedConstraint]) -> tuple[NamedConstraint, ...]:
    labels = Names((name, index) for index, name in enumerate(defined))
    universe = Universe("constraint", len(defined), labels)
    tokens.expect("(")
    chosen = set(universe.read_set(tokens).tolist())
    while tokens.accept(","):
        chosen.update(universe.read_set(tokens).tolist())
    tokens.expect(")")
    constraints = defined.values()
    return tuple(constraints[index] for index in sorted(chosen))


def _user_tree(call: Call) -> UserTree:
    tokens = call.tokens
    tokens.expect("(")
    location = tokens.location
    tree = call.session.trees.find(tokens.name("a tree's name"), "tree", location)
    tokens.expect(")")
    return tree


def _set_branch_lengths(call: Call, divisions: list[Division]) -> None:
    """The unconstrained prior is kept apart, because it comes back when lengths are freed."""
    tokens = call.tokens
    prior = TreePrior(read_family(call, "unconstrained", "clock", "fixed"))
    if prior.kind == "clock" and "clock" not in divisions[0].settings:
        _warn_of_lost_clades(call, divisions[0])
    for division in divisions:
        division.settings.pop("clock", None)
    if prior.kind == "fixed":
        prior = TreePrior(prior.kind, _user_tree(call))
    elif prior.kind == "clock":
        tokens.expect(":")
        ages = tokens.keyword(_CLOCKS, "a prior on clock trees", suffixes=True)
        if ages == "fixed":
            prior = TreePrior(prior.kind, _user_tree(call))
        _set(call, divisions, "clock", ages)
    else:
        tokens.expect(":")
        _set(call, divisions, "unconstrained", _unconstrained(call))
    _set(call, divisions, "brlenspr", prior)


def _warn_of_lost_clades(call: Call, division: Division) -> None:
    """An earlier command made MrBayes test its constraints on an unrooted tree, and for good."""
    topology, data = division.settings.get("topologypr"), call.data
    if topology is None or topology.origin.command is call.tokens.command:
        return
    for name, _, taxa, *_ in (c for c in topology.value.constraints if c.kind == "hard"):
        if data.outgroup in taxa and (~data.deleted[taxa]).sum() == (~data.deleted).sum() - 1:
            call.warn(
                f"the constraint {excerpt(name)} holds here, but MrBayes 3.2.7a drops it, so its "
                "results will differ; set brlenspr before topologypr to have it in both"
            )


def _unconstrained(call: Call) -> Distribution:
    word = call.tokens.keyword(_BRANCH_PRIORS, "a prior on branch lengths", suffixes=True)
    name = _BRANCH_PRIORS[word]
    if name == "uniform":
        return read_uniform(call)
    arguments = read_positive(call, {"exponential": 1, "twoexp": 2}.get(name, 4))
    check(call, name != "invgammadir" or arguments[0] > 2, "a first value above 2")
    return Distribution(name, arguments)
