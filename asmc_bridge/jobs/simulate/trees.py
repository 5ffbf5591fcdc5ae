"""The paper's three kinds of random tree."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from asmc_bridge.analysis.description import Analysis, Distribution, TreeModel
from asmc_bridge.analysis.validation import MIN_TAXA
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.tree_prior import TreePrior
from asmc_bridge.trees.tree import Tree

TreeKind = Literal["nonclock", "clock", "relaxed"]

#: The most by which a relaxed clock changes a branch, as a share of its length.
_RELAXATION = 0.3


def random_tree(
    taxa: int,
    generator: np.random.Generator,
    registry: Registry,
    *,
    kind: TreeKind = "nonclock",
    mean_length: float = 0.1,
) -> Tree:
    """Draw a binary tree.

    Args:
        kind: `nonclock` is unrooted, with a uniform topology. In a `clock` tree, random pairs
            of lineages join one after another. `relaxed` then multiplies each of its branches
            by a uniform factor between 0.7 and 1.3.
        mean_length: Of the exponential branch lengths, or waits between joins.
    """
    if taxa < MIN_TAXA:
        raise InputError(f"a tree needs at least {MIN_TAXA} taxa, not {taxa}")
    if not 0 < mean_length < math.inf:
        raise InputError(f"the mean length must be a positive number, not {mean_length:g}")
    if kind == "nonclock":
        return _nonclock_tree(taxa, generator, registry, mean_length)
    tree = _clock_tree(taxa, generator, mean_length)
    if kind == "clock":
        return tree
    factors = generator.uniform(1 - _RELAXATION, 1 + _RELAXATION, tree.lengths.shape)
    return replace(tree, lengths=tree.lengths * factors)


def taxon_names(count: int) -> tuple[str, ...]:
    """Names that sort in the order of the taxa."""
    return tuple(f"taxon{number:0{len(str(count))}}" for number in range(1, count + 1))


def _nonclock_tree(
    taxa: int, generator: np.random.Generator, registry: Registry, mean_length: float
) -> Tree:
    model = TreeModel(branch_priors=(Distribution("exponential", (1 / mean_length,)),))
    prior = TreePrior(Analysis("tree", taxon_names(taxa), (), tree=model), registry)
    drawn = Particles.blank(1, taxa, branch_sets=1, values=0)
    prior.draw(generator, drawn)
    return Tree(drawn.parents[0], drawn.lengths[0])


def _clock_tree(taxa: int, generator: np.random.Generator, mean_wait: float) -> Tree:
    """Unlike in Kingman's coalescent, a wait does not depend on the number of lineages."""
    parents = np.full(2 * taxa - 1, -1, np.int32)
    lineages = list(range(taxa))
    for node in range(taxa, len(parents)):
        for _ in range(2):
            parents[lineages.pop(generator.integers(len(lineages)))] = node
        lineages.append(node)
    ages = np.append(np.zeros(taxa), generator.exponential(mean_wait, taxa - 1).cumsum())
    return Tree(parents, (ages[parents] - ages)[None], ages)  # the root's parent, -1, is itself
