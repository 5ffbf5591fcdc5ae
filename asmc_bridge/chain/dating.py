"""A clock tree's lengths and densities, which follow from its ages and rates.

Each proposal looks at every node, but works out afresh only the parts of the densities that
belong to nodes near a change; the prior on ages is one part. Only the lengths that have changed
make partials stale. The loop calls this through a pointer, so unrooted runs never compile it.
"""

import math

from asmc_bridge.chain import journal
from asmc_bridge.chain.layout import list_downward, up_edge
from asmc_bridge.chain.state import State
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.model.clock.rules import NO_ANCHOR, gather, gather_rate_values
from asmc_bridge.model.clock.survey import survey_tree
from asmc_bridge.model.particles import AGE, NO_RATE, RATE
from asmc_bridge.reference.dates import log_node
from asmc_bridge.reference.rates import set_stretches


@inlined
def _set_length(state: State, node: int, branch_set: int, length: float) -> None:
    edge = up_edge(state, node)
    if state.lengths[branch_set, edge] != length:
        journal.open_branch(state, edge, branch_set)
        state.lengths[branch_set, edge] = state.lengths[branch_set, state.back[edge]] = length


@subroutine
def _set_lengths(state: State) -> bool:
    """False if a rate is outside its limits."""
    rules, dates, clock_rate = state.clock, state.dates, state.values[state.clock.clock_rate]
    for branch_set in range(len(state.lengths)):
        rates, inherited = dates[RATE + branch_set], rules.inherited[branch_set]
        for node in rules.survey.order[1:-1]:
            parent, rate = rules.survey.parents[node], rates[node]
            span = (dates[AGE, parent] - dates[AGE, node]) * clock_rate
            if not (rules.slowest < rate < rules.fastest and span > 0.0) and (
                dates[RATE, node] != NO_RATE
            ):
                return False
            mean = 0.5 * (rate + rates[parent]) if inherited else rate
            _set_length(state, node, branch_set, span * mean)
        _set_length(state, 0, branch_set, 1.0)  # any length will do for a tip that has no data
    return True


@subroutine
def _mark_stale(state: State) -> None:
    """A node's parts depend on the values, and on itself, its parent and its children."""
    survey, memo, dates = state.clock.survey, state.clock.memo, state.dates
    everything, memo.current = not memo.current, True
    for i in range(len(state.values)):
        everything |= memo.values[i] != state.values[i]
        memo.values[i] = state.values[i]
    for node in range(1, len(survey.order)):
        changed = everything | (memo.parents[node] != survey.parents[node])
        changed |= (memo.keys[node] != survey.keys[node]) | (
            memo.floors[node] != survey.floors[node]
        )
        changed |= memo.tip_ages[node] != survey.tip_ages[node]
        for row in range(len(dates)):
            changed |= memo.dates[row, node] != dates[row, node]
        if changed:
            memo.parents[node], memo.keys[node] = survey.parents[node], survey.keys[node]
            memo.floors[node], memo.tip_ages[node] = survey.floors[node], survey.tip_ages[node]
            for row in range(len(dates)):
                memo.dates[row, node] = dates[row, node]
            memo.stale[node] = memo.stale[survey.parents[node]] = 1
            memo.stale[survey.children[node, 0]] = memo.stale[survey.children[node, 1]] = 1


@subroutine
def _log_node_prior(state: State, node: int) -> float:
    """The calibration and the rates of a node that is not the root."""
    rules, dates, result = state.clock, state.dates, 0.0
    age, anchor, parent = dates[AGE, node], rules.survey.anchors[node], rules.survey.parents[node]
    if anchor != NO_ANCHOR:
        slot = rules.anchors.slots[anchor]
        if slot.low < age < slot.high:
            result = call(slot.log_density, (dates[AGE, node : node + 1], slot.arguments))
        elif not slot.low == age == slot.high:
            return -math.inf
    elif node < state.taxa and age != 0.0:
        return -math.inf
    if rules.relaxed and dates[RATE, node] != NO_RATE:
        span = (dates[AGE, parent] - age) * state.values[rules.clock_rate]
        for branch_set, selected in enumerate(rules.of_rates):
            rate, above = dates[RATE + branch_set, node], dates[RATE + branch_set, parent]
            if rules.inherited[branch_set]:
                result += call(rules.log_inherited, (rate, above, span, selected.values))
            else:
                result += call(rules.log_rate, (rate, span, selected.values))
    return result


