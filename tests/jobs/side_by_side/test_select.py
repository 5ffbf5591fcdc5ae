"""`asmc select`: Bayes factors, the verdict, and what counts as the same data."""

import math
from dataclasses import replace
from pathlib import Path

import pytest
from scipy.special import expit

import asmc_bridge
from asmc_bridge.jobs.select.ranking import rank
from asmc_bridge.jobs.select.same_data import check_same_data
from made_results import make_result
from plugin_support import asmc
from side_by_side_support import ROWS, exactly, nexus, select

QUICK = "--reference prior --particles 8 --beta 0.5 --islands 2 --seed 1"


def test_bayes_factors_and_probabilities_are_the_exact_ones():
    rates = {"long": 1, "usual": 10, "short": 30}
    for name, rate in rates.items():
        Path(f"{name}.nex").write_text(nexus(rate=rate))
    record = select("long.nex usual.nex short.nex --seed 1")
    best, *others = record["models"]
    truth = {name: exactly(rate)[0] - exactly(10)[0] for name, rate in rates.items()}
    assert [model["name"] for model in record["models"]] == sorted(truth, key=truth.get)[::-1]
    for model in others:
        found, error = model["log_bayes_factor"], model["log_bayes_factor_error"]
        assert error == pytest.approx(math.hypot(best["standard_error"], model["standard_error"]))
        # On MrBayes's scale of 2 log B it would be rejected.
        assert abs(found - truth[model["name"]]) < 4 * error < abs(2 * found - truth[model["name"]])
    lower, upper = best["probability_interval"]
    assert abs(best["probability"] - 1 / sum(map(math.exp, truth.values()))) < upper - lower
    assert record["verdict"].startswith("The best model is usual.")
    assert "The best model is usual." in Path("out/report.html").read_text()


def test_one_model_under_two_names_cannot_be_ranked(capsys):
    record = select("five.fasta --models JC69,K2P --prior tratio=fixed(1) --seed 1")
    first, second = record["models"]
    assert (first["tied_with"], second["tied_with"]) == ([second["name"]], [first["name"]])
    assert second["log_bayes_factor"] < 0  # the runs are independent
    assert "The error is too large to rank" in capsys.readouterr().out


@pytest.mark.slow
def test_each_clock_gets_the_options_that_are_for_it():
    options = "--clock birthdeath --prior treeage=fixed(2) --branch-prior exponential(5)"
    record = select(f"five.fasta --model JC69 --clocks none,strict,igr {options} {QUICK}")
    models = {model["name"]: model["result"]["model"] for model in record["models"]}
    assert models["no clock"]["clock"] is None
    assert models["no clock"]["branch_priors"] == [{"name": "exponential", "arguments": [5]}]
    for rates in ("strict", "igr"):
        clock = models[f"{rates} clock"]["clock"]
        assert (clock["ages"], clock["rates"]) == ("birthdeath", rates)
        assert clock["root_age"] == {"name": "fixed", "arguments": [2]}


def ranked(**figures):
    results = {
        name: replace(make_result(standard_error=error), log_marginal_likelihood=log_evidence)
        for name, (log_evidence, error) in figures.items()
    }
    return rank(results, seed=0)


@pytest.mark.parametrize(
    ("lead", "words"),
    [(0.99, "too large to rank a above b"), (1.01, "positive"), (3.1, "is strong"), (900, "very")],
)
def test_the_verdict_turns_at_two_standard_errors(lead, words):
    selection = ranked(b=(-1000 - lead, 0.3), a=(-1000, 0.4))
    assert words in selection.verdict
    best = selection.models[0]
    assert best.probability == pytest.approx(expit(lead))
    assert best.probability_interval == pytest.approx(expit([lead - 0.98, lead + 0.98]), abs=0.01)


def test_a_noisy_model_further_down_is_a_rival_too():
    selection = ranked(a=(0, 0.1), b=(-2, 0.1), c=(-3, 2.0))
    assert [model.tied_with for model in selection.models] == [("c",), ("c",), ("a", "b")]
    assert "too large to rank a above c" in selection.verdict


def test_without_error_bars_nothing_is_ranked():
    selection = ranked(a=(0, None), b=(-9, None))
    assert "cannot be ranked" in selection.verdict
    assert selection.models[1].standard_error is selection.models[1].probability_interval is None


def changed(change):
    return {name: change(row) for name, row in ROWS.items()}


@pytest.mark.parametrize(
    "text",
    [
        nexus(rows=dict(reversed(ROWS.items()))),
        nexus(rows=changed(lambda row: row[::-1])),
        nexus(rows=changed(lambda row: row + "-")),
        nexus("exclude 9;", changed(lambda row: row + "A")),
        nexus("charset x=1-3; charset y=4-8; partition p=2:x,y; set partition=p; lset nst=2;"),
    ],
    ids=["taxa reordered", "sites reordered", "a gap", "a site excluded", "partitioned"],
)
def test_the_same_data_may_be_laid_out_otherwise(text):
    Path("one.nex").write_text(nexus())
    Path("two.nex").write_text(text)
    analyses = {name: asmc_bridge.load(f"{name}.nex") for name in ("one", "two")}
    assert check_same_data(analyses) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nexus(rows=ROWS | {"e": "ATGCACCT"}), "1 of the 8 sites of one are not in the other"),
        (nexus(rows=ROWS | {"e": "ATGCACCN"}), "1 of the 8 sites of two"),
        (nexus(rows=ROWS | {"b": ROWS["c"], "c": ROWS["b"]}), "3 of the 8 sites"),
        (nexus(rows=changed(lambda row: row + row[0])), "1 of the 9 sites of two"),
        (nexus("exclude 1-2;"), "2 of the 8 sites of one"),
        (nexus("delete e;"), "only one has the taxa e"),
        (nexus().replace("=dna", "=protein"), "two has protein data"),
    ],
    ids=["a cell", "an unknown", "rows swapped", "a site twice", "excluded", "deleted", "type"],
)
def test_different_data_are_refused(text, message, capsys):
    Path("one.nex").write_text(nexus())
    Path("two.nex").write_text(text)
    assert asmc("select one.nex two.nex --out out") == 2
    error = capsys.readouterr().err
    assert "not analyses of the same data" in error and message in error
    assert not Path("out").exists()


def test_another_coding_is_other_data(capsys):
    rows = {name: f"{number:03b}" for number, name in enumerate("abcde")}
    for coding in ("all", "variable"):
        text = nexus(f"lset coding={coding};", rows).replace("=dna", "=standard")
        Path(f"{coding}.nex").write_text(text.replace("statefreqpr=fixed(equal)", ""))
    assert asmc("select all.nex variable.nex") == 2
    assert "they differ in the coding" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model JC69", "it takes two models"),
        ("five.fasta", "named twice"),
        ("--models JC69,JC69", "named twice"),
        ("--models JC69,XYZ", "no substitution model named 'XYZ'"),
        ("--models JC69,K2P --model HKY", "not both"),
        ("--models JC69,K2P --method mcmc", "no marginal likelihood"),
        ("--models JC69,K2P --prior shape=exponential(1)", "none of the models has"),
        ("--clocks none,sundial", "sundial"),
        ("--clocks strict,igr --branch-prior exponential(1)", "add none to --clocks"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, message, capsys):
    assert asmc(f"select five.fasta {options} --out out") == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()
