"""Priors on the node ages of clock trees, with MrBayes's parameters and their default priors.

## Priors of clocks

Set them with `--prior ROLE=PRIOR`. `--branch-prior` does not apply.

- `treeage` (`treeagepr` in MrBayes): the root's age. The default is `gamma(1,1)`.
- `clockrate` (`clockratepr` in MrBayes): substitutions for each site and unit of time. At 1, ages
  are in substitutions. The default is `fixed(1)`.
- `speciation` (`speciationpr` in MrBayes): speciation less extinction. The default is
  `exponential(10)`.
- `extinction` (`extinctionpr` in MrBayes): extinction over speciation; `fixed(0)` is the Yule
  process. The default is `beta(1,1)`.
- `sampleprob` (`sampleprob` in MrBayes): the share of living species sampled; always fixed. The
  default is `fixed(1)`.
- `fossilization` (`fossilizationpr` in MrBayes): fossilisation, over that and extinction together.
  The default is `beta(1,1)`.
- `popsize` (`popsizepr` in MrBayes): the effective population size. The default is `gamma(1,10)`.
- `ploidy` (`lset ploidy` in MrBayes): gene copies in an individual; always fixed. The default is
  `fixed(2)`.
- `igrvar`, `mixedvar` (`igrvarpr`, `mixedvarpr` in MrBayes): how far branch rates vary. The default
  is `exponential(10)`.
- `tk02var` (`tk02varpr` in MrBayes): likewise. The default is `exponential(1)`.
- `cpprate` (`cppratepr` in MrBayes): jumps in the rate, for each substitution at a site at the
  clock rate. The default is `exponential(0.1)`.
- `cppmultdev` (`cppmultdevpr` in MrBayes): the standard deviation of the log of a jump's factor.
  The default is `fixed(0.4)`.

Besides the usual priors there are `offsetexponential(least,mean)`, `offsetgamma(least,mean,sd)`,
`offsetlognormal(least,mean,sd)` and `truncatednormal(least,mu,sigma)`.

In options and in TOML, it is always `gamma(shape,rate)` and `lognormal(mu,sigma)`. In a NEXUS file,
only `treeagepr` and `calibrate` take a mean and a standard deviation for both, so
`treeagepr=gamma(6,2)` is `--prior 'treeage=gamma(9,1.5)'`.

## Where MrBayes does not normalise

Calibrated priors, and some of MrBayes's other densities, do not integrate to 1. Its chains,
stepping stone included, sample them as if they were normalised as a whole. That model is kept, so
posteriors and log Z are comparable with MrBayes's. It follows that with no data you do not get back
the stated hyperpriors.

- `birthdeath`: it is not conditioned on the number of taxa. Root ages and rates are weighted by
  their chance of giving that many species. With 12 taxa and default priors, the root's mean age is
  2.0, where its stated prior has 1.
- `igr`: branch rates are cut off below 10⁻⁶ and above 100, and the rest is not scaled up. So are
  those of `tk02` and `mixed`. With 12 taxa and default priors, 60% of the mass is left, which
  raises log Z by 0.5. The root's mean age is 1.3.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from asmc_bridge.plugin import Distribution, Parameter
from asmc_bridge.plugin.clocks import AgePrior, DatedTree
from asmc_bridge.plugin.models import Floats, FloatTable, subroutine


def _draw_uniform(
    generator: np.random.Generator, values: FloatTable, root_ages: Floats, taxa: int
) -> FloatTable:
    shares = generator.random((len(root_ages), taxa - 1))
    shares[:, -1] = 1.0
    return shares * root_ages[:, None]


def _uniform(ages: Floats, values: Floats) -> float:
    return math.lgamma(len(ages)) - (len(ages) - 1) * math.log(ages[-1])


def _uniform_node(tree: DatedTree, node: int) -> float:
    if tree.parents[node] >= 0:
        return 0.0
    return math.lgamma(tree.taxa - 1) - (tree.taxa - 2) * math.log(tree.ages[node])


def _uniform_with_dates(tree: DatedTree) -> float:
    """Ronquist et al. (2012). Calibrated nodes cut the tree into parts, in which they are tips.

    In a part, each tip but the youngest and the oldest has a node at a uniform age between it and
    the part's root. At each such node, a random pair of the lineages that are there joins.
    """
    nodes = len(tree.ages)
    parts = np.zeros(nodes, np.int64)
    tips, passed, joined = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    for node in tree.by_age[-2::-1]:
        parent = tree.parents[node]
        parts[node] = parent if tree.calibrated[parent] else parts[parent]
        tips[parts[node]] += node < tree.taxa or tree.calibrated[node]
    result = 0.0
    for node in tree.by_age[:-1]:
        part = parts[node]
        if node < tree.taxa or tree.calibrated[node]:
            passed[part] += 1.0
            if 1.0 < passed[part] < tips[part]:
                result -= math.log(tree.ages[part] - tree.ages[node])
        else:
            lineages = passed[part] - joined[part]
            joined[part] += 1.0
            owners = min(passed[part], tips[part] - 1.0) - joined[part]
            result += math.log(2.0 * owners / (lineages * (lineages - 1.0)))
    return result


# Birth and death (Yang & Rannala 1997). Given the root's age and the number of taxa, the other
# ages are independent. With net speciation r, turnover ε and sampled share ρ, the chance that
# one is below t is proportional to g(t) / (w + (1 - w) g(t)) in g(t) = 1 - exp(-r t), where
# w = (1 - ε) / ρ.


@subroutine
def _log_richness(net: Any, turnover: Any, species: Any, root_age: Any) -> Any:
    """The log chance that two lineages leave this many species, over the most that it can be."""
    log_scale = np.log1p(-turnover * np.exp(-net * root_age))
    log_more = np.log(-np.expm1(-net * root_age)) - log_scale
    log_one = np.log1p(-turnover) - net * root_age - log_scale
    return (species - 2) * (log_more - np.log1p(-2 / species)) + 2 * (log_one - np.log(2 / species))


def _birth_death_mass(values: FloatTable, root_ages: Floats, taxa: int) -> Floats:
    net, turnover, sampled = values.T
    return np.asarray(_log_richness(net, turnover, np.floor(taxa / sampled + 0.5), root_ages))


def _draw_birth_death(
    generator: np.random.Generator, values: FloatTable, root_ages: Floats, taxa: int
) -> FloatTable:
    net, turnover, sampled = values.T[:, :, None]
    w, g = (1 - turnover) / sampled, -np.expm1(-net * root_ages[:, None])
    below = generator.random((len(values), taxa - 2)) * g / (w + (1 - w) * g)
    return np.column_stack([-np.log1p(-below * w / (1 - (1 - w) * below)) / net, root_ages])


@subroutine
def _log_split(age: float, values: Floats) -> float:
    net, w = values[0], (1.0 - values[1]) / values[2]
    return -net * age - 2.0 * math.log(w - (1.0 - w) * math.expm1(-net * age))


@subroutine
def _log_root(age: float, values: Floats, taxa: int) -> float:
    """As in MrBayes, it is not conditioned on the number of taxa, but weighted by its chance."""
    net, turnover, sampled = values[0], values[1], values[2]
    w, g = (1.0 - turnover) / sampled, -math.expm1(-net * age)
    result = math.lgamma(taxa - 1) + (taxa - 2) * math.log(net * w * (w + (1.0 - w) * g) / g)
    return result + float(_log_richness(net, turnover, np.floor(taxa / sampled + 0.5), age))


def _birth_death(ages: Floats, values: Floats) -> float:
    result = _log_root(ages[-1], values, len(ages) + 1)
    for age in ages[:-1]:
        result += _log_split(age, values)
    return result


def _birth_death_node(tree: DatedTree, node: int) -> float:
    if tree.parents[node] < 0:
        return _log_root(tree.ages[node], tree.values[0], tree.taxa)
    return 0.0 if node < tree.taxa else _log_split(tree.ages[node], tree.values[0])


@subroutine
def _log_all_sampled(ages: Floats, net: float, turnover: float) -> float:
    """The density of these splits, were they all that there are below the root."""
    result = 0.0
    for index, age in enumerate(ages):
        log_scale = math.log1p(-turnover * math.exp(-net * age))
        log_alone = math.log1p(-turnover) - net * age - log_scale
        result += (
            2.0 * log_alone if index == len(ages) - 1 else math.log(net) + log_alone - log_scale
        )
    return result


@subroutine
def _split_since(age: float, net: float, turnover: float) -> float:
    """The chance that a lineage of this age which survives has split."""
    return -math.expm1(-net * age) / (1.0 - turnover * math.exp(-net * age))


@subroutine
def _log_unsampled(ages: Floats, sampled: float, chance: float) -> float:
    unseen = np.floor((len(ages) + 1) / sampled + 0.5) - len(ages) - 1
    return unseen * math.log(chance) if unseen else 0.0


def _diversified(ages: Floats, values: Floats) -> float:
    """The splits that were left out are younger than all that are seen (Höhna et al. 2011)."""
    net, turnover = values[0], values[1]
    chance = _split_since(ages.min(), net, turnover)
    return _log_all_sampled(ages, net, turnover) + _log_unsampled(ages, values[2], chance)


def _clustered(ages: Floats, values: Floats) -> float:
    """The splits that were left out are older than all that are seen but the root."""
    net, turnover = values[0], values[1]
    chance = _split_since(ages[-1], net, turnover) - _split_since(ages[:-1].max(), net, turnover)
    return _log_all_sampled(ages, net, turnover) + _log_unsampled(ages, values[2], max(chance, 0.0))


def _draw_coalescent(
    generator: np.random.Generator, values: FloatTable, root_ages: Floats, taxa: int
) -> FloatTable:
    lineages, copies = np.arange(taxa, 1, -1), values.prod(axis=1, keepdims=True)
    waits = generator.exponential(size=(len(values), taxa - 1)) / (lineages * (lineages - 1) / 2)
    return copies * waits.cumsum(axis=1)


def _coalescent(ages: Floats, values: Floats) -> float:
    """Each pair of lineages joins at a rate of one over the number of gene copies."""
    ages.sort()
    copies, result, before = values[0] * values[1], 0.0, 0.0
    for joined, age in enumerate(ages):
        lineages = len(ages) + 1 - joined
        rate = lineages * (lineages - 1) / 2 / copies
        result += math.log(rate) - rate * (age - before)
        before = age
    return result


def _serial_coalescent(tree: DatedTree) -> float:
    """A tip's lineage counts from its own age."""
    copies, result, before, lineages = tree.values[0, 0] * tree.values[0, 1], 0.0, 0.0, 0
    for node in tree.by_age:
        result -= lineages * (lineages - 1) / 2 * (tree.ages[node] - before) / copies
        before, lineages = tree.ages[node], lineages + (1 if node < tree.taxa else -1)
    return result - (tree.taxa - 1) * math.log(copies)


