"""Default runs on many subsets, and on many sites."""

import math
from dataclasses import replace

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.estimators.fitted.thinning import most_thinnings, thinned
from asmc_bridge.jobs import forecast
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.smc.randomness import Stream
from made_analyses import genes, simulated
from simulation import EXPONENTIAL, random_tree


def run(analysis, **settings):
    return asmc_bridge.run(analysis, **{"seed": 1, "threads": 1, "tolerance": 0.5} | settings)


def assert_agree(result, log_z, error):
    allowed = 4 * math.hypot(result.standard_error, error)
    assert abs(result.log_marginal_likelihood - log_z) < allowed < 0.4


def test_on_a_fixed_tree_unlinked_subsets_have_the_sum_of_their_own_log_z():
    whole = genes(5, [30, 200, 80, 400], unlinked=True)
    fixed = replace(whole.tree, fixed_tree=random_tree(5, np.random.default_rng(2)))
    alone = [
        run(
            replace(
                whole,
                partitions=(replace(gene, branch_set=0),),
                parameters=tuple(map(whole.parameter, gene.parameters.values())),
                tree=replace(fixed, branch_priors=(EXPONENTIAL,)),
            )
        )
        for gene in whole.partitions
    ]
    log_z = sum(each.log_marginal_likelihood for each in alone)
    error = math.hypot(*(each.standard_error for each in alone))
    assert_agree(run(replace(whole, tree=fixed)), log_z, error)


@pytest.mark.slow
def test_subsets_with_their_own_rates_agree_with_annealing_from_the_prior():
    analysis = genes(4, [10, 40, 20])
    other = run(analysis, tolerance=0.1, method="dsmc", particles=100, islands=16, steps=60)
    assert_agree(run(analysis), other.log_marginal_likelihood, other.standard_error)


@pytest.mark.slow
def test_the_precision_that_is_chosen_does_not_bias_a_million_sites():
    analysis = simulated(5, 1_000_000, "GTR+G")
    chosen, double = run(analysis), run(analysis, precision="double", seed=2)
    assert_agree(chosen, double.log_marginal_likelihood, double.standard_error)
    assert run(simulated(5, 1000, "GTR+G")).precision == "single"


def test_samples_of_the_sites_are_nested_and_of_the_right_size(registry):
    posterior = Posterior(genes(6, [20_000, 10_000]), registry)
    assert most_thinnings(posterior) == 2
    larger = posterior
    for times in (1, 2):
        sample = thinned(posterior, times, Stream(1))
        for small, large in zip(sample.blocks, larger.blocks, strict=True):
            counts = dict(
                zip(map(bytes, large.patterns.masks.T.copy()), large.patterns.weights, strict=True)
            )
            own = zip(
                map(bytes, small.patterns.masks.T.copy()), small.patterns.weights, strict=True
            )
            assert all(weight <= counts[pattern] for pattern, weight in own)
            assert small.patterns.weights.sum() == pytest.approx(
                large.patterns.weights.sum() / 4, rel=0.15
            )
        larger = sample


def test_a_long_run_first_says_what_it_will_take(caplog, monkeypatch):
    run(simulated(4, 10))
    assert "of memory" not in caplog.text
    monkeypatch.setattr(forecast, "_LONG_SECONDS", 0.0)
    run(simulated(4, 10))
    assert "B of memory, and" in caplog.text and "on 1 thread:" in caplog.text
