"""The options of `prset` that bear on clock trees alone."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from asmc_bridge.plugin import Distribution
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

#: Options that older and later releases have for one of 3.2.7a.
SYNONYMS = {"ibrvarpr": "igrvarpr", "wnvarpr": "igrvarpr", "bmvarpr": "tk02varpr"}

_RATES = {name: name for name in ("strict", "igr", "cpp", "tk02", "mixed")}
_RATES |= {"ibr": "igr", "wn": "igr", "bm": "tk02"}
_OFFSET_FAMILIES = ("offsetexponential", "offsetgamma", "offsetlognormal", "truncatednormal")
#: The roles whose shifts `samplestrat` lists, as in `random 2: 60 30, 0, 1: 45`.
SHIFTING = "fossilization", "speciation", "extinction"
_MOST_SHIFTS = 99

#: The priors that each option takes.
FAMILIES = {
    "treeagepr": ("fixed", "uniform", "gamma", "lognormal", *_OFFSET_FAMILIES),
    "clockratepr": ("fixed", "normal", "lognormal", "exponential", "gamma"),
    "igrvarpr": ("fixed", "exponential", "uniform"),
    "tk02varpr": ("fixed", "exponential", "uniform"),
    "mixedvarpr": ("fixed", "exponential", "uniform"),
    "cppratepr": ("fixed", "exponential"),
    "cppmultdevpr": ("fixed",),
    "fossilizationpr": ("fixed", "beta"),
    "speciationpr": ("fixed", "exponential", "uniform"),
    "extinctionpr": ("fixed", "beta"),
    "popsizepr": ("fixed", "uniform", "normal", "lognormal", "gamma"),
}


class Sampling(NamedTuple):
    """A value of `samplestrat`. `shifts` is as in `Clock`."""

    strategy: str
    shifts: tuple[tuple[str, tuple[float, ...]], ...] = ()


def read_age(call: Call, of_a_node: bool = False) -> Distribution | None:
    """For ages alone, a gamma or a lognormal is given by its mean and standard deviation."""
    family = read_family(call, *FAMILIES["treeagepr"], *["unconstrained"] * of_a_node)
    if family == "unconstrained":
        return None
    if family == "fixed" and of_a_node:
        ages = read_numbers(call, 1)
        check(call, ages[0] >= 0, "an age of 0 or more")
        return Distribution(family, ages)
    if family == "fixed":
        return Distribution(family, read_positive(call, 1))
    if family == "uniform":
        return read_uniform(call)
    if family in _OFFSET_FAMILIES:
        least, mean, *sd = read_numbers(call, 2 if family == "offsetexponential" else 3)
        check(call, least >= 0, "a least age of 0 or more")
        check(call, mean > least or family == "truncatednormal", "a mean above the least age")
        check(call, all(value > 0 for value in sd), "a standard deviation above 0")
        return Distribution(family, (least, mean, *sd))
    mean, spread = read_positive(call, 2)
    ratio = mean / spread
    check(call, 1e-100 < ratio < 1e100, "a mean and a standard deviation that are less far apart")
    if family == "gamma":
        return Distribution(family, (ratio**2, ratio / spread))
    variance = math.log1p(ratio**-2)
    return Distribution(family, (math.log(mean) - variance / 2, math.sqrt(variance)))


def _positive(option: str) -> Callable[[Call], Distribution]:
    return lambda call: read_positive_prior(call, *FAMILIES[option])


def _share(call: Call) -> Distribution:
    if read_family(call, *FAMILIES["extinctionpr"]) == "beta":
        return Distribution("beta", read_positive(call, 2))
    return read_fixed_share(call)


def _sampled_share(call: Call) -> Distribution:
    """A share of 0 is for samples of fossils alone, so only a model can rule it out."""
    share = call.tokens.number()
    check(call, 0 <= share <= 1, "a value from 0 to 1")
    return Distribution("fixed", (share,))


def _calibrated(call: Call) -> bool:
    return read_family(call, "unconstrained", "calibrated") == "calibrated"


def _sampling(call: Call) -> Sampling:
    tokens, shifts = call.tokens, []
    name = tokens.keyword(("random", "diversity", "cluster", "fossiltip"), "a sampling strategy")
    for role in SHIFTING:
        if not tokens.at(*"0123456789"):
            break
        if count := tokens.integer("a number of shifts", 0, _MOST_SHIFTS):
            tokens.expect(":")
            ages = tuple(tokens.number() for _ in range(count))
            falling = all(a > b for a, b in itertools.pairwise((*ages, 0.0)))
            check(call, falling, "shifts at ages above 0, from the oldest to the youngest")
            shifts.append((role, ages))
        tokens.accept(",")
    check(call, not shifts or name in ("random", "diversity"), "random or diversity for its shifts")
    return Sampling(name, tuple(shifts))


def _grows(call: Call) -> bool:
    family = read_family(call, "uniform", "exponential", "fixed", "normal")
    return (family, read_numbers(call, 1, 2)) != ("fixed", (0.0,))


READERS: Mapping[str, Callable[[Call], Any]] = {
    "treeagepr": read_age,
    "nodeagepr": _calibrated,
    "clockratepr": _positive("clockratepr"),
    "clockvarpr": lambda call: _RATES[call.tokens.keyword(_RATES, "a kind of clock")],
    "igrvarpr": _positive("igrvarpr"),
    "tk02varpr": _positive("tk02varpr"),
    "mixedvarpr": _positive("mixedvarpr"),
    "cppratepr": _positive("cppratepr"),
    "cppmultdevpr": _positive("cppmultdevpr"),
    "speciationpr": _positive("speciationpr"),
    "extinctionpr": _share,
    "fossilizationpr": _share,
    "sampleprob": _sampled_share,
    "samplestrat": _sampling,
    "popsizepr": _positive("popsizepr"),
    "growthpr": _grows,
}
