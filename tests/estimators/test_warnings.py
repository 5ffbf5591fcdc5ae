"""Each warning appears when it should, and says what to do next."""

import math
from dataclasses import replace

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.analysis.description import MoveSetting
from asmc_bridge.estimators.common.islands import Island, Islands
from asmc_bridge.estimators.common.warnings import of_weights
from asmc_bridge.model.particles import LIKELIHOOD, Particles
from asmc_bridge.settings import Settings
from made_analyses import constrained, partitioned, simulated


def with_log_ratios(log_ratios):
    particles = Particles.blank(len(log_ratios), 4, 1, 0)
    particles.log_densities[:, LIKELIHOOD] = log_ratios
    return particles


def islands(mean, spread=0.1, count=48):
    logs = np.random.default_rng(0).normal(mean, spread, count)
    return Islands([Island(log, with_log_ratios([0.0]), np.ones(1), ()) for log in logs])


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_uneven_islands_get_an_error_as_wide_as_their_spread():
    wild = islands(-100, spread=6)
    assert wild.uneven
    assert not islands(-100, spread=0.5).uneven
    assert wild.standard_error > 4


@pytest.mark.parametrize(("log_z", "told"), [(1.0, False), (2.5, True)])
def test_one_heavy_particle_among_even_islands_is_told(log_z, told):
    even = Island(0.0, with_log_ratios(np.zeros(10)), np.full(10, 0.1), ())
    heavy = Island(log_z, with_log_ratios([0.0]), np.ones(1), ())
    pooled = Islands([heavy, *47 * [even]])
    assert not pooled.uneven
    assert ["One particle holds 21%" in w for w in of_weights(Settings(), pooled)] == told * [True]


def test_a_run_with_uneven_islands_says_so():
    result = asmc_bridge.run(
        simulated(12, 300), reference="prior", particles=2, beta=0.3, islands=12, sweeps=5, seed=1
    )
    assert warned(result, "too uneven")


def test_a_single_rough_run_from_the_prior_says_so():
    result = asmc_bridge.run(simulated(8, 100), reference="prior", particles=4, beta=0.5, seed=1)
    assert result.standard_error is None
    assert warned(result, "too small")


def test_a_tolerance_out_of_reach_is_admitted():
    result = asmc_bridge.run(simulated(8, 100), tolerance=1e-5, time_limit=1, seed=1)
    assert result.standard_error > 1e-5
    assert warned(result, "tolerance was not reached")


def test_a_hopeless_time_limit_still_gives_a_result_that_says_so():
    result = asmc_bridge.run(simulated(20, 300, "HKY+G"), time_limit=0.01, seed=1)
    assert math.isfinite(result.log_marginal_likelihood)
    assert warned(result, "too little time")


@pytest.mark.parametrize("seed", range(4))
def test_a_hopeless_time_limit_under_many_constraints_gives_a_result(seed):
    analysis = constrained(simulated(60, 30), *((taxon, taxon + 1) for taxon in range(0, 60, 2)))
    result = asmc_bridge.run(analysis, time_limit=0.01, seed=seed, threads=1)
    assert math.isfinite(result.log_marginal_likelihood)


@pytest.mark.parametrize("tolerance", [1e-200, 1e200])
def test_an_absurd_tolerance_is_no_error(tolerance):
    result = asmc_bridge.run(simulated(4, 10), tolerance=tolerance, budget=40_000, seed=1)
    assert warned(result, "tolerance was not reached") == (tolerance < 1)


def without_moves(analysis, *names):
    return replace(analysis, move_settings=tuple(MoveSetting(name, 0.0) for name in names))


def test_a_parameter_that_never_moved_is_named():
    analysis = without_moves(simulated(5, 30, "K2P"), "value_walk", "fitted_values")
    result = asmc_bridge.run(analysis, tolerance=0.5, islands=12, particles=12, seed=1)
    assert warned(result, "Never moved: Tratio")


def test_a_short_run_on_a_diffuse_posterior_says_that_its_bounds_are_far_apart():
    result = asmc_bridge.run(simulated(120, 60), time_limit=0.5, seed=1, threads=1)
    assert result.bounds.upper - result.bounds.lower > 10
    assert warned(result, "bounds on log Z are far apart")
    assert warned(result, "chains disagree on splits")
    assert result.standard_error > 0.5


def test_a_topology_that_never_moved_is_named():
    analysis = without_moves(simulated(7, 50), "near_nni", "near_spr", "far_spr", "fitted_nni")
    result = asmc_bridge.run(analysis, tolerance=1, seed=1, threads=1)
    assert warned(result, "Never moved: the topology")


def test_lengths_that_moved_under_another_label_are_not_named():
    """MrBayes's moves on unlinked lengths are of `V{1}` and so on, not of `V`."""
    analysis = replace(partitioned(4, unlinked=True), move_set="mrbayes")
    result = asmc_bridge.run(analysis, reference="prior", islands=2, particles=8, beta=1, seed=1)
    assert not warned(result, "Never moved")
