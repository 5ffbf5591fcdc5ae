"""The prior on unrooted trees: exact draws, and the constant that normalises it."""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Analysis, Distribution
from asmc_bridge.compiled.record import Floats
from asmc_bridge.errors import InputError, blame
from asmc_bridge.extension.models import BranchPrior
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.constraints import Topologies
from asmc_bridge.model.parameters import arguments_of
from asmc_bridge.model.particles import Particles
from asmc_bridge.trees.distances import split_lengths
from asmc_bridge.trees.tree import Tree


def log_rooted_trees(tips: int) -> Floats:
    """The log number of rooted binary trees, (2n - 3)!!, for each `n` up to `tips`."""
    return np.concatenate([[0.0, 0.0], np.cumsum(np.log(np.arange(1, 2 * tips - 2, 2)))])


class TreePrior:
    """Uniform over the topologies that have every required split, then a prior on lengths.

    Rooted at taxon 0, the required splits are nested clades. Each is resolved into a rooted
    binary tree on the clades and taxa directly inside it, independently of the others.

    Attributes:
        branch_priors: For each branch set; `None` where its lengths are fixed.
        exact: Its draws are exact and its density normalised. Partial and negative constraints
            end that: a draw is then only some tree that is allowed, and the constant is unknown.
    """

    constant_error = 0.0

    def __init__(self, analysis: Analysis, registry: Registry) -> None:
        tree, self._taxa = analysis.tree, len(analysis.taxa)
        self._fixed_tree = tree.fixed_tree
        self.arguments = [arguments_of(prior) for prior in tree.branch_priors]
        self.branch_priors = [self._look_up(prior, registry) for prior in tree.branch_priors]

        self.topologies = Topologies(tree, self._taxa)
        self.parts, self.exact = self.topologies.nesting.parts, self.topologies.counted
        log_counts = log_rooted_trees(self._taxa)
        self.log_topology = -math.fsum(log_counts[len(parts)] for parts in self.parts)

    def draw(self, generator: np.random.Generator, particles: Particles) -> None:
        """Overwrite the particles' trees."""
        for parents in particles.parents:
            if self.exact:
                self._draw_topology(generator, parents)
            else:
                parents[:] = self.topologies.find(generator)
        for index, (prior, arguments) in enumerate(
            zip(self.branch_priors, self.arguments, strict=True)
        ):
            if prior is None:
                particles.lengths[:, index, :-1] = [
                    self._fixed_lengths(index, p) for p in particles.parents
                ]
            else:
                with blame(f"the branch prior {prior.name!r}"):
                    draws = prior.draw(generator, arguments, len(particles), self._taxa)
                    if not np.min(draws, initial=0) >= 0:
                        raise ValueError("it drew a length that is negative or NaN")
                    particles.lengths[:, index, :-1] = np.maximum(draws, 1e-300)

    def _look_up(self, wanted: Distribution, registry: Registry) -> BranchPrior | None:
        if wanted.name == "fixed":
            tree = self._fixed_tree
            if (
                tree is None
                or len(set(tree.splits())) < 2 * self._taxa - 3
                or not (tree.lengths >= 0)[:, :-1].all()
            ):
                raise InputError("fixed branch lengths need a binary tree with every length given")
            return None
        prior = registry.branch_priors.get(wanted.name)
        with blame(f"the branch prior {prior.name!r}"):
            try:
                prior.check(arguments_of(wanted))
            except ValueError as error:
                raise InputError(f"the branch prior {wanted}: {error}") from error
        return prior

    def _draw_topology(self, generator: np.random.Generator, out: NDArray[np.int32]) -> None:
        """Add each part above a uniformly chosen node of its clade's tree so far (Rémy 1985)."""
        taxa = self._taxa
        uniforms = iter(generator.random(taxa).tolist())
        tops = list(range(taxa))
        above: dict[int, int] = {}
        children: dict[int, list[int]] = {}
        for parts in self.parts:
            top, *rest = (tops[part] for part in parts)
            nodes = [top]
            for added in rest:
                chosen, joint = nodes[int(next(uniforms) * len(nodes))], taxa + len(children)
                if chosen == top:
                    top = joint
                else:
                    above[joint] = above[chosen]
                    siblings = children[above[chosen]]
                    siblings[siblings.index(chosen)] = joint
                children[joint] = [chosen, added]
                above[chosen] = above[added] = joint
                nodes += [added, joint]
            tops.append(top)

        root = out[0] = len(out) - 1
        inner = [tops[-1]]
        for rank, node in enumerate(inner):
            for child in children[node]:
                out[child if child < taxa else root - len(inner)] = root - rank
                if child >= taxa:
                    inner.append(child)

    def _fixed_lengths(self, branch_set: int, parents: NDArray[np.int32]) -> list[float]:
        assert self._fixed_tree is not None
        sets = len(self._fixed_tree.lengths)
        by_split = split_lengths(self._fixed_tree, min(branch_set, sets - 1))
        return [by_split[split] for split in Tree(parents, self._fixed_tree.lengths).splits()]
