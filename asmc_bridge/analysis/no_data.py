"""Analyses whose posterior is their prior."""

from dataclasses import replace

import numpy as np

from asmc_bridge.analysis.characters import any_state, unknown_masks
from asmc_bridge.analysis.description import Analysis, Partition


def without_data(analysis: Analysis) -> Analysis:
    """The same model with every cell missing, so that the likelihood is always 1."""
    partitions = tuple(
        replace(
            partition,
            characters=np.tile(unknown_masks(partition), (len(analysis.taxa), 1)),
            unobservable=frozenset(),
        )
        for partition in analysis.partitions
    )
    return replace(analysis, partitions=partitions)


def has_data(partition: Partition) -> bool:
    return bool(partition.unobservable or (partition.characters != unknown_masks(partition)).any())


def tree_alone(analysis: Analysis) -> Analysis:
    """The prior on trees, with no data, no parameters but the clock's, and the default moves."""
    tree, missing = analysis.tree, np.full((len(analysis.taxa), 1), any_state("dna"), np.uint32)
    kept = tree.clock.parameters.values() if tree.clock else ()
    return Analysis(
        analysis.name,
        analysis.taxa,
        tuple(
            Partition(str(n), "dna", missing, np.array([n + 1]), "JC69", branch_set=n)
            for n in range(len(tree.branch_priors))
        ),
        tuple(parameter for parameter in analysis.parameters if parameter.name in kept),
        tree,
    )
