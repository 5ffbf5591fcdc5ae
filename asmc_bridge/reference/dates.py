"""The reference's ages and rates for a clock tree, given its topology and parameters.

The root's depth is a log t, whose centre follows the parameters. Each other node's age is a beta
share of its parent's. A rate is the gamma that matches its prior, updated as if its branch had
shown so many substitutions at so many sites.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled import random
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.clock.rules import ClockRules, gather
from asmc_bridge.model.particles import AGE, RATE
from asmc_bridge.reference.coordinates import dot, whiten
from asmc_bridge.reference.tables import Reference, division_key, end_of

DEGREES = 8.0
_LOG_T_CONSTANT = (
    math.lgamma((DEGREES + 1) / 2) - math.lgamma(DEGREES / 2) - math.log(DEGREES * math.pi) / 2
)


@subroutine
def name_clades(reference: Reference, rules: ClockRules) -> None:
    """Fill in `keys` and `sizes`, from `parents` and an `order` that has parents first."""
    tips = reference.dates.tip_keys
    for node in range(len(rules.keys)):
        rules.keys[node] = tips[node] if node < len(tips) else 0
        rules.sizes[node] = node < len(tips)
    for i in range(len(rules.order) - 2, 0, -1):
        node = rules.order[i]
        rules.keys[rules.parents[node]] ^= rules.keys[node]
        rules.sizes[rules.parents[node]] += rules.sizes[node]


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
    key, table = rules.keys[node], reference.dates
    sibling = rules.keys[rules.parents[node]] ^ key
    division = find(reference.clades.division_keys, division_key(key, sibling))
    end = end_of(division, key, min(key, sibling))
    if table.shares[end, 0] > 0.0:
        return table.shares[end, 0], table.shares[end, 1], table.shares[end, 2]
    usual = table.depths[find(reference.clades.keys, key)] / depth_above
    shape = table.closeness * guess_shape(usual, rules.sizes[node], table.depth_trust)
    return shape, 1.0, math.log(shape)


@subroutine
def _rate_gamma(
    reference: Reference, rules: ClockRules, node: int, span: float, stretch: float
) -> tuple[float, float]:
    slot, table = find(reference.clades.keys, rules.keys[node]), reference.dates
    shape = 1.0 / call(rules.variance, (span, rules.of_rates.values))
    return shape + table.substitutions[slot], shape + table.exposures[slot] * span / stretch


@subroutine
def log_dates(
    reference: Reference, rules: ClockRules, dates: FloatTable, values: Floats, whitened: Floats
) -> float:
    """The log density. The rules must hold the tree's `parents` and `order`."""
    table, clock_rate, root = reference.dates, values[rules.clock_rate], rules.order[0]
    name_clades(reference, rules)
    gather(rules.of_rates, values)
    result, stretch = 0.0, math.exp(dot(table.length_slopes, whitened))
    if rules.youngest < rules.oldest:
        centre = table.log_depth + dot(table.depth_slopes, whitened)
        z = (math.log(dates[AGE, root] * clock_rate) - centre) / table.depth_scale
        result = _LOG_T_CONSTANT - 0.5 * (DEGREES + 1.0) * math.log1p(z * z / DEGREES)
        result -= math.log(table.depth_scale * dates[AGE, root])
    for node in rules.order[1:-1]:
        age, above = dates[AGE, node], dates[AGE, rules.parents[node]]
        if rules.sizes[node] > 1:
            a, b, log_constant = _share(reference, rules, node, above * clock_rate)
            result += log_constant + (a - 1.0) * math.log(age / above) - math.log(above)
            result += (b - 1.0) * math.log((above - age) / above)
        if rules.relaxed:
            shape, rate = _rate_gamma(reference, rules, node, (above - age) * clock_rate, stretch)
            scaled = rate * dates[RATE, node]
            result += (shape - 1.0) * math.log(scaled) - scaled - math.lgamma(shape)
            result += math.log(rate)
    return result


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
    """Overwrite the dates of particles that have their topologies and values."""
    table, root = reference.dates, parents.shape[1] - 1
    for particle in range(len(parents)):
        random.restart(generator, key, -1 - particle)
        for node in range(root + 1):
            rules.parents[node], rules.order[node] = parents[particle, node], root - node
        name_clades(reference, rules)
        gather(rules.of_rates, values[particle])
        whiten(reference.values, values[particle], whitened)
        own, clock_rate = dates[particle], values[particle, rules.clock_rate]
        stretch = math.exp(dot(table.length_slopes, whitened))
        own[AGE, root] = rules.oldest
        if rules.youngest < rules.oldest:
            spread = math.sqrt(0.5 * DEGREES / random.gamma(generator, 0.5 * DEGREES))
            log_depth = table.log_depth + dot(table.depth_slopes, whitened)
            log_depth += table.depth_scale * spread * random.normal(generator)
            own[AGE, root] = math.exp(log_depth) / clock_rate
        for node in range(root - 1, 0, -1):
            above = own[AGE, rules.parents[node]]
            if rules.sizes[node] > 1:
                a, b, _ = _share(reference, rules, node, above * clock_rate)
                part = random.gamma(generator, a)
                own[AGE, node] = above * part / (part + random.gamma(generator, b))
            if rules.relaxed:
                span = (above - own[AGE, node]) * clock_rate
                shape, rate = _rate_gamma(reference, rules, node, span, stretch)
                own[RATE, node] = random.gamma(generator, shape) / rate


@compiled
def fill_variances(
    rules: ClockRules, values: FloatTable, spans: FloatTable, out: FloatTable
) -> None:
    """Particles by branches: the variance of each rate under its prior."""
    for particle in range(len(values)):
        gather(rules.of_rates, values[particle])
        own = rules.of_rates.values
        for branch in range(spans.shape[1]):
            out[particle, branch] = call(rules.variance, (spans[particle, branch], own))
