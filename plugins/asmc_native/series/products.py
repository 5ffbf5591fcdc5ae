"""The innermost loop of every product with a matrix."""

from asmc_bridge.plugin.likelihood import Floats, inlined
from asmc_native.simd import item, load, splat, store


@inlined
def eight_sums(
    count: int,
    scalars: tuple[Floats, int, int, int],
    vectors: tuple[Floats, int, int],
    sums: tuple[Floats, int, int],
) -> None:
    """Write the sum over `j` below `count` of `scalars[i, j] * vectors[j]`, for eight `i`.

    Each argument is an array, a start, and the step for each index. Eight sums keep both of a
    core's multipliers busy, and use each vector that is loaded eight times.
    """
    m, at, down, across = scalars
    x, start, step = vectors
    out, into, gap = sums
    r0 = r1 = r2 = r3 = r4 = r5 = r6 = r7 = splat(x, 0.0)
    for _ in range(count):
        vector = load(x, start)
        r0 = r0 + item(m, at) * vector
        r1 = r1 + item(m, at + down) * vector
        r2 = r2 + item(m, at + 2 * down) * vector
        r3 = r3 + item(m, at + 3 * down) * vector
        r4 = r4 + item(m, at + 4 * down) * vector
        r5 = r5 + item(m, at + 5 * down) * vector
        r6 = r6 + item(m, at + 6 * down) * vector
        r7 = r7 + item(m, at + 7 * down) * vector
        at, start = at + across, start + step
    store(out, into, r0)
    store(out, into + gap, r1)
    store(out, into + 2 * gap, r2)
    store(out, into + 3 * gap, r3)
    store(out, into + 4 * gap, r4)
    store(out, into + 5 * gap, r5)
    store(out, into + 6 * gap, r6)
    store(out, into + 7 * gap, r7)
