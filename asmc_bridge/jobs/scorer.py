"""The likelihood and prior of trees that come from outside the sampler."""

import math
from dataclasses import replace

import numpy as np

from asmc_bridge.analysis.description import STRICT, Analysis, TreeModel
from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import NO_MOVES
from asmc_bridge.compiled.record import Floats
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.clocks import with_clock
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import LIKELIHOOD, PRIOR
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.trees.tree import Tree

# Stands for a branch of length 0. It is too short to change any likelihood, but has a logarithm.
_NO_LENGTH = 1e-100


class Scorer:
    """Scores trees under one analysis, with the evaluator and priors that a run would use.

    Attributes:
        omits_jumps: The clock's rates change by jumps, and a tree's lengths do not tell what those
            were. The log prior is then that of a strict clock.
    """

    def __init__(
        self,
        analysis: Analysis,
        registry: Registry,
        likelihood: str = "native",
        precision: str = "double",
    ) -> None:
        clock = analysis.tree.clock
        relaxed = registry.rate_priors.get(clock.rates) if clock and clock.rates != STRICT else None
        self.omits_jumps = bool(relaxed and relaxed.jumps)
        if self.omits_jumps:
            plain, self._of_plain = unrooted(analysis)
            self._plain, slices = Scorer(plain, registry, likelihood, precision), analysis.slices()
            analysis = with_clock(analysis, None, STRICT, registry)
            self._of_strict = np.r_[tuple(slices[each.name] for each in analysis.parameters)]
        self._posterior = Posterior(analysis, registry, likelihood)
        self._mover = Mover(self._posterior, NO_MOVES, precision, Workers(1))

    def score(self, tree: Tree, values: Floats) -> tuple[float, float]:
        """The log likelihood and the log prior. A polytomy is resolved with empty branches.

        Under a clock the tree is rooted and binary, and has ages. Its lengths then give a relaxed
        clock's rates, and a strict clock does not read them.
        """
        if not self.omits_jumps:
            return self._score(tree, values)
        if (log_prior := self._score(tree, values[self._of_strict])[1]) == -math.inf:
            return log_prior, log_prior
        return self._plain.score(tree, values[self._of_plain])[0], log_prior

    def _score(self, tree: Tree, values: Floats) -> tuple[float, float]:
        particle = self._posterior.blank(1)
        analysis = self._posterior.analysis
        if tree.taxa != len(analysis.taxa) or not (tree.lengths[:, :-1] >= 0).all():
            raise InputError("a tree to score needs every taxon, and no missing or negative length")
        particle.values[0] = values
        for free in self._posterior.free:
            own = particle.values[0, free.place]
            if free.support.kind == "simplex":  # printed proportions are rounded
                own /= own.sum()
            elif free.support.kind == "interval":  # as may be a value at the very edge
                own[own == free.support.low] += max(_NO_LENGTH, math.ulp(free.support.low))
        if self._posterior.clock:
            self._posterior.clock.place(tree, particle)
        else:
            particle.parents[0], particle.lengths[0] = _binary(tree)
        self._mover.evaluate(particle, Path())
        return float(particle.log_densities[0, LIKELIHOOD]), float(particle.log_densities[0, PRIOR])


def log_likelihood(
    analysis: Analysis, tree: Tree, values: Floats, registry: Registry, likelihood: str = "native"
) -> float:
    """That of a summary tree. Only its lengths are read, so they need not keep to any clock."""
    if analysis.tree.clock:
        analysis, kept = unrooted(analysis)
        values = values[kept]
    return Scorer(analysis, registry, likelihood).score(tree, values)[0]


def unrooted(analysis: Analysis) -> tuple[Analysis, list[bool]]:
    """The same likelihood on trees of any shape, and which of the values it keeps."""
    timed = set(analysis.tree.clock.parameters.values() if analysis.tree.clock else ())
    parameters = tuple(p for p in analysis.parameters if p.name not in timed)
    sets = 1 + max(partition.branch_set for partition in analysis.partitions)
    tree = TreeModel(TreeModel().branch_priors * sets)
    kept = [p.name not in timed for p in analysis.parameters for _ in range(p.size)]
    return replace(analysis, parameters=parameters, tree=tree), kept


def _binary(tree: Tree) -> tuple[list[int], Floats]:
    """The parents and lengths of the same tree with three branches at every inner node."""
    taxa, nothing = tree.taxa, np.zeros(len(tree.lengths))
    parents, lengths = [-1] * taxa, [nothing] * taxa
    stands_for = list(range(taxa))
    for node, children in enumerate(tree.children()):
        if children:
            top, *rest = (stands_for[child] for child in children)
            for sibling in rest:
                parents[top] = parents[sibling] = len(parents)
                top = len(parents)
                parents.append(-1)
                lengths.append(nothing)
            stands_for.append(top)
        if tree.parents[node] >= 0:
            lengths[stands_for[node]] = lengths[stands_for[node]] + tree.lengths[:, node]

    # The root now has two children, one of which is the node before it. Make that the root.
    root = len(parents) - 2
    other = parents.index(root + 1)
    parents[other], lengths[other] = root, lengths[other] + lengths[root]
    parents[root] = -1
    return parents[:-1], np.maximum(np.transpose(lengths[:-1]), _NO_LENGTH)
