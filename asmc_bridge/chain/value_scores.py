"""The prior's and the reference's densities of the values. Only terms that changed are redone."""

import math

from asmc_bridge.chain.state import BAD_VALUE, State
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.model.parameters import DISCRETE, SIMPLEX, Slot
from asmc_bridge.reference.coordinates import log_t_density, whiten_group


@subroutine
def forget(state: State) -> None:
    """For a new particle, which may have another reference."""
    scores, state.values_scored = state.value_scores, False
    for i in range(len(state.values)):
        scores.prior_values[i] = scores.reference_values[i] = math.nan


@subroutine
def score_values(state: State) -> None:
    if state.values_scored:
        return
    state.values_scored, state.log_values_reference = True, 0.0
    state.log_values_prior = _log_prior(state)
    if state.has_reference and state.log_values_prior != -math.inf:
        state.log_values_reference = _log_reference(state)


@subroutine
def _log_prior(state: State) -> float:
    scores, values, total = state.value_scores, state.values, 0.0
    for index, slot in enumerate(state.slots):
        changed = False
        for i in range(slot.start, slot.start + slot.size):
            changed |= scores.prior_values[i] != values[i]
            scores.prior_values[i] = values[i]
        if changed:
            scores.log_priors[index] = -math.inf
            if _in_support(state, slot):
                own = values[slot.start : slot.start + slot.size]
                scores.log_priors[index] = call(slot.log_density, (own, slot.arguments))
        if scores.log_priors[index] == -math.inf:
            return -math.inf
        total += scores.log_priors[index]
    return total


@subroutine
def _in_support(state: State, slot: Slot) -> bool:
    total = 0.0
    for i in range(slot.start, slot.start + slot.size):
        value = state.values[i]
        total += value
        if slot.kind == DISCRETE:
            if not 0.0 <= value < slot.high:
                return False
        elif not (slot.low < value < slot.high or (slot.kind == SIMPLEX and value == 1.0)):
            return False
    if (slot.kind == SIMPLEX and abs(total - 1.0) > 1e-6) or (slot.kind == DISCRETE and total % 1):
        state.fault = BAD_VALUE
    return True


@subroutine
def _log_reference(state: State) -> float:
    scores, values, table, total = state.value_scores, state.values, state.reference.values, 0.0
    for index, group in enumerate(table.groups):
        for i in group.inputs:
            if scores.reference_values[i] != values[i]:
                scores.log_terms[index] = whiten_group(group, values, state.whitened)
                break
        total += scores.log_terms[index]
    for i in range(len(values)):
        scores.reference_values[i] = values[i]
    return total + log_t_density(table, state.whitened)
