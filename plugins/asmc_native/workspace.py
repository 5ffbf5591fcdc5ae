"""The memory of one thread's kernel, and how patterns are laid out in it.

A buffer holds one run of tiles for each rate category; a tip holds one run for them all. A tile
is one vector of patterns: a row for each state, then a row of the powers of two that the others
have been divided by. Each category has its own powers, so none can underflow against another.

Tiles come in three stretches: patterns seen once, other patterns, and excluded patterns.
"""

import math
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin.likelihood import (
    Floats,
    Ints,
    Patterns,
    Process,
    Record,
    Singles,
    subroutine,
)
from asmc_native.simd import BYTES

# The branches whose matrices are kept: those near the cursor. A power of two.
_BRANCHES_KEPT = 64
#: The entries of five matrices of four states: one for each eigenvalue, and the identity.
SPECTRUM = 80


class Workspace(Record):
    """A kernel in double precision.

    Attributes:
        run: The number of items in one run of tiles.
        once: Tiles before this one hold only patterns of weight 1.
        observed: Tiles from this one on hold excluded patterns.
        codes: For four states in singles: each tip's masks as integers, a vector for each tile.
        all_codes: A tile whose lanes have the masks 0, 1, 2, ….
        constant: One run: 1 where every taxon may have the state.
        matrices: Transition matrices: two branches' for four states, or else a hash table by
            `distances`.
        spectra: With `exponents`, what `four_matrices` makes the matrices from.
        sites: For each category, and then for invariable sites, and for each tile: a row of
            likelihoods and a row of their powers of two.
        classes: The number of categories, counting invariable sites as one.
    """

    process: Process
    taxa: int
    states: int
    categories: int
    classes: int
    tiles: int
    run: int
    once: int
    observed: int
    conditioned: float
    row: Floats
    decays: Floats
    exponents: Floats
    spectra: Floats
    distances: Floats
    tips: Floats
    codes: Floats
    all_codes: Floats
    partials: Floats
    constant: Floats
    weights: Floats
    matrices: Floats
    sites: Floats


class SingleWorkspace(Workspace):
    """A kernel in single precision: twice the lanes, and half the traffic to memory."""

    tips: Singles  # type: ignore[assignment]
    codes: Singles  # type: ignore[assignment]
    all_codes: Singles  # type: ignore[assignment]
    partials: Singles  # type: ignore[assignment]
    constant: Singles  # type: ignore[assignment]
    weights: Singles  # type: ignore[assignment]
    matrices: Singles  # type: ignore[assignment]
    sites: Singles  # type: ignore[assignment]


# Tips are never written, so all threads share them. They go with the last kernel that has them.
_tips: WeakKeyDictionary[Patterns, WeakValueDictionary[object, NDArray[Any]]] = WeakKeyDictionary()


def make_workspace(patterns: Patterns, process: Process, buffers: int, precision: str) -> Workspace:
    dtype, states = item_type(precision), patterns.states
    kept = (2 if states == 4 else _BRANCHES_KEPT) << (patterns.categories - 1).bit_length()
    return (SingleWorkspace if precision == "single" else Workspace)(
        **common_fields(patterns, process, buffers, dtype),
        distances=np.full(kept, np.nan),
        matrices=aligned(kept * states * states, dtype),
    )


def item_type(precision: str) -> np.dtype[Any]:
    return np.dtype(np.float32 if precision == "single" else np.float64)


def common_fields(
    patterns: Patterns, process: Process, buffers: int, dtype: np.dtype[Any]
) -> dict[str, Any]:
    """All of a workspace but its transition matrices."""
    lanes, states = BYTES // dtype.itemsize, patterns.states
    masks, weights = lay_out(patterns, lanes)
    tiles = len(weights) // lanes
    run = tiles * (states + 1) * lanes
    classes = patterns.categories + patterns.invariable
    decays = 8 * math.ceil(patterns.categories / 2) if states == 4 else states

    shared = _tips.setdefault(patterns, WeakValueDictionary())
    if (tips := shared.get(lanes)) is None:
        tips = shared[lanes] = _tile(masks, states, dtype)
    if (codes := shared.get(("codes", lanes))) is None:
        codes = shared["codes", lanes] = aligned(masks.size * (states == 4 and lanes == 16), dtype)
        codes.view(np.int32)[:] = masks.ravel()[: len(codes)] & 15
    return {
        "process": process,
        "taxa": patterns.taxa,
        "states": states,
        "categories": patterns.categories,
        "classes": classes,
        "tiles": tiles,
        "run": run,
        "once": int((patterns.weights == 1).sum()) // lanes,
        "observed": math.ceil(len(patterns.weights) / lanes),
        "conditioned": patterns.conditioned,
        "row": np.zeros(states),
        "decays": aligned(decays, item_type("double")),
        "exponents": aligned(decays, item_type("double")),
        "spectra": aligned(2 * SPECTRUM, item_type("double")),
        "tips": tips,
        "codes": codes,
        "all_codes": _tile(np.arange(lanes)[None], 4, dtype),
        "partials": aligned((buffers - patterns.taxa) * patterns.categories * run, dtype),
        "constant": _tile(np.bitwise_and.reduce(masks, keepdims=True), states, dtype),
        "weights": weights.astype(dtype),
        "sites": aligned(classes * tiles * 2 * lanes, dtype),
    }


@subroutine
def run_start(work: Workspace, buffer: int, category: int) -> int:
    """Where a run starts: in `work.tips` for a tip, and otherwise in `work.partials`."""
    if buffer < work.taxa:
        return buffer * work.run
    return ((buffer - work.taxa) * work.categories + category) * work.run


def tile_order(patterns: Patterns) -> Ints:
    """The observed patterns, as they follow one another in the tiles."""
    return np.argsort(patterns.weights != 1, kind="stable")


def lay_out(patterns: Patterns, lanes: int) -> tuple[NDArray[Any], Floats]:
    """The masks and the weight of every lane of every tile."""
    order = tile_order(patterns)
    observed = _pad(patterns.masks[:, order], patterns.weights[order], lanes)
    excluded = _pad(patterns.excluded, np.ones(patterns.excluded.shape[1]), lanes)
    return np.hstack([observed[0], excluded[0]]), np.hstack([observed[1], excluded[1]])


def _pad(masks: NDArray[Any], weights: Floats, lanes: int) -> tuple[NDArray[Any], Floats]:
    """Fill the last tile with patterns of no weight that allow every state."""
    extra = -len(weights) % lanes
    anything = ~np.zeros((len(masks), extra), masks.dtype)
    return np.hstack([masks, anything]), np.pad(weights, (0, extra))


def _tile(masks: NDArray[Any], states: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    lanes = BYTES // dtype.itemsize
    flat = aligned(masks.size * (states + 1), dtype)
    tiles = flat.reshape(len(masks), -1, states + 1, lanes)
    for state in range(states):
        tiles[:, :, state] = (masks >> state & 1).reshape(len(masks), -1, lanes)
    return flat


def aligned(size: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    raw = np.zeros(size + BYTES // dtype.itemsize, dtype)
    return raw[-raw.ctypes.data % BYTES // dtype.itemsize :][:size]
