"""Pruning for any number of states.

In the subroutines, `x` and `y` are arrays, and `a` and `b` are where one category's tiles start.
Rows of the matrix are taken four at a time, so each partial that is loaded is used four times.
"""

from asmc_bridge.plugin.likelihood import Floats, compiled, inlined, subroutine
from asmc_native import reduction
from asmc_native.simd import Vector, exponent, item, lanes, load, maximum, splat, store, unscale
from asmc_native.transitions import NONE_IN_USE, find_matrix, forget_matrices
from asmc_native.workspace import Workspace, run_start


@inlined
def _one_row(matrices: Floats, row: int, states: int, x: Floats, at: int) -> Vector:
    result = splat(x, 0.0)
    for j in range(states):
        result = result + item(matrices, row + j) * load(x, at + j * lanes(x))
    return result


@inlined
def _four_rows(matrices: Floats, row: int, states: int, x: Floats, at: int) -> tuple[Vector, ...]:
    r0 = r1 = r2 = r3 = splat(x, 0.0)
    for j in range(states):
        partial = load(x, at + j * lanes(x))
        r0 = r0 + item(matrices, row + j) * partial
        r1 = r1 + item(matrices, row + states + j) * partial
        r2 = r2 + item(matrices, row + 2 * states + j) * partial
        r3 = r3 + item(matrices, row + 3 * states + j) * partial
    return r0, r1, r2, r3


@subroutine
def _combine_category(
    work: Workspace,
    into: int,
    x: Floats,
    a: int,
    distance_a: float,
    y: Floats,
    b: int,
    distance_b: float,
) -> None:
    out, matrices, states, n = work.partials, work.matrices, work.states, lanes(x)
    powers, grouped = states * n, states - states % 4
    first = find_matrix(work, distance_a, NONE_IN_USE)
    second = find_matrix(work, distance_b, first)
    for i in range(0, work.run, powers + n):
        largest = splat(x, 0.0)
        for state in range(0, grouped, 4):
            u = _four_rows(matrices, first + state * states, states, x, a + i)
            v = _four_rows(matrices, second + state * states, states, y, b + i)
            p0, p1, p2, p3 = u[0] * v[0], u[1] * v[1], u[2] * v[2], u[3] * v[3]
            largest = maximum(largest, maximum(maximum(p0, p1), maximum(p2, p3)))
            at = into + i + state * n
            store(out, at, p0)
            store(out, at + n, p1)
            store(out, at + 2 * n, p2)
            store(out, at + 3 * n, p3)
        for state in range(grouped, states):
            left = _one_row(matrices, first + state * states, states, x, a + i)
            product = left * _one_row(matrices, second + state * states, states, y, b + i)
            largest = maximum(largest, product)
            store(out, into + i + state * n, product)
        factor = unscale(largest)
        for at in range(into + i, into + i + powers, n):
            store(out, at, load(out, at) * factor)
        inherited = load(x, a + i + powers) + load(y, b + i + powers)
        store(out, into + i + powers, inherited + exponent(largest))


@subroutine
def _join_category(
    work: Workspace, into: int, x: Floats, a: int, y: Floats, b: int, distance: float
) -> None:
    out, matrices, states, n = work.sites, work.matrices, work.states, lanes(x)
    powers, grouped = states * n, states - states % 4
    matrix, f = find_matrix(work, distance, NONE_IN_USE), work.process.frequencies
    for i in range(0, work.run, powers + n):
        site = splat(x, 0.0)
        for state in range(0, grouped, 4):
            rows = _four_rows(matrices, matrix + state * states, states, y, b + i)
            for offset, row in enumerate(rows):
                near = load(x, a + i + (state + offset) * n)
                site = site + row * near * splat(x, f[state + offset])
        for state in range(grouped, states):
            row = _one_row(matrices, matrix + state * states, states, y, b + i)
            site = site + row * load(x, a + i + state * n) * splat(x, f[state])
        store(out, into, site)
        store(out, into + n, load(x, a + i + powers) + load(y, b + i + powers))
        into += 2 * n


@compiled
def combine(work: Workspace, into: int, a: int, length_a: float, b: int, length_b: float) -> None:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    for c, rate in enumerate(work.process.rates):
        at, at_a, at_b = run_start(work, into, c), run_start(work, a, c), run_start(work, b, c)
        _combine_category(work, at, x, at_a, rate * length_a, y, at_b, rate * length_b)


@compiled
def across(work: Workspace, a: int, b: int, length: float) -> float:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    for c, rate in enumerate(work.process.rates):
        at = 2 * lanes(x) * work.tiles * c
        _join_category(work, at, x, run_start(work, a, c), y, run_start(work, b, c), rate * length)
    return reduction.log_likelihood(work)


@compiled
def update(work: Workspace) -> None:
    forget_matrices(work)
    reduction.fill_invariable(work)
