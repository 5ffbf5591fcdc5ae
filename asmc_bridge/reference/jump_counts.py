"""The reference's number of jumps on a branch, under a clock whose rates change by jumps.

It is the prior's Poisson, with two factors for each clade: one of the mean that decides whether
there is any jump, and one of the mean that then decides how many.
"""

import math

import numpy as np

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.clock import jumps
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.reference.lengths import RARE, slot_sums
from asmc_bridge.reference.tables import Reference
from asmc_bridge.reference.topology import Placement

# Limits on the two means. The first keeps a branch without a jump within reach wherever the prior
# does, and the second keeps a draw from taking long.
_SUREST, _MOST = 5.0, 1e4
_FITTING_STEPS = 15


@subroutine
def _means(
    reference: Reference, rules: ClockRules, branch_set: int, node: int, span: float
) -> tuple[float, float]:
    slot = find(reference.clades.keys, rules.survey.keys[node])
    factors = reference.dates.rates[branch_set].jumps[slot]
    mean = jumps.expected(rules, branch_set, span)
    return min(factors[0] * mean, max(mean, _SUREST)), min(factors[1] * mean, _MOST)


@subroutine
def log_chance(
    reference: Reference, rules: ClockRules, branch_set: int, node: int, span: float, count: float
) -> float:
    of_any, of_more = _means(reference, rules, branch_set, node, span)
    if count == 0.0:
        return -of_any
    return math.log(math.expm1(-of_any) / math.expm1(-of_more)) + jumps.log_poisson(count, of_more)


@subroutine
def draw(
    reference: Reference,
    rules: ClockRules,
    branch_set: int,
    node: int,
    span: float,
    generator: random.Generator,
) -> int:
    of_any, of_more = _means(reference, rules, branch_set, node, span)
    if not -math.log(random.uniform(generator)) < of_any:
        return 0
    count, time = 1, -math.log1p(random.uniform(generator) * math.expm1(-of_more))
    while (time := time - math.log(random.uniform(generator))) < of_more:
        count += 1
    return count


def fit_factors(
    found: FloatTable, expected: FloatTable, places: Placement, counts: Floats
) -> FloatTable:
    """Those that give each clade the jumps that were `found`, as particles by branches."""

    def sums(amounts: FloatTable) -> Floats:
        return slot_sums(amounts, places.splits[:, 1:], places.split_slots, counts) + RARE

    factors, some = np.ones((2, places.split_slots)), np.sign(found)
    for _ in range(_FITTING_STEPS):
        of_any, of_more = np.maximum(factors[:, places.splits[:, 1:]] * expected, 1e-300)
        factors[0] *= sums(some) / sums(-np.expm1(-of_any))
        factors[1] *= sums(found) / sums(some * of_more / -np.expm1(-of_more))
    return np.where(places.listed[:, None], factors.T, 1.0).copy()
