"""Rates that change only by jumps, as under the compound Poisson clock (Huelsenbeck et al. 2000).

A branch may have any number of jumps, but a particle holds just three numbers for it: their count,
the rate at its end, and a seed. Given the first two, the jumps' places are uniform and the log rate
between them is a Gaussian bridge. The seed stands for those, and its own prior is uniform. So the
model is exact, with no limit on the count.

A branch without a jump has its parent's rate, which the host keeps up to date.
"""

import math

from asmc_bridge.compiled import random
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.compiled.record import FloatTable
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.model.particles import RATE

_SEEDS = 2**52


@inlined
def count_row(rules: ClockRules, branch_set: int) -> int:
    return RATE + len(rules.of_rates) + branch_set


@inlined
def _seed_row(rules: ClockRules, branch_set: int) -> int:
    return RATE + 2 * len(rules.of_rates) + branch_set


@inlined
def count(rules: ClockRules, dates: FloatTable, branch_set: int, node: int) -> float:
    """On the branch above a node; 0 under other clocks."""
    return dates[count_row(rules, branch_set), node] if rules.jumps else 0.0


@inlined
def has_parents_rate(rules: ClockRules, dates: FloatTable, branch_set: int, node: int) -> bool:
    return rules.jumps != 0 and dates[count_row(rules, branch_set), node] == 0.0


@subroutine
def place(
    rules: ClockRules,
    dates: FloatTable,
    branch_set: int,
    node: int,
    number: int,
    generator: random.Generator,
) -> None:
    """Give a branch so many jumps, at fresh places."""
    dates[count_row(rules, branch_set), node] = number
    dates[_seed_row(rules, branch_set), node] = random.integer(generator, _SEEDS)


@subroutine
def expected(rules: ClockRules, branch_set: int, span: float) -> float:
    """The rate values must be gathered."""
    return call(rules.jumps, (span, rules.of_rates[branch_set].values))


@subroutine
def log_poisson(number: float, mean: float) -> float:
    if number <= 0.0:
        return -mean if number == 0.0 else -math.inf
    return number * math.log(mean) - mean - math.lgamma(number + 1.0)


@subroutine
def mean_rate(
    rules: ClockRules, dates: FloatTable, branch_set: int, node: int, span: float
) -> float:
    """Along the branch above a node."""
    rates, generator = dates[RATE + branch_set], rules.generator
    rate, end = rates[rules.survey.parents[node]], rates[node]
    variance = call(rules.variance, (span, rules.of_rates[branch_set].values))
    random.restart(generator, int(dates[_seed_row(rules, branch_set), node]), 0)
    total, left = 0.0, 1.0
    for to_come in range(int(count(rules, dates, branch_set, node)), 0, -1):
        after = left * random.uniform(generator) ** (1.0 / to_come)
        total, left = total + (left - after) * rate, after
        if to_come > 1:
            noise = math.sqrt(variance * (to_come - 1) / to_come) * random.normal(generator)
            rate *= math.exp(math.log(end / rate) / to_come + noise)
    return total + left * end
