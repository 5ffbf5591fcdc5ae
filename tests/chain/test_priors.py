"""Annealing starts from draws of the prior, and log Z needs its density to be normalised."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from asmc_bridge.analysis.description import Distribution, TreeModel
from asmc_bridge.chain.mover import Path
from asmc_bridge.model.particles import PRIOR
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.trees.tree import Tree
from made_analyses import constrained, mover_for, simulated, with_priors

ALARM = 1e-4
TAXA, INNER = 6, 3

SCALARS = {
    Distribution("exponential", (2.5,)): stats.expon(scale=1 / 2.5),
    Distribution("gamma", (0.7, 3.0)): stats.gamma(0.7, scale=1 / 3),
    Distribution("lognormal", (-0.5, 1.5)): stats.lognorm(1.5, scale=math.exp(-0.5)),
    Distribution("uniform", (0.2, 5.0)): stats.uniform(0.2, 4.8),
    Distribution("beta", (2.0, 3.5)): stats.beta(2, 3.5),
    Distribution("betaprime", (2.0, 3.5)): stats.betaprime(2, 3.5),
    Distribution("offsetexponential", (2.0, 5.0)): stats.expon(2, 3),
    Distribution("offsetgamma", (2.0, 5.0, 2.0)): stats.gamma(9 / 4, 2, 4 / 3),
    Distribution("offsetlognormal", (2.0, 5.0, 2.0)): stats.lognorm(
        math.sqrt(math.log(13 / 9)), 2, 9 / math.sqrt(13)
    ),
    Distribution("truncatednormal", (2.0, 3.0, 2.0)): stats.truncnorm(-0.5, np.inf, 3, 2),
    Distribution("truncatednormal", (2.0, -8.0, 0.5)): stats.truncnorm(20, np.inf, -8, 0.5),
}
#: The distributions of a terminal and of an internal branch.
INDEPENDENT_BRANCHES = {
    Distribution("exponential", (7.0,)): (stats.expon(scale=1 / 7),) * 2,
    Distribution("uniform", (0.1, 0.6)): (stats.uniform(0.1, 0.5),) * 2,
    Distribution("twoexp", (20.0, 4.0)): (stats.expon(scale=1 / 4), stats.expon(scale=1 / 20)),
}
#: The distribution of the tree length, and the concentrations of the two kinds of branch.
COMPOUND_BRANCHES = {
    Distribution("gammadir", (1.0, 0.1, 1.0, 1.0)): (stats.gamma(1, scale=10), 1.0, 1.0),
    Distribution("gammadir", (2.0, 3.0, 1.5, 0.4)): (stats.gamma(2, scale=1 / 3), 1.5, 0.6),
    Distribution("invgammadir", (3.0, 2.0, 0.8, 2.0)): (stats.invgamma(3, scale=2), 0.8, 1.6),
}


def draw(analysis, registry, count=2000):
    mover = mover_for(analysis, registry)
    particles = mover.posterior.draw_from_prior(count, np.random.default_rng(1))
    mover.evaluate(particles, Path())
    return particles


def draw_branches(prior, registry):
    """Lengths, and their log density: there are 105 topologies."""
    particles = draw(replace(simulated(TAXA, 1), tree=TreeModel((prior,))), registry)
    return particles.lengths[:, 0, :-1], particles.log_densities[:, PRIOR] + math.log(105)


def draw_values(model, registry, **priors):
    """Values, and their log density: three taxa have one topology, and Exp(10) lengths."""
    particles = draw(with_priors(simulated(3, 1, model), **priors), registry)
    log_lengths = stats.expon(scale=0.1).logpdf(particles.lengths[:, 0, :-1]).sum(axis=1)
    return particles.values, particles.log_densities[:, PRIOR] - log_lengths


def assert_follows(draws, distribution):
    assert stats.kstest(draws, distribution.cdf).pvalue > ALARM
    assert stats.kstest(1.3 * draws, distribution.cdf).pvalue < ALARM


def test_every_prior_is_tested_here(registry):
    scalars = {prior.name for prior in SCALARS} | {"dirichlet", "categorical"}
    scalars |= {"lomax", "scaleddirichlet"}  # in plugins/models/test_suffixes.py
    assert {prior.name for prior in registry.priors} == scalars
    branches = {prior.name for prior in INDEPENDENT_BRANCHES | COMPOUND_BRANCHES}
    assert {prior.name for prior in registry.branch_priors} == branches


@pytest.mark.parametrize(
    ("taxa", "clades", "count"),
    [
        (4, [], 3),
        (6, [], 105),
        (6, [(1, 2, 3)], 9),
        (7, [(0, 5)], 105),
        (7, [(1, 2), (1, 2, 3, 4)], 9),
        (7, [(1, 2), (0, 3, 4, 5, 6), (3, 4), (6,)], 15),
    ],
)
def test_topologies_are_uniform_over_those_allowed(taxa, clades, count, registry):
    posterior = Posterior(constrained(simulated(taxa, 1), *clades), registry)
    particles = posterior.draw_from_prior(4000, np.random.default_rng(1))
    trees = map(Tree, particles.parents, particles.lengths)
    seen = Counter(frozenset(tree.splits()) for tree in trees)
    assert len(seen) == count
    assert posterior.tree_prior.log_topology == pytest.approx(-math.log(count))
    for clade in clades:
        side = sum(1 << taxon for taxon in clade)
        assert all(splits & {side, side ^ (2**taxa - 1)} for splits in seen)

    counts = np.array(list(seen.values()))
    assert stats.chisquare(counts).pvalue > ALARM
    tilted = np.resize([1.0, 1.5], count)
    assert stats.chisquare(counts, tilted * counts.sum() / tilted.sum()).pvalue < ALARM


@pytest.mark.parametrize("prior", INDEPENDENT_BRANCHES, ids=str)
def test_independent_branch_lengths(prior, registry):
    terminal, internal = INDEPENDENT_BRANCHES[prior]
    lengths, log_density = draw_branches(prior, registry)
    wanted = np.hstack([terminal.logpdf(lengths[:, :TAXA]), internal.logpdf(lengths[:, TAXA:])])
    np.testing.assert_allclose(log_density, wanted.sum(axis=1), atol=1e-9)
    assert_follows(lengths[:, :TAXA].ravel(), terminal)
    assert_follows(lengths[:, TAXA:].ravel(), internal)


@pytest.mark.parametrize("prior", COMPOUND_BRANCHES, ids=str)
def test_compound_dirichlet_branch_lengths(prior, registry):
    total, terminal, internal = COMPOUND_BRANCHES[prior]
    lengths, log_density = draw_branches(prior, registry)
    totals = lengths.sum(axis=1)
    shares = lengths.T / totals
    log_shares = stats.dirichlet([terminal] * TAXA + [internal] * INNER).logpdf(shares)
    log_jacobian = -(TAXA + INNER - 1) * np.log(totals)
    wanted = total.logpdf(totals) + log_shares + log_jacobian
    np.testing.assert_allclose(log_density, wanted, atol=1e-9)
    assert_follows(totals, total)
    assert_follows(shares[TAXA:].sum(axis=0), stats.beta(INNER * internal, TAXA * terminal))


@pytest.mark.parametrize("prior", SCALARS, ids=str)
def test_scalar_priors(prior, registry):
    values, log_density = draw_values("K2P", registry, tratio=prior)
    np.testing.assert_allclose(log_density, SCALARS[prior].logpdf(values[:, 0]), atol=1e-9)
    assert_follows(values[:, 0], SCALARS[prior])


def test_the_dirichlet_prior(registry):
    concentrations = (0.6, 1.0, 2.0, 4.5)
    prior = Distribution("dirichlet", concentrations)
    values, log_density = draw_values("F81", registry, statefreq=prior)
    wanted = stats.dirichlet(concentrations).logpdf(values.T)
    np.testing.assert_allclose(log_density, wanted, atol=1e-9)
    for shares, own in zip(values.T[1:], concentrations[1:], strict=True):
        assert_follows(shares, stats.beta(own, sum(concentrations) - own))


def test_the_categorical_prior(registry):
    prior, chances = registry.priors.get("categorical"), np.array([0.2, 0.0, 0.5, 0.3])
    draws = prior.draw(np.random.default_rng(1), chances, (2000, 1)).ravel()
    counts = np.bincount(draws.astype(int))
    assert counts[1] == 0
    assert stats.chisquare(counts[[0, 2, 3]], 2000 * chances[[0, 2, 3]]).pvalue > ALARM
    assert prior.log_density(np.array([2.0]), chances) == pytest.approx(math.log(0.5))
