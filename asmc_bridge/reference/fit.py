"""Fits the reference to a weighted posterior sample."""

import numpy as np

from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.reference.fit_dates import fit_dates, no_dates
from asmc_bridge.reference.lengths import fit_lengths
from asmc_bridge.reference.tables import Reference
from asmc_bridge.reference.topology import fit_clades, fit_trees
from asmc_bridge.reference.values import fit_values


def fit_reference(
    posterior: Posterior,
    particles: Particles,
    weights: Floats,
    chains: Ints,
) -> Reference:
    """Whatever the sample, the result is normalised and covers all that the prior does.

    Args:
        chains: A label for each particle. Particles with different labels are nearly
            independent, so one part of the sample can check a fit to the other.
    """
    (kept,) = np.nonzero(weights)
    particles, weights, chains = particles.take(kept), weights[kept], chains[kept]
    counts = _as_counts(weights)
    clades, places = fit_clades(particles.parents, counts, chains)
    values, whitened = fit_values(
        posterior.slots, posterior.groups, particles.values, counts, chains
    )
    fixed = [prior is None for prior in posterior.tree_prior.branch_priors]
    lengths = fit_lengths(particles.lengths[:, :, :-1], places, counts, whitened, fixed)
    clock = posterior.clock
    return Reference(
        clades=clades,
        trees=fit_trees(particles.parents, counts, chains),
        lengths=lengths,
        values=values,
        dates=fit_dates(clock.rules(), particles, places, counts, whitened)
        if clock
        else no_dates(),
    )


def _as_counts(weights: Floats) -> Floats:
    """Scaled to sum to the effective sample size."""
    return weights * weights.sum() / (weights @ weights)
