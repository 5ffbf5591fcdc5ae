"""After any run of accepted and rejected moves, what the chain holds is what a fresh look gives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asmc_bridge.analysis.description import Distribution, TreeModel
from asmc_bridge.chain import assembly
from asmc_bridge.chain.buffers import Buffers
from asmc_bridge.chain.mover import Path
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.particles import LIKELIHOOD
from asmc_bridge.reference.fit import fit_reference
from asmc_bridge.testing.likelihood import twin_scores
from asmc_bridge.trees.tree import Tree
from made_analyses import constrained, mover_for, partitioned, simulated
from simulation import EXPONENTIAL, random_tree

REGISTRY = Registry()
FIXED_TREE = random_tree(6, np.random.default_rng(0))
ANALYSES = {
    "three taxa": simulated(3, 20, "HKY+G"),
    "four taxa": simulated(4, 20),
    "many taxa": simulated(24, 20, "F81+I"),
    "partitions": partitioned(7),
    "unlinked lengths": partitioned(7, unlinked=True),
    "constraints": constrained(partitioned(9), (1, 2), (1, 2, 3, 4), (0, 8)),
    "one set of lengths fixed": replace(
        partitioned(6, unlinked=True),
        tree=TreeModel((Distribution("fixed"), EXPONENTIAL), fixed_tree=FIXED_TREE),
    ),
}


@cache
def chain(name, move_set, spares):
    """A mover, and a reference fitted to a rough sample. Examples share its buffers."""
    mover = mover_for(replace(ANALYSES[name], move_set=move_set), REGISTRY)
    particles = mover.posterior.draw_from_prior(30, np.random.default_rng(0))
    with pytest.MonkeyPatch.context() as patch:
        if spares is not None:
            buffers = Buffers(spares, mover.posterior.taxa - 2 + spares, 0, 0)
            patch.setattr(assembly, "plan_buffers", lambda *_: buffers)
        mover.move(particles, Path(), 1.0, 100, mover.initial_steps, 0)
    return mover, fit_reference(mover.posterior, particles, np.full(30, 1 / 30), np.arange(30))


@pytest.mark.parametrize("move_set", [move_set.name for move_set in REGISTRY.move_sets])
@pytest.mark.parametrize("name", ANALYSES)
@settings(max_examples=10)
@given(
    spares=st.sampled_from([None, 0, 2]),
    start=st.sampled_from(["prior", "guided", "fitted"]),
    phi=st.sampled_from([0.0, 1.0]) | st.floats(0, 1),
    moves=st.integers(1, 300),
    seed=st.integers(0, 2**62),
)
def test_incremental_densities_equal_fresh_ones(name, move_set, spares, start, phi, moves, seed):
    mover, reference = chain(name, move_set, spares)
    path = Path(None if start == "prior" else reference, fitted=start == "fitted")
    particles = mover.posterior.draw_from_prior(4, np.random.default_rng(seed))
    mover.move(particles, path, phi, moves, mover.initial_steps, seed)

    fresh = particles.copy()
    mover.evaluate(fresh, path)
    np.testing.assert_allclose(particles.log_densities, fresh.log_densities, rtol=1e-9, atol=1e-8)
    for constraint in ANALYSES[name].tree.constraints:
        side = sum(1 << taxon for taxon in constraint.taxa)
        split = side ^ (2**mover.posterior.taxa - 1) * (side & 1)
        trees = map(Tree, particles.parents, particles.lengths)
        assert all(split in tree.splits() for tree in trees)


@pytest.mark.parametrize("spares", [None, 0, 2])
@pytest.mark.parametrize("name", ANALYSES)
def test_a_long_run_of_both_outcomes_ends_at_the_twins_likelihood(name, spares):
    mover, reference = chain(name, "auto", spares)
    particles = mover.posterior.draw_from_prior(2, np.random.default_rng(1))
    tally = mover.move(particles, Path(reference), 0.5, 1500, mover.initial_steps, 1)
    assert 0.05 < tally.accepted.sum() / tally.proposed.sum() < 0.95
    wanted = twin_scores(mover.posterior, particles)
    assert particles.log_densities[:, LIKELIHOOD] == pytest.approx(wanted, rel=1e-9)
