"""Summarises more trees than fit in memory, by reading them several times.

The first reading counts splits and topologies. The second finds the maximum clade credibility
tree. The third measures what those two chose. Rooted trees are read twice more, for the ages of
the two summary trees. Only counts by key, and a bounded number of values for each split, are kept.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.summary.chains import SplitAgreement, Stretches
from asmc_bridge.summary.consensus import consensus_branches, tree_with
from asmc_bridge.summary.estimates import Weighting
from asmc_bridge.summary.marginals import Marginal, chain_marginal
from asmc_bridge.summary.splits import RAREST_SPLIT, SplitSummary, SplitTable, branch_rates
from asmc_bridge.summary.topologies import TopologyRanking
from asmc_bridge.summary.trees import MOST_DRAWS, TreeSummary
from asmc_bridge.trees.batch import TreeBatch, topology_keys
from asmc_bridge.trees.newick import quote_label
from asmc_bridge.trees.tree import Tree

#: A split's quantiles come from at most so many of its values, evenly spaced along the runs.
MOST_VALUES = 5000

Reading = Callable[[], Iterable[TreeBatch]]
_Keys = NDArray[np.int64]


def summarise_stream(
    analysis: Analysis, read: Reading, run_sizes: Sequence[int]
) -> tuple[TreeSummary, SplitAgreement | None]:
    """`read` gives the trees of all the runs, in order, each time that it is called."""
    stretches = Stretches(run_sizes)
    splits, shapes = _Counts(), _Counts()
    for batch in read():
        keys = batch.split_keys()
        splits.add(keys[keys != 0])
        shapes.add(topology_keys(keys))
    (split_keys, split_counts), (shape_keys, shape_counts) = splits.totals(), shapes.totals()
    ranking = TopologyRanking(shape_counts / stretches.total, shape_counts)
    best = _most_credible(read, split_keys, split_counts / stretches.total)

    wanted = (split_counts >= RAREST_SPLIT * stretches.total) | np.isin(split_keys, best)
    branches = _Branches(split_keys[wanted], split_counts[wanted], stretches)
    listed = _Occurrences(shape_keys[ranking.listed], stretches)
    labels, newicks = list(map(quote_label, analysis.taxa)), [""] * len(ranking.listed)
    drawn = np.linspace(0, stretches.total - 1, min(stretches.total, MOST_DRAWS)).astype(np.intp)
    draws = []
    for places, batch in _numbered(read()):
        keys = batch.split_keys()
        branches.add(batch, keys, stretches.of(places))
        rows, _, kinds, ranks = listed.add(topology_keys(keys)[:, None], stretches.of(places))
        for row, kind in zip(rows[ranks == 0], kinds[ranks == 0], strict=True):
            newicks[kind] = batch.topology(row, labels, analysis.outgroup)
        draws.append(batch.take(np.flatnonzero(np.isin(places, drawn))))

    by_key = branches.summaries()
    taxa, sample = len(analysis.taxa), TreeBatch.join(draws)
    first = sample.take(np.arange(1)).split_keys()[0].tolist()
    terminal, root = tuple(by_key.pop(key) for key in first[:taxa]), by_key.pop(first[-1], None)
    common = (each for each in by_key.values() if each.probability >= RAREST_SPLIT)
    table = SplitTable(terminal, tuple(sorted(common, key=lambda s: -s.probability)), root)

    def ages(tree: Tree) -> NDArray[np.float64]:
        return np.sum([b.ancestor_ages(tree).sum(axis=0) for b in read()], axis=0) / stretches.total

    summary = TreeSummary(
        analysis,
        table,
        tree_with(consensus_branches(analysis, table), table, analysis.outgroup, ages),
        tree_with([by_key[key] for key in best if key in by_key], table, analysis.outgroup, ages),
        ranking.rows([listed.error(kind) for kind in range(len(newicks))], newicks),
        ranking.credible_set,
        sample,
        stretches.runs[stretches.of(drawn)],
    )
    return summary, branches.agreement(list(by_key)) if len(run_sizes) > 1 else None


def _numbered(batches: Iterable[TreeBatch]) -> Iterator[tuple[NDArray[np.intp], TreeBatch]]:
    done = 0
    for batch in batches:
        yield np.arange(done, done + len(batch)), batch
        done += len(batch)


def _most_credible(read: Reading, keys: _Keys, probabilities: NDArray[np.float64]) -> list[int]:
    """The keys of the tree with the highest product of its splits' probabilities."""
    logs, highest, best = np.log(probabilities), -np.inf, []
    for batch in read():
        inner = batch.split_keys()[:, batch.taxa : -1]
        scores = np.sum(logs[np.searchsorted(keys, inner) % len(keys)], axis=1, where=inner != 0)
        if scores.max() > highest:
            highest, best = scores.max(), inner[np.argmax(scores)].tolist()
    return best


