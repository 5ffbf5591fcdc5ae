"""Estimates from both directions, on log weights whose Z is known."""

import math

import numpy as np
import pytest

from asmc_bridge.smc.bennett import Pairs

LOG_Z = -1234.5


def normal_pairs(gap, count, rng, chains=32, shared=0.0):
    """`shared` is the share of a reverse run's variance that its whole chain has in common."""
    owners, spread = np.arange(count) % chains, math.sqrt(gap)
    noise = math.sqrt(shared) * rng.normal(size=chains)[owners]
    noise += math.sqrt(1 - shared) * rng.normal(size=count)
    forward = rng.normal(LOG_Z - gap / 2, spread, count)
    return Pairs(forward, LOG_Z + gap / 2 + spread * noise, owners)


@pytest.mark.parametrize(
    ("gap", "count", "shared"), [(0.5, 320, 0.0), (3, 32, 0.0), (2, 320, 0.8), (12, 64, 0.0)]
)
def test_errors_are_as_large_as_the_estimates_spread(gap, count, shared):
    rng = np.random.default_rng(0)
    found, errors = np.array(
        [normal_pairs(gap, count, rng, shared=shared).estimate() for _ in range(150)]
    ).T
    assert abs(found.mean() - LOG_Z) < 4 * found.std() / math.sqrt(150)
    assert 0.75 < np.std((found - LOG_Z) / errors) < 1.15


def test_with_no_overlap_the_error_spans_the_bounds():
    pairs = normal_pairs(200, 16, np.random.default_rng(0))
    (lower, upper), (found, error) = pairs.bounds(), pairs.estimate()
    assert found - 2 * error < lower < LOG_Z < upper < found + 2 * error


def test_bounds_that_cross_give_a_large_error():
    forward, reverse = np.random.default_rng(0).normal([[0], [-20]], 1, (2, 64))
    assert Pairs(forward, reverse, np.arange(64)).estimate()[1] > 5


def test_forward_runs_outside_the_prior_count_as_zeros():
    forward = np.where(np.arange(64) % 4, -np.inf, 0.0)
    pairs = Pairs(forward, np.zeros(64), np.arange(64))
    assert pairs.estimate()[0] == pytest.approx(math.log(0.25))
    assert pairs.bounds() == pytest.approx((math.log(0.25), 0.0))
