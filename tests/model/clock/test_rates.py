"""A rate's rank, and the mean rate of a branch that has jumps."""

import numpy as np
import pytest
from scipy import stats

from asmc_bridge.compiled.jit import compiled
from asmc_bridge.model.clock import jumps, rate_ranks
from asmc_bridge.model.clock.rules import gather_rate_values
from asmc_bridge.model.particles import RATE
from asmc_bridge.model.posterior import Posterior
from clock_simulation import with_jumps
from made_clocks import clocked, prior, without_data


@compiled
def there_and_back(rules, shape, rate):
    rank, log_slope = rate_ranks.rank(rules, 0, shape, shape, rate)
    return rank, log_slope, *rate_ranks.at_rank(rules, 0, shape, shape, rank)


@pytest.mark.parametrize("shape", [0.01, 0.2, 1.0, 1.5, 30.0, 1e6])
def test_a_rank_is_near_the_gammas_and_has_an_exact_inverse(shape, registry):
    rules = Posterior(clocked(without_data(3), rates="igr"), registry).clock.rules()
    law = stats.gamma(shape, scale=1 / shape)
    for older in (0.999, 0.9, 0.5, 0.1, 0.001):
        rate = law.isf(older * law.sf(rules.slowest))
        rank, log_slope, back, log_slope_back = there_and_back(rules, shape, rate)
        assert np.exp(-rank) == pytest.approx(older, abs=0.08)
        assert (back, log_slope_back) == pytest.approx((rate, log_slope), rel=1e-7)
        below, above = (there_and_back(rules, shape, rate * f)[0] for f in (1 - 1e-7, 1 + 1e-7))
        assert (above - below) / (2e-7 * rate) == pytest.approx(np.exp(log_slope), rel=1e-4)


@compiled
def fill_mean_rates(rules, values, dates, ends, count, out):
    gather_rate_values(rules, values)
    rules.survey.parents[1] = 2
    for draw in range(len(ends)):
        dates[RATE, 1], dates[RATE + 1, 1], dates[RATE + 2, 1] = ends[draw], count, draw
        out[draw] = jumps.mean_rate(rules, dates, 0, 1, 1.0)


class Exactly(np.random.Generator):
    def poisson(self, means):
        return means.astype(int)


@pytest.mark.parametrize("count", [1, 2, 7])
def test_a_seed_stands_for_the_jumps_of_a_branch(count, registry):
    analysis = clocked(without_data(3), rates="cpp", cppmultdev=prior("fixed", 0.8))
    posterior, ones = Posterior(analysis, registry), np.ones(40_000)
    means, ends = with_jumps(Exactly(np.random.PCG64(0)), ones, count * ones, 0.8)
    blank, found = posterior.blank(1), np.zeros(len(ends))
    fill_mean_rates(posterior.clock.rules(), blank.values[0], blank.dates[0], ends, count, found)
    for power in (0, 0.5, 1):
        assert stats.ks_2samp(found / ends**power, means / ends**power).pvalue > 1e-3
    assert stats.ks_2samp((1 + ends) / 2, means).pvalue < 1e-6
