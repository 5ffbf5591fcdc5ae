"""A clock tree's lengths and densities, which follow from its ages and rates.

They are worked out afresh for each proposal, in O(taxa). Only the lengths that have changed make
partials stale. The loop calls this through a pointer, so unrooted runs never compile it.
"""

import math

from asmc_bridge.chain import journal
from asmc_bridge.chain.layout import up_edge
from asmc_bridge.chain.state import State
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.model.clock.rules import gather
from asmc_bridge.model.particles import AGE, RATE
from asmc_bridge.reference.dates import log_dates


@subroutine
def _list_downward(state: State) -> bool:
    """Fill in the rules' `parents` and `order`. False unless each node is below its parent."""
    rules, ages = state.clock, state.dates[AGE]
    rules.order[0], count = state.node[state.back[0]], 1
    for done in range(len(ages) - 1):
        if done == count:  # the rest hangs from itself, so some node is above its parent
            return False
        node = rules.order[done]
        if node >= state.taxa:
            edge = up_edge(state, node)
            for _ in range(2):
                edge = state.turn[edge]
                child = state.node[state.back[edge]]
                if not ages[child] < ages[node]:
                    return False
                rules.parents[child], rules.order[count] = node, child
                count += 1
    return True


@subroutine
def _set_length(state: State, node: int, length: float) -> None:
    edge = up_edge(state, node)
    if state.lengths[0, edge] != length:
        journal.open_branch(state, edge, 0)
        state.lengths[0, edge] = state.lengths[0, state.back[edge]] = length


def score_dates(state: State) -> float:
    """The log prior of the ages and rates. It also sets the lengths, and `log_dates_reference`."""
    rules, dates = state.clock, state.dates
    state.work += 40 * len(rules.order)
    if not _list_downward(state):
        return -math.inf
    root, clock_rate = rules.order[0], state.values[rules.clock_rate]
    root_age = dates[AGE, root]
    if not rules.youngest <= root_age <= rules.oldest or root_age * clock_rate == math.inf:
        return -math.inf

    gather(rules.of_ages, state.values)
    gather(rules.of_rates, state.values)
    log_prior, inner = 0.0, 0
    for node in rules.order[1:-1]:
        span = (dates[AGE, rules.parents[node]] - dates[AGE, node]) * clock_rate
        rate = dates[RATE, node]
        if not (rules.slowest < rate < rules.fastest and span > 0.0):
            return -math.inf
        if rules.relaxed:
            log_prior += call(rules.log_rate, (rate, span, rules.of_rates.values))
        if node >= state.taxa:
            rules.ages[inner] = dates[AGE, node]
            inner += 1
        _set_length(state, node, span * rate)
    _set_length(state, 0, 1.0)  # any length will do for a tip that has no data

    rules.ages[inner] = root_age
    if rules.log_root:
        log_prior += call(rules.log_root, (rules.ages[inner:], rules.root_arguments))
    log_prior += call(rules.log_ages, (rules.ages, rules.of_ages.values))
    if state.guided:
        state.log_dates_reference = log_dates(
            state.reference, rules, dates, state.values, state.whitened
        )
    return log_prior
