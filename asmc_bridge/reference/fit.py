"""Fits the reference to a weighted posterior sample."""

import numpy as np

from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.reference.fit_dates import fit_dates, fit_dates_by_lineages, no_dates
from asmc_bridge.reference.lengths import fit_lengths, no_lengths
from asmc_bridge.reference.tables import Reference
from asmc_bridge.reference.topology import fit_clades, fit_trees, no_topologies
from asmc_bridge.reference.values import fit_values


def fits_lineages(posterior: Posterior) -> bool:
    """Whether the tree is drawn back in time, which would seldom meet a partial constraint."""
    clock = posterior.clock
    return clock is not None and not (clock.exact or posterior.blocks or clock.topologies.partial)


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
    values, whitened = fit_values(
        posterior.slots, posterior.groups, particles.values, counts, chains
    )
    clock, fixed = posterior.clock, [not prior for prior in posterior.tree_prior.branch_priors]
    lengths, dates = no_lengths(len(fixed)), no_dates()
    if clock and fits_lineages(posterior):
        clades, trees = no_topologies()
        dates = fit_dates_by_lineages(clock.rules(), particles, counts, whitened)
    else:
        clades, places = fit_clades(particles.parents, counts, chains)
        trees = fit_trees(particles.parents, counts, chains)
        if clock:
            dates = fit_dates(clock.rules(), particles, places, counts, whitened)
        else:
            lengths = fit_lengths(particles.lengths[:, :, :-1], places, counts, whitened, fixed)
    return Reference(clades=clades, trees=trees, lengths=lengths, values=values, dates=dates)


def _as_counts(weights: Floats) -> Floats:
    """Scaled to sum to the effective sample size."""
    return weights * weights.sum() / (weights @ weights)
