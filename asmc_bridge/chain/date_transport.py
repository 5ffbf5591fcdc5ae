"""Carries a clock tree's ages and rates along when its values change, and rates when ages do.

Each keeps its *rank*: its place in the reference's distribution, given the values and the rest of
the tree. Otherwise a variance could move only as far as hundreds of rates allow, and they only as
far as it does. The ranks are read as they were before the change, and written back after it.
"""

import math

from asmc_bridge.chain import date_journal
from asmc_bridge.chain.layout import list_downward
from asmc_bridge.chain.resurvey import resurvey
from asmc_bridge.chain.state import State
from asmc_bridge.chain.value_scores import score_values
from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.record import Floats
from asmc_bridge.model.clock import jumps, rate_laws, rate_ranks
from asmc_bridge.model.clock.rules import NO_ANCHOR, Survey, gather_rate_values
from asmc_bridge.model.clock.survey import is_inner, survey_node, survey_tree
from asmc_bridge.model.particles import AGE, NO_RATE, RATE
from asmc_bridge.reference import age_laws
from asmc_bridge.reference.calibrated_ages import age_law
from asmc_bridge.reference.coordinates import dot
from asmc_bridge.reference.rates import rate_law, set_stretches, with_data
from asmc_bridge.reference.tables import by_lineages


@subroutine
def _carry_age(state: State, node: int, write: bool) -> float:
    rules, ages = state.clock, state.dates[AGE]
    (a, b), rates = rules.survey.children[node], state.dates[RATE]
    if NO_RATE in (rates[a], rates[b]):
        return 0.0
    clock_rate, floor = state.values[rules.clock_rate], rules.survey.floors[node]
    law = age_law(state.reference, rules, ages, clock_rate, state.whitened, node)
    if law[0] == law[1]:
        return 0.0
    if write:
        ages[node] = age_laws.at_rank(law, floor, rules.ranks[AGE, node])
    else:
        rules.ranks[AGE, node] = age_laws.rank(law, floor, ages[node])
    return age_laws.log_density_above(law, floor, ages[node])


@subroutine
def _carry_calibrated_ages(state: State, write: bool) -> float:
    """In the order in which the reference draws them. Tips and ancestors stay."""
    rules, survey, result = state.clock, state.clock.survey, 0.0
    for node in survey.order[-2::-1]:
        if is_inner(survey, node):
            survey_node(rules, state.dates[AGE], node)
            result += _carry_age(state, node, write) if survey.anchors[node] != NO_ANCHOR else 0.0
    for node in survey.order[:-1]:
        if is_inner(survey, node) and survey.anchors[node] == NO_ANCHOR:
            result += _carry_age(state, node, write)
    return result


@subroutine
def _carry_depth(state: State, write: bool) -> float:
    """The other ages are shares of the root's, and keep them."""
    rules, ages = state.clock, state.dates[AGE]
    log_scale = dot(state.reference.dates.depth_slopes, state.whitened)
    log_scale -= math.log(state.values[rules.clock_rate])
    for node in range(state.taxa, len(ages)):
        if write:
            ages[node] = rules.ranks[AGE, node] * math.exp(log_scale)
        else:
            rules.ranks[AGE, node] = ages[node] / math.exp(log_scale)
    return -(len(ages) - state.taxa) * log_scale


@subroutine
def _carry_rates(state: State, write: bool) -> float:
    rules, dates, result = state.clock, state.dates, 0.0
    clock_rate = state.values[rules.clock_rate]
    gather_rate_values(rules, state.values)
    set_stretches(state.reference, rules, state.whitened)
    for node in rules.survey.order[1:-1]:
        for own in range(len(rules.of_rates) * (dates[RATE, node] != NO_RATE)):
            row = RATE + own
            if jumps.has_parents_rate(rules, dates, own, node):
                dates[row, node] = dates[row, rules.survey.parents[node]]
                continue
            a, b = rate_law(state.reference, rules, dates, clock_rate, node, own)
            if write:
                dates[row, node], log_slope = rate_ranks.at_rank(
                    rules, own, a, b, rules.ranks[row, node]
                )
                if not dates[row, node] > 0.0:
                    return math.nan
            else:
                rules.ranks[row, node], log_slope = rate_ranks.rank(
                    rules, own, a, b, dates[row, node]
                )
            result += log_slope
    return result


def carry_dates(state: State, write: bool) -> float:
    """Read or write the ranks, under the present `whitened` values.

    Returns the log Jacobian of the ranks by the dates, which is not finite if rounding loses one.
    """
    rules, result = state.clock, 0.0
    if not write:
        date_journal.mark_all(rules.memo)
        list_downward(state)
        survey_tree(rules, state.dates[AGE])
    state.dates_edited = True
    if rules.exact and rules.youngest < rules.oldest:
        result = _carry_depth(state, write)
    elif not rules.exact and not by_lineages(state.reference):
        result = _carry_calibrated_ages(state, write)
    return result + _carry_rates(state, write) if rules.relaxed else result


@subroutine
def _span(state: State, survey: Survey, ages: Floats, node: int) -> float:
    return (ages[survey.parents[node]] - ages[node]) * state.values[state.clock.clock_rate]


@subroutine
def _independent_law(state: State, key: int, span: float, branch_set: int) -> tuple[float, float]:
    a, b = rate_laws.like_prior(state.clock, branch_set, 1.0, span, 0.0)
    if state.has_reference:
        return with_data(state.reference, state.clock, key, span, branch_set, a, b)
    return a, b


def carry_branch_rates(state: State) -> float:
    """Carry the independent rates of branches whose spans changed. Returns the log Jacobian."""
    rules, memo, dates, result = state.clock, state.clock.memo, state.dates, 0.0
    if not resurvey(state):
        return -math.inf
    gather_rate_values(rules, state.values)
    if state.has_reference:
        score_values(state)
        set_stretches(state.reference, rules, state.whitened)
    # With no reference to say how firmly the data hold a length, it is kept half of the time.
    keeps_lengths = not state.has_reference and random.uniform(state.generator) < 0.5
    root = rules.survey.order[0]
    for node in memo.stale[: memo.count]:
        was = node if memo.kept_survey.parents[node] else root  # the two have traded rates
        if node == root or NO_RATE in (dates[RATE, node], state.kept_dates[RATE, was]):
            continue
        old = _span(state, memo.kept_survey, state.kept_dates[AGE], was)
        new = _span(state, rules.survey, dates[AGE], node)
        for own in range(len(rules.of_rates) * (new != old)):
            if rules.inherited[own]:
                continue
            rate, log_slope = dates[RATE + own, node] * old / new, math.log(old / new)
            if not keeps_lengths:
                a, b = _independent_law(state, memo.kept_survey.keys[was], old, own)
                rank, log_slope = rate_ranks.rank(rules, own, a, b, dates[RATE + own, node])
                a, b = _independent_law(state, rules.survey.keys[node], new, own)
                rate, log_new_slope = rate_ranks.at_rank(rules, own, a, b, rank)
                log_slope -= log_new_slope
            if not (rate > 0.0 and math.isfinite(log_slope)):
                return -math.inf
            dates[RATE + own, node], result = rate, result + log_slope
    return result
