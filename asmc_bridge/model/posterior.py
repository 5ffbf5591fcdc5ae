"""An analysis with every name looked up: the prior to draw from and the data to evaluate."""

import copy
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.analysis.no_data import has_data
from asmc_bridge.analysis.validation import validate
from asmc_bridge.errors import UnsupportedError
from asmc_bridge.extension.evaluators import Evaluator, Patterns, TreeEvaluator
from asmc_bridge.extension.registry import Registry
from asmc_bridge.extension.site_models import site_model
from asmc_bridge.model.clock.prior import ClockPrior
from asmc_bridge.model.groups import group_parameters
from asmc_bridge.model.likelihood.patterns import DataBlock, blocks_of
from asmc_bridge.model.likelihood.process import ProcessSpec, make_process_spec
from asmc_bridge.model.likelihood.suffixes import add_suffixes
from asmc_bridge.model.parameters import fixed_values, free_parameters
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.tree_prior import TreePrior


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
        self.groups = group_parameters(analysis, self.free)
        self._fixed_values = fixed_values(analysis)
        self.blocks = [
            block
            for partition in analysis.partitions
            if self.tree_prior.exact or has_data(partition)
            for block in blocks_of(partition, site_model(partition, registry), bool(self.clock))
            if len(block.patterns.weights) or block.patterns.conditioned
        ]
        self.evaluator = registry.evaluators.get(likelihood)
        for block in self.blocks:
            if reason := refusal(self.evaluator, block):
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

    def without_data(self) -> "Posterior":
        other = copy.copy(self)
        other.blocks = []
        return other

    def process_spec(self, block: DataBlock) -> ProcessSpec:
        spec = make_process_spec(self.analysis, block.partition, block.model.base, block.observed)
        add_suffixes(spec, self.analysis, block.partition, block.model, block.patterns)
        return spec

    def blank(self, count: int) -> Particles:
        """Particles that have the fixed values, and nothing else yet."""
        sets = len(self.tree_prior.branch_priors)
        dated, jumps = bool(self.clock), bool(self.clock and self.clock.jumps)
        particles = Particles.blank(count, self.taxa, sets, len(self._fixed_values), dated, jumps)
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


def refusal(evaluator: Evaluator | TreeEvaluator, block: DataBlock) -> str | None:
    """Why the evaluator cannot be given this block, if it cannot."""
    model = block.model
    if "rateweights" in block.partition.parameters and not evaluator.weighs_rates:
        return "it takes rate categories to be equally likely, and under +R they are not"
    if model.expansion and not evaluator.mixes_matrices:
        return f"it does not read the rate matrices that +{model.expansion.name} makes"
    if model.rates and model.rates.chained and not evaluator.chains_rates:
        return f"it takes sites to be independent, and under +{model.rates.name} they are not"
    return evaluator.refuses(block.patterns)
