"""Fitch's state sets for many sites at once.

Sites are packed into vectors of bits. A row of sets has, for each state, one that marks the sites
that may have it. `words` lists the number of states, and the cost of a change, of each such group.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import Analysis
from asmc_bridge.plugin import moves as m
from asmc_bridge.plugin.likelihood import inlined
from asmc_moves.parsimony import bits
from asmc_moves.parsimony.bits import WORDS, Bits

#: A move's memory holds integers, so costs are counted in this fraction of a log unit.
COST_UNIT = 1e-3

_SITES_AT_ONCE = 64 * WORDS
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
        for start in range(0, len(informative), _SITES_AT_ONCE):
            sites = cells[:, informative[start : start + _SITES_AT_ONCE]]
            states = int(sites.max()).bit_length()
            words += [states, cost]
            columns += [_as_bits(sites >> state & 1) for state in range(states)]
    rows = np.hstack([np.zeros((len(analysis.taxa), 0), np.int64), *columns])
    return np.array(words, np.int64), rows


def _as_bits(allowed: NDArray[np.integer]) -> m.Ints:
    """Taxa by `WORDS`. The sites that fill it up allow every state."""
    filled = np.ones((len(allowed), _SITES_AT_ONCE), bool)
    filled[:, : allowed.shape[1]] = allowed
    return np.packbits(filled, axis=1).view(np.int64)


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
def _disjoint(sets: m.Ints, a: int, b: int, states: int) -> Bits:
    shared = bits.load(sets, a) & bits.load(sets, b)
    for at in range(WORDS, WORDS * states, WORDS):
        shared = shared | (bits.load(sets, a + at) & bits.load(sets, b + at))
    return bits.inverse(shared)


@inlined
def _joined(sets: m.Ints, a: int, b: int, disjoint: Bits) -> Bits:
    """For one state: the intersection of two sets, or their union where that is empty."""
    x, y = bits.load(sets, a), bits.load(sets, b)
    return (x & y) | (disjoint & (x | y))


@inlined
def _join_word(sets: m.Ints, into: int, a: int, b: int, states: int) -> None:
    disjoint = _disjoint(sets, a, b, states)
    for at in range(0, WORDS * states, WORDS):
        bits.store(sets, into + at, _joined(sets, a + at, b + at, disjoint))


@inlined
def _changes(sets: m.Ints, graft: int, a: int, b: int, states: int) -> int:
    disjoint = _disjoint(sets, a, b, states)
    shared = bits.load(sets, graft) & _joined(sets, a, b, disjoint)
    for at in range(WORDS, WORDS * states, WORDS):
        shared = shared | (bits.load(sets, graft + at) & _joined(sets, a + at, b + at, disjoint))
    return int(bits.count(bits.inverse(shared)))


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
        at += WORDS * states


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
        at += WORDS * states
    return cost
