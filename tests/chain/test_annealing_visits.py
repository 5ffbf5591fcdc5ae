"""Visits in which φ changes, and the reversed tour of those in which it falls."""

import math
from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.chain.mover import Path
from asmc_bridge.extension.registry import Registry
from asmc_bridge.plugin import moves as m
from asmc_bridge.reference.draw import draw
from asmc_bridge.reference.fit import fit_reference
from exact import exact
from made_analyses import mover_for, simulated


def poor_path(mover):
    """From a fit to the prior."""
    sample = mover.posterior.draw_from_prior(300, np.random.default_rng(0))
    return Path(fit_reference(mover.posterior, sample, np.ones(300), np.arange(300) % 5), True)


def test_forward_and_reverse_weights_obey_crookss_identity(registry):
    """Reverse log weights are distributed as the forward ones are, once those are weighted."""
    analysis, count = simulated(5, 2, seed=2), 12_000
    mover, log_z = mover_for(analysis, registry), exact(analysis.partitions[0].characters, 10.0)[0]
    path, steps = poor_path(mover), mover.initial_steps
    particles = draw(path.reference, mover.posterior, count, key=1)
    forward = mover.anneal(particles, path, (0.0, 1.0), 40, steps, 2)[1] - log_z
    weights = np.exp(forward)
    assert abs(weights.mean() - 1) < 4 * weights.std() / math.sqrt(count) < 0.1

    starts = particles.take(
        np.random.default_rng(0).choice(count, count, p=weights / weights.sum())
    )
    reverse = mover.anneal(starts, path, (1.0, 0.0), 40, steps, 3)[1] - log_z
    shares = [0.1, 0.5, 0.9]
    weighted = np.quantile(forward, shares, weights=weights, method="inverted_cdf")
    assert np.quantile(reverse, shares) == pytest.approx(weighted, abs=0.08)
    assert np.quantile(forward, shares) != pytest.approx(weighted, abs=0.3)


def test_a_falling_visit_makes_a_rising_ones_proposals_in_reverse():
    calls = []

    def noting(name):
        def propose(state, edge, step):
            calls.append((name, edge, m.reverse(state, edge)))
            return m.REJECT

        propose.__name__ = name
        return m.move("lengths", at_cursor=True)(propose)

    weights = {"one": 0.4, "two": 1.7, "three": 0.9}
    listed = [m.Weighted(name, weight) for name, weight in weights.items()]
    registry = Registry(
        [*map(noting, weights), m.MoveSet("noting", lambda *_: listed, "cycle", "")]
    )
    mover = mover_for(replace(simulated(6, 5), move_set="noting"), registry)
    path = poor_path(mover)
    particle = draw(path.reference, mover.posterior, 1, key=1)
    for key in range(10):
        orders = []
        for phis in [(0.2, 0.7), (0.7, 0.2)]:
            calls.clear()
            mover.anneal(particle.copy(), path, phis, 37, mover.initial_steps, key)
            orders.append(calls.copy())
        assert len(orders[0]) == 37
        assert orders[1] == orders[0][::-1]
