"""The reference's ages and rates for a clock tree, given its topology and parameters.

The root's depth is a log t, whose centre follows the parameters. Each other node's age is a beta
share of its parent's. Where the prior has no exact draws, as under calibrations, the ages are
those of `calibrated_ages` instead; or with no data, they and the topology are those of `lineages`.
The rates are those of `rates`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.clock.rules import ClockRules, gather_rate_values
from asmc_bridge.model.clock.survey import is_inner, load, survey_tree
from asmc_bridge.model.particles import AGE, NO_RATE, RATE
from asmc_bridge.reference import calibrated_ages
from asmc_bridge.reference.coordinates import dot, whiten
from asmc_bridge.reference.draw_lineages import draw_lineages
from asmc_bridge.reference.rates import draw_rates, log_rates, set_stretches
from asmc_bridge.reference.tables import Reference, by_lineages, division_key, end_of

DEGREES = 8.0
_LOG_T_CONSTANT = (
    math.lgamma((DEGREES + 1) / 2) - math.lgamma(DEGREES / 2) - math.log(DEGREES * math.pi) / 2
)


@subroutine
def guess_shape(usual: Any, size: Any, depth_trust: float) -> Any:
    """The `a` of a beta(a, 1) share, for a clade in a new place. It works on arrays too.

    It lies between what uniform ages would give and what aims at the clade's `usual` share of
    this parent, which is 0 if the clade is new as well.
    """
    mean = np.minimum(usual, 0.9)
    odds = mean / (1.0 - mean) + (usual == 0.0) * (size - 1.0) + 0.1
    return odds**depth_trust * (size - 1.0) ** (1.0 - depth_trust)


@subroutine
def _share(
    reference: Reference, rules: ClockRules, node: int, depth_above: float
) -> tuple[float, float, float]:
    """The two shapes and the log constant of a node's share of its parent's age."""
    survey, table = rules.survey, reference.dates
    key = survey.keys[node]
    sibling = survey.keys[survey.parents[node]] ^ key
    division = find(reference.clades.division_keys, division_key(key, sibling))
    end = end_of(division, key, min(key, sibling))
    if table.shares[end, 0] > 0.0:
        return table.shares[end, 0], table.shares[end, 1], table.shares[end, 2]
    usual = table.depths[find(reference.clades.keys, key)] / depth_above
    shape = table.closeness * guess_shape(usual, survey.sizes[node], table.depth_trust)
    return shape, 1.0, math.log(shape)


@subroutine
def _log_age(
    reference: Reference,
    rules: ClockRules,
    ages: Floats,
    clock_rate: float,
    whitened: Floats,
    node: int,
) -> float:
    table, survey, age = reference.dates, rules.survey, ages[node]
    if node == survey.order[0]:
        if rules.youngest == rules.oldest:
            return 0.0
        centre = table.log_depth + dot(table.depth_slopes, whitened)
        z = (math.log(age * clock_rate) - centre) / table.depth_scale
        result = _LOG_T_CONSTANT - 0.5 * (DEGREES + 1.0) * math.log1p(z * z / DEGREES)
        return result - math.log(table.depth_scale * age)
    if not is_inner(survey, node):
        return 0.0
    above = ages[survey.parents[node]]
    a, b, log_constant = _share(reference, rules, node, above * clock_rate)
    result = log_constant + (a - 1.0) * math.log(age / above) - math.log(above)
    return result + (b - 1.0) * math.log((above - age) / above)


@subroutine
def log_node(
    reference: Reference,
    rules: ClockRules,
    dates: FloatTable,
    values: Floats,
    whitened: Floats,
    node: int,
) -> float:
    """The log density of a node's age and rates.

    The survey must be complete, the rate values gathered and the stretches set.
    """
    ages, clock_rate = dates[AGE], values[rules.clock_rate]
    if rules.exact:
        result = _log_age(reference, rules, ages, clock_rate, whitened, node)
    elif by_lineages(reference) and is_inner(rules.survey, node):
        result = 0.0
    else:
        result = calibrated_ages.log_age(reference, rules, ages, clock_rate, whitened, node)
    if rules.relaxed and node != rules.survey.order[0] and dates[RATE, node] != NO_RATE:
        result += log_rates(reference, rules, dates, clock_rate, node)
    return result


@subroutine
def _draw_root(
    reference: Reference,
    rules: ClockRules,
    generator: random.Generator,
    clock_rate: float,
    whitened: Floats,
) -> float:
    if rules.youngest == rules.oldest:
        return rules.oldest
    table = reference.dates
    spread = math.sqrt(0.5 * DEGREES / random.gamma(generator, 0.5 * DEGREES))
    log_depth = table.log_depth + dot(table.depth_slopes, whitened)
    return math.exp(log_depth + table.depth_scale * spread * random.normal(generator)) / clock_rate


@compiled
def draw_dates(
    reference: Reference,
    rules: ClockRules,
    generator: random.Generator,
    whitened: Floats,
    parents: NDArray[np.int32],
    values: FloatTable,
    dates: NDArray[np.float64],
    key: int,
) -> None:
    """Overwrite the blank dates of particles that have their topologies and values."""
    survey, root = rules.survey, parents.shape[1] - 1
    for particle in range(len(parents)):
        random.restart(generator, key, -1 - particle)
        own, clock_rate = dates[particle], values[particle, rules.clock_rate]
        gather_rate_values(rules, values[particle])
        whiten(reference.values, values[particle], whitened)
        set_stretches(reference, rules, whitened)
        if by_lineages(reference):
            draw_lineages(reference.dates, rules, generator, parents[particle], own, whitened)
        load(survey, parents[particle])
        if rules.exact:
            survey_tree(rules, own[AGE])
            own[AGE, root] = _draw_root(reference, rules, generator, clock_rate, whitened)
        elif by_lineages(reference):
            survey_tree(rules, own[AGE])
        else:
            calibrated_ages.draw_ages(reference, rules, generator, own, clock_rate, whitened)
        for node in range(root - 1, 0, -1):
            if rules.exact and is_inner(survey, node):
                above = own[AGE, survey.parents[node]]
                a, b, _ = _share(reference, rules, node, above * clock_rate)
                part = random.gamma(generator, a)
                own[AGE, node] = above * part / (part + random.gamma(generator, b))
            if rules.relaxed and own[RATE, node] != NO_RATE:
                draw_rates(reference, rules, generator, own, clock_rate, node)
