"""A chain that keeps few partials does just what one that keeps them all does."""

from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.chain import assembly, buffers
from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.paging import fewest_slots
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.posterior import Posterior
from simulation import make_analysis, random_tree, simulate

TAXA = 40


def walk(posterior, selection, start, monkeypatch, spare, slots):
    monkeypatch.setattr(assembly, "plan_buffers", lambda *_: buffers.Buffers(spare, slots, 0, 0))
    mover, particles = Mover(posterior, selection, "single", Workers(1)), start.copy()
    tally = mover.move(particles, Path(), 1.0, 2000, mover.initial_steps, 1)
    return particles, tally


@pytest.mark.parametrize("spare", [2, 24])
@pytest.mark.parametrize("move_set", ["auto", "mrbayes"])
def test_the_fewest_slots_change_no_digit(registry, monkeypatch, move_set, spare):
    rng = np.random.default_rng(1)
    masks = simulate(random_tree(TAXA, rng), 30, rng, shape=1.0)
    analysis = replace(make_analysis(masks, "GTR+I+G"), move_set=move_set)
    posterior = Posterior(analysis, registry)
    selection = select_moves(analysis, posterior.free, registry)
    start = posterior.draw_from_prior(3, rng)
    start.parents[0, :-1] = [2 * TAXA - 3, TAXA, *2 * [*range(TAXA, 2 * TAXA - 2)]][: 2 * TAXA - 3]
    start.parents[0, TAXA:-1] += 1  # a ladder

    (all_kept, tally), (few_kept, same_tally) = (
        walk(posterior, selection, start, monkeypatch, spare, slots)
        for slots in (TAXA - 2 + spare, fewest_slots(TAXA))
    )
    assert not np.array_equal(all_kept.parents, start.parents)
    assert np.isfinite(all_kept.log_densities).all()
    assert np.array_equal(few_kept.log_densities, all_kept.log_densities)
    assert np.array_equal(few_kept.lengths, all_kept.lengths)
    assert same_tally.work == tally.work
