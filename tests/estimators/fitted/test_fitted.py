"""Whole default runs, against answers that are known exactly."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from asmc_bridge.estimators.fitted.sizing import ISLANDS

import asmc_bridge
from asmc_bridge.analysis.description import Distribution, TreeModel
from asmc_bridge.estimators.common.islands import Islands
from asmc_bridge.summary.splits import split_frequencies, split_pattern
from exact import exact
from made_analyses import constrained, partitioned, simulated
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
    return masks, run(make_analysis(masks), tolerance=0.02)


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


def test_every_island_replays_the_trials_schedule():
    schedules = {}
    for row in five_taxa()[1].trace:
        if row.stage != "first run":
            schedules.setdefault((row.stage, row.run), []).append((row.phi, row.resampled))
    assert len(schedules) > 2
    assert len(set(map(tuple, schedules.values()))) == 1


def test_a_tighter_tolerance_gets_more_first_runs():
    def first_runs(result):
        return len({row.run for row in result.trace if row.stage == "first run"})

    assert first_runs(run(simulated(4, 20))) == 8
    assert first_runs(five_taxa()[1]) == 32


def test_islands_that_just_miss_the_tolerance_are_doubled(monkeypatch):
    plain = run(simulated(5, 30)).island_log_evidence
    seeming = property(lambda islands: 0.12 if len(islands) == ISLANDS else 0.08)
    monkeypatch.setattr(Islands, "standard_error", seeming)
    doubled = run(simulated(5, 30)).island_log_evidence
    assert doubled[:ISLANDS] == plain
    assert len(set(doubled)) == 2 * ISLANDS


def test_progress_only_goes_forwards():
    calls = []
    run(simulated(6, 60), tolerance=0.4, progress=lambda *call: calls.append(call))
    fractions = [fraction for _, fraction, _ in calls]
    assert fractions == sorted(fractions)
    assert 0.5 < fractions[-1] <= 1
    assert calls[-1][0] == "islands"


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
