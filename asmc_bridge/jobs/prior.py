"""A sample of an analysis's parameters from their prior, to set beside the posterior."""

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import AsmcError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.clock.prior import ClockPrior
from asmc_bridge.model.parameters import fixed_values, free_parameters
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.tree_prior import TreePrior
from asmc_bridge.summary.parameters import ParameterTable, parameter_table

# Large trees get fewer draws, with so many tips in all.
_MOST_DRAWS, _MOST_TIPS = 10_000, 500_000


def prior_table(analysis: Analysis, registry: Registry) -> ParameterTable | None:
    """`None` if the prior cannot be drawn from, as when it comes from a plugin that is absent."""
    try:
        particles = _draw(analysis, registry, min(_MOST_DRAWS, _MOST_TIPS // len(analysis.taxa)))
    except AsmcError:
        return None
    if particles is None:
        return None
    count = len(particles)
    with np.errstate(all="ignore"):  # a prior need have no finite variance
        sample = particles.sample(np.full(count, 1 / count), np.zeros(count, np.int64))
        return parameter_table(analysis, sample)


def _draw(analysis: Analysis, registry: Registry, count: int) -> Particles | None:
    """Needs no matrix. Unrooted trees get only their lengths, on which no topology bears."""
    generator, taxa, clock = np.random.default_rng(0), len(analysis.taxa), analysis.tree.clock
    free, values = free_parameters(analysis, registry), fixed_values(analysis)
    sets = len(analysis.tree.branch_priors)
    particles = Particles.blank(count, taxa + bool(clock), sets, len(values), bool(clock))
    particles.values[:] = values
    for parameter in free:
        particles.values[:, parameter.place] = parameter.draw(generator, count)
    if clock:  # which draws its own parameters again, since it weights their stated priors
        prior = ClockPrior(analysis, registry, free)
        if not prior.exact:
            return None
        prior.draw(generator, particles)
        return particles
    trees = TreePrior(analysis, registry)
    for index, (of_lengths, arguments) in enumerate(
        zip(trees.branch_priors, trees.arguments, strict=True)
    ):
        if of_lengths:
            particles.lengths[:, index, :-1] = of_lengths.draw(generator, arguments, count, taxa)
    return particles
