"""Verbs that propose from the fitted reference, for moves that declare `needs_reference`."""

import math

from asmc_bridge.chain import journal, subtrees, verbs
from asmc_bridge.chain.state import State
from asmc_bridge.chain.value_scores import score_values
from asmc_bridge.compiled import random
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import compiled
from asmc_bridge.compiled.lookup import find
from asmc_bridge.model.parameters import DISCRETE
from asmc_bridge.reference.coordinates import dot, log_stretch, unwhiten_group


@compiled
def fitted_length(state: State, edge: int) -> tuple[float, float]:
    """The shape and rate of the reference's gamma for a branch, in the present topology."""
    if not state.has_reference:
        return math.nan, math.nan
    edge = verbs.checked(state, edge)
    score_values(state)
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
    """Move the continuous parameters at once, and stretch the tree to suit them.

    A clock tree's ages and rates keep their places in the reference's distributions of them.
    Where subsets have parameters of their own, the host also uses the move on each subset's alone.

    This is a Crank-Nicolson step, reversible under the reference: a `share` of 1 draws afresh,
    and a smaller one keeps `sqrt(1 - share²)` of the whitened coordinates.

    Returns:
        The log Hastings ratio: the reference's density of the old values over that of the new,
        with the Jacobian of the stretch.
    """
    if not state.has_reference:
        return math.nan
    score_values(state)
    table, whitened, generator = state.reference.values, state.whitened, state.generator
    log_ratio, squares = state.log_values_reference, table.degrees + dot(whitened, whitened)
    # A t is a normal of random scale: draw that scale given the present point.
    spread = math.sqrt(
        0.5 * squares / random.gamma(generator, 0.5 * (table.degrees + len(whitened)))
    )
    chosen, redrawn = state.uses[state.use].group, state.redrawn
    for i in range(len(whitened)):
        redrawn[i] = whitened[i]
    carries = state.dated and not chosen
    log_ratio += call(state.carry_dates, (state, False)) if carries else 0.0
    for index in range(chosen, chosen + 1 if chosen else len(table.groups)):
        group = table.groups[index]
        for i in range(group.first, group.first + len(group.mean)):
            step = share * spread * random.normal(generator)
            redrawn[i] = math.sqrt(1.0 - share**2) * whitened[i] + step
        for slot in group.slots:
            if slot.kind != DISCRETE:
                journal.open_values(state, slot.start, slot.start + slot.size)
        unwhiten_group(group, redrawn, state.values)

    lengths = state.reference.lengths
    for own, firmness in enumerate(lengths.firmness):
        if firmness > 0.0 and (not chosen or own == table.groups[chosen].branch_set):
            state.active = own
            longer = log_stretch(lengths, own, redrawn) - log_stretch(lengths, own, whitened)
            log_ratio += verbs.scale_lengths(state, math.exp(longer))
    score_values(state)
    if carries and state.log_values_prior > -math.inf:
        log_ratio -= call(state.carry_dates, (state, True))
        if not math.isfinite(log_ratio):
            return -math.inf
    return log_ratio - state.log_values_reference
