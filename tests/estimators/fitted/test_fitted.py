"""Whole default runs, against answers that are known exactly."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.analysis.description import Distribution, MoveSetting, TreeModel
from asmc_bridge.summary.splits import split_frequencies, split_pattern
from exact import exact
from made_analyses import constrained, independent_parts, partitioned, simulated
from simulation import make_analysis, random_tree, simulate
from support import SHARED, needs_shared


def run(analysis, **settings):
    return asmc_bridge.run(analysis, **{"seed": 1, "threads": 1} | settings)


def score(result, log_z):
    return abs(result.log_marginal_likelihood - log_z) / result.standard_error


def without_data(analysis):
    def blank(partition):
        states = 4 if partition.state_counts is None else partition.state_counts
        anything = np.broadcast_to(2**states - 1, partition.characters.shape).astype(np.uint32)
        return replace(partition, characters=anything, unobservable=frozenset())

    return replace(analysis, partitions=tuple(map(blank, analysis.partitions)))


@cache
def five_taxa():
    rng = np.random.default_rng(1)
    masks = simulate(random_tree(5, rng, 0.2), 9, rng)
    return masks, run(make_analysis(masks), tolerance=0.04)


def test_log_z_is_exact_within_its_error():
    masks, result = five_taxa()
    assert result.standard_error < 0.02
    assert result.warnings == ()
    assert score(result, exact(masks, 10.0)[0]) < 4
    assert score(result, exact(masks, 8.0)[0]) > 4


def test_splits_are_exact_within_their_errors():
    masks, result = five_taxa()
    found = {
        split: (p, error) for split, p, error in zip(*split_frequencies(result.sample), strict=True)
    }

    def worst(probabilities):
        return max(abs(found[s][0] - p) / found[s][1] for s, p in probabilities.items() if p > 0.02)

    assert worst(exact(masks, 10.0)[1]) < 4
    assert worst(exact(masks, 3.0)[1]) > 4


def test_a_bayes_factor_for_monophyly_is_exact():
    masks, _ = five_taxa()
    log_z, probabilities = exact(masks, 10.0)
    result = run(constrained(make_analysis(masks), (1, 2)), tolerance=0.05)
    expected = log_z + math.log(probabilities[0b110] / (3 / 15))
    assert score(result, expected) < 4 < score(result, expected - math.log(5))


@pytest.mark.parametrize(
    "analysis",
    [
        pytest.param(lambda: simulated(7, 5, "GTR+I+G"), id="GTR+I+G"),
        pytest.param(lambda: replace(simulated(9, 5), tree=TreeModel()), id="gamma-Dirichlet"),
        pytest.param(lambda: constrained(partitioned(6, unlinked=True), (1, 2)), id="partitioned"),
        pytest.param(
            lambda: replace(simulated(4, 5), tree=TreeModel((Distribution("uniform", (0.1, 2)),))),
            id="bounded",
        ),
    ],
)
def test_with_no_data_log_z_is_zero_so_prior_and_reference_are_both_normalised(analysis):
    result = run(without_data(analysis()), tolerance=0.06)
    assert score(result, 0.0) < 4 < score(result, 0.4)


def test_a_fixed_tree_with_nothing_free_gives_its_likelihood():
    tree = random_tree(6, np.random.default_rng(0))
    analysis = replace(simulated(6, 40), tree=TreeModel((Distribution("fixed"),), fixed_tree=tree))
    result = run(analysis)
    assert result.log_marginal_likelihood == pytest.approx(
        result.sample.log_likelihood.max(), abs=0.02
    )


def test_a_seed_gives_one_result_at_any_thread_count():
    one, two, other = (
        run(simulated(7, 60, "HKY+G"), tolerance=0.4, threads=threads, seed=seed)
        for threads, seed in [(1, 1), (2, 1), (1, 2)]
    )
    assert one.island_log_evidence == two.island_log_evidence != other.island_log_evidence
    assert np.array_equal(one.sample.lengths, two.sample.lengths)
    assert one.proposals == two.proposals


def test_the_users_sizes_override_the_runs_own():
    coarse, fine = (
        run(simulated(6, 60), tolerance=0.4, particles=7, islands=5, beta=b) for b in (1, 3)
    )
    assert np.bincount(coarse.sample.islands).tolist() == [7] * 5
    assert coarse.trace[-1].iteration * 3 < fine.trace[-1].iteration


def test_with_a_setting_of_smc_every_island_replays_the_trials_schedule():
    masks, _ = five_taxa()
    result, schedules = run(make_analysis(masks), resampling="stratified", tolerance=0.05), {}
    for row in result.trace:
        schedules.setdefault((row.stage, row.run), []).append((row.phi, row.resampled))
    assert len(schedules) > 2
    assert len(set(map(tuple, schedules.values()))) == 1
    assert result.bounds is None
    assert result.standard_error < 0.05
    assert score(result, exact(masks, 10.0)[0]) < 4


def test_the_bounds_hold_and_the_forward_estimate_is_the_chains_average():
    masks, result = five_taxa()
    bounds, log_z = result.bounds, exact(masks, 10.0)[0]
    assert log_z - 1 < bounds.lower < log_z < bounds.upper < log_z + 1
    assert abs(bounds.forward_estimate - log_z) < 4 * bounds.forward_error < 0.1
    mean = np.logaddexp.reduce(result.island_log_evidence) - math.log(32)
    assert bounds.forward_estimate == pytest.approx(mean)


def test_exchanges_alone_give_each_topology_its_probability():
    """With no move on the topology, the chains stay on their starting trees but for them."""
    masks, _ = five_taxa()
    off = tuple(MoveSetting(name, 0) for name in ("near_nni", "near_spr", "far_spr", "fitted_nni"))
    result = run(replace(make_analysis(masks), move_settings=off))
    log_z, probabilities = exact(masks, 10.0)
    found = dict(zip(*split_frequencies(result.sample)[:2], strict=True))
    assert {split: found.get(split, 0) for split in probabilities} == pytest.approx(
        probabilities, abs=0.05
    )
    assert score(result, log_z) < 4


@pytest.mark.slow
def test_log_z_of_a_large_tree_is_that_of_its_independent_parts():
    analysis, log_z = independent_parts(18, sites=6, seed=1)
    result = run(analysis, tolerance=0.5)
    assert len(analysis.taxa) == 72
    assert result.standard_error < 0.3
    assert score(result, log_z) < 4
    assert result.bounds.lower < log_z < result.bounds.upper


def test_progress_only_goes_forwards():
    calls = []
    run(simulated(6, 60), tolerance=0.4, progress=lambda *call: calls.append(call))
    fractions = [fraction for _, fraction, _ in calls]
    assert fractions == sorted(fractions)
    assert 0.5 < fractions[-1] <= 1
    assert "log Z so far" in calls[-1][0]


@pytest.mark.slow
@needs_shared
def test_primates_agree_with_mrbayes():
    rows = [line.split() for line in (SHARED / "primates/references.tsv").read_text().splitlines()]
    log_z, error = next(map(float, row[1:]) for row in rows if row[0] == "gtr-invgamma")
    result = run(asmc_bridge.load(SHARED / "primates/gtr-invgamma.nex"))
    assert result.standard_error < 0.1
    assert abs(result.log_marginal_likelihood - log_z) < 3 * math.hypot(
        error, result.standard_error
    )


@pytest.mark.slow
@needs_shared
def test_the_second_peak_of_ds1_under_a_rich_model_is_found():
    """MrBayes gave this split 0.28 in one chain of 3,000,000 generations."""
    analysis = asmc_bridge.load(SHARED / "benchmarks/DS1.nex", model="GTR+I+G")
    splits = asmc_bridge.summarise(run(analysis, seed=2, threads=2)).splits.inner
    found = {split_pattern(each.split, 27): each.probability for each in splits}
    assert found["...*.*.*...*....*.........."] == pytest.approx(0.3, abs=0.13)
