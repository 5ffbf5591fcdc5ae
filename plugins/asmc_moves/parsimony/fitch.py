"""Fitch's state sets for many sites at once.

Sites are packed into words. For each word, a row of sets has one integer per state, whose bits
mark the sites that may have it. `words` lists each word's number of states and cost of a change.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import Analysis
from asmc_bridge.plugin import moves as m
from asmc_bridge.plugin.likelihood import inlined

#: A move's memory holds integers, so costs are counted in this fraction of a log unit.
COST_UNIT = 1e-3

_SITES_PER_WORD = 63  # the sign bit stays clear
_EVERY_SITE = 2**_SITES_PER_WORD - 1
# Of more, an even sample guides a subtree as well.
_MOST_SITES = 4000
_TYPICAL_LENGTH = 0.03  # MrBayes's `v_t`
_MODEL_STATES = {"dna": 4, "protein": 20, "restriction": 2, "standard": 2}


def pack(analysis: Analysis) -> tuple[m.Ints, m.Ints]:
    """`words`, and a row for each taxon. Sites that cost the same on every tree are left out."""
    words: list[int] = []
    columns: list[m.Ints] = []
    by_type: dict[str, list[NDArray[np.uint32]]] = {}
    for partition in analysis.partitions:
        cells = partition.characters
        by_type.setdefault(partition.datatype, []).append(cells[:, _informative(cells)])
    count = sum(cells.shape[1] for parts in by_type.values() for cells in parts)
    for datatype, parts in by_type.items():
        cells = np.hstack(parts)
        kept = math.ceil(cells.shape[1] * _MOST_SITES / max(count, _MOST_SITES))
        informative = np.linspace(0, cells.shape[1], kept, endpoint=False).astype(np.int64)
        cost = round(-_log_chance_of_change(_MODEL_STATES[datatype]) / COST_UNIT)
        for start in range(0, len(informative), _SITES_PER_WORD):
            sites = cells[:, informative[start : start + _SITES_PER_WORD]].astype(np.int64)
            bits, states = 1 << np.arange(sites.shape[1]), int(sites.max()).bit_length()
            padding = _EVERY_SITE - int(bits.sum())
            words += [states, cost]
            columns += [(sites >> state & 1) @ bits | padding for state in range(states)]
    rows = np.array(columns, np.int64).reshape(len(columns), len(analysis.taxa)).T
    return np.array(words, np.int64), rows


def _informative(cells: NDArray[np.uint32]) -> m.Ints:
    """The sites at which every state is ruled out by two taxa or more."""
    once, twice = np.zeros((2, cells.shape[1]), np.uint32)
    for row in cells:
        once, twice = once | ~row, twice | (once & ~row)
    return np.flatnonzero(~twice == 0)


def _log_chance_of_change(states: int) -> float:
    """To one given state, along a typical branch, when all rates are equal."""
    return math.log(-math.expm1(-_TYPICAL_LENGTH * states / (states - 1)) / states)


@inlined
def _sites(sets: m.Ints, at: int, state: int) -> int:
    """An unsigned index saves numba's test for a negative one, and half the time."""
    return int(sets[np.uint64(at + state)])


@inlined
def _disjoint(sets: m.Ints, a: int, b: int, states: int) -> int:
    shared = 0
    for state in range(states):
        shared |= _sites(sets, a, state) & _sites(sets, b, state)
    return _EVERY_SITE ^ shared


@inlined
def _joined(sets: m.Ints, a: int, b: int, state: int, disjoint: int) -> int:
    """The intersection of two sets, or their union where that is empty."""
    x, y = _sites(sets, a, state), _sites(sets, b, state)
    return (x & y) | (disjoint & (x | y))


@inlined
def _join_word(sets: m.Ints, into: int, a: int, b: int, states: int) -> None:
    disjoint = _disjoint(sets, a, b, states)
    for state in range(states):
        sets[np.uint64(into + state)] = _joined(sets, a, b, state, disjoint)


@inlined
def _changes(sets: m.Ints, graft: int, a: int, b: int, states: int) -> int:
    disjoint, shared, changes = _disjoint(sets, a, b, states), 0, 0
    for state in range(states):
        shared |= _sites(sets, graft, state) & _joined(sets, a, b, state, disjoint)
    changed = _EVERY_SITE ^ shared
    while changed:  # compiles to one instruction that counts bits
        changed &= changed - 1
        changes += 1
    return changes


@inlined
def join(words: m.Ints, sets: m.Ints, into: int, a: int, b: int) -> None:
    """Write the sets of the parent of the rows that start at `a` and `b`."""
    at = 0
    for word in range(len(words) // 2):
        states = words[2 * word]
        if states == 4:  # a constant lets the loops be unrolled
            _join_word(sets, into + at, a + at, b + at, 4)
        else:
            _join_word(sets, into + at, a + at, b + at, states)
        at += states


@inlined
def cost_of_grafting(words: m.Ints, sets: m.Ints, graft: int, a: int, b: int) -> int:
    """The cost of the changes that the row `graft` would add on the branch between two others."""
    at = cost = 0
    for word in range(len(words) // 2):
        states, each = words[2 * word], words[2 * word + 1]
        if states == 4:
            cost += each * _changes(sets, graft + at, a + at, b + at, 4)
        else:
            cost += each * _changes(sets, graft + at, a + at, b + at, states)
        at += states
    return cost
