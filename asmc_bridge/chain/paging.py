"""Runs a kernel in fewer buffers than the tree has nodes, by computing again what was dropped.

A `Pager` is itself a kernel. Its `combine` only notes how a buffer is made, and `across` works
out what it lacks in the slots, which are the real kernel's buffers. The notes stay true because
the buffers behind a current one are current too (see `partials`). The arithmetic is the same
each time, so results do not depend on the number of slots.

The slot given up is the one worth least. Worth is the number of tips behind it, on top of a floor
that rises with each eviction, so that what is not used ages (Young's GreedyDual, 1994).
"""

import math

import numpy as np

from asmc_bridge.chain.wrapping import Wrapper, update, wrapped
from asmc_bridge.compiled.entry import Entry, call
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, IntTable
from asmc_bridge.extension.evaluators import Kernel

_NONE = -1


class Pager(Wrapper):
    """Slots are numbered as the real kernel's buffers are, so the first are the tips.

    Attributes:
        children: For each buffer, the two that it is made from, at the ends of `lengths`.
        sizes: For each buffer, the tips behind it.
        slot: For each buffer, where it is held, if it is.
        owner: For each slot, the buffer that it holds, if any.
        worth: For each slot; infinite while it must be kept.
    """

    taxa: int
    children: IntTable
    lengths: FloatTable
    sizes: Ints
    slot: Ints
    owner: Ints
    worth: Floats
    pending: Ints
    floor: float = 0.0


def fewest_slots(taxa: int) -> int:
    """The larger child is made first, so each slot that waits halves the tips still to do."""
    return taxa.bit_length() + 2


def paged(entries: tuple[Entry, ...], taxa: int, buffers: int, slots: int) -> Kernel:
    """A kernel of `buffers` buffers, from the entries of one that has the tips and `slots` more."""
    assert slots >= fewest_slots(taxa)
    pager = Pager(
        **wrapped(entries),
        taxa=taxa,
        children=np.zeros((buffers, 2), np.int64),
        lengths=np.zeros((buffers, 2)),
        sizes=np.ones(buffers, np.int64),
        slot=np.where(np.arange(buffers) < taxa, np.arange(buffers), _NONE),
        owner=np.full(taxa + slots, _NONE),
        worth=np.zeros(taxa + slots),
        pending=np.zeros(buffers, np.int64),
    )
    return Kernel(pager, update, _combine, _across)


@compiled
def _combine(pager: Pager, into: int, a: int, length_a: float, b: int, length_b: float) -> None:
    pager.children[into, 0], pager.children[into, 1] = a, b
    pager.lengths[into, 0], pager.lengths[into, 1] = length_a, length_b
    pager.sizes[into] = pager.sizes[a] + pager.sizes[b]
    slot = pager.slot[into]
    if slot != _NONE:
        pager.slot[into], pager.owner[slot], pager.worth[slot] = _NONE, _NONE, 0.0


@compiled
def _across(pager: Pager, a: int, b: int, length: float) -> float:
    larger, smaller = _by_size(pager, a, b)
    _fetch(pager, larger)
    _fetch(pager, smaller)
    _release(pager, a)
    _release(pager, b)
    return call(pager.across, (pager.workspace, pager.slot[a], pager.slot[b], length))


@subroutine
def _by_size(pager: Pager, a: int, b: int) -> tuple[int, int]:
    return (a, b) if pager.sizes[a] >= pager.sizes[b] else (b, a)


@subroutine
def _fetch(pager: Pager, wanted: int) -> None:
    """Have a buffer in a slot, and keep it there until it is released."""
    pager.pending[0], count = wanted, 1
    while count:
        buffer = pager.pending[count - 1]
        if not _keep(pager, buffer):
            a, b = pager.children[buffer, 0], pager.children[buffer, 1]
            larger, smaller = _by_size(pager, a, b)
            if not (_keep(pager, larger) and _keep(pager, smaller)):
                pager.pending[count] = larger if pager.slot[larger] == _NONE else smaller
                count += 1
                continue
            into, at_a, at_b = _take_slot(pager, buffer), pager.slot[a], pager.slot[b]
            length_a, length_b = pager.lengths[buffer, 0], pager.lengths[buffer, 1]
            call(pager.combine, (pager.workspace, into, at_a, length_a, at_b, length_b))
            _release(pager, a)
            _release(pager, b)
        count -= 1


@subroutine
def _keep(pager: Pager, buffer: int) -> bool:
    """False if it is in no slot."""
    if pager.slot[buffer] == _NONE:
        return False
    pager.worth[pager.slot[buffer]] = math.inf
    return True


@subroutine
def _release(pager: Pager, buffer: int) -> None:
    pager.worth[pager.slot[buffer]] = pager.floor + pager.sizes[buffer]


@subroutine
def _take_slot(pager: Pager, buffer: int) -> int:
    slot = pager.taxa
    for other in range(slot + 1, len(pager.worth)):
        if pager.worth[other] < pager.worth[slot]:
            slot = other
    if pager.owner[slot] != _NONE:
        pager.slot[pager.owner[slot]], pager.floor = _NONE, pager.worth[slot]
    pager.slot[buffer], pager.owner[slot], pager.worth[slot] = slot, buffer, math.inf
    return slot
