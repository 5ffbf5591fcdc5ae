"""Verbs that propose from the fitted reference, for moves that declare `needs_reference`."""

import math

from asmc_bridge.chain import clock_verbs, densities, journal, subtrees, verbs
from asmc_bridge.chain.state import State
from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import compiled
from asmc_bridge.compiled.lookup import find
from asmc_bridge.model.parameters import DISCRETE
from asmc_bridge.reference.coordinates import dot, log_stretch, unwhiten


@compiled
def fitted_length(state: State, edge: int) -> tuple[float, float]:
    """The shape and rate of the reference's gamma for a branch, in the present topology."""
    if not state.guided:
        return math.nan, math.nan
    edge = verbs.checked(state, edge)
    densities.score_values(state)
    subtrees.face(state, edge)
    slot = find(state.reference.clades.keys, subtrees.split_key(state, edge))
    shape, rate, _ = subtrees.fitted_gamma(
        state, slot, state.active, edge, subtrees.far_end(state, edge)
    )
    return shape, rate * math.exp(
        -log_stretch(state.reference.lengths, state.active, state.whitened)
    )


@compiled
def redraw_values(state: State, share: float) -> float:
    """Move all continuous parameters at once, and stretch the tree to suit them.

    This is a Crank-Nicolson step, reversible under the reference: a `share` of 1 draws afresh,
    and a smaller one keeps `sqrt(1 - share²)` of the whitened coordinates.

    Returns:
        The log Hastings ratio: the reference's density of the old values over that of the new,
        with the Jacobian of the stretch.
    """
    if not state.guided:
        return math.nan
    densities.score_values(state)
    table, whitened, generator = state.reference.values, state.whitened, state.generator
    log_ratio, squares = state.log_values_reference, table.degrees
    for coordinate in whitened:
        squares += coordinate**2
    # A t is a normal of random scale: draw that scale given the present point.
    spread = math.sqrt(
        0.5 * squares / random.gamma(generator, 0.5 * (table.degrees + len(whitened)))
    )
    change = state.displacement
    for i in range(len(whitened)):
        new = math.sqrt(1.0 - share**2) * whitened[i] + share * spread * random.normal(generator)
        change[i], whitened[i] = new - whitened[i], new
    for parameter, slot in enumerate(state.slots):
        if slot.kind != DISCRETE:
            journal.open_parameter(state, parameter)
    old_rate = clock_verbs.clock_rate(state) if state.dated else 1.0
    unwhiten(table, whitened, state.values)
    if state.dated and not clock_verbs.root_is_fixed(state):
        deeper = math.exp(dot(state.reference.dates.depth_slopes, change))
        if not 0.0 < clock_verbs.clock_rate(state) < math.inf:
            return -math.inf
        log_ratio += clock_verbs.scale_ages(
            state, deeper * old_rate / clock_verbs.clock_rate(state)
        )
    for branch_set, firmness in enumerate(state.reference.lengths.firmness):
        if firmness > 0.0:
            state.active = branch_set
            factor = math.exp(log_stretch(state.reference.lengths, branch_set, change))
            log_ratio += verbs.scale_lengths(state, factor)
    densities.score_values(state)
    return log_ratio - state.log_values_reference
