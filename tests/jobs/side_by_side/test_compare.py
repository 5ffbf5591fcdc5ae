"""`asmc compare` on our own methods."""

import json
import math
import statistics
from pathlib import Path

import dendropy
import numpy as np
import pytest
from dendropy.calculate import treecompare

from asmc_bridge.errors import InputError
from asmc_bridge.jobs.compare.equal_time import budget_for
from asmc_bridge.jobs.compare.figures import discord, measure, split_difference
from asmc_bridge.summary.chains import scale_reduction
from asmc_bridge.summary.splits import split_pattern
from made_results import make_result, make_sample
from plugin_support import asmc
from side_by_side_support import compare, exactly, nexus

BUDGET = 100_000
TRUE_TREE = "((a:0.1,c:0.2):0.05,b:0.1,(d:0.1,e:0.3):0.2);"


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    (folder / "five.nex").write_text(nexus())
    (folder / "true.nwk").write_text(TRUE_TREE)
    options = f"--budget {BUDGET} --repeats 2 --seed 1 --true-tree {folder}/true.nwk"
    return folder, compare(f"{folder}/five.nex {options}", folder / "out")


def test_every_run_keeps_to_the_budget(compared):
    folder, record = compared
    assert list(record["methods"]) == ["asmc", "ss", "lis", "mcmc"]
    runs = [run for runs in record["methods"].values() for run in runs]
    assert [run["proposals"] for run in runs] == pytest.approx([BUDGET] * 8, rel=0.1)
    assert len({run["seed"] for run in runs}) == 8
    assert sorted(path.name for path in (folder / "out").iterdir()) == record["files"]
    assert record["files"] == ["comparison.json", "report.html"]


@pytest.mark.parametrize("method", ["asmc", "ss", "lis"])
def test_log_z_is_the_exact_one(compared, method):
    runs, summary = compared[1]["methods"][method], compared[1]["summary"][method]
    values = [run["log_marginal_likelihood"] for run in runs]
    error = math.hypot(*(run["standard_error"] for run in runs)) / 2
    mean, sd = statistics.fmean(values), statistics.stdev(values)
    assert summary["log_marginal_likelihood"] == pytest.approx({"mean": mean, "sd": sd})
    assert abs(mean - exactly()[0]) < 4 * error < abs(mean - exactly(rate=30)[0])


def test_splits_are_the_exact_ones_and_their_differences_add_up(compared):
    summary = compared[1]["summary"]
    expected = {split_pattern(split, 5): share for split, share in exactly()[1].items()}
    # About four standard errors. Only the last of their stones gives `ss` and `lis` a sample.
    for name, within in {"asmc": 0.03, "mcmc": 0.03, "ss": 0.15, "lis": 0.15}.items():
        found = {split: summary[name]["splits"].get(split, 0) for split in expected}
        assert found == pytest.approx(expected, abs=within)
    assert summary["mcmc"]["log_marginal_likelihood"] is None
    assert len(compared[1]["split_differences"]) == 6
    for pair in compared[1]["split_differences"]:
        first, second = (summary[name]["splits"] for name in pair["methods"])
        gaps = [abs(first.get(split, 0) - second.get(split, 0)) for split in expected]
        assert pair["largest"] == pytest.approx(max(gaps))


def test_errors_are_measured_from_a_long_run_that_is_right(compared):
    record = compared[1]
    long = record["long_run"]
    assert long["budget"] == 4 * BUDGET
    assert abs(long["log_marginal_likelihood"] - exactly()[0]) < 5 * long["standard_error"]
    *shorter, full = record["summary"]["ss"]["curve"]
    gaps = [
        run["log_marginal_likelihood"] - long["log_marginal_likelihood"]
        for run in record["methods"]["ss"]
    ]
    assert full["log_z_error"]["value"] == pytest.approx(math.hypot(*gaps) / math.sqrt(2))
    assert [p["proposals"] for p in shorter] == pytest.approx([BUDGET / 16, BUDGET / 4], rel=0.2)
    assert record["summary"]["mcmc"]["curve"][-1]["split_error"]["value"] < 0.05
    assert "Error against time" in (compared[0] / "out/report.html").read_text("utf-8")


def test_only_chains_are_judged_as_chains(compared):
    summary, runs = compared[1]["summary"], compared[1]["methods"]["mcmc"]
    assert summary["asmc"]["convergence"] is None
    found = summary["mcmc"]["convergence"]
    assert found["asdsf"] == pytest.approx(max(run["diagnostics"]["asdsf"] for run in runs))
    assert found["min_ess"] == pytest.approx(min(run["diagnostics"]["min_ess"] for run in runs))
    assert not any("converged" in warning for warning in compared[1]["warnings"])


def test_the_psrf_is_gelman_and_rubins():
    # Each chain's variance is 1, and that of their means is 2.
    chains = np.array([[0.0, 1.0, 2.0], [2.0, 3.0, 4.0]])
    assert scale_reduction(chains) == pytest.approx(math.sqrt(2 / 3 + 3 / 2 * 2))


def test_move_sets_stand_side_by_side_and_one_that_is_far_off_is_named():
    Path("stuck.py").write_text(
        "from asmc_bridge.plugin.moves import MoveSet, Weighted\n"
        "stuck = MoveSet('stuck', lambda *_: [Weighted('branch_scale', 1.0)])\n"
    )
    options = "--methods mcmc --chains 1 --islands 1 --budget 40000 --repeats 2 --seed 1"
    record = compare(f"five.fasta --model JC69 --plugin stuck.py --moves auto,stuck {options}")
    sets = {name: runs[0]["moves"]["set"] for name, runs in record["methods"].items()}
    assert sets == {"mcmc/auto": "auto", "mcmc/stuck": "stuck"}
    (warning,) = (text for text in record["warnings"] if "has not converged" in text)
    assert warning.startswith("mcmc/stuck") and "from that in the long run" in warning
    assert not any("never used" in text for text in record["warnings"])


