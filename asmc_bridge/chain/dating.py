"""A clock tree's lengths and densities, which follow from its ages and rates.

The densities are sums of one term for each node, and a proposal works out afresh only those of the
nodes that `resurvey` marks. So a local one costs the same on a tree of any size, unless the prior
on ages is no such sum. The loop calls this through a pointer, so unrooted runs never compile it.
"""

import math

from asmc_bridge.chain import journal
from asmc_bridge.chain.date_journal import mark, mark_all
from asmc_bridge.chain.layout import up_edge
from asmc_bridge.chain.resurvey import resurvey
from asmc_bridge.chain.state import State
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.model.clock import jumps, rate_laws
from asmc_bridge.model.clock.rules import (
    LOG_PRIOR,
    LOG_REFERENCE,
    NO_ANCHOR,
    TURNOVER,
    WHOLE_PRIOR,
    WHOLE_REFERENCE,
    YOUNGEST,
    Memo,
    gather,
    gather_rate_values,
)
from asmc_bridge.model.clock.survey import sort_by_age
from asmc_bridge.model.particles import AGE, NO_RATE, RATE
from asmc_bridge.reference import lineages
from asmc_bridge.reference.dates import log_node
from asmc_bridge.reference.rates import set_stretches
from asmc_bridge.reference.tables import by_lineages

# Terms this large in all may pass through a running sum before it is made afresh. That keeps its
# rounding errors to about 1e-10.
_MOST_TURNOVER = 1e6
# In the units of `State.work`: one density of an age or a rate, and one node of a whole-tree prior.
_DENSITY_WORK, _PASSING_WORK = 60, 10


@inlined
def _set_length(state: State, node: int, branch_set: int, length: float) -> None:
    edge = up_edge(state, node)
    if state.lengths[branch_set, edge] != length:
        journal.open_branch(state, edge, branch_set)
        state.lengths[branch_set, edge] = state.lengths[branch_set, state.back[edge]] = length


@subroutine
def _pass_rates_down(state: State) -> None:
    """To the branches that have no jumps. Whatever is below a new rate becomes stale."""
    rules, memo, dates, done = state.clock, state.clock.memo, state.dates, 0
    parents = rules.survey.parents
    while done < memo.count:
        node, done = memo.stale[done], done + 1
        for branch_set in range(len(state.lengths) * (dates[RATE, node] != NO_RATE)):
            source, row = node, RATE + branch_set
            while parents[source] and jumps.has_parents_rate(rules, dates, branch_set, source):
                source = parents[source]
            dates[row, node] = dates[row, source]
            if node >= state.taxa and dates[row, node] != state.kept_dates[row, node]:
                for child in rules.survey.children[node]:
                    mark(memo, child)


@subroutine
def _set_lengths(state: State) -> bool:
    """False if a rate is outside its limits."""
    rules, dates, clock_rate = state.clock, state.dates, state.values[state.clock.clock_rate]
    for branch_set in range(len(state.lengths)):
        rates, inherited = dates[RATE + branch_set], rules.inherited[branch_set]
        for node in rules.memo.stale[: rules.memo.count]:
            parent, rate = rules.survey.parents[node], rates[node]
            if not parent:
                continue
            span = (dates[AGE, parent] - dates[AGE, node]) * clock_rate
            if not (rules.slowest < rate < rules.fastest and span > 0.0) and (
                dates[RATE, node] != NO_RATE
            ):
                return False
            mean = 0.5 * (rate + rates[parent]) if inherited else rate
            if rules.jumps:
                mean = jumps.mean_rate(rules, dates, branch_set, node, span)
            _set_length(state, node, branch_set, span * mean)
        _set_length(state, 0, branch_set, 1.0)  # any length will do for a tip that has no data
    return True


@inlined
def _show(state: State, node: int) -> None:
    """Copy a node into the tree that an age prior reads."""
    tree, survey = state.clock.tree, state.clock.survey
    tree.ages[node - 1], tree.parents[node - 1] = state.dates[AGE, node], survey.parents[node] - 1
    tree.calibrated[node - 1] = survey.anchors[node] != NO_ANCHOR or not survey.parents[node]


@subroutine
def _show_values(state: State) -> None:
    rules, values = state.clock, state.clock.tree.values
    for interval in range(len(values)):
        for i in range(values.shape[1]):
            values[interval, i] = state.values[rules.of_intervals[interval, i]]


@subroutine
def _youngest(state: State) -> float:
    """The least age above 0. The whole tree is searched only when that very node has moved."""
    memo, ages = state.clock.memo, state.dates[AGE]
    result, lost = memo.totals[YOUNGEST], memo.whole
    for node in memo.stale[: memo.count]:
        lost |= state.kept_dates[AGE, node] == memo.totals[YOUNGEST] < ages[node]
        if 0.0 < ages[node] < result:
            result = ages[node]
    if lost:
        result = math.inf
        for age in ages:
            if 0.0 < age < result:
                result = age
    return result


@subroutine
def _tabulate(state: State) -> None:
    """A new table makes every term stale."""
    tree, memo, youngest = state.clock.tree, state.clock.memo, _youngest(state)
    if not memo.whole and youngest == memo.totals[YOUNGEST]:
        return
    tree.youngest = memo.totals[YOUNGEST] = youngest
    call(state.clock.tabulate, (tree,))
    for row in range(len(tree.table)):
        for column in range(tree.table.shape[1]):
            if tree.table[row, column] != memo.kept_table[row, column]:
                mark_all(memo)
                return


