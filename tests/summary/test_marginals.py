from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from asmc_bridge.summary.chains import Stretches, scale_reduction
from asmc_bridge.summary.estimates import Weighting
from asmc_bridge.summary.marginals import chain_marginal, effective_size, marginal
from asmc_bridge.summary.posterior import summarise
from made_results import make_result, make_sample


def weighting_of(weights, groups=1):
    count = len(weights)
    return Weighting(
        np.arange(count), weights / weights.sum(), np.arange(count) * groups // count, groups
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_certain_event_has_probability_one_and_no_error(seed):
    generator = np.random.default_rng(seed)
    events = np.column_stack([np.zeros(1120, dtype=np.intp), generator.integers(1, 3, 1120)])
    probabilities, errors = weighting_of(generator.random(1120), 32).frequencies(events, 3)
    assert (probabilities[0], errors[0]) == (1, 0)
    assert (errors[1:] > 0.005).all()


def test_the_hpd_is_the_shortest_of_all_intervals_that_hold_enough():
    generator = np.random.default_rng(1)
    values, weighting = generator.gamma(2, size=80), weighting_of(generator.random(80))
    held = [
        (high - low, low, high)
        for low in values
        for high in values
        if weighting.weights[(low <= values) & (values <= high)].sum() >= 0.95
    ]
    found = marginal(weighting, values)
    assert (found.hpd_lower, found.hpd_upper) == min(held)[1:]


@pytest.mark.parametrize("summarise_one", [marginal, chain_marginal])
def test_the_hpd_of_an_exponential_starts_at_zero(summarise_one):
    values = stats.expon.ppf((np.arange(4000) + 0.5) / 4000)
    found = summarise_one(weighting_of(np.ones(4000)), values)
    assert (found.hpd_lower, found.hpd_upper) == pytest.approx((0, np.log(20)), abs=0.005)
    alone = summarise_one(weighting_of(np.ones(1)), values[:1])
    assert alone.hpd_lower == alone.hpd_upper == values[0]


def test_the_ess_of_correlated_chains_is_the_exact_one():
    noise = np.random.default_rng(2).normal(size=(400, 500))
    chains = signal.lfilter([1], [1, -0.8], noise, axis=1)
    estimate = weighting_of(np.ones(chains.size), 400).estimate(chains.ravel())
    assert effective_size(estimate, chains.size) == pytest.approx(chains.size * 0.2 / 1.8, rel=0.2)
    assert effective_size(replace(estimate, standard_error=0.0), 70) == pytest.approx(70)
    assert effective_size(replace(estimate, sd=0.0), 70) is None


def test_one_island_gives_no_ess():
    assert set(summarise(make_result(make_sample(islands=1))).parameters.ess.values()) == {None}


def test_stretches_stay_within_runs_and_cover_them():
    stretches = Stretches([100, 7, 1])
    runs = stretches.runs[stretches.of(np.arange(108))]
    assert runs.tolist() == [0] * 100 + [1] * 7 + [2]
    assert stretches.sizes.min() >= 1


def test_the_psrf_tells_runs_that_differ():
    first, second = np.random.default_rng(3).normal(size=(2, 5000))
    assert scale_reduction([first, second]) == pytest.approx(1, abs=0.01)
    assert scale_reduction([first, second + 2]) == pytest.approx(2, rel=0.03)
    assert scale_reduction([first]) is scale_reduction([np.ones(3), np.ones(3)]) is None
