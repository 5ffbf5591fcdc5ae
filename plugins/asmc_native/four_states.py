"""Pruning for nucleotides, with a whole tile held in registers.

The functions are those of a `Kernel`. Each runs over the rate categories. Where the processor can
look up sixteen lanes at once, a matrix is applied to the sixteen masks, and not to a tip's tiles.
"""

from asmc_bridge.plugin.likelihood import Floats, compiled, inlined, subroutine
from asmc_native import reduction
from asmc_native.four_matrices import PLAIN, WEIGHTED, fill_matrices, prepare
from asmc_native.simd import (
    Vector,
    exponent,
    item,
    lanes,
    load,
    maximum,
    permute,
    permutes,
    splat,
    store,
    unscale,
)
from asmc_native.transitions import redraw_probability
from asmc_native.workspace import Workspace, run_start

Tile = tuple[Vector, Vector, Vector, Vector]
Matrix = tuple[Tile, Tile, Tile, Tile]


@inlined
def _rows(array: Floats, at: int) -> Tile:
    n = lanes(array)
    return load(array, at), load(array, at + n), load(array, at + 2 * n), load(array, at + 3 * n)


@inlined
def _powers(array: Floats, at: int) -> Vector:
    return load(array, at + 4 * lanes(array))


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
def _matrix(work: Workspace, number: int) -> Matrix:
    """Read before a loop, it stays in registers as far as there are enough."""
    m, at = work.matrices, 16 * number
    return _row(m, at), _row(m, at + 4), _row(m, at + 8), _row(m, at + 12)


@inlined
def _matrix_times(matrix: Matrix, v: Tile) -> Tile:
    return _dot(matrix[0], v), _dot(matrix[1], v), _dot(matrix[2], v), _dot(matrix[3], v)


@inlined
def _looks_up(work: Workspace, buffer: int) -> bool:
    return bool(permutes(work.tips)) and buffer < work.taxa


@inlined
def _table(work: Workspace, matrix: Matrix) -> Tile:
    return _matrix_times(matrix, _rows(work.all_codes, 0))


@inlined
def _look_up(work: Workspace, table: Tile, tip: int, tile: int) -> Tile:
    codes = load(work.codes, (tip * work.tiles + tile) * lanes(work.codes))
    return (
        permute(table[0], codes),
        permute(table[1], codes),
        permute(table[2], codes),
        permute(table[3], codes),
    )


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


@inlined
def _store_site(work: Workspace, category: int, tile: int, site: Vector, powers: Vector) -> None:
    at = 2 * lanes(work.sites) * (category * work.tiles + tile)
    store(work.sites, at, site)
    store(work.sites, at + lanes(work.sites), powers)


@subroutine
def _combine_equal_input(
    work: Workspace, into: int, a: int, length_a: float, b: int, length_b: float
) -> None:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    n = lanes(work.tips)
    for c, rate in enumerate(work.process.rates):
        at, at_a, at_b = run_start(work, into, c), run_start(work, a, c), run_start(work, b, c)
        chance_a = redraw_probability(work, rate * length_a)
        chance_b = redraw_probability(work, rate * length_b)
        stay_a, redraw_a = splat(x, 1.0 - chance_a), _frequencies(work, chance_a)
        stay_b, redraw_b = splat(x, 1.0 - chance_b), _frequencies(work, chance_b)
        for i in range(0, work.run, 5 * n):
            u = _equal_input_times(stay_a, redraw_a, _rows(x, at_a + i))
            v = _equal_input_times(stay_b, redraw_b, _rows(y, at_b + i))
            _store_product(work.partials, at + i, u, v, _powers(x, at_a + i) + _powers(y, at_b + i))


@compiled
def combine(work: Workspace, into: int, a: int, length_a: float, b: int, length_b: float) -> None:
    if work.process.equal_input:
        _combine_equal_input(work, into, a, length_a, b, length_b)
        return
    if a < work.taxa:  # if just one is a tip, it is now `b`
        a, length_a, b, length_b = b, length_b, a, length_a
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    out, size = work.partials, 5 * lanes(work.tips)
    fill_matrices(work, 0, PLAIN, length_a)
    fill_matrices(work, 16 * work.categories, PLAIN, length_b)
    for c in range(work.categories):
        at, at_a, at_b = run_start(work, into, c), run_start(work, a, c), run_start(work, b, c)
        along_a, along_b = _matrix(work, c), _matrix(work, work.categories + c)
        if _looks_up(work, a):
            table_a, table_b = _table(work, along_a), _table(work, along_b)
            for tile in range(work.tiles):
                u, v = _look_up(work, table_a, a, tile), _look_up(work, table_b, b, tile)
                _store_product(out, at + size * tile, u, v, splat(x, 0.0))
        elif _looks_up(work, b):
            table_b = _table(work, along_b)
            for tile in range(work.tiles):
                i = size * tile
                u, v = _matrix_times(along_a, _rows(x, at_a + i)), _look_up(work, table_b, b, tile)
                _store_product(out, at + i, u, v, _powers(x, at_a + i))
        else:
            for i in range(0, work.run, size):
                u = _matrix_times(along_a, _rows(x, at_a + i))
                v = _matrix_times(along_b, _rows(y, at_b + i))
                _store_product(out, at + i, u, v, _powers(x, at_a + i) + _powers(y, at_b + i))


@subroutine
def _join_equal_input(work: Workspace, a: int, b: int, length: float) -> None:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    f = _frequencies(work, 1.0)
    for c, rate in enumerate(work.process.rates):
        at_a, at_b = run_start(work, a, c), run_start(work, b, c)
        chance = redraw_probability(work, rate * length)
        stay, redraw = splat(x, 1.0 - chance), splat(x, chance)
        for tile in range(work.tiles):
            i = 5 * lanes(x) * tile
            u, v = _rows(x, at_a + i), _rows(y, at_b + i)
            u = u[0] * f[0], u[1] * f[1], u[2] * f[2], u[3] * f[3]
            either = ((u[0] + u[1]) + (u[2] + u[3])) * _dot(f, v)
            site = _dot(u, v) * stay + either * redraw
            _store_site(work, c, tile, site, _powers(x, at_a + i) + _powers(y, at_b + i))


@subroutine
def _join(work: Workspace, a: int, b: int, length: float) -> None:
    """If just one is a tip, it should be `b`."""
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    size = 5 * lanes(work.tips)
    fill_matrices(work, 0, WEIGHTED, length)
    for c in range(work.categories):
        at_a, at_b, along = run_start(work, a, c), run_start(work, b, c), _matrix(work, c)
        if _looks_up(work, b):
            table = _table(work, along)
            for tile in range(work.tiles):
                site = _dot(_rows(x, at_a + size * tile), _look_up(work, table, b, tile))
                _store_site(work, c, tile, site, _powers(x, at_a + size * tile))
        else:
            for tile in range(work.tiles):
                i = size * tile
                site = _dot(_rows(x, at_a + i), _matrix_times(along, _rows(y, at_b + i)))
                _store_site(work, c, tile, site, _powers(x, at_a + i) + _powers(y, at_b + i))


@compiled
def across(work: Workspace, a: int, b: int, length: float) -> float:
    if work.process.equal_input:
        _join_equal_input(work, a, b, length)
    elif a < work.taxa:
        _join(work, b, a, length)
    else:
        _join(work, a, b, length)
    return reduction.log_likelihood(work)


@compiled
def update(work: Workspace) -> None:
    prepare(work)
    reduction.fill_invariable(work)