@subroutine
def _log_calibration_and_rates(state: State, node: int) -> float:
    """Those of a node that is not the root."""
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
            if rules.jumps:
                count = jumps.count(rules, dates, branch_set, node)
                result += jumps.log_poisson(count, jumps.expected(rules, branch_set, span))
                if count > 0.0:
                    a, b = rate_laws.like_prior(rules, branch_set, above, span, count)
                    result += rate_laws.log_density(rules, branch_set, a, b, rate)
            elif rules.inherited[branch_set]:
                result += call(rules.log_inherited, (rate, above, span, selected.values))
            else:
                result += call(rules.log_rate, (rate, span, selected.values))
    return result


@subroutine
def _log_node_prior(state: State, node: int) -> float:
    rules, parent, result = state.clock, state.clock.survey.parents[node], 0.0
    if parent:
        result = _log_calibration_and_rates(state, node)
    if rules.log_node and result > -math.inf:
        _show(state, node)
        _show(state, parent or node)
        result += call(rules.log_node, (rules.tree, node - 1))
    return result


@inlined
def _replace_term(memo: Memo, row: int, node: int, term: float) -> None:
    memo.totals[row] += term - memo.terms[row, node]
    memo.totals[TURNOVER] += abs(term) + abs(memo.terms[row, node])
    memo.terms[row, node] = term


@subroutine
def _update_terms(state: State) -> bool:
    """And their totals. False if the prior rules a node out."""
    rules, memo = state.clock, state.clock.memo
    if state.guided:
        set_stretches(state.reference, rules, state.whitened)
    for node in memo.stale[: memo.count]:
        state.work += _DENSITY_WORK * (1 + rules.relaxed * len(state.lengths)) * (1 + state.guided)
        log_prior, log_reference = _log_node_prior(state, node), 0.0
        if log_prior == -math.inf:
            return False
        if state.guided:
            log_reference = log_node(
                state.reference, rules, state.dates, state.values, state.whitened, node
            )
        _replace_term(memo, LOG_PRIOR, node, log_prior)
        _replace_term(memo, LOG_REFERENCE, node, log_reference)
    if memo.whole or not memo.totals[TURNOVER] < _MOST_TURNOVER:
        memo.totals[LOG_PRIOR] = memo.totals[LOG_REFERENCE] = memo.totals[TURNOVER] = 0.0
        for node in range(1, len(memo.stale)):
            memo.totals[LOG_PRIOR] += memo.terms[LOG_PRIOR, node]
            memo.totals[LOG_REFERENCE] += memo.terms[LOG_REFERENCE, node]
    return True


@subroutine
def _log_tree(state: State) -> float:
    ages, by_age = state.clock.tree.ages, state.clock.tree.by_age
    for node in range(len(ages)):
        _show(state, node + 1)
    sort_by_age(by_age, ages)
    return call(state.clock.log_tree, (state.clock.tree,))


@subroutine
def _log_ages(state: State) -> float:
    rules, ages, root = state.clock, state.dates[AGE], state.clock.survey.order[0]
    for i in range(len(rules.ages)):
        rules.ages[i] = ages[state.taxa + i]
    rules.ages[root - state.taxa], rules.ages[-1] = ages[-1], ages[root]
    gather(rules.of_ages, state.values)
    return call(rules.log_ages, (rules.ages, rules.of_ages.values))


@subroutine
def _update_whole_terms(state: State) -> None:
    """Those that take in every age. They are kept for as long as only rates change."""
    rules, memo = state.clock, state.clock.memo
    changed = memo.whole
    for node in memo.stale[: memo.count]:
        changed |= state.dates[AGE, node] != state.kept_dates[AGE, node]
        changed |= rules.survey.parents[node] != memo.kept_survey.parents[node]
    if not changed:
        return
    memo.totals[WHOLE_PRIOR] = memo.totals[WHOLE_REFERENCE] = 0.0
    if not rules.log_node:
        state.work += _PASSING_WORK * len(memo.stale)
        memo.totals[WHOLE_PRIOR] = _log_tree(state) if rules.log_tree else _log_ages(state)
    if state.guided and by_lineages(state.reference):
        state.work += _DENSITY_WORK * len(memo.stale)
        memo.totals[WHOLE_REFERENCE] = lineages.log_density(
            state.reference.dates, rules, state.dates, state.whitened
        )


def score_dates(state: State) -> float:
    """The log prior of the ages and rates. It also sets the lengths, and `log_dates_reference`."""
    rules, memo, ages = state.clock, state.clock.memo, state.dates[AGE]
    if state.values_edited:
        mark_all(memo)
    if not resurvey(state):
        return -math.inf
    root = rules.survey.order[0]
    depth = ages[root] * state.values[rules.clock_rate]
    if not rules.youngest <= ages[root] <= rules.oldest or depth == math.inf:
        return -math.inf
    if not rules.exact and (ages[root] == rules.youngest) != (ages[root] == rules.oldest):
        return -math.inf  # a sampled ancestor can lie at the very limit, which is outside it
    gather_rate_values(rules, state.values)
    if rules.jumps:
        _pass_rates_down(state)
    if not _set_lengths(state):
        return -math.inf
    _show_values(state)
    if rules.tabulate:
        _tabulate(state)
    if not _update_terms(state):
        return -math.inf
    _update_whole_terms(state)
    state.log_dates_reference = memo.totals[LOG_REFERENCE] + memo.totals[WHOLE_REFERENCE]
    log_prior = memo.totals[LOG_PRIOR] + memo.totals[WHOLE_PRIOR]
    if rules.log_root:
        log_prior += call(rules.log_root, (ages[root : root + 1], rules.root_arguments))
    return log_prior
