"""The three operations that the host asks for, a category and a tile at a time."""

from asmc_bridge.plugin.likelihood import Kernel, Patterns, Process, compiled, inlined
from asmc_native import reduction
from asmc_native.series import chain
from asmc_native.series.products import eight_sums
from asmc_native.series.transitions import find_matrix, prepare
from asmc_native.series.workspace import NO_ROW, SeriesWorkspace, make_series_workspace
from asmc_native.simd import exponent, lanes, load, maximum, splat, store, transpose, unscale
from asmc_native.transitions import NONE_IN_USE, forget_matrices
from asmc_native.workspace import run_start


def open_series_kernel(
    patterns: Patterns, process: Process, buffers: int, precision: str
) -> Kernel:
    work = make_series_workspace(patterns, process, buffers, precision)
    combine = {8: _combine_8, 16: _combine_16}.get(patterns.states, _combine_any)
    across = _across_chained if len(patterns.sequence) else _across
    return Kernel(work, _update, combine, across, needs_eigensystem=False)


@compiled
def _update(work: SeriesWorkspace) -> None:
    forget_matrices(work)
    for index in range(work.distinct):
        prepare(work, work.series[index])
    if work.classes > work.categories:
        reduction.fill_invariable(work)


@inlined
def _carry(
    work: SeriesWorkspace, states: int, matrix: int, buffer: int, at: int, tile: int, into: int
) -> None:
    """Take the tile at `at` in a buffer along a branch, to `work.scratch[into]`."""
    n = lanes(work.scratch)
    stride, first = (states + n - 1) // n * n, (buffer * work.tiles + tile) * n
    if buffer < work.taxa and work.rows[first] != NO_ROW:
        for state in range(0, states, n):
            transpose(
                work.matrices, matrix + state, work.rows, first, work.scratch, into + state * n
            )
        return
    vectors = work.tips if buffer < work.taxa else work.partials, at, n
    for state in range(0, states, 8):
        scalars = work.matrices, matrix + state, 1, stride
        eight_sums(states, scalars, vectors, (work.scratch, into + state * n, n))


@inlined
def _combine(
    work: SeriesWorkspace, states: int, into: int, a: int, length_a: float, b: int, length_b: float
) -> None:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    out, scratch, n = work.partials, work.scratch, lanes(x)
    powers, other = states * n, work.stride * n
    for c, rate in enumerate(work.process.rates):
        first = find_matrix(work, work.series[c], rate * length_a, NONE_IN_USE)
        second = find_matrix(work, work.series[c], rate * length_b, first)
        at, at_a, at_b = run_start(work, into, c), run_start(work, a, c), run_start(work, b, c)
        for tile in range(work.tiles):
            _carry(work, states, first, a, at_a, tile, 0)
            _carry(work, states, second, b, at_b, tile, other)
            largest = splat(x, 0.0)
            for i in range(0, powers, n):
                largest = maximum(largest, load(scratch, i) * load(scratch, other + i))
            factor = unscale(largest)
            for i in range(0, powers, n):
                store(out, at + i, load(scratch, i) * load(scratch, other + i) * factor)
            inherited = load(x, at_a + powers) + load(y, at_b + powers)
            store(out, at + powers, inherited + exponent(largest))
            at, at_a, at_b = at + powers + n, at_a + powers + n, at_b + powers + n


@compiled
def _combine_8(work: SeriesWorkspace, into: int, a: int, to_a: float, b: int, to_b: float) -> None:
    _combine(work, 8, into, a, to_a, b, to_b)


@compiled
def _combine_16(work: SeriesWorkspace, into: int, a: int, to_a: float, b: int, to_b: float) -> None:
    _combine(work, 16, into, a, to_a, b, to_b)


@compiled
def _combine_any(
    work: SeriesWorkspace, into: int, a: int, to_a: float, b: int, to_b: float
) -> None:
    _combine(work, work.states, into, a, to_a, b, to_b)


@inlined
def _join(work: SeriesWorkspace, a: int, b: int, length: float) -> None:
    """Fill `work.sites`. If one end is a tip, that is the one carried along the branch."""
    if a < work.taxa:
        a, b = b, a
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    states, n, into = work.states, lanes(x), 0
    powers = states * n
    for c, rate in enumerate(work.process.rates):
        matrix = find_matrix(work, work.series[c], rate * length, NONE_IN_USE)
        frequencies = work.series[c].matrix.frequencies
        at_a, at_b = run_start(work, a, c), run_start(work, b, c)
        for tile in range(work.tiles):
            _carry(work, states, matrix, b, at_b, tile, 0)
            site = splat(x, 0.0)
            for state, frequency in enumerate(frequencies):
                near = load(x, at_a + state * n) * splat(x, frequency)
                site = site + near * load(work.scratch, state * n)
            store(work.sites, into, site)
            store(work.sites, into + n, load(x, at_a + powers) + load(y, at_b + powers))
            into, at_a, at_b = into + 2 * n, at_a + powers + n, at_b + powers + n


@compiled
def _across(work: SeriesWorkspace, a: int, b: int, length: float) -> float:
    _join(work, a, b, length)
    return reduction.log_likelihood(work)


@compiled
def _across_chained(work: SeriesWorkspace, a: int, b: int, length: float) -> float:
    _join(work, a, b, length)
    return chain.log_likelihood(work)
