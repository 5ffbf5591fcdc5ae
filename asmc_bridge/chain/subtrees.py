"""Sums over each subtree's branches and nodes, from which priors and the reference follow.

They are kept like partial likelihoods, so after a local move they too cost O(1).
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from asmc_bridge.chain import partials
from asmc_bridge.chain.state import BAD_TREE, State, Subtrees
from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.compiled.lookup import build_table, find
from asmc_bridge.reference.tables import (
    LOG_CONSTANT,
    NO_END,
    RATE,
    SHAPE,
    division_key,
    division_term,
    end_of,
)
from asmc_bridge.trees.split_keys import taxon_keys

if TYPE_CHECKING:  # compiled code is cached by what its module imports
    from asmc_bridge.model.constraints import Topologies

#: The first columns of `Subtrees.sums`: constraints met, and two terms of the reference.
CONSTRAINTS, LOG_TOPOLOGY, LOG_GAMMAS = range(3)
#: Then these for each branch set, from `column(branch_set)` on.
TERMINAL, INTERNAL, LOG_TERMINAL, LOG_INTERNAL, SHAPES, LOADS = range(6)
#: Last, for each partial constraint: its taxa in the subtree, of each set, and the splits that fit.
_INSIDE, _EXCLUDED, _MET = range(3)
#: The row of `Subtrees.sums` for the whole tree.
WHOLE = -1


@inlined
def column(branch_set: int) -> int:
    return 3 + 6 * branch_set


def make_subtrees(taxa: int, branch_sets: int, allowed: Topologies) -> Subtrees:
    buffers, keys, required = 3 * taxa - 4, taxon_keys(taxa), allowed.nesting.keys
    constraints, slots = build_table(np.concatenate([required, allowed.forbidden_keys()]))
    marks = np.zeros(len(constraints) if len(slots) else 0)
    marks[slots] = np.where(np.arange(len(slots)) < len(required), 1.0, -1.0)
    counts = np.zeros((buffers + 1, len(allowed.partial), 3))
    for index, sides in enumerate(allowed.partial):
        counts[:taxa, index, :_MET] = [[side >> tip & 1 for side in sides] for tip in range(taxa)]
    return Subtrees(
        partials=partials.make_partials(taxa, taxa - 2),
        keys=np.pad(keys, (0, buffers - taxa)),
        sizes=np.ones(buffers, np.int64),
        ends=np.full(buffers, NO_END),
        key_sums=np.zeros(buffers + 1, np.int64),
        sums=np.hstack(
            [np.zeros((buffers + 1, column(branch_sets))), counts.reshape(buffers + 1, -1)]
        ),
        all_taxa=int(np.bitwise_xor.reduce(keys)),
        constraints=constraints,
        marks=marks,
        required=len(required),
        parted=np.ascontiguousarray(counts[:, :, :_MET].sum(axis=0)),
    )


@inlined
def _buffer(state: State, edge: int) -> int:
    return state.subtrees.partials.buffer[state.node[edge]]


@inlined
def split_key(state: State, edge: int) -> int:
    """The key of a branch's split. The node that `edge` leaves must be facing along it."""
    key = state.subtrees.keys[_buffer(state, edge)]
    return key ^ state.subtrees.all_taxa if key < 0 else key


@inlined
def fitted_gamma(
    state: State, slot: int, branch_set: int, edge: int, end: int
) -> tuple[float, float, float]:
    """The reference's shape, rate and log constant for a branch, before any stretch."""
    table, first = state.reference.lengths, 3 * branch_set
    near_end = state.subtrees.ends[_buffer(state, edge)]
    log_factor = table.log_factors[near_end, branch_set] + table.log_factors[end, branch_set]
    shape, rate = table.gammas[slot, first + SHAPE], table.gammas[slot, first + RATE]
    return (
        shape,
        rate * math.exp(-log_factor),
        table.gammas[slot, first + LOG_CONSTANT] - shape * log_factor,
    )


@inlined
def far_end(state: State, edge: int) -> int:
    """The end of a branch that `edge` points at. The node there must be facing it."""
    return state.subtrees.ends[_buffer(state, state.back[edge])]


