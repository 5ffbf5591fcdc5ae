"""Transition probabilities by uniformisation: exp(Qt) is the sum of Poisson(k; speed·t) Bᵏ.

B = I + Q / speed has no negative entry, so nothing cancels, and even the chance of three changes
on a very short branch keeps its relative precision. An eigensystem loses that. B is also sparse
for codons, so its powers cost far less than an eigensystem does. A long branch is halved until
the series is short, and the result is squared.
"""

import numpy as np

from asmc_bridge.plugin.likelihood import Floats, subroutine
from asmc_native.series.products import eight_sums
from asmc_native.series.workspace import Series, SeriesWorkspace
from asmc_native.simd import item, lanes, load, splat, store, where_positive, widen
from asmc_native.simd import total as sum_lanes
from asmc_native.transitions import scramble

# The most jumps that one series may expect.
_LONGEST = 8.0
# Every state has some chance to stay, so a power of B reaches all that the one before it does.
_SLACK = 1.05
# By this many jumps any process has forgotten where it began.
_FOREVER = 1e30


@subroutine
def prepare(work: SeriesWorkspace, series: Series) -> None:
    """Start again from the rate matrix as it is now."""
    _list_jumps(work, series)
    states, powers = work.states, work.powers
    for state in range(states):
        powers[series.powers + state * (work.stride + 1)] = 1.0
    series.known, series.reach, reached = 1, 0, states
    while reached < states * states:
        count = _positives(powers, _next_power(work, series), states * work.stride)
        if count <= reached:
            break
        series.reach, reached = series.reach + 1, count


@subroutine
def _positives(numbers: Floats, start: int, count: int) -> int:
    zero = found = splat(numbers, 0.0)
    for at in range(start, start + count, lanes(numbers)):
        found = found + where_positive(load(numbers, at), splat(numbers, 1.0), zero)
    return int(sum_lanes(widen(found)))


@subroutine
def _list_jumps(work: SeriesWorkspace, series: Series) -> None:
    """A state's own entry is the first in its row."""
    states, leaving, frequencies = work.states, work.row, series.matrix.frequencies
    counts, sources, chances = series.counts, series.sources, series.chances
    for state in range(states):
        counts[state], sources[state * states], leaving[state] = 1, state, 0.0
    pair = 0
    for i in range(states):
        for j in range(i + 1, states):
            exchangeability = series.matrix.exchangeabilities[pair]
            pair += 1
            if exchangeability > 0.0:
                for source, target in ((i, j), (j, i)):
                    at, rate = (
                        target * states + counts[target],
                        exchangeability * frequencies[target],
                    )
                    sources[at], chances[at] = source, rate
                    counts[target] += 1
                    leaving[source] += rate
    fastest = mean = 0.0
    for state in range(states):
        fastest = max(fastest, _SLACK * leaving[state])
        mean += frequencies[state] * leaving[state]
    series.speed = fastest / mean
    for state in range(states):
        chances[state * states] = fastest - leaving[state]
        for at in range(state * states, state * states + counts[state]):
            chances[at] /= fastest


@subroutine
def _next_power(work: SeriesWorkspace, series: Series) -> int:
    """Work out one more, and say where it is."""
    powers, stride, states = work.powers, work.stride, work.states
    into, n = series.powers + series.known * work.size, lanes(powers)
    grouped = stride - stride % (4 * n)
    for state in range(states):
        # Unsigned, which saves numba's test for a negative index.
        jumps = range(np.uint64(state * states), np.uint64(state * states + series.counts[state]))
        last, row = into - work.size, into + state * stride
        for column in range(0, grouped, 4 * n):
            r0 = r1 = r2 = r3 = splat(powers, 0.0)
            for jump in jumps:
                at = last + series.sources[jump] * stride + column
                chance = splat(powers, series.chances[jump])
                r0 = r0 + chance * load(powers, at)
                r1 = r1 + chance * load(powers, at + n)
                r2 = r2 + chance * load(powers, at + 2 * n)
                r3 = r3 + chance * load(powers, at + 3 * n)
            store(powers, row + column, r0)
            store(powers, row + column + n, r1)
            store(powers, row + column + 2 * n, r2)
            store(powers, row + column + 3 * n, r3)
        for column in range(grouped, stride, n):
            r0 = splat(powers, 0.0)
            for jump in jumps:
                at = last + series.sources[jump] * stride + column
                r0 = r0 + splat(powers, series.chances[jump]) * load(powers, at)
            store(powers, row + column, r0)
    series.known += 1
    return into