@subroutine
def _sum_nodes(state: State) -> float:
    """The nodes' parts of the log prior. It also sets `log_dates_reference`."""
    rules, memo, root = state.clock, state.clock.memo, state.clock.survey.order[0]
    survey_tree(rules, state.dates[AGE])
    _mark_stale(state)
    if state.guided:
        set_stretches(state.reference, rules, state.whitened)
    log_prior = log_reference = 0.0
    for node in range(1, len(memo.stale)):
        if memo.stale[node]:
            memo.stale[node] = 0
            memo.log_priors[node] = 0.0 if node == root else _log_node_prior(state, node)
            if state.guided:
                memo.log_references[node] = log_node(
                    state.reference, rules, state.dates, state.values, state.whitened, node
                )
        log_prior += memo.log_priors[node]
        log_reference += memo.log_references[node]
    state.log_dates_reference = log_reference
    return log_prior


@subroutine
def _log_tree(state: State) -> float:
    rules, tree, survey = state.clock, state.clock.tree, state.clock.survey
    ages, by_age = tree.ages, tree.by_age
    for node in range(len(ages)):
        ages[node], tree.parents[node] = state.dates[AGE, node + 1], survey.parents[node + 1] - 1
        tree.calibrated[node] = survey.anchors[node + 1] != NO_ANCHOR
    for i in range(1, len(ages)):  # by insertion, since the last tree's order is nearly right
        node, at = by_age[i], i
        while at and (ages[by_age[at - 1]], by_age[at - 1]) > (ages[node], node):
            by_age[at] = by_age[at - 1]
            at -= 1
        by_age[at] = node
    for interval in range(len(tree.starts)):
        for i in range(tree.values.shape[1]):
            tree.values[interval, i] = state.values[rules.of_intervals[interval, i]]
    return call(rules.log_tree, (tree,))


@subroutine
def _log_ages(state: State) -> float:
    rules, inner = state.clock, 0
    for node in rules.survey.order[1:-1]:
        if node >= state.taxa:
            rules.ages[inner] = state.dates[AGE, node]
            inner += 1
    rules.ages[inner] = state.dates[AGE, rules.survey.order[0]]
    gather(rules.of_ages, state.values)
    return call(rules.log_ages, (rules.ages, rules.of_ages.values))


def score_dates(state: State) -> float:
    """The log prior of the ages and rates. It also sets the lengths, and `log_dates_reference`."""
    rules, ages = state.clock, state.dates[AGE]
    state.work += 40 * len(ages)
    if not list_downward(state):
        return -math.inf
    root = rules.survey.order[0]
    depth = ages[root] * state.values[rules.clock_rate]
    if not rules.youngest <= ages[root] <= rules.oldest or depth == math.inf:
        return -math.inf
    if not rules.exact and (ages[root] == rules.youngest) != (ages[root] == rules.oldest):
        return -math.inf  # a sampled ancestor can lie at the very limit, which is outside it
    gather_rate_values(rules, state.values)
    if not _set_lengths(state):
        return -math.inf
    log_prior = _sum_nodes(state) if rules.relaxed or state.guided or not rules.exact else 0.0
    if log_prior == -math.inf:
        return -math.inf
    if rules.log_root:
        log_prior += call(rules.log_root, (ages[root : root + 1], rules.root_arguments))
    return log_prior + (_log_tree(state) if rules.log_tree else _log_ages(state))