@subroutine
def _add_branch(state: State, row: int, edge: int, end: int) -> None:
    subtrees, sums = state.subtrees, state.subtrees.sums
    terminal = min(edge, state.back[edge]) < state.taxa
    key = split_key(state, edge)
    subtrees.key_sums[row] += key
    if len(subtrees.marks):
        sums[row, CONSTRAINTS] += subtrees.marks[find(subtrees.constraints, key)]
    for index in range(len(subtrees.parted)):
        at, side = column(len(state.lengths)) + 3 * index, _buffer(state, edge)
        inside, excluded = sums[side, at + _INSIDE], sums[side, at + _EXCLUDED]
        if (inside == subtrees.parted[index, _INSIDE] and excluded == 0.0) or (
            excluded == subtrees.parted[index, _EXCLUDED] and inside == 0.0
        ):
            sums[row, at + _MET] += 1.0
    slot = find(state.reference.clades.keys, key) if state.guided else 0
    for branch_set in range(len(state.lengths)):
        if not state.branch_sets[branch_set].log_density:
            continue
        length, at = state.lengths[branch_set, edge], column(branch_set)
        log_length = math.log(length)
        sums[row, at + (TERMINAL if terminal else INTERNAL)] += length
        sums[row, at + (LOG_TERMINAL if terminal else LOG_INTERNAL)] += log_length
        if state.guided:
            shape, rate, log_constant = fitted_gamma(state, slot, branch_set, edge, end)
            sums[row, LOG_GAMMAS] += log_constant + (shape - 1.0) * log_length
            sums[row, at + SHAPES] += shape
            sums[row, at + LOADS] += rate * length


@inlined
def _add_rows(subtrees: Subtrees, into: int, a: int, b: int) -> None:
    subtrees.key_sums[into] = subtrees.key_sums[a] + subtrees.key_sums[b]
    sums = subtrees.sums
    for i in range(sums.shape[1]):
        sums[into, i] = sums[a, i] + sums[b, i]


@subroutine
def _combine(state: State, edge: int) -> None:
    subtrees = state.subtrees
    left = state.back[state.turn[edge]]
    right = state.back[state.turn[state.turn[edge]]]
    into, a, b = _buffer(state, edge), _buffer(state, left), _buffer(state, right)
    key_a, key_b = subtrees.keys[a], subtrees.keys[b]
    subtrees.keys[into], subtrees.sizes[into] = key_a ^ key_b, subtrees.sizes[a] + subtrees.sizes[b]
    _add_rows(subtrees, into, a, b)
    end_a = end_b = subtrees.ends[into] = NO_END
    if state.guided:
        # The reference is rooted at taxon 0: this node's clades are the two sides without it.
        key_rest = subtrees.all_taxa ^ key_a ^ key_b
        first, second = key_rest if key_a < 0 else key_a, key_rest if key_b < 0 else key_b
        clades, smaller = state.reference.clades, min(first, second)
        slot = find(clades.division_keys, division_key(first, second))
        end_a, end_b = end_of(slot, key_a, smaller), end_of(slot, key_b, smaller)
        subtrees.ends[into] = end_of(slot, key_rest, smaller)
        subtrees.sums[into, LOG_TOPOLOGY] += division_term(clades, slot, first ^ second)
    _add_branch(state, into, left, end_a)
    _add_branch(state, into, right, end_b)


@subroutine
def face(state: State, edge: int) -> None:
    """Make both ends of a branch face it."""
    listed = state.subtrees.partials.plan
    for i in range(partials.plan(state, state.subtrees.partials, edge) - 1, -1, -1):
        _combine(state, listed[i])


@subroutine
def sum_whole(state: State, edge: int) -> None:
    """Fill the row `WHOLE`, and notice a tree that has lost taxa."""
    face(state, edge)
    subtrees, a, b = state.subtrees, _buffer(state, edge), _buffer(state, state.back[edge])
    if subtrees.sizes[a] + subtrees.sizes[b] != state.taxa:
        state.fault = BAD_TREE
    _add_rows(subtrees, len(subtrees.sums) + WHOLE, a, b)
    _add_branch(state, len(subtrees.sums) + WHOLE, edge, far_end(state, edge))


@inlined
def meets_constraints(state: State) -> bool:
    """The row `WHOLE` must be current."""
    subtrees = state.subtrees
    met = subtrees.sums[WHOLE, CONSTRAINTS] >= subtrees.required
    for index in range(len(subtrees.parted)):
        met &= subtrees.sums[WHOLE, column(len(state.lengths)) + 3 * index + _MET] > 0.0
    return met
