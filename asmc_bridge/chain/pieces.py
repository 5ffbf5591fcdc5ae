"""Cuts long blocks of patterns into pieces, which the chain treats as blocks of their own.

A piece's partials are then still in the processor's cache when their parent needs them.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from weakref import WeakKeyDictionary

import numpy as np

from asmc_bridge.extension.evaluators import Patterns, TreeEvaluator
from asmc_bridge.model.likelihood.patterns import DataBlock
from asmc_bridge.model.posterior import Posterior

# Under GTR+G, three partials of so many patterns take half a megabyte.
_PATTERNS = 2048
# The shares of the work between which the first blocks are worth asking about a new topology.
_SCREENING_SHARES = 1 / 16, 1 / 5

# Threads must get the same pieces, so that a kernel can share their tips.
_pieces: WeakKeyDictionary[Patterns, list[Patterns]] = WeakKeyDictionary()


def pieces_of(posterior: Posterior) -> list[tuple[DataBlock, Patterns]]:
    whole = isinstance(posterior.evaluator, TreeEvaluator)
    return [
        (block, piece)
        for block in posterior.blocks
        for piece in ([block.patterns] if whole else _cut(block.patterns))
    ]


def screening_blocks(costs: Sequence[int]) -> int:
    """How many of the first blocks judge a new topology first. 0 if that would save too little."""
    least, most = (share * sum(costs) for share in _SCREENING_SHARES)
    totals = enumerate(accumulate(costs), 1)
    return next((count * (total <= most) for count, total in totals if total >= least), 0)


def _cut(patterns: Patterns) -> list[Patterns]:
    """Patterns are dealt in turn, so each piece is a fair sample. The first has those excluded."""
    count = len(patterns.weights) // _PATTERNS
    # A chain of rates cannot be cut, and each piece would have its own dear matrices to make.
    if count < 2 or len(patterns.sequence) or patterns.matrices:
        return [patterns]
    if patterns not in _pieces:
        _pieces[patterns] = [
            replace(
                patterns,
                masks=np.ascontiguousarray(patterns.masks[:, first::count]),
                weights=patterns.weights[first::count].copy(),
                excluded=patterns.excluded[:, : 0 if first else None],
                conditioned=0.0 if first else patterns.conditioned,
            )
            for first in range(count)
        ]
    return _pieces[patterns]
