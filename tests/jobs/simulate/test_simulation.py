"""Simulated trees and alignments, against their exact distributions."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.simulate.alignments import simulate
from asmc_bridge.jobs.simulate.trees import random_tree
from asmc_bridge.plugin import Distribution, Parameter
from asmc_bridge.plugin.models import SubstitutionModel
from asmc_bridge.trees.newick import parse_newick

LEVEL = 1e-3
#: Rooted, and with a polytomy.
TREE = parse_newick("((a:0.1,b:0.5,c:0.3):0.2,d:0.4);", {"a": 0, "b": 1, "c": 2, "d": 3})
PI, RATES = (0.1, 0.2, 0.3, 0.4), (1, 4, 0.5, 1.5, 6, 2)


def fixed(**values):
    return {role: f"fixed({','.join(map(str, np.ravel(v)))})" for role, v in values.items()}


def pattern_probabilities(rates=(1,) * 6, pi=(0.25,) * 4, shape=None, classes=4, pinvar=0):
    """Of the 256 patterns on `TREE`, by summing over the states of both inner nodes."""
    pi, matrix = np.array(pi), np.zeros((4, 4))
    matrix[np.triu_indices(4, 1)] = rates
    matrix = (matrix + matrix.T) * pi
    matrix = (matrix - np.diag(matrix.sum(axis=1))) / (pi @ matrix.sum(axis=1))
    speeds = [1.0]
    if shape:
        gamma = stats.gamma(shape, scale=1 / shape)
        cuts = itertools.pairwise(gamma.ppf(np.linspace(0, 1, classes + 1)))
        speeds = [classes * integrate.quad(lambda x: x * gamma.pdf(x), *cut)[0] for cut in cuts]

    def at(speed):
        branches = (linalg.expm(matrix * speed * t) for t in (0.1, 0.5, 0.3, 0.4, 0.2))
        return np.einsum("r,ia,ib,ic,rd,ri->abcd", pi, *branches).ravel()

    variable = np.mean([at(speed / (1 - pinvar)) for speed in speeds], axis=0)
    return pinvar * at(0) + (1 - pinvar) * variable


def fit(data, probabilities):
    states = np.log2(data.analysis.partitions[0].characters).astype(int)
    counts = np.bincount(np.ravel_multi_index(states, (4,) * 4), minlength=256)
    return stats.chisquare(counts, probabilities * counts.sum()).pvalue


def on_tree(registry, model, priors=None, sites=200_000):
    return simulate(TREE, sites, np.random.default_rng(1), registry, model=model, priors=priors)


@pytest.mark.parametrize(
    ("model", "priors", "truth", "wrong"),
    [
        ("JC69", {}, {}, {"rates": (1, 1.1, 1, 1, 1.1, 1)}),
        ("F81", fixed(pi=PI), {"pi": PI}, {"pi": PI[::-1]}),
        ("K2P", fixed(kappa=2), {"rates": (1, 2, 1, 1, 2, 1)}, {"rates": (1, 4, 1, 1, 4, 1)}),
        ("SYM", fixed(revmat=RATES), {"rates": RATES}, {"rates": RATES[::-1]}),
        ("JC69+I", fixed(pinvar=0.3), {"pinvar": 0.3}, {"pinvar": 0.28}),
        ("JC69+G8", fixed(shape=0.4), {"shape": 0.4, "classes": 8}, {"classes": 4}),
        (
            "HKY+G",
            fixed(kappa=3, pi=PI, shape=2),
            {"rates": (1, 3, 1, 1, 3, 1), "pi": PI, "shape": 2},
            {"shape": 1.7},
        ),
        (
            "GTR+I+G",
            fixed(revmat=RATES, pi=PI, shape=0.7, pinvar=0.2),
            {"rates": RATES, "pi": PI, "shape": 0.7, "pinvar": 0.2},
            {"pinvar": 0},
        ),
    ],
)
def test_patterns_have_their_exact_probabilities(registry, model, priors, truth, wrong):
    data = on_tree(registry, model, priors)
    assert fit(data, pattern_probabilities(**truth)) > LEVEL
    assert fit(data, pattern_probabilities(**truth | wrong)) < LEVEL


def test_drawn_values_come_from_the_priors_and_are_those_that_were_used(registry):
    priors = {"revmat": "dirichlet(10)", "statefreq": "dirichlet(10)", "shape": "uniform(2,3)"}
    data = on_tree(registry, "GTR+G", priors)
    rates, pi, (shape,) = (data.values[role] for role in priors)
    assert 2 < shape < 3
    assert fit(data, pattern_probabilities(rates, pi, shape)) > LEVEL
    assert fit(data, pattern_probabilities(shape=shape)) < LEVEL


def fill_purine_bias(values, exchangeabilities, frequencies):
    exchangeabilities[1] = values[0]


def test_a_plugins_model_is_simulated():
    bias = Parameter("Bias", "bias", 1, Distribution("uniform", (4.0, 5.0)))
    registry = Registry([SubstitutionModel("Purine", "dna", (bias,), fill_purine_bias)])
    data = on_tree(registry, "Purine")
    (drawn,) = data.values["bias"]
    assert fit(data, pattern_probabilities((1, drawn, 1, 1, 1, 1))) > LEVEL
    assert fit(data, pattern_probabilities()) < LEVEL


def test_amino_acids_differ_as_often_as_the_poisson_model_says(registry):
    rows = on_tree(registry, "Poisson", sites=50_000).rows
    differing = sum(a != b for a, b in zip(rows["taxon1"], rows["taxon2"], strict=True))

    def p_value(states):
        limit = 1 - 1 / states
        return stats.binomtest(differing, 50_000, limit * -np.expm1(-0.6 / limit)).pvalue

    assert p_value(states=20) > LEVEL > p_value(states=4)


def draw_trees(registry, kind, taxa=5, count=1500):
    rng = np.random.default_rng(2)
    return [random_tree(taxa, rng, registry, kind=kind, mean_length=0.2) for _ in range(count)]


def is_exponential(values, mean):
    return stats.kstest(np.ravel(values), "expon", (0, mean)).pvalue > LEVEL


def test_nonclock_trees_are_uniform_with_exponential_lengths(registry):
    trees = draw_trees(registry, "nonclock", taxa=6, count=3000)
    topologies = Counter(frozenset(tree.splits()) for tree in trees)
    assert len(topologies) == 105
    assert stats.chisquare(list(topologies.values())).pvalue > LEVEL
    lengths = [tree.lengths[0, :-1] for tree in trees]
    assert is_exponential(lengths, 0.2)
    assert not is_exponential(lengths, 0.18)


def test_clock_trees_join_random_pairs_after_exponential_waits(registry):
    trees = draw_trees(registry, "clock", taxa=4)
    histories = Counter(tuple(tree.clades()) for tree in trees)
    assert len(histories) == 6 * 3
    assert stats.chisquare(list(histories.values())).pvalue > LEVEL
    waits = np.array([np.diff(tree.ages[3:]) for tree in trees])
    assert is_exponential(waits, 0.2)
    assert not is_exponential(waits * [6, 3, 1], 0.2)  # as they would be in Kingman's coalescent
    for tree in trees[:20]:
        to_root = [[clade >> taxon & 1 for clade in tree.clades()] for taxon in range(4)]
        assert to_root @ tree.lengths[0] == pytest.approx(tree.ages[-1])


def test_a_relaxed_clock_changes_each_branch_by_up_to_three_tenths(registry):
    factors = np.ravel(
        [
            tree.lengths[0, :-1] / (tree.ages[tree.parents] - tree.ages)[:-1]
            for tree in draw_trees(registry, "relaxed")
        ]
    )
    assert stats.kstest(factors, "uniform", (0.7, 0.6)).pvalue > LEVEL
    assert stats.kstest(factors, "uniform", (0.75, 0.5)).pvalue < LEVEL
