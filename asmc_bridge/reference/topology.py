"""Fits a conditional clade distribution (Larget 2013), smoothed to give every topology a chance.

Rooted at taxon 0, a clade divides as it did in the sample, or escapes and divides as it would in
the backbone. A clade that is not in the table always escapes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.lookup import build_table
from asmc_bridge.compiled.record import Floats, Ints, IntTable
from asmc_bridge.reference.fit_backbone import fit_backbone
from asmc_bridge.reference.tables import (
    NO_END,
    BackboneTable,
    CladeTable,
    TreeTable,
    division_key,
    end_of,
)
from asmc_bridge.trees.split_keys import clade_keys

#: In `Placement.splits`, a split that is not in the table.
UNLISTED = -1

# A clade or a division is in the table if so many trees have it. Those that are left out show
# what the ones that were never seen are like.
_LEAST_TREES = 5
# Counts are raised to this power. Drawing a division too often costs little; too seldom, a lot.
_FLATTENING = 0.88
# The least chance that a whole tree has an escape somewhere.
_LEAST_ESCAPE = 0.003
# A clade's chance of escaping is drawn to that of its equals, as if by so many trees.
_INERTIA = 3.0
_ESCAPE_ITERATIONS = 20
# The most that whole topologies may take, so that the clades always have a say.
_MOST_BY_TREES = 0.8


@dataclass(frozen=True)
class Placement:
    """Particles by branches: where each branch's split and its two ends are in the tables.

    Attributes:
        listed: By slot, whether it holds a split. One more, at the end, is for `UNLISTED`.
    """

    splits: IntTable
    upper: IntTable
    lower: IntTable
    listed: NDArray[np.bool_]
    end_slots: int

    @property
    def split_slots(self) -> int:
        return len(self.listed)


class _Census:
    """The clades and divisions of a sample of trees. Only the commoner ones are numbered.

    Attributes:
        clades: Trees by nodes, and `divisions`, trees by inner nodes: a number, or `UNLISTED`.
        whole: For each division its clade, which it divides into `left` and `right`.
    """

    def __init__(self, parents: NDArray[np.int32]) -> None:
        taxa, least = parents.shape[1] // 2 + 1, min(_LEAST_TREES, len(parents))
        self.node_keys = clade_keys(parents)
        self.keys, example, self.clades = _number(self.node_keys, least)
        self.sizes = clade_sizes(parents).ravel()[example]
        self.members = _members(parents, example)
        # Sorting by parent puts each inner node's two children side by side.
        children = 1 + np.argsort(parents[:, 1:-1], axis=1, kind="stable")
        sides = np.take_along_axis(self.node_keys, children, axis=1)
        self.division_keys, example, self.divisions = _number(
            division_key(sides[:, ::2], sides[:, 1::2]), least
        )
        self.left, self.right = np.searchsorted(self.keys, sides.reshape(-1, 2)[example].T)
        self.whole = self.clades[:, taxa:].ravel()[example]


def no_topologies() -> tuple[CladeTable, TreeTable]:
    """Tables that add nothing to a density, for a topology that is drawn in another way."""
    ints, floats, members = np.zeros(1, np.int64), np.zeros(1), np.zeros((1, 1), np.int64)
    backbone = BackboneTable(
        keys=ints,
        members=members,
        sizes=ints,
        log_kept=floats,
        first=ints,
        later=ints,
        log_x=floats,
        log_chances=floats,
    )
    clades = CladeTable(
        keys=ints,
        members=members,
        sizes=ints,
        escapes=floats,
        escape_terms=floats,
        first=ints,
        end=ints,
        sides=ints,
        cumulative=floats,
        division_keys=ints,
        division_terms=floats,
        backbone=backbone,
        rows=ints,
        grid_chances=floats[None],
    )
    trees = TreeTable(keys=ints, log_shares=floats, parents=members, cumulative=floats, log_rest=0)
    return clades, trees


def fit_clades(
    parents: NDArray[np.int32], counts: Floats, chains: Ints
) -> tuple[CladeTable, Placement]:
    census, taxa = _Census(parents), parents.shape[1] // 2 + 1
    whole, left, right, clades = census.whole, census.left, census.right, len(census.keys)
    clade_counts = _totals(census.clades[:, 1:], counts, clades)
    # Half a tree that lacks every clade is added; less, if draws would then mostly lack some.
    total = counts.sum() + min(0.5, 0.5 * counts.sum() / taxa)
    backbone, log_weights, totals, grid_chances = fit_backbone(
        census.keys, census.members, census.sizes, clade_counts / total
    )
    offsets = totals[whole] - totals[left] - totals[right]
    log_by_backbone = log_weights[whole] - offsets

    escapes = _fit_escapes(census, counts, chains, np.exp(log_by_backbone))
    escapes = np.where(np.bincount(whole, None, clades), escapes.clip(_LEAST_ESCAPE / taxa), 1.0)
    shares = _totals(census.divisions, counts, len(whole)) ** _FLATTENING
    shares /= np.bincount(whole, shares)[whole]
    log_chances = np.logaddexp(
        np.log((1 - escapes[whole]) * shares), np.log(escapes[whole]) + log_by_backbone
    )
    # The total for all the taxa is the one that nothing cancels.
    uncancelled = totals * (census.sizes == taxa - 1)

    table, slots = build_table(census.keys)
    division_table, division_slots = build_table(census.division_keys)
    order = np.lexsort((-shares, whole))
    first, end = (np.searchsorted(whole[order], range(clades), side) for side in ("left", "right"))
    running = np.concatenate([[0.0], np.cumsum(shares[order])])
    escape_terms = np.log(escapes) + log_weights - uncancelled
    fitted = CladeTable(
        keys=table,
        members=_by_slot(table, slots, census.members),
        sizes=_by_slot(table, slots, census.sizes),
        escapes=_by_slot(table, slots, escapes, 1.0),
        escape_terms=_by_slot(table, slots, escape_terms),
        first=_by_slot(table, slots, first),
        end=_by_slot(table, slots, end),
        sides=census.keys[left[order]],
        cumulative=running[1:] - running[first[whole[order]]],
        division_keys=division_table,
        division_terms=_by_slot(
            division_table, division_slots, log_chances + offsets - uncancelled[whole]
        ),
        backbone=backbone,
        rows=_by_slot(table, slots, np.arange(clades)),
        grid_chances=grid_chances,
    )
    upper, lower = _ends(
        census.node_keys, parents, np.append(division_slots, UNLISTED)[census.divisions]
    )
    splits, listed = np.append(slots, UNLISTED)[census.clades[:, :-1]], np.append(table != 0, False)
    return fitted, Placement(splits, upper, lower, listed, 3 * len(division_table) + 1)


def _number(keys: IntTable, least: int) -> tuple[Ints, Ints, IntTable]:
    """The keys that occur so often, a flat index of each, and every key's place among them."""
    distinct, example, inverse, times = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    kept = times >= least
    numbers = np.where(kept, np.cumsum(kept) - 1, UNLISTED)
    return distinct[kept], example[kept], numbers[inverse].reshape(keys.shape)


