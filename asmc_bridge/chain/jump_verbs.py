"""What a move can do to the jumps of a clock whose rates change by jumps."""

import math

from asmc_bridge.chain import clock_verbs, date_journal, verbs
from asmc_bridge.chain.state import BAD_NODE, BAD_VALUE, State
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.model.clock import jumps, rate_laws
from asmc_bridge.model.clock.rules import gather_rate_values
from asmc_bridge.model.particles import AGE, RATE


@compiled
def rates_jump(state: State) -> bool:
    """Whether rates change only by jumps. A branch that has none has its parent's rate."""
    return verbs.is_kind(state, True) and state.clock.jumps != 0


@compiled
def jump_count(state: State, node: int) -> int:
    """On the branch above a node, among the rates that `rate` reads. 0 under other clocks."""
    if not rates_jump(state) or clock_verbs.parent(state, node) < 0 or state.fault:
        return 0
    return int(jumps.count(state.clock, state.dates, state.active, node + 1))


@subroutine
def _log_end_rate(state: State, node: int, redraw: bool) -> float:
    """The prior density of a node's rate, given its jumps. It may first be drawn from that."""
    rules, dates, own = state.clock, state.dates, state.active
    parent, rates = clock_verbs.parent(state, node - 1) + 1, dates[RATE + own]
    span = (dates[AGE, parent] - dates[AGE, node]) * clock_verbs.clock_rate(state)
    gather_rate_values(rules, state.values)
    a, b = rate_laws.like_prior(
        rules, own, rates[parent], span, jumps.count(rules, dates, own, node)
    )
    if redraw:
        rates[node] = rate_laws.draw(rules, own, a, b, state.generator)
    return rate_laws.log_density(rules, own, a, b, rates[node])


@compiled
def set_jumps(state: State, node: int, count: int) -> float:
    """Give the branch above a node so many jumps, at fresh places. Change nothing else with it.

    The node keeps its rate, unless it gains its first jump or loses its last. Then the rate is
    drawn from its prior, or dropped. Returns the log Hastings ratio of that.
    """
    if not rates_jump(state) or clock_verbs.parent(state, node) < 0 or count < 0 or state.fault:
        state.fault = state.fault or (BAD_VALUE if count < 0 else BAD_NODE)
        return 0.0
    if clock_verbs.is_ancestor(state, node):
        return -math.inf
    had = jump_count(state, node)
    log_ratio = _log_end_rate(state, node + 1, False) if had and not count else 0.0
    date_journal.mark(state.clock.memo, node + 1)
    state.dates_edited = True
    jumps.place(state.clock, state.dates, state.active, node + 1, count, state.generator)
    if count and not had:
        log_ratio = -_log_end_rate(state, node + 1, True)
    return log_ratio if math.isfinite(log_ratio) else -math.inf
