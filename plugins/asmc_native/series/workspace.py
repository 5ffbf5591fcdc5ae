"""What this kernel keeps besides the partials, which are laid out as for the others.

A matrix is kept transposed, so a row holds the chances of reaching one state from each. It is
padded with zeros to a square of `stride`, a whole number of vectors. After that a transition
matrix has a row of ones, which is what missing data come to.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin.likelihood import (
    Floats,
    FloatTable,
    Ints,
    Patterns,
    Process,
    RateMatrix,
    Record,
    Singles,
    matrices_of,
)
from asmc_native.simd import BYTES
from asmc_native.workspace import (
    SingleWorkspace,
    Workspace,
    aligned,
    common_fields,
    item_type,
    lay_out,
    tile_order,
)

#: In `SeriesWorkspace.rows`, for a tile of a tip that has to be multiplied out.
NO_ROW = -1

# For each category. A power of two.
_BRANCHES_KEPT = 16
# A series in double precision has at most this many terms more than there are states.
_EXTRA_TERMS = 48


class Series(Record):
    """One rate matrix Q, as the chain of jumps B = I + Q / speed.

    Attributes:
        counts: For each state, how many can jump to it. They are in its row of `sources`.
        powers: Where the powers of B start in the workspace's, of which `known` are worked out.
        reach: The most jumps that it takes to get from one state to another.
        first_slot: Of its `slots` in the workspace's table of transition matrices.
    """

    matrix: RateMatrix
    counts: Ints
    sources: Ints
    chances: Floats
    powers: int
    first_slot: int
    slots: int
    speed: float = 0.0
    known: int = 0
    reach: int = 0


class SeriesWorkspace(Workspace):
    """A kernel in double precision.

    Attributes:
        series: That of each category. The first `distinct` are all that there are.
        size: The items in one matrix.
        terms: The coefficients of the series that is being summed.
        scratch: Room for a matrix, or for two tiles.
        rows: For each tip and pattern, where its state's row is in a matrix.
        sequence: As in the patterns, but by their place in the tiles.
        emissions: Patterns by categories, of likelihoods scaled by the power of two in `scales`.
        forward: Two rows of the chances of each category, as the chain is followed.
    """

    series: list[Series]
    distinct: int
    stride: int
    size: int
    rows: Ints
    sequence: Ints
    emissions: FloatTable
    scales: Floats
    forward: FloatTable
    powers: Floats
    terms: Floats
    scratch: Floats


class SingleSeriesWorkspace(SingleWorkspace, SeriesWorkspace):
    """A kernel in single precision."""

    powers: Singles  # type: ignore[assignment]
    terms: Singles  # type: ignore[assignment]
    scratch: Singles  # type: ignore[assignment]


def make_series_workspace(
    patterns: Patterns, process: Process, buffers: int, precision: str
) -> SeriesWorkspace:
    dtype, states, categories = item_type(precision), patterns.states, patterns.categories
    lanes, distinct = BYTES // dtype.itemsize, max(patterns.matrices, 1)
    stride, terms = states + -states % lanes, states + _EXTRA_TERMS
    size, slots = (stride + 1) * stride, _BRANCHES_KEPT << (categories // distinct - 1).bit_length()
    series = [
        Series(
            matrix=matrix,
            counts=np.zeros(states, np.int64),
            sources=np.zeros(states * states, np.int64),
            chances=np.zeros(states * states),
            powers=index * terms * size,
            first_slot=index * slots,
            slots=slots,
        )
        for index, matrix in enumerate(matrices_of(process)[:distinct])
    ]
    matrices = aligned(distinct * slots * size, dtype)
    matrices.reshape(-1, stride + 1, stride)[:, -1] = 1
    chained = len(patterns.weights) if len(patterns.sequence) else 0
    return (SingleSeriesWorkspace if precision == "single" else SeriesWorkspace)(
        **common_fields(patterns, process, buffers, dtype),
        distances=np.full(distinct * slots, np.nan),
        matrices=matrices,
        series=series * (categories // distinct),
        distinct=distinct,
        stride=stride,
        size=size,
        rows=_rows(lay_out(patterns, lanes)[0], states, stride, lanes),
        sequence=np.append(np.argsort(tile_order(patterns)), -1)[patterns.sequence],
        emissions=np.ones((chained + 1, categories)),
        scales=np.zeros(chained + 1),
        forward=np.zeros((2, categories)),
        powers=aligned(distinct * terms * size, dtype),
        terms=aligned(terms, dtype),
        scratch=aligned(max(size, 2 * stride * lanes), dtype),
    )


def _rows(masks: NDArray[Any], states: int, stride: int, lanes: int) -> Ints:
    """A tip's tile is looked up if each cell is one state or any, and there are enough states."""
    anything = (1 << states) - 1
    masks = masks.astype(np.int64) & anything
    rows = np.where(masks == anything, stride, np.bitwise_count(masks - 1).astype(np.int64))
    simple = (masks == anything) | (np.bitwise_count(masks) == 1)
    usable = simple.reshape(-1, lanes).all(axis=1, keepdims=True) & (states >= lanes)
    return np.where(usable, stride * rows.reshape(-1, lanes), NO_ROW).ravel()
