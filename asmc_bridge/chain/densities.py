"""The prior, the reference and the likelihood of a state, recomputing only what is stale."""

import math

from asmc_bridge.chain import partials, subtrees
from asmc_bridge.chain.state import BAD_MODEL, BAD_PRIOR, Block, State
from asmc_bridge.chain.value_scores import score_values
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.model.likelihood.process import follow
from asmc_bridge.reference.coordinates import log_stretch
from asmc_bridge.reference.tables import log_mixture, log_stretch_integral


@subroutine
def score_tree(state: State, edge: int) -> tuple[float, float, float]:
    """The log prior, the log reference, and the part of that which is the topology's."""
    score_values(state)
    log_dates = 0.0
    if state.dated and state.log_values_prior > -math.inf:
        log_dates = call(state.score_dates, (state,))
    if state.dated and min(log_dates, state.log_values_prior) == -math.inf:
        return -math.inf, 0.0, 0.0
    subtrees.sum_whole(state, edge)
    sums = state.subtrees.sums[subtrees.WHOLE]
    if not subtrees.meets_constraints(state) or state.log_values_prior == -math.inf:
        return -math.inf, 0.0, 0.0
    log_prior = state.log_topology_prior + state.log_values_prior + log_dates
    log_topology = 0.0
    if state.guided:
        key = state.subtrees.key_sums[subtrees.WHOLE]
        log_topology = log_mixture(state.reference.trees, key, sums[subtrees.LOG_TOPOLOGY])
    log_reference = log_topology + sums[subtrees.LOG_GAMMAS] + state.log_values_reference
    if state.dated and state.guided:
        log_reference += state.log_dates_reference
    for index, branch_set in enumerate(state.branch_sets):
        if not branch_set.log_density:
            continue
        branches, at = branch_set.branches, subtrees.column(index)
        branches.terminal, branches.internal = (
            sums[at + subtrees.TERMINAL],
            sums[at + subtrees.INTERNAL],
        )
        branches.log_terminal = sums[at + subtrees.LOG_TERMINAL]
        branches.log_internal = sums[at + subtrees.LOG_INTERNAL]
        if not math.isfinite(branches.log_terminal + branches.log_internal):
            return -math.inf, 0.0, 0.0
        log_prior += call(branch_set.log_density, (branches, branch_set.arguments))
        if state.guided:
            table = state.reference.lengths
            log_reference += log_stretch_integral(
                table.firmness[index],
                log_stretch(table, index, state.whitened),
                sums[at + subtrees.SHAPES],
                sums[at + subtrees.LOADS],
            )
    if not log_prior < math.inf:
        state.fault = BAD_PRIOR
    return log_prior, log_reference, log_topology


@subroutine
def face_block(state: State, block: Block, edge: int) -> None:
    """Make the partial likelihoods at both ends of a branch face it."""
    if block.outdated:
        if not follow(block.process_spec, state.values):
            state.fault = BAD_MODEL
        call(block.update, (block.workspace,))
        block.outdated = False
        state.work += block.process_spec.cost
    count = partials.plan(state, block.partials, edge)
    buffer, node, lengths = block.partials.buffer, state.node, state.lengths[block.branch_set]
    for i in range(count - 1, -1, -1):
        facing = block.partials.plan[i]
        left = state.back[state.turn[facing]]
        right = state.back[state.turn[state.turn[facing]]]
        into, a, b = buffer[node[facing]], buffer[node[left]], buffer[node[right]]
        call(block.combine, (block.workspace, into, a, lengths[left], b, lengths[right]))
    state.work += count * block.cost


@subroutine
def score_blocks(state: State, edge: int, first: int, end: int) -> float:
    """Evaluate those of some blocks that have changed. Returns how much likelier they are."""
    gain = 0.0
    for index in range(first, end):
        block = state.blocks[index]
        if block.changed:
            face_block(state, block, edge)
            buffer = block.partials.buffer
            a, b = buffer[state.node[edge]], buffer[state.node[state.back[edge]]]
            length = state.lengths[block.branch_set, edge]
            block.log_likelihood = call(block.across, (block.workspace, a, b, length))
            state.work += block.cost
            gain += block.log_likelihood - block.kept_log_likelihood
    return gain


@subroutine
def score_likelihood(state: State, edge: int, scored: int) -> float:
    """The log likelihood. NaN and +∞ are counted and become -∞, so they never take weight.

    The first `scored` blocks have been evaluated already.
    """
    score_blocks(state, edge, scored, len(state.blocks))
    result = 0.0
    for block in state.blocks:
        result += block.log_likelihood
    if result < math.inf:
        return result
    state.invalid += 1
    return -math.inf
