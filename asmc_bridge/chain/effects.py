"""Measures what each move does and how long it takes. Nothing here sways a chain."""

import math

from asmc_bridge.chain import subtrees
from asmc_bridge.chain.state import State
from asmc_bridge.chain.tally import (
    CALLS,
    JUMP,
    JUMP_UNIT,
    MOVED,
    NANOSECONDS,
    REAL,
    REARRANGED,
    SAMPLED,
)
from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.compiled.timer import nanoseconds
from asmc_bridge.model.parameters import DISCRETE
from asmc_bridge.model.particles import RATE

# One call in 2 ** this is sampled. Reading the clock for all would slow a small tree's moves.
_SAMPLING_BITS = 5
# So that no sum of jumps overflows.
_LONGEST_JUMP = 1e4


@inlined
def begin(state: State, use: int) -> bool:
    """Count a call, and say whether it is sampled. That follows from the seed, at no draw."""
    state.effects[CALLS, use] += 1
    sampled = state.generator.position >> (64 - _SAMPLING_BITS) == 0
    if sampled:
        state.effects[SAMPLED, use] += 1
        state.effects[NANOSECONDS, use] -= nanoseconds()
    return sampled


@inlined
def note(state: State, use: int, real: bool, accepted: bool, sampled: bool) -> None:
    """Call it while the journal still holds the old state."""
    state.effects[REAL, use] += real
    if real and accepted:
        topology = state.subtrees.key_sums[subtrees.WHOLE]
        rearranged, state.topology = topology != state.topology, topology
        state.effects[MOVED, use] += 1
        state.effects[REARRANGED, use] += rearranged
        if sampled:
            on_tree = _of_dates(state) if state.dated else _of_lengths(state, rearranged)
            jump = min(on_tree + _of_values(state), _LONGEST_JUMP)
            state.effects[JUMP, use] += int(jump / JUMP_UNIT + 0.5)


@inlined
def end(state: State, use: int, sampled: bool) -> None:
    if sampled:
        state.effects[NANOSECONDS, use] += nanoseconds()


@subroutine
def _change(new: float, old: float) -> float:
    """In the log, for numbers that have one."""
    return math.log(new) - math.log(old) if min(new, old) > 0.0 and new != old else new - old


@subroutine
def _of_lengths(state: State, rearranged: bool) -> float:
    """Where old and new branches cannot be paired, the sum of their logs stands for them all."""
    squares = 0.0
    for branch_set in range(len(state.lengths)):
        total = paired = 0.0
        for edge in state.edited[: state.edits]:  # both edges of each branch
            change = _change(state.lengths[branch_set, edge], state.kept_lengths[branch_set, edge])
            total, paired = total + change / 2, paired + change**2 / 2
        squares += total**2 if rearranged or state.relabelled else paired
    return squares


@subroutine
def _of_dates(state: State) -> float:
    squares = 0.0
    for row in range(RATE + len(state.lengths)):
        for node in state.clock.memo.stale[: state.clock.memo.count]:
            squares += _change(state.dates[row, node], state.kept_dates[row, node]) ** 2
    return squares


@subroutine
def _of_values(state: State) -> float:
    squares = 0.0
    for slot in state.slots:
        for i in range(slot.start, slot.start + slot.size):
            new, old = state.values[i], state.kept_values[i]
            if new != old:
                squares += 1.0 if slot.kind == DISCRETE else _change(new, old) ** 2
    return squares
