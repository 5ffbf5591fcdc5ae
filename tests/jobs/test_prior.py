from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.analysis.description import Distribution
from asmc_bridge.jobs.prior import prior_table
from asmc_bridge.output.report.parameters import parameter_blocks
from made_reports import dated_result
from made_results import make_result, make_sample


def test_draws_have_the_means_of_the_priors(registry):
    unrooted = prior_table(make_result().analysis, registry).continuous
    assert (unrooted["TL"].mean, unrooted["Pi(A)"].mean) == pytest.approx((1.3, 0.25), rel=0.03)
    dated = prior_table(dated_result(tuple("abcd")).analysis, registry).continuous
    assert (dated["Root_age"].mean, dated["TL"].mean) == pytest.approx((1, 3), rel=0.04)


def test_a_prior_from_an_absent_plugin_is_left_out(registry):
    analysis = make_result().analysis
    tree = replace(analysis.tree, branch_priors=(Distribution("absent"),))
    assert prior_table(replace(analysis, tree=tree), registry) is None


def test_a_posterior_that_is_the_prior_is_drawn_as_high_as_it(registry):
    sample = make_sample(particles=3000)  # whose lengths are from the prior
    figure, _ = parameter_blocks(make_result(sample), lambda each: prior_table(each, registry))
    bars, line = figure.chart.traces[:2]
    assert (bars["name"], line["name"]) == ("posterior", "prior")
    gaps = np.interp(bars["x"], line["x"], line["y"]) - bars["y"]
    assert np.abs(gaps).mean() < 0.1 * bars["y"].max()
