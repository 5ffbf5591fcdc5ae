"""An analysis with every name looked up: the prior to draw from and the data to evaluate."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from asmc_bridge.analysis.description import Analysis, Partition
from asmc_bridge.analysis.no_data import has_data
from asmc_bridge.analysis.validation import validate
from asmc_bridge.errors import UnsupportedError
from asmc_bridge.extension.evaluators import Patterns
from asmc_bridge.extension.model_lookup import find_model
from asmc_bridge.extension.models import SubstitutionModel
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.clock.prior import ClockPrior
from asmc_bridge.model.likelihood.patterns import blocks_of
from asmc_bridge.model.likelihood.process import ProcessSpec, make_process_spec
from asmc_bridge.model.parameters import fixed_values, free_parameters
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.tree_prior import TreePrior


@dataclass(frozen=True, eq=False)
class DataBlock:
    """The patterns of one partition that have one rate matrix."""

    partition: Partition
    model: SubstitutionModel
    patterns: Patterns
    ordered: bool


class Posterior:
    """Read-only, so all threads share it. Making one finds whatever is wrong with the model.

    Attributes:
        taxa: The tips of the chain's trees: one more than the data have, for clock trees.
        clock: The tree prior, if it is one of clock trees.
    """

    def __init__(self, analysis: Analysis, registry: Registry, likelihood: str = "native") -> None:
        validate(analysis)
        self.analysis, self.registry = analysis, registry
        self.free = free_parameters(analysis, registry)
        self.clock = ClockPrior(analysis, registry, self.free) if analysis.tree.clock else None
        self.tree_prior = self.clock or TreePrior(analysis, registry)
        self.taxa = len(analysis.taxa) + bool(self.clock)
        self.slots = [parameter.slot for parameter in self.free]
        self._fixed_values = fixed_values(analysis)
        self.blocks = [
            DataBlock(
                partition,
                find_model(partition.model, registry),
                _with_root_tip(patterns) if self.clock else patterns,
                ordered,
            )
            for partition in analysis.partitions
            if self.tree_prior.exact or has_data(partition)
            for patterns, ordered in blocks_of(partition)
        ]
        self.evaluator = registry.evaluators.get(likelihood)
        for block in self.blocks:
            reason = self.evaluator.refuses(block.patterns)
            if "rateweights" in block.partition.parameters and not self.evaluator.weighs_rates:
                reason = "it takes rate categories to be equally likely, and under +R they are not"
            if reason:
                raise UnsupportedError(
                    f"the evaluator {self.evaluator.name!r} cannot do "
                    f"the partition {block.partition.name!r}: {reason}"
                )

    def given(self, patterns: Iterable[Patterns]) -> "Posterior":
        """The same model with other patterns in each block. One left with none is dropped."""
        other = copy.copy(self)
        other.blocks = [
            replace(block, patterns=own)
            for block, own in zip(self.blocks, patterns, strict=True)
            if len(own.weights) or own.conditioned
        ]
        return other

    def process_spec(self, block: DataBlock) -> ProcessSpec:
        return make_process_spec(
            self.analysis, block.partition, block.model, block.patterns, block.ordered
        )

    def blank(self, count: int) -> Particles:
        """Particles that have the fixed values, and nothing else yet."""
        sets = len(self.tree_prior.branch_priors)
        particles = Particles.blank(
            count, self.taxa, sets, len(self._fixed_values), bool(self.clock)
        )
        particles.values[:] = self._fixed_values
        return particles

    def draw_from_prior(self, count: int, generator: np.random.Generator) -> Particles:
        """Unless the tree prior is `exact`, the trees are only ones that it allows."""
        particles = self.blank(count)
        self.tree_prior.draw(generator, particles)
        clock = self.analysis.tree.clock
        for free in self.free:
            if not (clock and free.parameter.name in clock.parameters.values()):
                particles.values[:, free.place] = free.draw(generator, count)
        return particles


def _with_root_tip(patterns: Patterns) -> Patterns:
    anything = (1 << patterns.states) - 1
    masks, excluded = (np.insert(m, 0, anything, 0) for m in (patterns.masks, patterns.excluded))
    return replace(patterns, masks=masks, excluded=excluded)
