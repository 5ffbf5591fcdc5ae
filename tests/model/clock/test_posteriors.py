"""Whole runs on clock trees, against quadrature and against plain Monte Carlo from the prior."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad

import asmc_bridge
from asmc_bridge.summary.estimates import Weighting
from asmc_bridge.summary.splits import split_frequencies
from clock_simulation import birth_death_ages, coalescent_ages, jumping_trees, trees, uniform_ages
from made_analyses import constrained
from made_clocks import clocked, prior
from simulation import make_analysis

ROWS = "AACGTC", "AACGTT", "AAGGTT", "ATGGCT", "ATGGCT"
MASKS = np.array([[1 << "ACGT".index(base) for base in row] for row in ROWS])
FOUR, FIVE = make_analysis(MASKS[:4]), make_analysis(MASKS)
DRAWS, LIMIT = 50_000, 4


def run(analysis):
    result = asmc_bridge.run(analysis, seed=1, threads=1, tolerance=0.03)
    assert result.warnings == ()
    return result


def test_three_taxa_match_quadrature():
    def likelihood(age, first, second, outside):
        def change(length):
            return 0.25 + math.exp(-4 * length / 3) * (np.eye(4) - 0.25)

        tips = np.bitwise_count(MASKS - 1)
        pair = change(age)[tips[first]] * change(age)[tips[second]]
        return (pair @ change(0.4 - age) * change(0.4)[tips[outside]]).mean(axis=1).prod()

    evidences = {
        1 << a | 1 << b: quad(likelihood, 0, 0.4, (a, b, 3 - a - b))[0] / 0.4 / 3
        for a, b in [(0, 1), (0, 2), (1, 2)]
    }
    total = sum(evidences.values())
    three = make_analysis(MASKS[:3])
    result = run(clocked(three, root=prior("fixed", 2), clockrate=prior("fixed", 0.2)))
    gap = result.log_marginal_likelihood - math.log(total)
    assert abs(gap) < LIMIT * result.standard_error < abs(gap - math.log(2))
    clades, probabilities, errors = split_frequencies(result.sample)
    expected = np.array([evidences[clade] / total for clade in clades])
    assert max(abs(probabilities - expected) / errors) < LIMIT < max(abs(1 / 3 - expected) / errors)


# In each simulation, `slip` makes a mistake that an implementation might make.


def with_free_rate(rng, slip):
    """The slip is to leave out the clock rate."""
    ages = uniform_ages(rng, 4, rng.gamma(3, 1 / 2, DRAWS))
    return trees(rng, MASKS[:4], ages, 1.0 if slip else rng.lognormal(-1.5, 0.5, DRAWS))


def with_constraint(rng, slip):
    """The slip is to forget it."""
    drawn = trees(rng, MASKS, uniform_ages(rng, 5, rng.gamma(3, 1 / 10, 3 * DRAWS)))
    return drawn if slip else drawn.where(drawn.having(0b11100))


def with_birth_and_death(rng, slip):
    """The slip is to keep the stated prior of the root's age, whatever the number of taxa."""
    count = 40 * DRAWS
    root_ages = rng.gamma(2, 1 / 6, count)
    ages = birth_death_ages(rng, 4, root_ages, rng.exponential(0.5, count), rng.beta(2, 2, count))
    ages = ages[:DRAWS]
    return trees(rng, MASKS[:4], ages * (root_ages[: len(ages)] / ages[:, -1])[:, None] ** slip)


def with_coalescent(rng, slip):
    """The slip is to count one gene copy for each diploid."""
    copies = (1 if slip else 2) * rng.gamma(4, 1 / 40, DRAWS)
    return trees(rng, MASKS[:4], coalescent_ages(rng, 4, copies))


def with_igr(rng, slip):
    """The slip is not to cut off the rates."""
    ages = uniform_ages(rng, 4, rng.gamma(2, 1 / 2, 3 * DRAWS))
    return trees(rng, MASKS[:4], ages, 0.3, rng.exponential(1 / 2, 3 * DRAWS), 0 if slip else 1e-6)


def with_cpp(rng, slip):
    """The slip is to start every branch at the rate 1."""
    ages = uniform_ages(rng, 4, rng.gamma(4, 1 / 10, 3 * DRAWS))
    return jumping_trees(rng, MASKS[:4], ages, rng.gamma(3, 2, 3 * DRAWS), 0.9, not slip)


CASES = {
    with_cpp: clocked(
        FOUR,
        rates="cpp",
        root=prior("gamma", 4, 10),
        cpprate=prior("gamma", 3, 0.5),
        cppmultdev=prior("fixed", 0.9),
    ),
    with_free_rate: clocked(
        FOUR, root=prior("gamma", 3, 2), clockrate=prior("lognormal", -1.5, 0.5)
    ),
    with_constraint: constrained(clocked(FIVE, root=prior("gamma", 3, 10)), (2, 3, 4)),
    with_birth_and_death: clocked(
        FOUR,
        "birthdeath",
        root=prior("gamma", 2, 6),
        speciation=prior("exponential", 2),
        extinction=prior("beta", 2, 2),
    ),
    with_coalescent: clocked(FOUR, "coalescence", popsize=prior("gamma", 4, 40)),
    with_igr: clocked(
        FOUR,
        rates="igr",
        root=prior("gamma", 2, 2),
        clockrate=prior("fixed", 0.3),
        igrvar=prior("exponential", 2),
    ),
}


@cache
def simulate(simulation, slip):
    return simulation(np.random.default_rng(0), slip)


def gaps(result, drawn):
    """Of log Z, the mean root age, the mean tree length and common clades, in joint errors."""
    sample, weights = result.sample, drawn.likelihoods / drawn.likelihoods.sum()

    def gap(found, error, values):
        mean = weights @ values
        return abs(found - mean) / math.hypot(error, *weights * (values - mean), 1e-9)

    error = math.hypot(result.standard_error, *weights - 1 / len(weights))
    yield abs(result.log_marginal_likelihood - math.log(drawn.likelihoods.mean())) / error
    weighting = Weighting.of(sample)
    sizes = (sample.ages[:, -1], drawn.root_ages), (sample.lengths.sum(axis=(1, 2)), drawn.lengths)
    for ours, theirs in sizes:
        estimate = weighting.estimate(ours[weighting.particles])
        yield gap(estimate.mean, estimate.standard_error, theirs)
    for clade, probability, error in zip(*split_frequencies(sample, 0.05), strict=True):
        yield gap(probability, error, drawn.having(clade))


@pytest.mark.parametrize(
    ("simulation", "move_set"),
    [
        (with_constraint, "auto"),
        (with_birth_and_death, "auto"),
        (with_igr, "auto"),
        (with_cpp, "auto"),
        pytest.param(with_free_rate, "auto", marks=pytest.mark.slow),
        pytest.param(with_coalescent, "auto", marks=pytest.mark.slow),
        *(pytest.param(case, "mrbayes", marks=pytest.mark.slow) for case in CASES),
    ],
)
def test_a_run_matches_plain_monte_carlo(simulation, move_set):
    result = run(replace(CASES[simulation], move_set=move_set))
    assert max(gaps(result, simulate(simulation, slip=False))) < LIMIT
    assert max(gaps(result, simulate(simulation, slip=True))) > LIMIT
