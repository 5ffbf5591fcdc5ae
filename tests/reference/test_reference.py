"""The reference's draws and its density describe the same normalised distribution."""

import math

import numpy as np
import pytest
from scipy.stats import chisquare, dirichlet

from asmc_bridge.analysis.description import Distribution
from asmc_bridge.chain.mover import Path
from asmc_bridge.model.particles import PRIOR, REFERENCE
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.reference import values
from asmc_bridge.reference.coordinates import whiten
from asmc_bridge.reference.draw import draw
from asmc_bridge.reference.fit import fit_reference
from asmc_bridge.trees.split_keys import clade_keys
from made_analyses import genes, mover_for, simulated, with_priors


def fitted_to_prior(mover, count, copies=1):
    particles = mover.posterior.draw_from_prior(count, np.random.default_rng(0))
    particles = particles.take(np.arange(count * copies) % count)
    return fit_reference(
        mover.posterior, particles, np.ones(len(particles)), np.arange(len(particles))
    )


def drawn(mover, reference, count):
    return draw(reference, mover.posterior, count, key=1)


@pytest.mark.parametrize("model", ["JC69", "GTR+I+G"])
def test_weighting_its_draws_gives_back_the_prior(registry, model):
    mover = mover_for(simulated(5, 2, model), registry)
    reference = fitted_to_prior(mover, 2000)
    particles = drawn(mover, reference, 20_000)
    mover.evaluate(particles, Path(reference, fitted=True))
    weights = np.exp(particles.log_densities[:, PRIOR] - particles.log_densities[:, REFERENCE])
    error = weights.std() / math.sqrt(len(weights))
    assert abs(weights.mean() - 1) < 4 * error < 0.08
    lengths = weights * particles.lengths.sum(axis=(1, 2))
    assert abs(lengths.mean() - 0.7) < 4 * lengths.std() / math.sqrt(len(weights)) < 0.07


def test_the_groups_of_several_subsets_are_normalised_together(registry):
    mover = mover_for(genes(4, [1, 1, 1], "K2P+G"), registry)
    reference = fitted_to_prior(mover, 2000)
    assert [len(group.given) for group in reference.values.groups] == [0, 1, 1, 1]
    particles = drawn(mover, reference, 20_000)
    mover.evaluate(particles, Path(reference, fitted=True))
    weights = np.exp(particles.log_densities[:, PRIOR] - particles.log_densities[:, REFERENCE])
    assert abs(weights.mean() - 1) < 4 * weights.std() / math.sqrt(len(weights)) < 0.08


def test_a_value_that_reaches_its_bound_gets_no_huge_weights(registry, monkeypatch):
    """The last frequency piles up at 0, so its log has a long tail."""
    shapes = (40.0, 40.0, 40.0, 1.0)
    analysis = with_priors(simulated(3, 1, "F81"), statefreq=Distribution("dirichlet", shapes))
    posterior, draws = Posterior(analysis, registry), dirichlet(shapes).rvs(3000, 1)

    def mean_weight():
        """Under the target, it is 1 + the variance of the weights under the reference."""
        table, _ = values.fit_values(
            posterior.slots, posterior.groups, draws, np.ones(len(draws)), np.arange(len(draws))
        )
        log_reference = [whiten(table, row, np.zeros(3)) for row in draws]
        return np.exp(dirichlet(shapes).logpdf(draws.T) - log_reference).mean()

    assert 1 < mean_weight() < 1.07
    monkeypatch.setattr(values, "_POWERS", [1.0])
    assert mean_weight() > 1.1


def test_the_smallest_value_of_all_has_a_finite_density(registry):
    """A vague gamma prior reaches it."""
    mover = mover_for(simulated(4, 1, "JC69+G"), registry)
    table = fitted_to_prior(mover, 100).values
    assert math.isfinite(whiten(table, np.array([5e-324]), np.zeros(1)))


def test_every_topology_is_drawn_as_often_as_its_probability_says(registry):
    """Fitted to three trees, so most of the 105 come from escapes and unseen clades."""
    mover = mover_for(simulated(6, 2), registry)
    reference = fitted_to_prior(mover, 3, copies=2)
    particles = drawn(mover, reference, 400_000)
    keys = clade_keys(particles.parents)[:, :-1].sum(axis=1)
    _, examples, counts = np.unique(keys, return_index=True, return_counts=True)
    probabilities = []
    for example in examples:
        mover.evaluate(particles.take(np.array([example])), Path(reference, fitted=True))
        probabilities.append(math.exp(mover._spare_states[-1].log_topology))
    probabilities = np.array(probabilities)
    assert len(examples) == 105
    assert probabilities.sum() == pytest.approx(1, abs=1e-12)
    assert chisquare(counts, probabilities * counts.sum()).pvalue > 1e-3
    flatter = probabilities**0.95
    assert chisquare(counts, flatter / flatter.sum() * counts.sum()).pvalue < 1e-3
