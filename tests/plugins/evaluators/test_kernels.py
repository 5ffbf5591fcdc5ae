"""The compiled evaluators against the twin and against closed forms, in easy and hard cases."""

import math
from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.analysis.description import Distribution
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.testing.likelihood import TOLERANCES
from asmc_bridge.trees.tree import Tree
from made_analyses import blur, with_partition, with_priors
from simulation import make_analysis, random_tree, simulate
from support import needs_beagle

FREQUENCIES = np.array([0.35, 0.15, 0.2, 0.3])
GTR = np.concatenate([np.array([1.5, 4.0, 0.5, 0.8, 6.0, 1.0]) / 13.8, FREQUENCIES])
KINDS = ("absent", "present", "singleton-absence", "singleton-presence")


@pytest.fixture(
    params=["native single", "native double", pytest.param("beagle double", marks=needs_beagle)]
)
def check(request, registry):
    """Assert that a log likelihood is the one wanted, or else is finite and the twin's."""
    name, precision = request.param.split()

    def check(analysis, tree, values=(), wanted=None):
        values = np.array(values, float)
        if wanted is None:
            wanted, _ = Scorer(analysis, registry, "numpy").score(tree, values)
            assert math.isfinite(wanted)
        found, _ = Scorer(analysis, registry, name, precision).score(tree, values)
        assert found == pytest.approx(wanted, rel=TOLERANCES[precision] / 10)

    return check


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def morphology(masks, states, rates="", ordered=False, unobservable=()):
    sites = masks.shape[1]
    return with_partition(
        make_analysis(masks, "JC69" + rates),
        datatype="standard",
        model="Mk",
        state_counts=np.full(sites, states),
        ordered=np.full(sites, ordered),
        unobservable=frozenset(unobservable),
    )


def evolved(tree, sites, states, rng):
    masks = simulate(tree, sites, rng, frequencies=np.full(states, 1 / states))
    return blur(masks, rng, states)


def with_lengths(tree, lengths):
    return Tree(tree.parents, np.append(np.resize(lengths, len(tree.parents) - 1), 0.0)[None])


def ladder(taxa):
    joints = np.arange(taxa, 2 * taxa - 2)
    parents = np.concatenate([joints[:1], joints, joints[-1:], joints[1:], [-1]])
    return with_lengths(Tree(parents.astype(np.int32), None), [0.05])


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("states", [2, 3, 4, 5, 6])
def test_any_number_of_states(states, ordered, check, rng):
    tree = random_tree(7, rng, 0.3)
    masks = evolved(tree, 70, states, rng)
    check(morphology(masks, states, ordered=ordered), tree)
    check(morphology(masks, states, "+I+G", ordered), tree, [0.2, 0.7])


@pytest.mark.parametrize("model", ["Poisson", "WAG"])
def test_twenty_states(model, check, rng):
    tree = random_tree(7, rng, 0.3)
    analysis = make_analysis(evolved(tree, 40, 20, rng), "JC69+I+G")
    check(with_partition(analysis, datatype="protein", model=model), tree, [0.2, 0.7])


@pytest.mark.parametrize("patterns", [1, 7, 8, 9, 16, 17, 33, 100])
@pytest.mark.parametrize("copies", [1, 3])
def test_any_number_of_patterns_fills_the_vectors(patterns, copies, check, rng):
    masks = np.tile(1 << rng.integers(4, size=(9, patterns)), copies)
    check(make_analysis(masks, "GTR+I"), random_tree(9, rng), [*GTR, 0.3])


@pytest.mark.parametrize("kinds", [KINDS[:1], KINDS[:2], KINDS[2:3], KINDS], ids="+".join)
def test_observable_patterns_have_probabilities_that_sum_to_one(kinds, check, registry, rng):
    tree, taxa = random_tree(4, rng, 0.3), 4
    hidden = [dict(zip(KINDS, (0, taxa, taxa - 1, 1), strict=True))[kind] for kind in kinds]
    states = np.arange(2**taxa) >> np.arange(taxa)[:, None] & 1
    masks = 1 << states[:, ~np.isin(states.sum(axis=0), hidden)]
    shape = np.array([0.7])
    alone = [
        Scorer(morphology(site[:, None], 2, "+G"), registry, "numpy").score(tree, shape)[0]
        for site in masks.T
    ]
    wanted = sum(alone - np.logaddexp.reduce(alone))
    check(morphology(masks, 2, "+G", unobservable=kinds), tree, shape, wanted)


