"""The few primitive edits to a state. Each marks what it makes stale, and can be undone."""

from asmc_bridge.chain import date_journal, partials
from asmc_bridge.chain.state import State
from asmc_bridge.compiled.jit import inlined, subroutine

EVERY_SET = -1


@inlined
def _note(state: State, edge: int) -> None:
    if not state.is_edited[edge]:
        state.is_edited[edge] = 1
        state.edited[state.edits] = edge
        state.edits += 1


@subroutine
def open_branch(state: State, edge: int, branch_set: int) -> None:
    """Announce that a branch's length in one set, or in all and its ends too, will change."""
    _note(state, edge)
    _note(state, state.back[edge])
    partials.mark_stale(state, state.subtrees.partials, edge)
    for block in state.blocks:
        if branch_set == EVERY_SET or branch_set == block.branch_set:
            partials.mark_stale(state, block.partials, edge)
            block.changed = True


@subroutine
def open_tree(state: State, branch_set: int) -> None:
    """`open_branch` for every branch."""
    for edge in range(len(state.back)):
        _note(state, edge)
    partials.mark_all_stale(state, state.subtrees.partials)
    for block in state.blocks:
        if branch_set == EVERY_SET or branch_set == block.branch_set:
            partials.mark_all_stale(state, block.partials)
            block.changed = True


@subroutine
def open_values(state: State, start: int, end: int) -> None:
    """Announce that some values will change. Only the blocks that read them go stale."""
    state.values_edited, state.values_scored = True, False
    for at in range(state.first_dependent[start], state.first_dependent[end]):
        block = state.blocks[state.dependents[at]]
        partials.mark_all_stale(state, block.partials)
        block.changed = block.outdated = True


@subroutine
def open_parameter(state: State, parameter: int) -> None:
    slot = state.slots[parameter]
    open_values(state, slot.start, slot.start + slot.size)


@subroutine
def finish(state: State, keep: bool) -> None:
    """Keep or undo every edit since the last call."""
    back, kept_back = (state.back, state.kept_back) if keep else (state.kept_back, state.back)
    lengths, kept = (
        (state.lengths, state.kept_lengths) if keep else (state.kept_lengths, state.lengths)
    )
    for i in range(state.edits):
        edge = state.edited[i]
        state.is_edited[edge] = 0
        kept_back[edge] = back[edge]
        for branch_set in range(len(lengths)):
            kept[branch_set, edge] = lengths[branch_set, edge]

    restored = state.values_edited and not keep
    if state.values_edited:
        for i in range(len(state.values)):
            state.values[i] = state.kept_values[i] = (
                state.values[i] if keep else state.kept_values[i]
            )
        state.values_scored &= keep

    if state.dated:
        date_journal.finish(state, keep)

    partials.finish(state, state.subtrees.partials, keep)
    for block in state.blocks:
        if not (block.changed or block.partials.touches):
            continue
        partials.finish(state, block.partials, keep)
        block.outdated |= restored and block.changed
        block.changed = False
        if keep:
            block.kept_log_likelihood = block.log_likelihood
        else:
            block.log_likelihood = block.kept_log_likelihood
    state.edits, state.values_edited, state.dates_edited = 0, False, False