def _members(parents: NDArray[np.int32], chosen: Ints) -> IntTable:
    """The taxa of these nodes, which are flat indices, as bits in words of 64."""
    count, nodes = parents.shape
    taxa, rows, words = np.arange(1, nodes // 2 + 1), np.arange(count), []
    for word in range(taxa[-1] // 64 + 1):
        bits = np.zeros((count, nodes), np.int64)
        bits[:, taxa] = (taxa // 64 == word) * (1 << taxa % 64)
        for node in range(1, nodes - 1):
            bits[rows, parents[:, node]] |= bits[:, node]
        bits[:, 0] = bits[:, -1]
        words.append(bits.ravel()[chosen])
    return np.column_stack(words)


def _totals(numbers: IntTable, counts: Floats, size: int) -> Floats:
    """For each number, the summed counts of the trees that have it."""
    weights = np.repeat(counts, numbers.shape[1])
    return np.bincount(numbers.ravel() + 1, weights, size + 1)[1:].astype(float)


def _by_slot(table: Ints, slots: Ints, rows: NDArray[Any], default: float = 0) -> NDArray[Any]:
    filled = np.full((len(table), *rows.shape[1:]), default, rows.dtype)
    filled[slots] = rows
    return filled


def _fit_escapes(census: _Census, counts: Floats, chains: Ints, by_backbone: Floats) -> Floats:
    """The chances with which the other chains best predict how each chain divides its clades."""
    whole, clades, inner = census.whole, len(census.keys), census.divisions.shape[1]

    def tallies(rows: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats]:
        divisions, weights = census.divisions[rows], counts[rows]
        return (
            _totals(census.clades[rows, -inner:], weights, clades),
            _totals(divisions, weights, len(whole)),
            _totals(divisions, np.ones(len(weights)), len(whole)),
        )

    seen, divided, trees = tallies(np.ones(len(chains), bool))
    tested, rows = np.zeros(clades), []
    for chain in np.unique(chains):
        own_seen, own_divided, own_trees = tallies(chains == chain)
        others = np.where(trees - own_trees >= _LEAST_TREES, divided - own_divided, 0.0)
        known = np.bincount(whole, others, clades)
        tested += own_seen * (known > 0)
        (foreseen,) = np.nonzero(own_divided * others)
        rows.append((foreseen, own_divided[foreseen], others[foreseen] / known[whole[foreseen]]))
    division, count, share = map(np.concatenate, zip(*rows, strict=True))

    clade, escapes = whole[division], np.full(clades, 0.5)
    equals = np.unique(np.log2(1 + seen).astype(int), return_inverse=True)[1]
    for _ in range(_ESCAPE_ITERATIONS):
        stayed = (1 - escapes[clade]) * share
        stayed /= stayed + escapes[clade] * by_backbone[division]
        escaped = np.maximum(tested - np.bincount(clade, count * stayed, clades), 0.0)
        usual = (np.bincount(equals, escaped) + 0.5) / (np.bincount(equals, tested) + 1)
        escapes = (escaped + _INERTIA * usual[equals]) / (tested + _INERTIA)
    return escapes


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
    # The ends of an `UNLISTED` division come out negative.
    return np.maximum(upper, NO_END), np.maximum(lower, NO_END)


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
