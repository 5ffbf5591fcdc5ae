"""Every method, against answers that no estimator had a part in."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import asmc_bridge
from asmc_bridge.analysis.description import SteppingStone
from asmc_bridge.chain.mover import Path
from asmc_bridge.estimators.csmc import forests
from asmc_bridge.estimators.mcmc import method as coupled
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.particles import LIKELIHOOD
from exact import exact
from made_analyses import constrained, mover_for, partitioned, with_partition, with_priors
from made_clocks import clocked, prior
from simulation import make_analysis

# ACGT are 1, 2, 4 and 8. Forests need far more particles with each site that is added.
SITES = np.array([[1, 2, 4, 8], [8, 2, 4, 8], [8, 2, 1, 8], [1, 2, 4, 8], [1, 4, 4, 8]], np.uint32)
FIVE = make_analysis(SITES)
LOG_Z, SPLITS = exact(SITES, 10.0)

SIZES = {
    "dasmc": {"budget": 150_000},
    "dsmc": {"budget": 150_000},
    "subsampling": {"steps": 5, "particles": 400, "sweeps": 5, "batch_size": 3},
    "ss": {"budget": 200_000, "steps": 5},
    "lis": {"budget": 250_000, "steps": 8},
    "csmc": {"budget": 400_000},
}
WITH_MOVES = [method for method in SIZES if method != "csmc"]


def run(analysis, method, **settings):
    usual = {"islands": 24, "seed": 1, "threads": 1, **SIZES.get(method, {})}
    return asmc_bridge.run(analysis, method=method, **usual | settings)


def assert_agrees(result, log_z, error=0.0, within=0.3):
    """The errors must be small enough that a log Z wrong by `within` would show."""
    error = math.hypot(result.standard_error, error)
    assert abs(result.log_marginal_likelihood - log_z) < 4 * error < within


def worst_split_score(result):
    """The error of each split's probability over its standard error, from the islands.

    Islands that happen to hold little of a rare split also agree too well on it, so the standard
    error is at least that of independent particles.
    """
    sample = result.sample
    _, first, kinds = np.unique(sample.parents, axis=0, return_index=True, return_inverse=True)
    held = [set(sample.tree(particle).splits()) for particle in first]
    scores = []
    for split, probability in SPLITS.items():
        has = np.array([split in splits for splits in held])[kinds.ravel()]
        by_island = np.bincount(sample.islands, sample.weights * (has - probability))
        independent = math.sqrt(probability * (1 - probability) / len(has))
        error = max(len(by_island) * stats.sem(by_island), independent)
        scores.append(abs(by_island.sum()) / error if probability > 0.02 else 0)
    return max(scores)


@pytest.mark.parametrize("method", SIZES)
def test_log_z_and_splits_are_exact(method):
    result = run(FIVE, method)
    assert_agrees(result, LOG_Z)
    assert worst_split_score(result) < 4.5


def test_ss_is_exact_from_the_posterior_down():
    settings = SteppingStone(generations=8000, steps=5)
    assert_agrees(run(replace(FIVE, stepping_stone=settings), "ss", budget=None), LOG_Z)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dasmc", "dsmc", "ss", "lis"])
def test_log_z_is_exact_from_a_fitted_reference(method):
    assert_agrees(run(FIVE, method, reference="fitted"), LOG_Z, within=0.1)


def test_csmc_that_counts_a_tree_once_for_each_order_of_merging_is_exposed(monkeypatch):
    monkeypatch.setattr(forests._ForestTarget, "_ways_back", lambda *_: 1)
    result = run(FIVE, "csmc", budget=40_000)
    assert result.log_marginal_likelihood - LOG_Z > 10 * result.standard_error


def test_mcmc_gives_the_exact_splits_and_no_log_z():
    result = run(FIVE, "mcmc", budget=300_000, chains=2, heat=3.0)
    assert worst_split_score(result) < 4.5
    assert result.log_marginal_likelihood is result.standard_error is None
    assert result.island_log_evidence == result.warnings == ()
    assert 0.1 < result.diagnostics["swap_rate"] < 0.9
    assert result.diagnostics["generations"] == round(result.proposals / (24 * 2))


def test_mcmc_that_accepts_every_swap_is_exposed(monkeypatch):
    monkeypatch.setattr(coupled.Coupling, "_swap", lambda _, state, __: state.chains.reverse())
    assert worst_split_score(run(FIVE, "mcmc", budget=100_000, chains=2, heat=3.0)) > 4.5


@pytest.mark.slow
@pytest.mark.parametrize("method", SIZES)
def test_standard_errors_are_the_size_of_the_true_errors(method):
    """With 8 islands, an error over its estimate is about Student's t with 7 degrees."""
    smaller = {"steps": 2, "particles": 200} if method == "subsampling" else {"budget": 20_000}
    results = [run(FIVE, method, islands=8, seed=seed, **smaller) for seed in range(20)]
    errors = [result.log_marginal_likelihood - LOG_Z for result in results]
    ratio = math.hypot(*errors) / math.hypot(*(result.standard_error for result in results))
    low, high = np.sqrt(stats.f.interval(0.999, len(results), 7 * len(results)))
    assert low < ratio < high < 2


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ss", "lis"])
def test_two_runs_of_chains_have_an_error_that_covers_where_their_spread_does_not(method):
    results = [run(FIVE, method, islands=2, budget=10_000, seed=seed) for seed in range(40)]
    misses = np.abs([result.log_marginal_likelihood - LOG_Z for result in results])
    errors = np.array([result.standard_error for result in results])
    spreads = np.array([stats.sem(result.island_log_evidence) for result in results])
    assert (misses > 3 * errors).sum() <= 2 < (misses > 3 * spreads).sum()


