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

# What a scout counts for in these fits: enough to matter only where nothing else speaks.
_SCOUTS_IN_VALUES, _SCOUTS_IN_LENGTHS = 0.01, 0.05


def fit_reference(
    posterior: Posterior,
    particles: Particles,
    weights: Floats,
    chains: Ints,
    scouts: Floats | None = None,
) -> Reference:
    """Whatever the sample, the result is normalised and covers all that the prior does.

    Args:
        chains: A label for each particle. Particles with different labels are nearly
            independent, so one part of the sample can check a fit to the other.
        scouts: Further weights, for particles from a flatter distribution than the posterior.
            They widen the fit to the topology.
    """
    scouts = np.zeros_like(weights) if scouts is None else scouts
    kept = np.flatnonzero(weights + scouts)
    particles, weights, scouts, chains = (
        particles.take(kept),
        weights[kept],
        scouts[kept],
        chains[kept],
    )
    clades, places = fit_clades(particles.parents, _as_counts(weights + scouts))
    counts = _as_counts(weights + _SCOUTS_IN_VALUES * scouts)
    values, whitened = fit_values(posterior.slots, particles.values, counts, chains)
    # Lengths are fitted given the topology, so a particle of a minor peak counts in full.
    counts_given_topology = _saturate(weights) + _SCOUTS_IN_LENGTHS * _saturate(scouts)
    fixed = [prior is None for prior in posterior.tree_prior.branch_priors]
    lengths = fit_lengths(
        particles.lengths[:, :, :-1], places, counts_given_topology, whitened, fixed
    )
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


def _saturate(weights: Floats) -> Floats:
    """1 for every weight within a factor of ten of the largest."""
    return np.minimum(10 * weights / (weights.max() or 1.0), 1.0)


def _as_counts(weights: Floats) -> Floats:
    """Scaled to sum to the effective sample size."""
    return weights * weights.sum() / (weights @ weights)
