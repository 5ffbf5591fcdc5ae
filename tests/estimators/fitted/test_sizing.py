"""When the islands are doubled, and where the chains that improve the fit are sent."""

import math

import numpy as np
import pytest
from asmc_bridge.estimators.fitted.exploration import Exploration
from asmc_bridge.estimators.fitted.sizing import worth_doubling

import asmc_bridge
from asmc_bridge.estimators.common.islands import Island, Islands
from asmc_bridge.model.particles import LIKELIHOOD, Particles
from made_analyses import simulated

USUAL, RARE = [5, 4, 4, 5, 5, -1], [5, 4, 5, 4, 5, -1]


def island(log_z, topology):
    particles = Particles.blank(1, 4, 1, 0)
    particles.parents[:], particles.lengths[:] = topology, 0.1
    return Island(log_z, particles, np.ones(1), ())


def with_one_heavy(topology, weight=4.0):
    return Islands([island(0.0, USUAL)] * 47 + [island(math.log(weight), topology)])


def test_one_heavy_island_on_a_tree_of_its_own_is_diluted():
    assert with_one_heavy(RARE).standard_error < 0.1
    assert worth_doubling(with_one_heavy(RARE), 0.1)
    assert not worth_doubling(with_one_heavy(USUAL), 0.1)
    assert not worth_doubling(with_one_heavy(RARE), 0.5)


def test_splits_that_all_islands_make_rough_are_left():
    assert not worth_doubling(Islands([island(0.0, USUAL), island(0.0, RARE)] * 24), 0.1)


def test_a_wide_miss_is_not_worth_doubling():
    islands = with_one_heavy(USUAL)
    assert worth_doubling(islands, islands.standard_error / 1.5)
    assert not worth_doubling(islands, islands.standard_error / 2)


def test_chains_favour_where_the_reference_is_thin_and_their_weights_undo_it(monkeypatch):
    spread_from, seen = Exploration.spread_from, []

    def from_a_marked_tenth(exploration, islands, reference, effort, scouting=False):
        particles = islands.particles()[0].take(np.zeros(100, int))
        particles.log_densities[:10, LIKELIHOOD] += 100
        marked = Islands([Island(0.0, particles, np.full(100, 0.01), ())])
        walk = exploration.walk

        def noting(starts, *arguments):
            seen.append(starts.log_ratios > particles.log_ratios[-1])
            return walk(starts, *arguments)

        exploration.walk = noting
        seen.append(spread_from(exploration, marked, reference, effort))
        raise StopIteration

    monkeypatch.setattr(Exploration, "spread_from", from_a_marked_tenth)
    with pytest.raises(StopIteration):
        asmc_bridge.run(simulated(5, 30), seed=1, threads=1)
    thin, batch = seen
    assert thin.mean() > 0.5
    assert batch.weights[thin[batch.chains]].sum() == pytest.approx(0.1, abs=0.005)
