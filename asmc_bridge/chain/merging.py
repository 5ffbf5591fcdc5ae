"""The likelihood that a forest of rooted trees gains when two of them are merged.

A forest is the list of its merges, and holds no partial likelihoods. Neighbours in a resampled
population share most of their merges, so only those that differ are computed again.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.chain.assembly import make_state
from asmc_bridge.chain.selection import NO_MOVES
from asmc_bridge.chain.state import Block
from asmc_bridge.compiled.entry import call
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.record import Floats
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.likelihood.process import follow
from asmc_bridge.model.posterior import Posterior

#: Forests by merges by the two nodes that each joins. Merge `m` makes node `taxa + m`.
Children = NDArray[np.int32]
Lengths = NDArray[np.float64]
Buffer = int | np.int64

_FEWEST_FOR_A_THREAD = 2000
# What a merge is counted as. The true number depends on how the threads divide the forests.
_OPERATIONS = 2


def log_gains(
    posterior: Posterior, precision: str, workers: Workers, children: Children, lengths: Lengths
) -> tuple[Floats, int]:
    """The log likelihood of each forest over that before its last merge, and the work it took."""
    gains = np.zeros(len(children))

    def fill(bounds: tuple[int, int]) -> int:
        state = make_state(posterior, NO_MOVES, precision, [], whole_trees=False)
        own = slice(*bounds)
        nodes = np.zeros(2 * posterior.taxa)
        arrays = state.values, children[own], lengths[own], nodes, gains[own]
        for block in state.blocks:
            _add_gains(block, posterior.taxa, *arrays)
        return sum(block.cost for block in state.blocks)

    chunks = max(min(workers.idle, len(gains) // _FEWEST_FOR_A_THREAD), 1)
    cuts = [len(gains) * chunk // chunks for chunk in range(chunks + 1)]
    costs = workers.map(fill, list(pairwise(cuts)))
    return gains, _OPERATIONS * len(gains) * costs[0]


@compiled
def _add_gains(
    block: Block,
    taxa: int,
    values: Floats,
    children: Children,
    lengths: Lengths,
    log_likelihoods: Floats,
    gains: Floats,
) -> None:
    """The process is reversible, so a rooted tree is evaluated across its root."""
    follow(block.process_spec, values)
    call(block.update, (block.workspace,))
    for tip in range(taxa):
        log_likelihoods[tip] = _across(block, taxa, tip, tip, 0.0, taxa)
    last = children.shape[1] - 1
    for forest in range(len(gains)):
        for merge in range(_shared(children, lengths, forest), last + 1):
            a, b = np.int64(children[forest, merge, 0]), np.int64(children[forest, merge, 1])
            length_a, length_b = lengths[forest, merge, 0], lengths[forest, merge, 1]
            merged = _across(block, taxa, a, b, length_a + length_b, taxa + merge)
            if merge == last:
                gains[forest] += merged - log_likelihoods[a] - log_likelihoods[b]
            else:
                log_likelihoods[taxa + merge] = merged
                call(block.combine, (block.workspace, taxa + merge, a, length_a, b, length_b))


@subroutine
def _across(block: Block, taxa: int, a: Buffer, b: Buffer, length: float, free: int) -> float:
    """No kernel need join two tips, so one is first copied to the buffer `free`."""
    if max(a, b) < taxa:
        call(block.combine, (block.workspace, free, a, 0.0, a, 0.0))
        a = free
    return call(block.across, (block.workspace, a, b, length))


@subroutine
def _shared(children: Children, lengths: Lengths, forest: int) -> int:
    """How many merges, from the first and short of the last, the forest before has too."""
    last = children.shape[1] - 1 if forest else 0
    for merge in range(last):
        for side in range(2):
            if (
                children[forest, merge, side] != children[forest - 1, merge, side]
                or lengths[forest, merge, side] != lengths[forest - 1, merge, side]
            ):
                return merge
    return last
