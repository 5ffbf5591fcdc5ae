"""The fossilised birth-death process (Stadler 2010; Gavryushkina et al. 2014; Zhang et al. 2016).

Lineages split at the rate λ, die at μ and leave fossils at ψ, and the share ρ of those alive today
is sampled. As in MrBayes, a density is conditional on the root's age and on each of its sides
leaving a sample, but not on how many samples there are.

A lineage of age t leaves no sample with the chance p(t). A branch from age t down to s has the
density q(t) / q(s), so over a tree each node is left with one factor of q or of its inverse.
"""

import math

import numpy as np

from asmc_bridge.plugin import Distribution, Parameter
from asmc_bridge.plugin.clocks import AgePrior, DatedTree
from asmc_bridge.plugin.models import Floats, FloatTable, subroutine
from asmc_models.age_priors import BIRTH_AND_DEATH

# The columns of a table of intervals. The first four are given. SAMPLED is 1 - p at the start,
# MISSED is p, and LOG_Q is log q there. The rest are constants of the interval's solution.
_START, _BIRTH, _DEATH, _FOSSILS, _SAMPLED, _MISSED, _LOG_Q, _DECAY, _WEIGHT, _LIMIT = range(10)
# In the first row only: the log factors that each living tip and the root bring.
_LOG_LIVING, _LOG_UNSEEN = 10, 11
# Under diversified sampling, all that was left out is younger than this share of all that is seen.
_CUT = 0.95


@subroutine
def _solve(row: Floats, age: float) -> tuple[float, float, float]:
    """1 - p, p and log q at an age within an interval. No term is negative, so none cancels."""
    elapsed = row[_DECAY] * (age - row[_START])
    left, gone = 2.0 * math.exp(-elapsed), -row[_WEIGHT] * math.expm1(-elapsed)
    total = left + gone
    at_length = 2.0 * row[_DEATH] / (row[_BIRTH] + row[_DEATH] + row[_FOSSILS] + row[_DECAY])
    return (
        (left * row[_SAMPLED] + gone * row[_LIMIT]) / total,
        (left * row[_MISSED] + gone * at_length) / total,
        row[_LOG_Q] - elapsed - 2.0 * math.log(0.5 * total),
    )


@subroutine
def _complete(table: FloatTable, sampled: float) -> None:
    at_start, table[0, _LOG_LIVING] = (sampled, 1.0 - sampled, 0.0), math.log(sampled)
    for index in range(len(table)):
        row = table[index]
        if index:
            at_start = _solve(table[index - 1], row[_START])
        row[_SAMPLED], row[_MISSED], row[_LOG_Q] = at_start
        net, product = row[_BIRTH] - row[_DEATH] - row[_FOSSILS], 4.0 * row[_BIRTH] * row[_FOSSILS]
        row[_DECAY] = math.sqrt(net**2 + product)
        large = row[_DECAY] + abs(net)
        plus, minus = (large, product / large) if net > 0.0 else (product / large, large)
        row[_WEIGHT] = (minus + 2.0 * row[_BIRTH] * row[_SAMPLED]) / row[_DECAY]
        row[_LIMIT] = 0.5 * plus / row[_BIRTH]


@subroutine
def _set_rates(row: Floats, start: float, values: Floats) -> None:
    """From λ - μ, μ / λ and ψ / (μ + ψ)."""
    row[_START], row[_BIRTH] = start, values[0] / (1.0 - values[1])
    row[_DEATH] = row[_BIRTH] * values[1]
    row[_FOSSILS] = row[_DEATH] * values[3] / (1.0 - values[3])


