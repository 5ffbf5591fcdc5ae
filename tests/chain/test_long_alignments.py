"""Pieces, absent taxa, screening and moves on one subset change the cost, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.chain import pieces
from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import Selection
from asmc_bridge.chain.tally import REARRANGED
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import LIKELIHOOD, REFERENCE
from asmc_bridge.reference.draw import draw
from asmc_bridge.reference.fit import fit_reference
from asmc_bridge.summary.splits import split_frequencies
from asmc_bridge.testing.likelihood import twin_scores
from exact import exact
from made_analyses import genes, mover_for, partitioned, simulated, with_partition
from simulation import make_analysis


def assert_follows_the_twin(mover):
    particles = mover.posterior.draw_from_prior(3, np.random.default_rng(1))
    tally = mover.move(particles, Path(), 0.3, 600, mover.initial_steps, 1)
    assert 0.05 < tally.accepted.sum() / tally.proposals < 0.95
    wanted = twin_scores(mover.posterior, particles)
    assert particles.log_densities[:, LIKELIHOOD] == pytest.approx(wanted, rel=1e-9)
    return mover._spare_states[-1]


@pytest.mark.parametrize("unlinked", [False, True])
def test_pieces_add_up_to_their_blocks(registry, monkeypatch, unlinked):
    monkeypatch.setattr(pieces, "_PATTERNS", 1)
    mover = mover_for(partitioned(7, unlinked=unlinked), registry)
    state = assert_follows_the_twin(mover)
    assert 0 < state.screening < len(state.blocks) / 4
    assert sum(piece.conditioned for _, piece in pieces.pieces_of(mover.posterior)) == 6


@pytest.mark.parametrize("present", [2, 3, 7])
def test_absent_taxa_cost_nothing(registry, present):
    analysis = simulated(12, 40, "GTR+I+G")
    whole = assert_follows_the_twin(mover_for(analysis, registry)).blocks[0].cost
    characters = analysis.partitions[0].characters.copy()
    characters[np.random.default_rng(0).permutation(12)[present:]] = 15
    state = assert_follows_the_twin(
        mover_for(with_partition(analysis, characters=characters), registry)
    )
    assert present == 2 or state.blocks[0].cost <= whole * present / 12 + 1


def test_a_first_block_that_misleads_does_not_bias_the_splits(registry, monkeypatch):
    """Each of two patterns is strongly for another topology, and one of them screens alone."""
    monkeypatch.setattr(pieces, "_PATTERNS", 1)
    masks = np.array([[1, 1, 2, 2]] * 3 + [[1, 2, 1, 2]] * 3 + [[8] * 4] * 20, np.uint32).T.copy()
    wanted, rearranged = exact(masks, 10.0)[1], []
    for most in (0.9, 0.01):
        monkeypatch.setattr(pieces, "_SCREENING_SHARES", (0.01, most))
        mover = mover_for(make_analysis(masks), registry)
        particles = mover.posterior.draw_from_prior(400, np.random.default_rng(0))
        tally = mover.move(particles, Path(), 1.0, 2500, mover.initial_steps, 1)
        sample = particles.sample(np.full(400, 1 / 400), np.arange(400) % 20)
        found = dict(zip(*split_frequencies(sample)[:2], strict=True))
        assert {split: found.get(split, 0) for split in wanted} == pytest.approx(wanted, abs=0.08)
        rearranged.append(tally.effects[REARRANGED].sum())
    assert 800 < rearranged[0] < 0.7 * rearranged[1]


def only(mover, wanted):
    choices = [replace(c, weight=1, fitted_weight=1) for c in mover.selection.choices if wanted(c)]
    selection = Selection(tuple(choices), True, mover.selection.edges)
    return Mover(mover.posterior, selection, "double", Workers(1))


def rough_reference(mover):
    sample = mover.posterior.draw_from_prior(300, np.random.default_rng(0))
    mover.move(sample, Path(), 1.0, 600, mover.initial_steps, 0)
    return fit_reference(mover.posterior, sample, np.ones(300), np.arange(300))


@pytest.mark.parametrize(
    ("wanted", "touched"), [(lambda c: c.group, 1), (lambda c: c.move.name == "share_trade", 2)]
)
def test_a_move_on_subsets_costs_only_theirs(registry, wanted, touched):
    every = mover_for(genes(5, [20] * 8), registry)
    mover, path = only(every, wanted), Path(rough_reference(every))
    particle = draw(path.reference, mover.posterior, 1, key=1)
    loading = mover.evaluate(particle, path).work
    tally = mover.move(particle, path, 1.0, 200, mover.initial_steps, 1)
    assert (tally.work - loading) / tally.proposals < 1.5 * touched * loading / 8


@pytest.mark.parametrize("unlinked", [False, True])
def test_moves_on_one_subset_keep_the_reference(registry, unlinked):
    every = mover_for(genes(4, [15] * 3, unlinked=unlinked), registry)
    mover, path = only(every, lambda c: c.group), Path(rough_reference(every), fitted=True)
    before = draw(path.reference, mover.posterior, 3000, key=1)
    mover.evaluate(before, path)
    after = before.copy()
    tally = mover.move(after, path, 0.0, 12, mover.initial_steps, 2)
    assert tally.accepted.sum() > 0.9 * tally.proposals
    for of in (lambda p: p.log_densities[:, [REFERENCE]], lambda p: np.log(p.values)):
        change = of(after) - of(before)
        assert (abs(change.mean(axis=0)) <= 4 * change.std(axis=0) / np.sqrt(3000)).all()
