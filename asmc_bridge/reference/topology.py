"""Fits a conditional clade distribution (Larget 2013), smoothed to give every topology a chance.

Rooted at taxon 0, a clade divides as it did in the sample, or escapes and divides as it would
in a uniform topology. A clade that was never seen always escapes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.lookup import build_table
from asmc_bridge.compiled.record import Floats, Ints, IntTable
from asmc_bridge.model.tree_prior import log_rooted_trees
from asmc_bridge.reference.tables import NO_END, CladeTable, TreeTable, division_key, end_of
from asmc_bridge.trees.split_keys import clade_keys, taxon_keys

# Counts are raised to this power. Drawing a division too often costs little; too seldom, a lot.
_FLATTENING = 0.88
# The least chance that a whole tree has an escape somewhere.
_LEAST_ESCAPE = 0.003
# The most that whole topologies may take, so that the clades always have a say.
_MOST_BY_TREES = 0.8


@dataclass(frozen=True)
class Placement:
    """Particles by branches: where each branch's split and its two ends are in the tables."""

    splits: IntTable
    upper: IntTable
    lower: IntTable
    split_slots: int
    end_slots: int


def fit_clades(parents: NDArray[np.int32], counts: Floats) -> tuple[CladeTable, Placement]:
    taxa = parents.shape[1] // 2 + 1
    keys, sizes, log_trees = clade_keys(parents), clade_sizes(parents), log_rooted_trees(taxa)
    distinct, example, inverse = np.unique(keys, return_index=True, return_inverse=True)
    table, slot_of = build_table(distinct)
    slots = slot_of[inverse].reshape(keys.shape)
    size_in, tips = np.zeros((2, len(table)), np.int64)
    size_in[slot_of] = sizes.ravel()[example]
    tips[slot_of[np.searchsorted(distinct, taxon_keys(taxa)[1:])]] = np.arange(1, taxa)

    # Sorting by parent puts each inner node's two children side by side.
    children = 1 + np.argsort(parents[:, 1:-1], axis=1, kind="stable")
    pairs = np.take_along_axis(slots, children, axis=1).reshape(-1, 2)
    divisions, example, inverse, samples = np.unique(
        division_key(*table[pairs.T]), return_index=True, return_inverse=True, return_counts=True
    )
    seen = np.bincount(inverse, np.repeat(counts, taxa - 2))
    clade, (left, right) = slots[:, taxa:].ravel()[example], pairs[example].T

    def by_clade(amounts: NDArray[Any]) -> Floats:
        return np.bincount(clade, amounts, len(table)).astype(float)

    uniform = np.exp(
        log_trees[size_in[left]] + log_trees[size_in[right]] - log_trees[size_in[clade]]
    )
    # Good and Turing's estimate of the unseen share, as far as uniform draws would hit it: in
    # a large clade nearly all of them are absurd, and would only waste particles.
    unseen = (by_clade(seen * (samples == 1)) + 0.5) / (by_clade(seen) + 1)
    escapes = np.maximum(
        np.minimum(unseen, 0.9) * np.minimum(3 * by_clade(uniform), 1), _LEAST_ESCAPE / taxa
    )
    escapes[table == 0] = 1.0
    shares = seen**_FLATTENING / by_clade(seen**_FLATTENING)[clade]

    division_table, division_slots = build_table(divisions)
    log_divisions = np.zeros(len(division_table))
    log_divisions[division_slots] = np.log((1 - escapes[clade]) * shares + escapes[clade] * uniform)

    order = np.lexsort((-shares, clade))
    first, end = (
        np.searchsorted(clade[order], np.arange(len(table)), side) for side in ("left", "right")
    )
    running = np.concatenate([[0.0], np.cumsum(shares[order])])
    fitted = CladeTable(
        keys=table,
        sizes=size_in,
        tips=tips,
        log_escapes=np.log(escapes),
        first=first,
        end=end,
        sides=table[left[order]],
        cumulative=running[1:] - running[first[clade[order]]],
        division_keys=division_table,
        log_divisions=log_divisions,
        log_trees=log_trees,
    )
    upper, lower = _ends(keys, parents, division_slots[inverse].reshape(len(keys), -1))
    return fitted, Placement(slots[:, :-1], upper, lower, len(table), 3 * len(division_table) + 1)


def _ends(
    keys: IntTable, parents: NDArray[np.int32], divisions: IntTable
) -> tuple[IntTable, IntTable]:
    """The two ends of the branch above each node, given the slot of each inner node's division."""
    taxa, above = keys.shape[1] - divisions.shape[1], parents[:, :-1]
    own = keys[:, :-1].copy()
    smaller = np.minimum(own, own ^ np.take_along_axis(keys, above, axis=1))
    own[:, 0] = -1  # taxon 0's branch is the one that leads from the root towards taxon 0
    upper = end_of(np.take_along_axis(divisions, above - taxa, axis=1), own, smaller)
    lower = np.hstack([np.full((len(keys), taxa), NO_END), end_of(divisions[:, :-1], -1, 0)])
    return upper, lower


def fit_trees(parents: NDArray[np.int32], counts: Floats, chains: Ints) -> TreeTable:
    """The topologies that more than one chain has seen, with about the share that they had."""
    keys, example, inverse = np.unique(
        clade_keys(parents)[:, :-1].sum(axis=1), return_index=True, return_inverse=True
    )
    shared = np.bincount(inverse, chains != chains[example][inverse]) > 0
    shares = _MOST_BY_TREES * np.bincount(inverse, counts) / counts.sum()
    order = np.flatnonzero(shared)[np.argsort(-shares[shared], kind="stable")]
    table, slots = build_table(keys[order])
    log_shares = np.zeros(len(table))
    log_shares[slots] = np.log(shares[order])
    return TreeTable(
        keys=table,
        log_shares=log_shares,
        parents=parents[example[order]].astype(np.int64),
        cumulative=np.cumsum(shares[order]),
        log_rest=np.log1p(-shares[order].sum()),
    )


def clade_sizes(parents: NDArray[np.int32]) -> IntTable:
    """The number of taxa behind each of `clade_keys`."""
    count, nodes = parents.shape
    sizes, rows = np.zeros((count, nodes), np.int64), np.arange(count)
    sizes[:, 1 : nodes // 2 + 1] = 1
    for node in range(1, nodes - 1):
        sizes[rows, parents[:, node]] += sizes[:, node]
    sizes[:, 0] = sizes[:, -1]
    return sizes
