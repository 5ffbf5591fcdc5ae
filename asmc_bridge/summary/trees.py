"""All that a sample says about trees. Results and files of sampled trees both come to this."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.result import Result
from asmc_bridge.summary.consensus import Consensus, mean_ancestor_ages, tree_with
from asmc_bridge.summary.draws import equally_weighted, trees_of
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.summary.splits import SplitIndex, SplitTable
from asmc_bridge.summary.topologies import CredibleSet, Topology, TopologyRanking
from asmc_bridge.trees.batch import TreeBatch, topology_keys
from asmc_bridge.trees.newick import quote_label

#: So many trees stand for the sample where pairs of trees are compared.
MOST_DRAWS = 400


@dataclass(frozen=True, eq=False)
class TreeSummary:
    """Splits, summary trees and topologies.

    Attributes:
        mcc: The maximum clade credibility tree: of those sampled, that with the highest product
            of its splits' probabilities. Its lengths and ages are as in a consensus.
        draws: A few equally weighted trees.
        runs: The independent run that each of `draws` is from, counted from 0.
    """

    analysis: Analysis
    splits: SplitTable
    consensus: Consensus
    mcc: Consensus
    topologies: tuple[Topology, ...]
    credible_set: CredibleSet
    draws: TreeBatch
    runs: NDArray[np.int64]


_summaries: WeakKeyDictionary[Result, TreeSummary] = WeakKeyDictionary()


def summarise_trees(result: Result) -> TreeSummary:
    """It is done once for each result."""
    if result not in _summaries:
        _summaries[result] = _summarise(result)
    return _summaries[result]


def _summarise(result: Result) -> TreeSummary:
    analysis, sample, summary = result.analysis, result.sample, summarise(result)
    index = SplitIndex(sample)
    best = np.argmax(np.log(index.probabilities)[index.events].sum(axis=1))
    mcc = tree_with(
        index.summaries(index.events[best]),
        summary.splits,
        analysis.outgroup,
        lambda tree: mean_ancestor_ages(sample, tree),
    )

    _, firsts, kinds, counts = np.unique(
        topology_keys(index.keys), return_index=True, return_inverse=True, return_counts=True
    )
    probabilities, errors = index.weighting.frequencies(kinds[:, None], len(counts))
    ranking = TopologyRanking(probabilities, counts)
    labels = list(map(quote_label, analysis.taxa))
    topologies = ranking.rows(
        [None if errors is None else float(errors[kind]) for kind in ranking.listed],
        [index.trees.topology(row, labels, analysis.outgroup) for row in firsts[ranking.listed]],
    )

    drawn = equally_weighted(sample, min(len(sample), MOST_DRAWS), result.settings.seed)
    return TreeSummary(
        analysis,
        summary.splits,
        summary.consensus,
        mcc,
        topologies,
        ranking.credible_set,
        trees_of(sample, drawn),
        sample.islands[drawn],
    )
