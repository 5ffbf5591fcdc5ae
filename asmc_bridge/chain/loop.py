"""The Metropolis-Hastings loop.

The target is `likelihood^φ · prior`, or on the fitted path `(likelihood · prior)^φ ·
reference^(1-φ)`. The cursor is an auxiliary variable, uniform over edges. A step of the tour
permutes the edges and a move leaves the cursor where it is, so both keep the target.

φ may also change steadily during a visit. While it falls, the tour runs backwards, so that the
visit is the time reversal of one in which it rises.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.chain import densities, effects, journal, partials, subtrees, value_scores
from asmc_bridge.chain.layout import read_dates, read_tree, up_edge, write_dates, write_tree
from asmc_bridge.chain.state import BAD_RATIO, ON_TREE, State
from asmc_bridge.chain.tally import ACCEPTED, PROPOSED, WORK
from asmc_bridge.compiled import random
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.particles import LIKELIHOOD, PRIOR, REFERENCE

NO_MOVE = -1

# Delayed acceptance (Christen & Fox 2005): a topology that the reference finds far less likely is
# usually turned down before its likelihood is computed, and so is one that the first blocks of a
# long alignment do. Doubt below the first number of log units is ignored, and the rest is capped at
# the second, so that no tree is ever out of reach.
_TOLERATED_DOUBT, _GREATEST_DOUBT = 3.0, 3.0
# Genes disagree, so a few of them are believed less than the reference is.
_TRUST_IN_BLOCKS = 0.5

# The bookkeeping of one proposal, in the units of `State.work`.
_OVERHEAD = 400


@compiled
def visit(
    state: State,
    parents: NDArray[np.int32],
    lengths: NDArray[np.float64],
    values: FloatTable,
    log_densities: FloatTable,
    dates: NDArray[np.float64],
    weights: Floats,
    steps: Floats,
    first: int,
    last: int,
    phi: float,
    moves: int,
    key: int,
) -> None:
    """Give each of the particles `first … last - 1` this many moves, in place.

    φ starts at `phi`, and changes by `state.rise`. If that is not 0, each particle's average log
    ratio on the way goes into `state.mean_log_ratios`.
    """
    for index, use in enumerate(state.uses):
        use.weight, use.step = weights[index], steps[index]
    for particle in range(first, last):
        random.restart(state.generator, key, particle)
        state.use = NO_MOVE
        source = particle - 1 if state.chained and particle > first else particle
        # A scattered chain reloads each state, so that nothing unseen in it sways the next.
        if source == particle or state.scattered:
            write_tree(state, parents[source], lengths[source])
            write_dates(state, dates[source])
            for i in range(len(state.values)):
                state.values[i] = values[source, i]
            _start(state)
        mean_log_ratio = _log_ratio(state)
        # A draw from the reference can lie outside the prior. It has no weight and needs no moves.
        if moves > 0 and state.log_prior > -math.inf and not state.fault:
            mean_log_ratio = _make_moves(state, phi, moves)
        if state.rise:
            state.mean_log_ratios[particle] = mean_log_ratio
        if state.fault:
            return
        read_tree(state, parents[particle], lengths[particle])
        read_dates(state, dates[particle])
        for i in range(len(state.values)):
            values[particle, i] = state.values[i]
        log_densities[particle, LIKELIHOOD] = state.log_likelihood
        log_densities[particle, PRIOR] = state.log_prior
        log_densities[particle, REFERENCE] = state.log_reference


@subroutine
def _start(state: State) -> None:
    state.values_edited = True
    value_scores.forget(state)
    for block in state.blocks:
        block.outdated = True
        partials.finish(state, block.partials, True)  # no undo, so the same buffers serve again
    _redraw_cursor(state)
    state.log_prior, state.log_reference, state.log_topology = densities.score_tree(
        state, state.cursor
    )
    possible = state.log_prior > -math.inf and not state.fault
    state.log_likelihood = (
        densities.score_likelihood(state, state.cursor, 0) if possible else -math.inf
    )
    journal.finish(state, True)
    state.topology = state.subtrees.key_sums[subtrees.WHOLE]
    state.work += _OVERHEAD * state.taxa // 2


@subroutine
def _redraw_cursor(state: State) -> None:
    state.cursor = random.integer(state.generator, len(state.back))
    state.relabelled = False


@subroutine
def _advance(state: State, direction: int) -> None:
    if direction > 0:
        state.cursor = state.turn[state.back[state.cursor]]
    else:
        state.cursor = state.back[state.turn[state.turn[state.cursor]]]


@subroutine
def _log_ratio(state: State) -> float:
    return state.log_likelihood + state.log_prior - state.log_reference


@subroutine
def _make_moves(state: State, phi: float, moves: int) -> float:
    """Returns the average log ratio. Each move is made halfway through its share of the rise."""
    direction, cycle = -1 if state.rise < 0.0 else 1, state.cycle and not state.scattered
    index, total = _start_cycle(state, moves, direction) if cycle else 0, 0.0
    for move in range(moves):
        index = _next_in_cycle(state, index, direction) if cycle else _draw_use(state)
        total += _log_ratio(state)
        _propose(state, index, phi + state.rise * (move + 0.5) / moves)
        total += _log_ratio(state)
        if state.fault:
            break
        if state.scattered:
            _redraw_cursor(state)
        elif not cycle:
            _advance(state, direction)
    return total / (2 * moves)


@subroutine
def _start_cycle(state: State, moves: int, direction: int) -> int:
    """Start anywhere in the cycle; or, to go backwards, where so many moves from there end."""
    uses = state.uses
    for use in uses:
        use.credit = random.uniform(state.generator)
    index = random.integer(state.generator, len(uses))
    if direction < 0:
        uses[index].credit += uses[index].weight
        for _ in range(moves):
            index = _next_in_cycle(state, index, 1)
        for use in uses:
            use.credit = 1.0 - use.credit
    uses[index].credit += uses[index].weight
    return index


@subroutine
def _next_in_cycle(state: State, index: int, direction: int) -> int:
    """At each step of the tour, each move in turn is used as often as its weight says."""
    uses = state.uses
    while uses[index].credit < 1.0:
        index += direction
        if not 0 <= index < len(uses):
            index -= direction * len(uses)
            _advance(state, direction)
        uses[index].credit += uses[index].weight
    uses[index].credit -= 1.0
    return index


@subroutine
def _draw_use(state: State) -> int:
    """At each step of the tour, one move is used, chosen in proportion to its weight."""
    uses, total = state.uses, 0.0
    for use in uses:
        total += use.weight
        use.credit = total
    index, pick = 0, total * random.uniform(state.generator)
    while uses[index].credit < pick:
        index += 1
    return index


@subroutine
def _settle(state: State, edge: int) -> None:
    """Turn all partials to face a branch, outside any proposal, so a rejection keeps them."""
    if not partials.faces(state, state.subtrees.partials, edge):
        subtrees.face(state, edge)
        partials.finish(state, state.subtrees.partials, True)
    for block in state.blocks:
        if not partials.faces(state, block.partials, edge):
            densities.face_block(state, block, edge)
            partials.finish(state, block.partials, True)


@subroutine
def _propose(state: State, index: int, phi: float) -> None:
    use, generator, edge = state.uses[index], state.generator, state.cursor
    state.use, where, work = index, use.parameter, state.work
    if use.parameter == ON_TREE:
        where = edge = edge if use.at_cursor else _random_edge(state)
        if state.dated:
            where = state.node[edge] - 1
            if where < 0:  # tip 0 is no part of the clock tree
                return
    sampled = effects.begin(state, index)
    if use.parameter == ON_TREE:
        _settle(state, edge)
        state.active = random.integer(generator, len(state.lengths))
        if not (state.dated or state.branch_sets[state.active].log_density):
            state.active = _free_set(state)
    log_hastings = call(use.function, (state, where, use.step))
    if not log_hastings < math.inf and not state.fault:
        state.fault = BAD_RATIO
    edited = state.edits > 0 or state.values_edited or state.dates_edited
    if log_hastings > -math.inf or edited:
        state.counts[PROPOSED, index] += 1
        state.work += _OVERHEAD
    accepted = (
        log_hastings > -math.inf and not state.fault and _accept(state, edge, phi, log_hastings)
    )
    state.counts[ACCEPTED, index] += accepted
    state.counts[WORK, index] += state.work - work
    effects.note(state, index, edited and log_hastings > -math.inf, accepted, sampled)
    journal.finish(state, accepted)
    effects.end(state, index, sampled)
    if state.relabelled:
        _redraw_cursor(state)


@subroutine
def _random_edge(state: State) -> int:
    """A uniform edge; in a clock tree, one that leaves a uniform node."""
    if state.dated:
        return up_edge(state, 1 + random.integer(state.generator, 2 * state.taxa - 3))
    return random.integer(state.generator, len(state.back))


@subroutine
def _free_set(state: State) -> int:
    for index, branch_set in enumerate(state.branch_sets):
        if branch_set.log_density:
            return index
    return 0


@subroutine
def _screen(state: State, log_odds: float) -> float:
    """A first test of a proposal. Returns the log ratio that it used, or ∞ if it is turned down."""
    if not abs(log_odds) > _TOLERATED_DOUBT:
        return 0.0
    used = math.copysign(min(abs(log_odds) - _TOLERATED_DOUBT, _GREATEST_DOUBT), log_odds)
    return math.inf if math.log(random.uniform(state.generator)) > used else used


@subroutine
def _accept(state: State, edge: int, phi: float, log_ratio: float) -> bool:
    log_prior, log_reference, log_topology = densities.score_tree(state, edge)
    if log_prior == -math.inf or state.fault:
        return False

    scored = 0
    if state.subtrees.key_sums[subtrees.WHOLE] != state.topology:
        log_ratio -= _screen(state, log_topology - state.log_topology)
        if state.screening and log_ratio > -math.inf:
            scored = state.screening
            gain = densities.score_blocks(state, edge, 0, scored)
            log_ratio -= _screen(state, _TRUST_IN_BLOCKS * phi * gain)
        if log_ratio == -math.inf:
            return False

    log_likelihood = densities.score_likelihood(state, edge, scored)
    if phi > 0.0:  # at 0, an impossible state must not give 0 · ∞
        log_ratio += phi * (log_likelihood - state.log_likelihood)
    if state.fitted:
        log_ratio += phi * (log_prior - state.log_prior)
        log_ratio += (1.0 - phi) * (log_reference - state.log_reference)
    else:
        log_ratio += log_prior - state.log_prior
    if state.fault or not math.log(random.uniform(state.generator)) < log_ratio:
        return False
    state.log_likelihood, state.log_prior = log_likelihood, log_prior
    state.log_reference, state.log_topology = log_reference, log_topology
    return True
