"""Budgets, time limits, a file's stepping-stone settings, and the cost of subsampling."""

from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.estimators.common.fixed_size import TooFewProposalsError, within_limits
from asmc_bridge.estimators.paper.subsampling import Batches
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import Method, Settings, sizes
from asmc_bridge.smc.randomness import Stream
from made_analyses import partitioned, simulated
from made_clocks import clocked

METHODS = get_args(Method)


def run(analysis, **settings):
    return asmc_bridge.run(analysis, seed=1, threads=1, **settings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("analysis", "budget"),
    [
        (simulated(6, 20), 12_000),
        pytest.param(clocked(simulated(7, 40)), 100_000, marks=pytest.mark.slow),
        pytest.param(replace(simulated(9, 60), move_set="paper"), 70_000, marks=pytest.mark.slow),
    ],
)
def test_proposals_are_within_a_tenth_of_the_budget(analysis, budget, method):
    result = run(analysis, method=method, budget=budget)
    assert result.proposals == pytest.approx(budget, rel=0.1)
    if method != "csmc":
        assert result.proposals == sum(move.proposed for move in result.moves)


@pytest.mark.parametrize("method", METHODS)
def test_too_small_a_budget_is_refused_and_the_one_suggested_works(method):
    with pytest.raises(TooFewProposalsError, match="give --budget") as refusal:
        run(simulated(5, 20), method=method, budget=10)
    least = refusal.value.least
    assert run(simulated(5, 20), method=method, budget=least).proposals < 1.25 * least


@pytest.mark.parametrize("limit", [10, 60, 7200])
@pytest.mark.parametrize(("least", "overhead"), [(0, 0.01), (30_000, 0.2)])
def test_most_of_a_time_limit_goes_to_the_last_run(limit, least, overhead):
    """On a made-up clock, by which the first run is slow to start."""
    counter, sizes = SimpleNamespace(seconds=0.0, aside=nullcontext), []
    engine = SimpleNamespace(
        settings=Settings(time_limit=limit), counter=counter, reading=lambda read: read()
    )

    def pretend(proposals):
        if proposals < least:
            raise TooFewProposalsError("ss", least)
        counter.seconds += (overhead if sizes else 0.5) + 5e-6 * proposals
        sizes.append(proposals)
        return proposals

    assert 0.5 * limit < 5e-6 * within_limits(engine, pretend)
    assert counter.seconds < limit
    assert sizes == sorted(set(sizes))


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_too_short_for_anything_gives_the_smallest_run(method):
    result = run(simulated(5, 20), method=method, reference="prior", time_limit=1e-6)
    assert 0 < result.proposals < 10_000


def test_a_files_stepping_stone_settings_apply_unless_a_flag_replaces_them(tmp_path):
    file = tmp_path / "steps.nex"
    file.write_text(
        "#NEXUS\nbegin data; dimensions ntax=4 nchar=4; format datatype=dna;\n"
        "matrix a ACGT\nb ACGA\nc ATGA\nd TTGA; end;\n"
        "begin mrbayes; ssp nsteps=4 alpha=0.5; ss ngen=3000; end;"
    )
    analysis = asmc_bridge.load(file)
    result = run(analysis, method="ss", islands=2)
    assert phis(result) == [1 / 16, 4 / 16, 9 / 16, 1]
    assert result.proposals == pytest.approx(2 * 3000, rel=0.1)

    result = run(analysis, method="ss", steps=2, spacing=3, budget=12_000)
    assert phis(result) == [1 / 8, 1]
    assert result.proposals == pytest.approx(12_000, rel=0.1)


def phis(result):
    return [row.phi for row in result.trace if row.run == 0]


@pytest.mark.parametrize("method", ["dsmc", "subsampling", "ss", "lis"])
def test_a_schedule_is_followed(method):
    result = run(simulated(5, 20), method=method, schedule=[0, 0.1, 0.7, 1], budget=3000)
    assert phis(result) == [0.1, 0.7, 1]


def test_a_large_budget_on_few_steps_buys_moves_and_not_memory(monkeypatch):
    monkeypatch.setattr(sizes, "KEPT", 20)
    result = run(simulated(5, 20), method="dsmc", steps=2, budget=10_000)
    assert result.diagnostics["particles"] <= 20
    assert result.proposals == pytest.approx(10_000, rel=0.1)


@pytest.mark.parametrize("method", ["ss", "lis"])
def test_a_small_budget_buys_fewer_runs_before_shorter_chains(method):
    small, large = (run(simulated(4, 4), method=method, steps=2, budget=b) for b in (3000, 40_000))
    assert (len(small.island_log_evidence), len(large.island_log_evidence)) == (2, 8)


def test_dasmcs_islands_all_do_the_same_and_asmcs_do_not():
    def courses(method):
        sizes = {"particles": 10, "beta": 1.0, "islands": 3, "sweeps": 3, "reference": "prior"}
        trace = run(simulated(5, 20), method=method, **sizes).trace
        return {tuple((r.phi, r.resampled) for r in trace if r.run == i) for i in range(3)}

    assert len(courses("dasmc")) == 1 < len(courses("asmc"))


@pytest.mark.parametrize("analysis", [partitioned(6), clocked(simulated(6, 66))])
def test_subsampling_holds_only_the_sites_that_are_in(registry, analysis):
    posterior = Posterior(analysis, registry)
    batches = Batches.deal(posterior, 6, Stream(1))

    def weights(low, high):
        blocks = batches.between(posterior, low / batches.count, high / batches.count).blocks
        return np.concatenate([block.patterns.weights for block in blocks])

    assert len(weights(0, 0.5)) <= 6 and weights(0, 0.5).sum() == pytest.approx(3)
    assert len(weights(4, 5)) <= 6 and weights(4, 5).sum() == pytest.approx(6)
    whole = np.concatenate([block.patterns.weights for block in posterior.blocks])
    assert np.array_equal(weights(0, batches.count), whole)


def test_subsampling_does_less_work_for_the_same_proposals():
    def work(**batch):
        sizes = {"steps": 6, "particles": 4, "sweeps": 30}
        result = run(simulated(14, 3000, "JC69+G"), method="subsampling", **sizes, **batch)
        return sum(band.work for move in result.moves for band in move.bands if band.phi < 0.2)

    assert work(batch_size=30) < 0.5 * work(batch_size=3000)
