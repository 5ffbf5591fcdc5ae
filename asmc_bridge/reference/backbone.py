"""A distribution over topologies that favours some clades, and is otherwise uniform.

A tree's probability is proportional to the product of the weights `w >= 1` of those backbone
clades that it has. Writing `w = 1 + u` and multiplying out turns that into a mixture: keep some
compatible clades, and resolve the polytomies that are left uniformly. One of `k` parts has
`(2k - 3)!!` resolutions, which is the mean of `x^(k - 1)` for a chi-squared `x` with one degree of
freedom. So for each `x` on a grid, the total weight of the trees on any set of taxa is a sum, over
sets of disjoint backbone clades, of a product of one factor for each.

The clades may conflict, so that a subtree can have rival places. They are listed so that those
which share taxa with a clade, and come after it, all share taxa with one another: at most one of
them is kept. Each clade can then be summed out in turn, which gives the constant, the clades'
probabilities and exact draws.
"""

import math

import numpy as np

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import compiled, inlined, subroutine
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, IntTable, Record
from asmc_bridge.reference.tables import BackboneTable

# Past this, adding 1 to its exponential changes nothing.
_LOG_HUGE = 37.0
_SQUARINGS = 6


class Sums(Record):
    """What `sum_within` found for one set of taxa.

    Attributes:
        inside: For each clade, whether it is a proper subset of them.
        gains: Clades by values of `x`: the log of one over the chance that a clade is dropped,
            if no later one that shares taxa with it is kept.
        chances: Of each value of `x`.
    """

    inside: Ints
    gains: FloatTable
    chances: Floats


def make_sums(table: BackboneTable) -> Sums:
    clades, grid = len(table.log_kept), len(table.log_x)
    return Sums(
        inside=np.zeros(clades, np.int64), gains=np.zeros((clades, grid)), chances=np.zeros(grid)
    )


@subroutine
def _contains(outer: Ints, inner: Ints) -> bool:
    outside = 0
    for word in range(len(outer)):
        outside |= inner[word] & ~outer[word]
    return outside == 0


@subroutine
def _add(into: Floats, amounts: Floats, factor: float) -> None:
    for x in range(len(into)):
        into[x] += factor * amounts[x]


@inlined
def _log_one_plus_exp(x: float) -> float:
    """By series, since a loop that calls `exp` and `log1p` cannot work on several at once."""
    small = -min(abs(x), _LOG_HUGE) / 2**_SQUARINGS
    power = 1.0
    for n in range(14, 0, -1):
        power = 1.0 + power * (small * (1 / n))
    for _ in range(_SQUARINGS):
        power *= power
    z, series = power / (2.0 + power), 0.0
    for n in range(31, 0, -2):
        series = series * (z * z) + 2 / n
    return max(x, 0.0) + z * series


@subroutine
def _fill_gains(table: BackboneTable, sums: Sums, members: Ints, size: int, grid: slice) -> None:
    """`inside`, and the `gains` of those clades at some of the values of `x`."""
    inside, gains, log_x = sums.inside, sums.gains, table.log_x[grid]
    for row in range(len(inside)):
        inside[row] = table.sizes[row] < size and _contains(members, table.members[row])
        own = gains[row, grid]
        for x in range(len(own) * inside[row]):
            own[x] = table.log_kept[row] - (table.sizes[row] - 1) * log_x[x]
    for row in range(len(inside)):
        if inside[row]:
            own = gains[row, grid]
            for x in range(len(own)):
                own[x] = _log_one_plus_exp(own[x])
            for other in table.later[table.first[row] : table.first[row + 1]]:
                if inside[other]:
                    _add(gains[other, grid], own, -1.0)


@subroutine
def _sum_within(table: BackboneTable, sums: Sums, members: Ints, size: int) -> float:
    """The log of the total weight of all trees on these taxa, less their own clade's weight."""
    chances = sums.chances
    _fill_gains(table, sums, members, size, slice(0, len(chances)))
    for x in range(len(chances)):
        chances[x] = table.log_chances[x] + (size - 1) * table.log_x[x]
    for row in range(len(sums.inside)):
        if sums.inside[row]:
            _add(chances, sums.gains[row], 1.0)
    peak, total = -math.inf, 0.0
    for log_chance in chances:
        peak = max(peak, log_chance)
    for x in range(len(chances)):
        chances[x] = math.exp(chances[x] - peak)
        total += chances[x]
    for x in range(len(chances)):
        chances[x] /= total
    return peak + math.log(total)


@compiled
def fill_log_totals(
    table: BackboneTable,
    sums: Sums,
    members: IntTable,
    sizes: Ints,
    out: Floats,
    chances: FloatTable,
) -> None:
    """For any clades: the log total weight of the trees on each, less its own weight.

    Each clade's `chances` of the values of `x` are filled in too. They must start as zeros.
    """
    for clade in range(len(sizes)):
        out[clade] = _sum_within(table, sums, members[clade], sizes[clade])
        _add(chances[clade], sums.chances, 1.0)


@compiled
def set_weights(
    table: BackboneTable, sums: Sums, by_size: Ints, log_extras: Floats, kept: Floats
) -> float:
    """Fill in `log_kept` for these values of `log u`, and the chance that each clade is `kept`.

    The last of `by_size` is the row for all the taxa. The log of their total is returned.
    """
    log_total = 0.0
    for row in by_size:
        log_total = _sum_within(table, sums, table.members[row], table.sizes[row])
        table.log_kept[row], kept[row] = log_extras[row] + log_total, row == by_size[-1]
    for outer in by_size[::-1]:
        _sum_within(table, sums, table.members[outer], table.sizes[outer])
        # Each row of gains in turn becomes the chance of keeping that clade, with each `x`.
        for row in range(len(kept) - 1, -1, -1):
            if sums.inside[row]:
                own, free = sums.gains[row], sums.gains[outer]
                for x in range(len(own)):
                    free[x] = sums.chances[x]
                for other in table.later[table.first[row] : table.first[row + 1]]:
                    if sums.inside[other]:
                        _add(free, sums.gains[other], -1.0)
                for x in range(len(own)):
                    own[x] = -free[x] * math.expm1(-own[x]) if free[x] > 1e-15 else 0.0
                    kept[row] += kept[outer] * own[x]
    return log_total


@subroutine
def draw_parts(
    table: BackboneTable,
    sums: Sums,
    generator: random.Generator,
    left: Ints,
    size: int,
    chances: Floats,
    out: Ints,
) -> int:
    """List the rows of the largest clades that are kept among some taxa, and of the other tips.

    Their number is returned. The taxa are cleared from `left`.
    """
    x, rest = 0, random.uniform(generator) - chances[0]
    while rest > 0.0 and x < len(chances) - 1:
        x += 1
        rest -= chances[x]
    _fill_gains(table, sums, left, size, slice(x, x + 1))
    count, clades = 0, len(sums.inside)
    for turn in range(len(table.sizes)):
        is_tip = turn >= clades
        row = turn if is_tip else clades - 1 - turn
        if not ((is_tip or sums.inside[row]) and _contains(left, table.members[row])):
            continue
        if is_tip or -math.log(random.uniform(generator)) < sums.gains[row, x]:
            for word in range(len(left)):
                left[word] ^= table.members[row, word]
            out[count] = row
            count += 1
    return count