def test_rare_splits_are_left_out_of_the_mean():
    difference = split_difference({3: 0.9, 5: 0.1, 6: 0.01}, {3: 0.6, 9: 0.02})
    assert (difference.largest, difference.mean) == pytest.approx((0.3, 0.2))


def test_repeats_that_find_other_trees_earn_a_warning(registry):
    def warnings(*noises):
        results = [make_result(make_sample(noise=noise)) for noise in noises]
        return list(discord([measure("made", "", results, registry, None)]))

    assert warnings(0.1, 0.1) == []
    assert "too short to be relied on" in warnings(0.1, 0.9)[0]


def test_distances_are_dendropys(compared):
    for run, _ in compared[1]["methods"].values():
        text = TRUE_TREE + run["consensus"]["newick"]
        trees = dendropy.TreeList.get(data=text, schema="newick", rooting="force-unrooted")
        assert run["distances"] == pytest.approx(
            {
                "partition_metric": treecompare.symmetric_difference(*trees),
                "robinson_foulds": treecompare.weighted_robinson_foulds_distance(*trees),
                "kuhner_felsenstein": treecompare.euclidean_distance(*trees) ** 2,
            },
            rel=1e-4,
        )


def test_a_run_is_what_asmc_run_gives_for_its_seed(compared):
    folder, record = compared
    run = record["methods"]["ss"][1]
    options = f"--method ss --budget {BUDGET} --seed {run['seed']} --threads 1 --out alone"
    assert asmc(f"run {folder}/five.nex {options}") == 0
    alone = json.loads(Path("alone/result.json").read_text())
    assert alone.keys() <= run.keys()
    for field in ("log_marginal_likelihood", "proposals", "best_tree", "settings", "data"):
        assert run[field] == alone[field]


def test_a_setting_goes_to_the_methods_that_use_it():
    options = "--methods ss,mcmc --steps 7 --chains 2 --budget 20000 --repeats 1 --no-curves"
    methods = compare(f"five.fasta --model JC69 {options}")["methods"]
    (ss,), (mcmc,) = methods.values()
    assert (ss["settings"]["steps"], mcmc["settings"]["chains"]) == (7, 2)


@pytest.mark.parametrize(("overhead", "rate"), [(0, 1e6), (2, 1e5), (0.3, 2e3), (25, 1e5)])
def test_a_budget_is_found_that_fills_the_time(overhead, rate):
    spent = []

    def time_of(budget):
        if budget < 10_000:
            raise InputError("too few")
        spent.append(overhead + budget / rate)
        return spent[-1]

    budget = budget_for(60, time_of)
    assert overhead + budget / rate == pytest.approx(60, rel=0.01)
    assert sum(spent) - overhead * len(spent) < 80


def test_equal_time_gives_a_faster_method_more_proposals(monkeypatch):
    def time(run_set, entry):
        return entry.settings.budget / {"ss": 20_000, "mcmc": 40_000}[entry.settings.method]

    monkeypatch.setattr("asmc_bridge.jobs.side_by_side.run_set.RunSet.time", time)
    record = compare(
        "five.fasta --model JC69 --methods ss,mcmc --seconds 1 --repeats 1 --no-curves"
    )
    proposals = [run["proposals"] for (run,) in record["methods"].values()]
    assert proposals == pytest.approx([20_000, 40_000], rel=0.1)
    assert (record["seconds"], record["budget"]) == (1, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--methods asmc,beast", "there is no method named 'beast'"),
        ("--methods ss,SS", "named twice"),
        ("--methods ss,,lis", "not a list of names"),
        ("--budget 1e5 --seconds 3", "not both"),
        ("--moves auto,AUTO", "named twice"),
        ("--moves auto,absent", "no move set named 'absent'"),
        ("--budget 0", "budget must be"),
        ("--seconds 0", "seconds must be"),
        ("--repeats 0", "repeats must be"),
        ("--seed -1", "seed must be"),
        ("--methods ss --particles 10", "--particles means nothing to ss"),
        ("--methods mcmc,ss --steps 500 --budget 2000", "too few proposals for ss"),
        ("--methods asmc,dasmc --beta 2", "both size the run"),
        ("--true-tree absent.nwk", "absent.nwk"),
        ("--true-tree four.nwk", "lacks the taxon 'e'"),
        ("--mrbayes-output absent", "there is neither absent.p nor absent.run1.p"),
        ("--output-burn-in 0.5", "--mrbayes-output"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, message, capsys):
    Path("four.nwk").write_text("(a,b,(c,d));")
    assert asmc(f"compare five.fasta --model JC69 --out out {options}") == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_method_that_cannot_do_the_model_is_refused_before_the_budget_is_sized(capsys):
    assert asmc("compare five.fasta --model HKY --methods asmc,csmc --out out") == 3
    assert "csmc does not support" in capsys.readouterr().err
    assert not Path("out").exists()


def test_only_force_replaces_a_comparison_and_nothing_replaces_a_run(capsys):
    options = "five.fasta --model JC69 --methods mcmc --budget 10000 --repeats 1 --no-curves"
    first = compare(f"{options} --seed 1")
    assert asmc(f"compare {options} --out out") == 2
    assert json.loads(Path("out/comparison.json").read_text()) == first
    assert compare(f"{options} --seed 2 --force")["seed"] == 2

    Path("out/comparison.json").rename("out/result.json")
    assert asmc(f"compare {options} --out out --force") == 2
    assert "another command's result.json" in capsys.readouterr().err
