"""Moves a tree between a particle's arrays and a state's directed edges."""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.chain import date_journal, journal
from asmc_bridge.chain.state import BAD_TREE, State
from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.record import FloatTable
from asmc_bridge.model.particles import AGE, NO_RATE, RATE


@subroutine
def _first_edge(state: State, node: int) -> int:
    return node if node < state.taxa else 3 * node - 2 * state.taxa


@subroutine
def up_edge(state: State, node: int) -> int:
    """The edge by which a node of a clock tree leads towards tip 0. The verbs keep it so."""
    return node if node < state.taxa else _first_edge(state, node) + 2


@subroutine
def read_children(state: State, node: int) -> bool:
    """Fill in a node's `children` in the survey. False unless they are younger than it.

    One of them may be a sampled ancestor, which is just as old.
    """
    if node < state.taxa:
        return True
    ages, edge, ancestors = state.dates[AGE], up_edge(state, node), state.clock.ancestors
    for side in range(2):
        edge = state.turn[edge]
        child = state.node[state.back[edge]]
        if state.dates[RATE, child] == NO_RATE:
            if not (ancestors and child < state.taxa and ages[child] == ages[node]):
                return False
            ancestors = False
        elif not ages[child] < ages[node]:
            return False
        state.clock.survey.children[node, side] = child
    return True


@subroutine
def list_downward(state: State) -> bool:
    """Fill in the survey's `parents`, `children` and `order`. False unless ages are in order."""
    survey = state.clock.survey
    survey.order[0], count = state.node[state.back[0]], 1
    survey.parents[survey.order[0]] = 0
    for done in range(len(survey.order) - 1):
        node = survey.order[done]
        # If the list has run out, the rest hangs from itself, so some node is above its parent.
        if done == count or not read_children(state, node):
            return False
        if node >= state.taxa:
            for child in survey.children[node]:
                survey.parents[child], survey.order[count] = node, child
                count += 1
    return True


@compiled
def write_tree(state: State, parents: NDArray[np.int32], lengths: FloatTable) -> None:
    """Replace the tree with a binary one whose root has three children.

    Each node's edges are put in a random cyclic order. A tour is only valid while that order is
    uniform; the verbs keep it so, because each maps orders one to one.
    """
    journal.open_tree(state, journal.EVERY_SET)
    state.relabelled = True
    vacant = state.order
    for node in range(len(parents)):
        first = vacant[node] = _first_edge(state, node)
        if node >= state.taxa:
            shift = 1 + random.integer(state.generator, 2)
            for i in range(3):
                state.turn[first + i] = first + (i + shift) % 3
    for i in range(len(parents) - 1):
        node = (i + state.dated) % (len(parents) - 1)  # so that a clock tree's tip 0 comes last
        up, down = vacant[node], vacant[parents[node]]
        vacant[parents[node]] += 1
        state.back[up], state.back[down] = down, up
        for branch_set in range(len(lengths)):
            state.lengths[branch_set, up] = state.lengths[branch_set, down] = lengths[
                branch_set, node
            ]


@compiled
def read_tree(state: State, parents: NDArray[np.int32], lengths: FloatTable) -> None:
    """Fill in the arrays, with the root next to taxon 0."""
    order, root = state.order, len(parents) - 1
    order[0], count, done = state.back[0], 1, 0
    parents[0], parents[root] = root, -1
    for branch_set in range(len(lengths)):
        lengths[branch_set, 0], lengths[branch_set, root] = state.lengths[branch_set, 0], 0.0
    while done < count:
        outward = state.turn[order[done]]
        for _ in range(2):
            child = below = state.back[outward]
            if below >= state.taxa:
                if count == state.taxa - 2:
                    state.fault = BAD_TREE
                    return
                child = root - count
                order[count] = below
                count += 1
            parents[child] = root - done
            for branch_set in range(len(lengths)):
                lengths[branch_set, child] = state.lengths[branch_set, below]
            outward = state.turn[outward]
        done += 1


@subroutine
def write_dates(state: State, dates: FloatTable) -> None:
    state.dates_edited = True
    if state.dated:
        date_journal.mark_all(state.clock.memo)
    for row in range(len(dates)):
        for node in range(dates.shape[1]):
            state.dates[row, node] = dates[row, node]


@subroutine
def read_dates(state: State, dates: FloatTable) -> None:
    """Call it just after `read_tree`, whose numbering it follows."""
    root = dates.shape[1] - 1
    for row in range(len(dates)):
        for node in range(root + 1):
            own = node if node < state.taxa else state.node[state.order[root - node]]
            dates[row, node] = state.dates[row, own]
