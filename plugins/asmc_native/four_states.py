"""Pruning for nucleotides, with a whole tile held in registers.

The functions are those of a `Kernel`. Each runs over the rate categories.
"""

from asmc_bridge.plugin.likelihood import Floats, compiled, inlined
from asmc_native import reduction
from asmc_native.four_matrices import PLAIN, WEIGHTED, fill_matrices, prepare
from asmc_native.simd import Vector, exponent, item, lanes, load, maximum, splat, store, unscale
from asmc_native.transitions import redraw_probability
from asmc_native.workspace import Workspace, run_start

Tile = tuple[Vector, Vector, Vector, Vector]
Matrix = tuple[Tile, Tile, Tile, Tile]


@inlined
def _rows(array: Floats, at: int) -> Tile:
    n = lanes(array)
    return load(array, at), load(array, at + n), load(array, at + 2 * n), load(array, at + 3 * n)


@inlined
def _powers(x: Floats, a: int, y: Floats, b: int) -> Vector:
    """The sum of two tiles' powers of two."""
    return load(x, a + 4 * lanes(x)) + load(y, b + 4 * lanes(x))


@inlined
def _frequencies(work: Workspace, factor: float) -> Tile:
    like, f = work.sites, work.process.frequencies
    return (
        splat(like, f[0] * factor),
        splat(like, f[1] * factor),
        splat(like, f[2] * factor),
        splat(like, f[3] * factor),
    )


@inlined
def _dot(u: Tile, v: Tile) -> Vector:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + u[3] * v[3]


@inlined
def _row(m: Floats, at: int) -> Tile:
    return item(m, at), item(m, at + 1), item(m, at + 2), item(m, at + 3)


@inlined
def _matrix(matrices: Floats, at: int) -> Matrix:
    """Read before a loop, it stays in registers as far as there are enough."""
    return (
        _row(matrices, at),
        _row(matrices, at + 4),
        _row(matrices, at + 8),
        _row(matrices, at + 12),
    )


@inlined
def _matrix_times(matrix: Matrix, v: Tile) -> Tile:
    return _dot(matrix[0], v), _dot(matrix[1], v), _dot(matrix[2], v), _dot(matrix[3], v)


@inlined
def _equal_input_times(stay: Vector, redraw: Tile, v: Tile) -> Tile:
    redrawn = _dot(redraw, v)
    return (
        v[0] * stay + redrawn,
        v[1] * stay + redrawn,
        v[2] * stay + redrawn,
        v[3] * stay + redrawn,
    )


@inlined
def _store_product(out: Floats, at: int, u: Tile, v: Tile, powers: Vector) -> None:
    n = lanes(out)
    p0, p1, p2, p3 = u[0] * v[0], u[1] * v[1], u[2] * v[2], u[3] * v[3]
    largest = maximum(maximum(p0, p1), maximum(p2, p3))
    factor = unscale(largest)
    store(out, at, p0 * factor)
    store(out, at + n, p1 * factor)
    store(out, at + 2 * n, p2 * factor)
    store(out, at + 3 * n, p3 * factor)
    store(out, at + 4 * n, powers + exponent(largest))


@compiled
def combine(work: Workspace, into: int, a: int, length_a: float, b: int, length_b: float) -> None:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    out, matrices, n, second = work.partials, work.matrices, lanes(x), 16 * work.categories
    tiles = range(0, work.run, 5 * n)
    if not work.process.equal_input:
        fill_matrices(work, 0, PLAIN, length_a)
        fill_matrices(work, second, PLAIN, length_b)
    for c, rate in enumerate(work.process.rates):
        at, at_a, at_b = run_start(work, into, c), run_start(work, a, c), run_start(work, b, c)
        if work.process.equal_input:
            chance_a = redraw_probability(work, rate * length_a)
            chance_b = redraw_probability(work, rate * length_b)
            stay_a, redraw_a = splat(x, 1.0 - chance_a), _frequencies(work, chance_a)
            stay_b, redraw_b = splat(x, 1.0 - chance_b), _frequencies(work, chance_b)
            for i in tiles:
                u = _equal_input_times(stay_a, redraw_a, _rows(x, at_a + i))
                v = _equal_input_times(stay_b, redraw_b, _rows(y, at_b + i))
                _store_product(out, at + i, u, v, _powers(x, at_a + i, y, at_b + i))
        else:
            along_a, along_b = _matrix(matrices, 16 * c), _matrix(matrices, second + 16 * c)
            for i in tiles:
                u = _matrix_times(along_a, _rows(x, at_a + i))
                v = _matrix_times(along_b, _rows(y, at_b + i))
                _store_product(out, at + i, u, v, _powers(x, at_a + i, y, at_b + i))


@compiled
def across(work: Workspace, a: int, b: int, length: float) -> float:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    out, matrices, n, into = work.sites, work.matrices, lanes(x), 0
    tiles = range(0, work.run, 5 * n)
    if not work.process.equal_input:
        fill_matrices(work, 0, WEIGHTED, length)
    for c, rate in enumerate(work.process.rates):
        at_a, at_b = run_start(work, a, c), run_start(work, b, c)
        if work.process.equal_input:
            chance, f = redraw_probability(work, rate * length), _frequencies(work, 1.0)
            stay, redraw = splat(x, 1.0 - chance), splat(x, chance)
            for i in tiles:
                u, v = _rows(x, at_a + i), _rows(y, at_b + i)
                u = u[0] * f[0], u[1] * f[1], u[2] * f[2], u[3] * f[3]
                either = ((u[0] + u[1]) + (u[2] + u[3])) * _dot(f, v)
                store(out, into, _dot(u, v) * stay + either * redraw)
                store(out, into + n, _powers(x, at_a + i, y, at_b + i))
                into += 2 * n
        else:
            along = _matrix(matrices, 16 * c)
            for i in tiles:
                v = _matrix_times(along, _rows(y, at_b + i))
                store(out, into, _dot(_rows(x, at_a + i), v))
                store(out, into + n, _powers(x, at_a + i, y, at_b + i))
                into += 2 * n
    return reduction.log_likelihood(work)


@compiled
def update(work: Workspace) -> None:
    prepare(work)
    reduction.fill_invariable(work)