class _Counts:
    """How often each key has been added."""

    def __init__(self) -> None:
        self._parts: list[tuple[_Keys, NDArray[np.intp]]] = []

    def add(self, keys: _Keys) -> None:
        self._parts.append(np.unique(keys, return_counts=True))
        if sum(len(keys) for keys, _ in self._parts) > 2 * len(self._parts[0][0]):
            self._parts = [self.totals()]

    def totals(self) -> tuple[_Keys, NDArray[np.intp]]:
        """The keys, in order, and their counts."""
        keys, counts = map(np.concatenate, zip(*self._parts, strict=True))
        distinct, kinds = np.unique(keys, return_inverse=True)
        return distinct, np.bincount(kinds, counts).astype(np.intp)


class _Occurrences:
    """Finds some keys in batch after batch, and counts them in each stretch."""

    def __init__(self, keys: _Keys, stretches: Stretches) -> None:
        self.stretches = stretches
        self.counts = np.zeros((len(keys), len(stretches)))
        self._keys, self._order = np.sort(keys), np.argsort(keys)
        self._seen = np.zeros(len(keys), np.intp)

    def add(self, keys: _Keys, stretch_of_row: NDArray[np.intp]) -> tuple[NDArray[np.intp], ...]:
        """For each that is found: its row and column, which key it is, and how many came before."""
        places = np.searchsorted(self._keys, keys)
        rows, columns = np.nonzero((np.append(self._keys, 0)[places] == keys) & (keys != 0))
        kinds = self._order[places[rows, columns]]
        np.add.at(self.counts.ravel(), kinds * len(self.stretches) + stretch_of_row[rows], 1.0)
        order = np.argsort(kinds.astype(np.min_scalar_type(len(self._keys))), kind="stable")
        found = np.bincount(kinds, minlength=len(self._keys))
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order)) + (self._seen - np.cumsum(found) + found)[kinds[order]]
        self._seen += found
        return rows, columns, kinds, ranks

    def error(self, kind: int) -> float | None:
        """That of a key's frequency."""
        return self.stretches.mean(self.counts[kind], self.stretches.sizes)[1]


class _Branches:
    """The lengths, and any ages and rates, of the splits with these keys and total counts."""

    def __init__(self, keys: _Keys, counts: NDArray[np.intp], stretches: Stretches) -> None:
        self._keys, self._counts, self._stretches = keys, counts, stretches
        self._found = _Occurrences(keys, stretches)
        self._masks: dict[int, int] = {}
        self._strides = -(-counts // MOST_VALUES)
        self._bounds = np.append(0, np.cumsum(-(-counts // self._strides)))
        # For each quantity: its sums by split and stretch, and the values that are kept.
        self._quantities: list[tuple[NDArray[np.float64], NDArray[np.float64]]] = []

    def add(self, batch: TreeBatch, keys: _Keys, stretch_of_row: NDArray[np.intp]) -> None:
        rows, nodes, kinds, ranks = self._found.add(keys, stretch_of_row)
        if (new := ranks == 0).any():
            self._masks.update(zip(kinds[new], batch.splits(rows[new], nodes[new]), strict=True))
        measured = [batch.lengths[rows, nodes]]
        if batch.ages is not None:
            ages, above = batch.ages[rows, nodes], batch.ages[rows, batch.parents[rows, nodes]]
            measured += [ages, branch_rates(measured[0], above - ages)]
        self._quantities = self._quantities or [
            (np.zeros(self._found.counts.shape), np.zeros(self._bounds[-1])) for _ in measured
        ]
        cells = kinds * len(self._stretches) + stretch_of_row[rows]
        places, skipped = np.divmod(ranks, self._strides[kinds])
        (kept,) = np.nonzero(skipped == 0)
        for (sums, stored), values in zip(self._quantities, measured, strict=True):
            np.add.at(sums.ravel(), cells, values)
            stored[self._bounds[kinds[kept]] + places[kept]] = values[kept]

    def summaries(self) -> dict[int, SplitSummary]:
        """By key."""
        everything, summaries = max(self._masks.values()), {}
        for kind, key in enumerate(self._keys.tolist()):
            length, *dates = (self._marginal(kind, *quantity) for quantity in self._quantities)
            split, probability = self._masks[kind], self._counts[kind] / self._stretches.total
            if dates and split == everything:  # the root has no branch, so no rate
                dates.pop()
            error = self._found.error(kind)
            summaries[key] = SplitSummary(split, float(probability), error, (length,), *dates)
        return summaries

    def agreement(self, keys: Sequence[int]) -> SplitAgreement:
        """Among the splits with these keys."""
        kinds = np.searchsorted(self._keys, np.array(keys, np.int64))
        frequencies = self._stretches.by_run(self._found.counts[kinds])
        return SplitAgreement.among([self._masks[kind] for kind in kinds], frequencies)

    def _marginal(
        self, kind: int, sums: NDArray[np.float64], stored: NDArray[np.float64]
    ) -> Marginal:
        values = stored[self._bounds[kind] : self._bounds[kind + 1]]
        draws = np.arange(len(values))
        as_one = Weighting(draws, np.full(len(draws), 1 / len(draws)), np.zeros_like(draws), 1)
        mean, error = self._stretches.mean(sums[kind], self._found.counts[kind])
        return replace(chain_marginal(as_one, values), mean=mean, standard_error=error)