@subroutine
def find_matrix(work: SeriesWorkspace, series: Series, distance: float, in_use: int) -> int:
    """Where in `work.matrices` the transition matrix is. The one at `in_use` stays."""
    slot = series.first_slot + (scramble(distance) & (series.slots - 1))
    if work.distances[slot] != distance and slot * work.size == in_use:
        slot ^= 1
    if work.distances[slot] != distance:
        _fill_matrix(work, series, slot * work.size, distance)
        work.distances[slot] = distance
    return slot * work.size


@subroutine
def _fill_matrix(work: SeriesWorkspace, series: Series, into: int, distance: float) -> None:
    jumps, halvings = min(series.speed * distance, _FOREVER), 0
    while jumps > _LONGEST:
        jumps, halvings = jumps / 2.0, halvings + 1
    count = _fill_terms(work, series, jumps)
    while series.known < count:
        _next_power(work, series)

    matrices, powers, terms, size = work.matrices, work.powers, work.terms, work.size
    for k in range(0, count, 4):
        w0, w1, w2, w3 = item(terms, k), item(terms, k + 1), item(terms, k + 2), item(terms, k + 3)
        for i in range(0, work.states * work.stride, lanes(powers)):
            at = series.powers + k * size + i
            total = load(matrices, into + i) if k else splat(powers, 0.0)
            total = total + w0 * load(powers, at) + w1 * load(powers, at + size)
            total = total + w2 * load(powers, at + 2 * size) + w3 * load(powers, at + 3 * size)
            store(matrices, into + i, total)
    _normalise(work, matrices, into, into)
    for _ in range(halvings):
        _square(work, into)


@subroutine
def _fill_terms(work: SeriesWorkspace, series: Series, jumps: float) -> int:
    """Write Poisson probabilities, on any scale, and give their number, a multiple of 4.

    An entry of the matrix starts as late as term `reach`, and needs the usual number from there.
    """
    precision = 3e-8 if lanes(work.terms) == 16 else 1e-16
    count, term, total = 0, 1.0, 1.0
    while term > precision * total:
        count += 1
        term *= jumps / count
        total += term
    count, term = (count + series.reach + 3) // 4 * 4, 1.0
    for k in range(count):
        work.terms[k] = term
        term *= jumps / (k + 1)
    return count


@subroutine
def _square(work: SeriesWorkspace, at: int) -> None:
    matrices, stride = work.matrices, work.stride
    for row in range(0, work.states, 8):
        for column in range(0, stride, lanes(matrices)):
            scalars, vectors = (
                (matrices, at + row * stride, stride, 1),
                (matrices, at + column, stride),
            )
            eight_sums(work.states, scalars, vectors, (work.scratch, row * stride + column, stride))
    _normalise(work, work.scratch, 0, at)


@subroutine
def _normalise(work: SeriesWorkspace, source: Floats, at: int, into: int) -> None:
    """Make the chances from each state sum to 1, so that squaring does not compound an error."""
    end, one = work.states * work.stride, splat(source, 1.0)
    for column in range(0, work.stride, lanes(source)):
        total = splat(source, 0.0)
        for i in range(column, end, work.stride):
            total = total + load(source, at + i)
        factor = one / where_positive(total, total, one)
        for i in range(column, end, work.stride):
            store(work.matrices, into + i, load(source, at + i) * factor)