@subroutine
def _log_factor(tree: DatedTree, node: int, ends_lineage: bool) -> float:
    """With `ends_lineage`, a fossil has no descendants, and trees are MrBayes's oriented ones."""
    table, age, parent, interval = tree.table, tree.ages[node], tree.parents[node], 0
    if age == 0.0:
        return table[0, _LOG_LIVING]
    while interval + 1 < len(table) and table[interval + 1, _START] < age:
        interval += 1
    row, orders = table[interval], 1.0 if ends_lineage else 2.0
    seen, missed, log_q = _solve(row, age)
    if parent < 0:
        result = math.log(orders / seen**2) + 2.0 * log_q + table[0, _LOG_UNSEEN]
    elif node >= tree.taxa:
        result = math.log(orders * row[_BIRTH]) + log_q
    elif age < tree.ages[parent]:
        result = math.log(row[_FOSSILS] * (1.0 if ends_lineage else missed)) - log_q
    elif tree.parents[parent] < 0:  # a sampled ancestor, whose parent is no split after all
        result = math.log(row[_FOSSILS] / orders) - row[_LOG_Q]
    else:
        result = math.log(row[_FOSSILS] / (orders * row[_BIRTH])) - log_q
    return result if result < math.inf else -math.inf  # at rates that overflow


def _with_ancestors(tree: DatedTree, node: int) -> float:
    return _log_factor(tree, node, False)


def _without_ancestors(tree: DatedTree, node: int) -> float:
    return _log_factor(tree, node, True)


def _tabulate_random(tree: DatedTree) -> None:
    for index, start in enumerate(tree.starts):
        _set_rates(tree.table[index], start, tree.values[index])
    tree.table[-1, _START] = math.inf
    _complete(tree.table[:-1], tree.values[0, 2])


def _tabulate_fossil_tips(tree: DatedTree) -> None:
    """A fossil ends its lineage, so the first two values are λ - μ - ψ and (μ + ψ) / λ."""
    table, values = tree.table, tree.values[0]
    table[0, _BIRTH] = values[0] / (1.0 - values[1])
    table[0, _DEATH] = table[0, _BIRTH] * values[1] * (1.0 - values[3])
    table[0, _FOSSILS] = table[0, _BIRTH] * values[1] * values[3]
    table[-1, _START] = math.inf
    _complete(table[:-1], values[2])


def _tabulate_diversified(tree: DatedTree) -> None:
    """Every lineage at the cut has one living sample. There are no fossils after it."""
    table, living = tree.table, tree.living
    cut = _CUT * (min(tree.youngest, tree.starts[1]) if len(tree.starts) > 1 else tree.youngest)
    for index, start in enumerate(tree.starts):
        _set_rates(table[index + 1], max(start, cut), tree.values[index])
    _set_rates(table[0], 0.0, tree.values[0])
    table[0, _FOSSILS] = 0.0
    _complete(table, 1.0)
    net, turnover, sampled = tree.values[0, 0], tree.values[0, 1], tree.values[0, 2]
    unseen = np.floor(living / sampled + 0.5) - living if living else 0.0
    chance = -math.expm1(-net * cut) / (1.0 - turnover * math.exp(-net * cut))
    table[0, _LOG_UNSEEN] = unseen * math.log(chance) if unseen else 0.0


_PARAMETERS = (
    *BIRTH_AND_DEATH,
    Parameter("Relative_fossilization", "fossilization", 1, Distribution("beta", (1.0, 1.0))),
)
_SHIFTING = "speciation", "extinction", "fossilization"

AGE_PRIORS = [
    AgePrior(
        "fossilization",
        None,
        None,
        _PARAMETERS,
        description="Fossilised birth-death, with sampled ancestors.",
        log_node=_with_ancestors,
        tabulate=_tabulate_random,
        ancestors=True,
        shifting=_SHIFTING,
    ),
    AgePrior(
        "fossilization-fossiltip",
        None,
        None,
        _PARAMETERS,
        description="Fossilised birth-death, in which a fossil ends its lineage.",
        log_node=_without_ancestors,
        tabulate=_tabulate_fossil_tips,
    ),
    AgePrior(
        "fossilization-diversity",
        None,
        None,
        _PARAMETERS,
        description="Fossilised birth-death, with living species chosen to be far apart.",
        log_node=_with_ancestors,
        tabulate=_tabulate_diversified,
        ancestors=True,
        shifting=_SHIFTING,
    ),
]