def several_genes():
    """Unlinked lengths, a constraint, and ordered morphology that is known to vary."""
    analysis = constrained(partitioned(5, sites=1, unlinked=True), (1, 2))
    *genes, morphology = analysis.partitions
    morphology = replace(
        morphology,
        characters=np.array([[1, 1], [2, 2], [2, 2], [1, 2], [4, 1]], np.uint32),
        columns=morphology.columns[:2],
        state_counts=np.array([3, 2]),
        ordered=np.array([True, False]),
    )
    return replace(analysis, partitions=(*genes, morphology))


THREE = with_partition(FIVE, characters=SITES[:, 1:], columns=np.arange(1, 4))
MODELS = {
    "several genes": several_genes,
    "relaxed clock": lambda: clocked(THREE, "birthdeath", "igr"),
    "strict clock": lambda: clocked(THREE, clockrate=prior("fixed", 0.2)),
    "compound Dirichlet": lambda: with_priors(
        make_analysis(SITES[:, 1:], "K2P+I+G", prior("gammadir", 2, 2, 1, 1)),
        tratio=prior("fixed", 3),
        shape=prior("fixed", 0.5),
        pinvar=prior("fixed", 0.2),
    ),
}


@cache
def mean_likelihood(model):
    """log Z and its error, from plain draws of the prior."""
    mover = mover_for(MODELS[model](), Registry())
    draws = mover.posterior.draw_from_prior(30_000, np.random.default_rng(1))
    mover.evaluate(draws, Path())
    likelihoods = np.exp(draws.log_densities[:, LIKELIHOOD])
    return math.log(likelihoods.mean()), stats.sem(likelihoods) / likelihoods.mean()


@pytest.mark.parametrize(
    ("model", "method"),
    [
        ("strict clock", "csmc"),
        ("strict clock", "subsampling"),
        ("compound Dirichlet", "csmc"),
        *(
            pytest.param(model, method, marks=pytest.mark.slow)
            for model in ("relaxed clock", "several genes")
            for method in WITH_MOVES
        ),
    ],
)
def test_log_z_is_the_mean_likelihood_under_the_prior(model, method):
    slow_to_mix = model == "relaxed clock" and method in ("ss", "lis")
    result = run(MODELS[model](), method, **{"budget": 800_000} if slow_to_mix else {})
    assert_agrees(result, *mean_likelihood(model), within=0.6)
