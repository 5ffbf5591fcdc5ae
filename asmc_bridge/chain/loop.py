"""The Metropolis-Hastings loop.

The target is `likelihood^φ · prior`, or on the fitted path `(likelihood · prior)^φ ·
reference^(1-φ)`. The cursor is an auxiliary variable, uniform over edges. A step of the tour
permutes the edges and a move leaves the cursor where it is, so both keep the target.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.chain import densities, effects, journal, partials, subtrees
from asmc_bridge.chain.layout import read_dates, read_tree, up_edge, write_dates, write_tree
from asmc_bridge.chain.state import BAD_RATIO, ON_TREE, State
from asmc_bridge.chain.tally import ACCEPTED, PROPOSED, WORK
from asmc_bridge.compiled import random
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.record import FloatTable
from asmc_bridge.model.particles import LIKELIHOOD, PRIOR, REFERENCE

NO_MOVE = -1

# Delayed acceptance (Christen & Fox 2005): a topology that the reference finds far less likely
# is usually turned down before its likelihood is computed. Doubt below the first number of log
# units is ignored, and the rest is capped at the second, so that no tree is ever out of reach.
_TOLERATED_DOUBT, _GREATEST_DOUBT = 3.0, 3.0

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
    first: int,
    last: int,
    phi: float,
    moves: int,
    key: int,
) -> None:
    """Give each of the particles `first … last - 1` this many moves, in place."""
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
        # A draw from the reference can lie outside the prior. It has no weight and needs no moves.
        if moves > 0 and state.log_prior > -math.inf and not state.fault:
            if state.cycle and not state.scattered:
                _cycle(state, phi, moves)
            else:
                _mixture(state, phi, moves)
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
    state.values_edited, state.values_scored = True, False
    for block in state.blocks:
        block.outdated = True
    _redraw_cursor(state)
    state.log_prior, state.log_reference, state.log_topology = densities.score_tree(
        state, state.cursor
    )
    possible = state.log_prior > -math.inf and not state.fault
    state.log_likelihood = (
        densities.score_likelihood(state, state.cursor) if possible else -math.inf
    )
    journal.finish(state, True)
    state.topology = state.subtrees.key_sums[subtrees.WHOLE]
    state.work += _OVERHEAD * state.taxa // 2


@subroutine
def _redraw_cursor(state: State) -> None:
    state.cursor = random.integer(state.generator, len(state.back))
    state.relabelled = False


@subroutine
def _advance(state: State) -> None:
    state.cursor = state.turn[state.back[state.cursor]]


@subroutine
def _cycle(state: State, phi: float, moves: int) -> None:
    """At each step of the tour, run each move in turn as often as its weight says."""
    uses = state.uses
    for use in uses:
        use.credit = random.uniform(state.generator)
    index = random.integer(state.generator, len(uses))
    while True:
        use = uses[index]
        use.credit += use.weight
        while use.credit >= 1.0:
            use.credit -= 1.0
            _propose(state, index, phi)
            moves -= 1
            if moves == 0 or state.fault:
                return
        index += 1
        if index == len(uses):
            index = 0
            _advance(state)


@subroutine
def _mixture(state: State, phi: float, moves: int) -> None:
    """At each step of the tour, run one move, chosen in proportion to its weight."""
    uses, total = state.uses, 0.0
    for use in uses:
        total += use.weight
        use.credit = total
    for _ in range(moves):
        index, pick = 0, total * random.uniform(state.generator)
        while uses[index].credit < pick:
            index += 1
        _propose(state, index, phi)
        if state.fault:
            return
        if state.scattered:
            _redraw_cursor(state)
        else:
            _advance(state)


@subroutine
def _settle(state: State, edge: int) -> None:
    """Turn all partials to face a branch, outside any proposal, so a rejection keeps them."""
    subtrees.face(state, edge)
    partials.finish(state, state.subtrees.partials, True)
    for block in state.blocks:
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
        if not state.branch_sets[state.active].log_density:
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
def _accept(state: State, edge: int, phi: float, log_ratio: float) -> bool:
    log_prior, log_reference, log_topology = densities.score_tree(state, edge)
    if log_prior == -math.inf or state.fault:
        return False

    change = log_topology - state.log_topology
    if abs(change) > _TOLERATED_DOUBT:
        log_screen = math.copysign(min(abs(change) - _TOLERATED_DOUBT, _GREATEST_DOUBT), change)
        if math.log(random.uniform(state.generator)) > log_screen:
            return False
        log_ratio -= log_screen

    log_likelihood = densities.score_likelihood(state, edge)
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
