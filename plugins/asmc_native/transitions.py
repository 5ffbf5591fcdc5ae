"""Transition probabilities along one branch, worked out in double precision.

They are written as the identity plus a change, with `expm1`, which keeps the small entries of
a short branch accurate. Recent matrices are kept. Four states have a quicker way, `four_matrices`.
"""

import math

import numpy as np

from asmc_bridge.plugin.likelihood import inlined, subroutine
from asmc_native.workspace import Workspace

NONE_IN_USE = -1
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def scramble(distance: float) -> int:
    """A hash whose low bits are evenly spread."""
    return int(np.int64((np.float64(distance).view(np.uint64) * _GOLDEN) >> np.uint64(40)))


@subroutine
def find_matrix(work: Workspace, distance: float, in_use: int) -> int:
    """Where in `work.matrices` the transition matrix is, by rows. The one at `in_use` stays."""
    size, distances = work.states**2, work.distances
    slot = scramble(distance) & (len(distances) - 1)
    if distances[slot] != distance and slot * size == in_use:
        slot ^= 1
    if distances[slot] != distance:
        _fill_matrix(work, slot * size, distance)
        distances[slot] = distance
    return slot * size


@subroutine
def forget_matrices(work: Workspace) -> None:
    for slot in range(len(work.distances)):
        work.distances[slot] = math.nan


@subroutine
def _fill_matrix(work: Workspace, at: int, distance: float) -> None:
    """Write the transition matrix, by rows, at `work.matrices[at]`."""
    process, states, decays, row = work.process, work.states, work.decays, work.row
    vectors, inverse, matrices = process.eigenvectors, process.inverse, work.matrices
    for k in range(states):
        decays[k] = math.expm1(process.eigenvalues[k] * distance)
    for i in range(states):
        for j in range(states):
            row[j] = 0.0
        for k in range(states):
            factor = vectors[i, k] * decays[k]
            for j in range(states):
                row[j] += factor * inverse[k, j]
        row[i] += 1.0
        for j in range(states):
            matrices[at + i * states + j] = max(row[j], 0.0)


@subroutine
def redraw_probability(work: Workspace, distance: float) -> float:
    """Under equal input, the chance that the state is drawn afresh from the frequencies."""
    fastest = 0.0
    for eigenvalue in work.process.eigenvalues:
        fastest = min(fastest, eigenvalue)
    return -math.expm1(fastest * distance)