@pytest.mark.parametrize("mean_length", [1e-5, 0.3])
def test_multistate_characters_with_unobservable_patterns(mean_length, check, rng):
    tree = random_tree(6, rng, mean_length)
    masks = 1 << rng.integers(3, size=(6, 20))
    check(morphology(masks, 3, "+G", ordered=True, unobservable=KINDS[:2]), tree, [0.7])


@pytest.mark.parametrize("length", [1e-12, 1e-8, 1e-4, 1.0, 100.0])
def test_three_taxa_follow_the_formula_of_jukes_and_cantor(length, check, rng):
    change = -math.expm1(-4 * length / 3) / 4
    stay = 1 - 3 * change
    alike = stay**3 + 3 * change**3
    one_differs = stay**2 * change + stay * change**2 + 2 * change**3
    all_differ = 3 * stay * change**2 + change**3
    wanted = sum(math.log(chance / 4) for chance in (alike, one_differs, all_differ))
    masks, tree = [[1, 1, 1], [1, 1, 2], [1, 4, 8]], with_lengths(random_tree(3, rng), [length])
    check(make_analysis(masks), tree, wanted=wanted)
    # Just off JC69, so that the general transition matrices are used.
    check(make_analysis(masks, "K2P"), tree, [1 + 1e-13], wanted)


@pytest.mark.parametrize(
    "lengths", [[1e-12], [100.0], [1e-12, 100.0], np.geomspace(1e-12, 100, 15)], ids=len
)
def test_branches_from_tiny_to_saturated(lengths, check, rng):
    tree = random_tree(12, rng)
    masks, tree = evolved(tree, 50, 4, rng), with_lengths(tree, lengths)
    check(make_analysis(masks, "GTR"), tree, GTR)
    check(make_analysis(masks, "GTR+I+G"), tree, [*GTR, 0.2, 0.1])


def test_2000_saturated_taxa_are_independent_draws(check, rng):
    states = rng.integers(4, size=(2000, 10))
    tree = with_lengths(random_tree(2000, rng), [100.0])
    check(make_analysis(1 << states, "GTR"), tree, GTR, np.log(FREQUENCIES[states]).sum())


@pytest.fixture(scope="module", params=["random", "ladder"])
def large(request, registry):
    """Half of the tree has one state at some sites, so its best rate is the other half's worst."""
    rng = np.random.default_rng(1)
    tree = random_tree(2000, rng) if request.param == "random" else ladder(2000)
    masks = simulate(tree, 12, rng, shape=0.3)
    masks[:1000, :4] = 1
    masks[1000:, :4] = 1 << rng.integers(4, size=(1000, 4))
    analysis, values = make_analysis(masks, "GTR+I+G"), np.array([*GTR, 0.1, 0.05])
    return analysis, tree, values, Scorer(analysis, registry, "numpy").score(tree, values)[0]


def test_2000_taxa_with_a_small_gamma_shape(large, check):
    assert math.isfinite(large[-1])
    check(*large)


@pytest.mark.parametrize(("rates", "values"), [("", []), ("+I+G", [0.2, 0.7])])
def test_an_impossible_site_has_no_likelihood(rates, values, check, rng):
    """With transitions alone, no site can hold both A and C."""
    transitions = (0.0, 1.0, 0.0, 0.0, 1.0, 0.0)
    masks, tree = 1 << 2 * rng.integers(2, size=(6, 40)), random_tree(6, rng)
    analysis = with_priors(
        make_analysis(masks, "SYM" + rates), revmat=Distribution("fixed", transitions)
    )
    check(analysis, tree, [*transitions, *values])
    masks[:2, 0] = 1, 2
    for copies in (1, 2):
        sites = make_analysis(np.tile(masks, copies), "SYM" + rates).partitions
        check(replace(analysis, partitions=sites), tree, [*transitions, *values], -math.inf)