BIRTH_AND_DEATH = (
    Parameter("Net_speciation", "speciation", 1, Distribution("exponential", (10.0,))),
    Parameter("Relative_extinction", "extinction", 1, Distribution("beta", (1.0, 1.0))),
    Parameter("Sampleprob", "sampleprob", 1, Distribution("fixed", (1.0,))),
)
_COALESCENT = AgePrior(
    "coalescence",
    _draw_coalescent,
    _coalescent,
    (
        Parameter("Popsize", "popsize", 1, Distribution("gamma", (1.0, 10.0))),
        Parameter("Ploidy", "ploidy", 1, Distribution("fixed", (2.0,))),
    ),
    given_root_age=False,
    description="Kingman's coalescent, in a population of constant size.",
    log_tree=_serial_coalescent,
)

AGE_PRIORS = [
    AgePrior(
        "uniform",
        _draw_uniform,
        _uniform,
        description="Ages uniform below the root's.",
        log_tree=_uniform_with_dates,
        log_node=_uniform_node,
    ),
    AgePrior(
        "birthdeath",
        _draw_birth_death,
        _birth_death,
        BIRTH_AND_DEATH,
        log_mass=_birth_death_mass,
        description="Speciation and extinction, with species sampled at random.",
        log_node=_birth_death_node,
    ),
    AgePrior(
        "birthdeath-diversity",
        None,
        _diversified,
        BIRTH_AND_DEATH,
        description="Speciation and extinction, with species chosen to be far apart.",
    ),
    AgePrior(
        "birthdeath-cluster",
        None,
        _clustered,
        BIRTH_AND_DEATH,
        description="Speciation and extinction, with species chosen to be close together.",
    ),
    _COALESCENT,
    replace(
        _COALESCENT,
        name="coalescence-mb",
        description="MrBayes's coalescent, which counts even a dated tip's lineage from age 0.",
        log_tree=None,
    ),
]
