"""What `report` asks for: site rates, selection and ancestral states, averaged over the sample."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asmc_bridge.analysis.description import ANCESTRAL_STATES, SITE_RATES, Analysis
from asmc_bridge.analysis.words import state_names
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.extension.registry import Registry
from asmc_bridge.extension.site_models import site_model
from asmc_bridge.model.likelihood.patterns import DataBlock, blocks_of, places_of, steps_of
from asmc_bridge.model.likelihood.process import follow
from asmc_bridge.model.likelihood.sites import site_posterior
from asmc_bridge.model.likelihood.suffixes import places
from asmc_bridge.model.likelihood.twin import allowed_states
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.result import Result
from asmc_bridge.result.sample import Sample
from asmc_bridge.summary.draws import equally_weighted
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.summary.sites import Ancestor, IslandMeans, SiteSummary
from asmc_bridge.trees.rooting import reroot
from asmc_bridge.trees.tree import Tree

#: A larger sample is thinned to this many. Each draw gives whole probabilities, not one outcome.
MOST_DRAWS = 400

_Key = str | Ancestor


class _Draw(NamedTuple):
    """`nodes` says where in the tree each ancestor is, if the tree has it."""

    weight: float
    tree: Tree
    values: Floats
    nodes: dict[Ancestor, int]


def site_summaries(result: Result, registry: Registry) -> list[SiteSummary]:
    """One for each partition that asks for anything which its model has."""
    analysis = result.analysis
    if not any(partition.reports for partition in analysis.partitions):
        return []
    return summarise_sites(analysis, result.sample, _ancestors(result), registry)


def summarise_sites(
    analysis: Analysis, sample: Sample, ancestors: Sequence[Ancestor], registry: Registry
) -> list[SiteSummary]:
    posterior = Posterior(analysis, registry)
    islands, summaries = list(_islands(analysis, sample, ancestors)), []
    for partition in analysis.partitions:
        model = site_model(partition, registry)
        if reports := [name for name in model.reports(partition) if name in partition.reports]:
            blocks = [
                _Block(posterior, b, reports) for b in blocks_of(partition, model) if len(b.words)
            ]
            means = {key: each.means() for key, each in _average(blocks, islands).items()}
            numbers = {key: each for key, each in means.items() if isinstance(key, str)}
            states = {each: means[each] for each in ancestors if each in means}
            summaries.append(SiteSummary(partition, numbers, states))
    return summaries


def _ancestors(result: Result) -> list[Ancestor]:
    """The consensus's inner nodes, from the root on."""
    analysis, consensus = result.analysis, summarise(result).consensus
    names = {
        _clade(analysis, sum(1 << t for t in c.taxa)): c.name for c in analysis.tree.constraints
    }
    probabilities = [*(node.probability for node in consensus.nodes), 1.0]
    nodes = list(zip(consensus.tree.clades(), probabilities, strict=False))[consensus.tree.taxa :]
    nodes[-1] = _clade(analysis, nodes[-1][0], root=True), 1.0
    return [
        Ancestor(names.get(clade, f"node{number}"), clade, probability)
        for number, (clade, probability) in enumerate(reversed(nodes), 1)
    ]


def _clade(analysis: Analysis, taxa: int, root: bool = False) -> int:
    """Without a clock, the outgroup is in no clade, and the root is the node next to it."""
    outgroup = 1 << analysis.outgroup
    if analysis.tree.clock or not taxa & outgroup:
        return taxa
    return taxa ^ (outgroup if root else (1 << len(analysis.taxa)) - 1)


def _islands(
    analysis: Analysis, sample: Sample, ancestors: Sequence[Ancestor]
) -> Iterator[list[_Draw]]:
    weights = sample.weights
    if np.count_nonzero(weights) > MOST_DRAWS:
        weights = np.bincount(
            equally_weighted(sample, MOST_DRAWS, 0), minlength=len(sample)
        ).astype(float)
    for island in np.unique(sample.islands):
        draws = []
        for particle in np.flatnonzero((sample.islands == island) & (weights > 0)).tolist():
            tree = sample.tree(particle)
            tree = tree if analysis.tree.clock else reroot(tree, analysis.outgroup)
            *clades, everyone = tree.clades()
            where = {clade: node for node, clade in enumerate(clades)}
            where[_clade(analysis, everyone, root=True)] = len(clades)
            nodes = {each: where[each.taxa] for each in ancestors if each.taxa in where}
            draws.append(_Draw(float(weights[particle]), tree, sample.values[particle], nodes))
        yield draws


def _average(blocks: Sequence["_Block"], islands: list[list[_Draw]]) -> dict[_Key, IslandMeans]:
    """An ancestor's states are averaged over the draws that have it."""

    def weights(key: _Key) -> Floats:
        held = (
            [d.weight for d in own if isinstance(key, str) or key in d.nodes] for own in islands
        )
        return np.array([sum(each) for each in held])

    means: dict[_Key, IslandMeans] = {}
    for island, draws in enumerate(islands):
        sums: dict[_Key, FloatTable] = {}
        for draw in draws:
            for block in blocks:
                for key, values in block.expectations(draw):
                    sums[key] = sums.get(key, 0.0) + draw.weight * values
        for key, total in sums.items():
            if key not in means:
                means[key] = IslandMeans(weights(key))
            means[key].add(island, total)
    return means


class _Block:
    """One block's share of what is reported. It gives 0 at the sites of other blocks."""

    def __init__(self, posterior: Posterior, block: DataBlock, reports: list[str]) -> None:
        analysis, partition, patterns = posterior.analysis, block.partition, block.patterns
        self._block, self._reports, self._spec = block, reports, posterior.process_spec(block)
        self._spec.diagonalises = False
        # The last pattern is for sites with no data.
        tips = allowed_states(patterns.masks, patterns.states)
        self._tips = np.pad(tips, ((0, 0), (0, 1), (0, 0)), constant_values=1)
        if len(patterns.sequence):
            self._places, self._steps = patterns.sequence, steps_of(partition, block.words)
        else:
            self._places = places_of(partition, block.observed, block.words)
            self._steps = np.arange(len(block.words))
        self._words = partition.sites // partition.width
        counts = partition.state_counts
        self._states = len(state_names(partition)) if counts is None else int(counts.max())
        roles = [p.role for p in block.model.expansion.parameters] if block.model.expansion else []
        self._inputs_at = places(analysis, partition, roles)

    def expectations(self, draw: _Draw) -> Iterator[tuple[_Key, FloatTable]]:
        block, spec = self._block, self._spec
        follow(spec, draw.values)
        tree = replace(draw.tree, lengths=draw.tree.lengths[block.partition.branch_set, None])
        nodes = draw.nodes if ANCESTRAL_STATES in self._reports else {}
        found = site_posterior(self._tips, self._places, spec.process, tree, nodes.values())

        shares = np.zeros((len(found.categories), self._words))
        shares[:, block.words] = found.categories[:, self._steps]
        by_rate = shares.reshape(len(spec.base.rates), -1, self._words)
        for name in self._reports:
            if name == SITE_RATES:
                yield name, spec.base.rates @ by_rate.sum(axis=1)
            elif block.model.expansion and name != ANCESTRAL_STATES:
                of_classes = block.model.expansion.reports[name](draw.values[self._inputs_at])
                yield name, np.asarray(of_classes, float) @ by_rate.sum(axis=0)
        for ancestor, node in nodes.items():
            hidden = found.states[node][self._steps].reshape(
                len(block.words), -1, block.observed.states
            )
            states = np.zeros((self._words, self._states))
            states[block.words, : block.observed.states] = hidden.sum(axis=1)
            yield ancestor, states
