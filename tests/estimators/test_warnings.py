"""Each warning appears when it should, and says what to do next."""

import math
from dataclasses import replace

import numpy as np
import pytest
from asmc_bridge.estimators.fitted.exploration import Batch
from asmc_bridge.estimators.fitted.sizing import missed_share

import asmc_bridge
from asmc_bridge.analysis.description import MoveSetting
from asmc_bridge.estimators.common.islands import Island, Islands
from asmc_bridge.estimators.common.warnings import Diagnostics, of_weights
from asmc_bridge.model.particles import LIKELIHOOD, Particles
from asmc_bridge.settings import Settings
from made_analyses import partitioned, simulated


def with_log_ratios(log_ratios):
    particles = Particles.blank(len(log_ratios), 4, 1, 0)
    particles.log_densities[:, LIKELIHOOD] = log_ratios
    return particles


def islands(mean, spread=0.1, count=48):
    logs = np.random.default_rng(0).normal(mean, spread, count)
    return Islands([Island(log, with_log_ratios([0.0]), np.ones(1), ()) for log in logs])


def doubts(first=-120.0, pilot=-100.0, lucky=0, missed=0.0):
    return Diagnostics.about(
        islands(-100), islands(first), islands(pilot), lucky, missed, Settings()
    )


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_stages_that_agree_raise_no_doubt():
    assert doubts().warnings(Settings()) == ()
    assert not doubts().curable


@pytest.mark.parametrize(("stage", "log_z"), [("first", -90.0), ("pilot", -99.0)])
def test_an_earlier_stage_that_found_more_mass_widens_the_error_to_reach_it(stage, log_z):
    doubt = doubts(**{stage: log_z})
    assert "estimates conflict" in doubt.warnings(Settings())[0]
    assert doubt.standard_error == pytest.approx(log_z + 100, abs=0.01)
    assert doubt.curable


def test_missed_mass_is_told_and_enters_the_error():
    doubt = doubts(missed=0.3)
    assert "at least 30%" in doubt.warnings(Settings())[0]
    assert doubt.standard_error == pytest.approx(-math.log(0.7), abs=0.01)


@pytest.mark.parametrize("hidden", [0.0, 0.3])
def test_moves_that_reach_what_the_islands_did_not_are_noticed(hidden):
    rng = np.random.default_rng(0)
    even = np.full(3000, 1 / 3000)
    pilot = Islands([Island(0.0, with_log_ratios(rng.normal(size=3000)), even, ())])
    later = with_log_ratios(rng.normal(size=3000) + 20 * (rng.random(3000) < hidden))
    found = missed_share(pilot, Batch(later, np.arange(3000), even))
    assert found == pytest.approx(max(hidden - 0.05, 0), abs=0.03)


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


def without_moves(analysis, *names):
    return replace(analysis, move_settings=tuple(MoveSetting(name, 0.0) for name in names))


def test_a_parameter_that_never_moved_is_named():
    analysis = without_moves(simulated(5, 30, "K2P"), "value_walk", "fitted_values")
    result = asmc_bridge.run(analysis, tolerance=0.5, islands=12, particles=12, seed=1)
    assert warned(result, "Never moved: Tratio")


def test_first_runs_that_cannot_meet_are_reported():
    """With no move on the topology, each first run keeps one of the random trees it began with."""
    analysis = without_moves(simulated(14, 200), "near_nni", "near_spr", "far_spr", "fitted_nni")
    result = asmc_bridge.run(analysis, tolerance=1, islands=12, particles=12, seed=1, threads=1)
    assert warned(result, "first runs disagree on splits")
    assert warned(result, "Never moved: the topology")


def test_lengths_that_moved_under_another_label_are_not_named():
    """MrBayes's moves on unlinked lengths are of `V{1}` and so on, not of `V`."""
    analysis = replace(partitioned(4, unlinked=True), move_set="mrbayes")
    result = asmc_bridge.run(analysis, reference="prior", islands=2, particles=8, beta=1, seed=1)
    assert not warned(result, "Never moved")
