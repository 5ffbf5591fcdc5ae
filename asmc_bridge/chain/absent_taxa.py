"""Runs a kernel on the tree of only those taxa that have data in its block.

This is itself a kernel, like a `Pager`. A node with data behind just one child computes nothing:
it notes that child's buffer, and the length of branch to be added to its own. The notes stay true
because the buffers behind a current one are current too (see `partials`).
"""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.chain.wrapping import Wrapper, update, wrapped
from asmc_bridge.compiled.entry import Entry, call
from asmc_bridge.compiled.jit import compiled
from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.extension.evaluators import Kernel, Patterns

_NO_DATA = -1
# With fewer, the real kernel could be asked to join two tips.
_FEWEST_PRESENT = 3


class Shortcuts(Wrapper):
    """For each buffer: the `source` that holds its partial, and the length `beyond` which it is."""

    source: Ints
    beyond: Floats
    absent_tip: int


def absent_taxa(patterns: Patterns) -> NDArray[np.bool_]:
    """Which tips can be left out."""
    anything = (1 << patterns.states) - 1
    absent = (patterns.masks == anything).all(axis=1) & (patterns.excluded == anything).all(axis=1)
    return np.asarray(absent & ((~absent).sum() >= _FEWEST_PRESENT))


def without(absent: NDArray[np.bool_], entries: tuple[Entry, ...], buffers: int) -> Kernel:
    source = np.arange(buffers)
    source[: len(absent)][absent] = _NO_DATA
    shortcuts = Shortcuts(
        **wrapped(entries),
        source=source,
        beyond=np.zeros(buffers),
        absent_tip=int(absent.argmax()),
    )
    return Kernel(shortcuts, update, _combine, _across)


@compiled
def _combine(own: Shortcuts, into: int, a: int, length_a: float, b: int, length_b: float) -> None:
    length_a, length_b = length_a + own.beyond[a], length_b + own.beyond[b]
    a, b = own.source[a], own.source[b]
    if a == _NO_DATA:
        own.source[into], own.beyond[into] = b, length_b
    elif b == _NO_DATA:
        own.source[into], own.beyond[into] = a, length_a
    else:
        own.source[into], own.beyond[into] = into, 0.0
        call(own.combine, (own.workspace, into, a, length_a, b, length_b))


@compiled
def _across(own: Shortcuts, a: int, b: int, length: float) -> float:
    length += own.beyond[a] + own.beyond[b]
    a = own.absent_tip if own.source[a] == _NO_DATA else own.source[a]
    b = own.absent_tip if own.source[b] == _NO_DATA else own.source[b]
    return call(own.across, (own.workspace, a, b, length))
