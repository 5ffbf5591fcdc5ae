"""The reference's rates for a clock tree, given its ages and parameters.

Each is a likeness of its prior, updated by what the data say of its clade. An independent rate's
gamma is updated as if its branch had shown so many substitutions at so many sites. An inherited
rate's lognormal is updated by a normal measurement of the log of its *reach*: the rate, times the
span from the node's parent to the mean of its tips, which data pin better than either.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.clock import jumps, rate_laws
from asmc_bridge.model.clock.rules import ClockRules, gather_rate_values
from asmc_bridge.model.clock.survey import load, survey_tree, tip_age_sum
from asmc_bridge.model.particles import AGE, NO_RATE, RATE
from asmc_bridge.reference import jump_counts
from asmc_bridge.reference.coordinates import dot
from asmc_bridge.reference.tables import Reference


@subroutine
def set_stretches(reference: Reference, rules: ClockRules, whitened: Floats) -> None:
    """How much longer these values make each branch set than it is on average."""
    for branch_set, table in enumerate(reference.dates.rates):
        rules.stretches[branch_set] = math.exp(dot(table.length_slopes, whitened))


@subroutine
def _height(rules: ClockRules, ages: Floats, node: int) -> float:
    survey = rules.survey
    return ages[survey.parents[node]] - tip_age_sum(survey, ages, node) / survey.sizes[node]


@subroutine
def with_data(
    reference: Reference,
    rules: ClockRules,
    key: int,
    span: float,
    branch_set: int,
    a: float,
    b: float,
) -> tuple[float, float]:
    """The gamma of an independent rate, given that of its prior and the key of its clade."""
    table, slot = reference.dates.rates[branch_set], find(reference.clades.keys, key)
    exposure = table.exposures[slot] * span / rules.stretches[branch_set]
    return a + table.substitutions[slot], b + exposure


@subroutine
def rate_law(
    reference: Reference,
    rules: ClockRules,
    dates: FloatTable,
    clock_rate: float,
    node: int,
    branch_set: int,
) -> tuple[float, float]:
    """The `a` and `b` of `rate_laws`."""
    parent, key = rules.survey.parents[node], rules.survey.keys[node]
    span = (dates[AGE, parent] - dates[AGE, node]) * clock_rate
    count = jumps.count(rules, dates, branch_set, node)
    a, b = rate_laws.like_prior(rules, branch_set, dates[RATE + branch_set, parent], span, count)
    if not rules.inherited[branch_set]:
        return with_data(reference, rules, key, span, branch_set, a, b)
    table, slot = reference.dates.rates[branch_set], find(reference.clades.keys, key)
    stretch = rules.stretches[branch_set]
    log_reach = a + math.log(_height(rules, dates[AGE], node) * clock_rate / stretch)
    precision = b + table.precisions[slot]
    return a + (table.pulls[slot] - table.precisions[slot] * log_reach) / precision, precision


@subroutine
def log_rates(
    reference: Reference, rules: ClockRules, dates: FloatTable, clock_rate: float, node: int
) -> float:
    """The log density of a node's, with any jumps."""
    span, result = (dates[AGE, rules.survey.parents[node]] - dates[AGE, node]) * clock_rate, 0.0
    for own in range(len(rules.of_rates)):
        if rules.jumps:
            count = jumps.count(rules, dates, own, node)
            result += jump_counts.log_chance(reference, rules, own, node, span, count)
        if not jumps.has_parents_rate(rules, dates, own, node):
            a, b = rate_law(reference, rules, dates, clock_rate, node, own)
            result += rate_laws.log_density(rules, own, a, b, dates[RATE + own, node])
    return result


@subroutine
def draw_rates(
    reference: Reference,
    rules: ClockRules,
    generator: random.Generator,
    dates: FloatTable,
    clock_rate: float,
    node: int,
) -> None:
    """Those of a node whose parent has its own."""
    parent = rules.survey.parents[node]
    for own in range(len(rules.of_rates)):
        if rules.jumps:
            span = (dates[AGE, parent] - dates[AGE, node]) * clock_rate
            count = jump_counts.draw(reference, rules, own, node, span, generator)
            jumps.place(rules, dates, own, node, count, generator)
        if jumps.has_parents_rate(rules, dates, own, node):
            dates[RATE + own, node] = dates[RATE + own, parent]
        else:
            a, b = rate_law(reference, rules, dates, clock_rate, node, own)
            dates[RATE + own, node] = rate_laws.draw(rules, own, a, b, generator)


@compiled
def describe_rates(
    rules: ClockRules,
    parents: NDArray[np.int32],
    values: FloatTable,
    dates: NDArray[np.float64],
    branch_set: int,
    inherited: NDArray[np.bool_],
    out: NDArray[np.float64],
) -> None:
    """Whether each particle's rates are `inherited`, and four tables of particles by nodes.

    Those are the precision `b` of each rate's prior, the slope of its log density on the scale of
    logs, the span that an inherited rate's reach is for, and the jumps that the prior expects.
    Nodes without a rate of their own are left alone.
    """
    for particle in range(len(parents)):
        own, clock_rate = dates[particle], values[particle, rules.clock_rate]
        load(rules.survey, parents[particle])
        survey_tree(rules, own[AGE])
        gather_rate_values(rules, values[particle])
        inherited[particle] = rules.inherited[branch_set] != 0
        for node in range(1, parents.shape[1] - 1):
            if own[RATE, node] == NO_RATE:
                continue
            parent, rate = parents[particle, node], own[RATE + branch_set, node]
            span = (own[AGE, parent] - own[AGE, node]) * clock_rate
            count, above = jumps.count(rules, own, branch_set, node), own[RATE + branch_set, parent]
            out[3, particle, node] = jumps.expected(rules, branch_set, span) if rules.jumps else 0.0
            if jumps.has_parents_rate(rules, own, branch_set, node):
                continue
            a, b = rate_laws.like_prior(rules, branch_set, above, span, count)
            slope = b * (a - math.log(rate)) if inherited[particle] else a * (1.0 - rate)
            out[0, particle, node] = b
            out[1, particle, node] = slope + rate_laws.mass_at_cut(rules, branch_set, a, b) * (
                not inherited[particle]
            )
            out[2, particle, node] = _height(rules, own[AGE], node) * clock_rate
