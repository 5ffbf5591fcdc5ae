"""The functions that do what the commands do, and the arguments that they refuse."""

import json

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge import InputError
from asmc_bridge.cli import main
from asmc_bridge.output.report import page

QUICK = {"seed": 1, "threads": 1}


def test_run_takes_a_path_with_options_and_a_budget_as_a_float(folder):
    analysis = asmc_bridge.load("five.fasta", model="JC69")
    loaded = asmc_bridge.run(analysis, method="mcmc", budget=3000, **QUICK)
    direct = asmc_bridge.run(
        folder / "five.fasta", model="JC69", method="mcmc", budget=3e3, **QUICK
    )
    assert direct.settings == loaded.settings and type(direct.settings.budget) is int
    np.testing.assert_array_equal(direct.sample.lengths, loaded.sample.lengths)


@pytest.mark.parametrize(
    ("name", "arguments", "keywords", "message"),
    [
        ("run", ["five.fasta"], {"tolerence": 1}, "did you mean tolerance"),
        ("run", ["five.fasta"], {"xyz": 1}, "it takes .*model.*seed"),
        ("run", ["five.fasta"], {"budget": 2.5}, "budget must be a whole number, not 2.5"),
        ("run", ["five.fasta"], {"tolerance": "1"}, "tolerance must be a number"),
        ("run", ["five.fasta"], {"method": "smc"}, "one of asmc, "),
        ("run", ["five.fasta"], {"progress": True}, "must be a function"),
        ("run", ["five.fasta"], {"plugins": "a.py"}, "must be a list"),
        ("run", [3], {}, "give the path of a file"),
        ("run", [], {}, r"call run\(analysis, \*"),
        ("load", ["five.fasta"], {"modle": "JC69"}, "did you mean model"),
        ("load", ["five.fasta"], {"priors": "shape=fixed(1)"}, "a dict from text to text"),
        ("load_all", ["five.fasta"], {"model": 3}, "model must be text"),
        ("save", ["five.fasta", "out"], {}, "must be a Result or"),
        ("summarise", ["five.fasta"], {}, "must be a Result"),
        ("read_result", [None], {}, "must be text or a path"),
        ("compare", ["five.fasta"], {"methods": "asmc,mcmc"}, "must be a list"),
        ("compare", ["five.fasta"], {"methods": []}, "methods is empty"),
        ("compare", ["five.fasta"], {"method": "ss"}, "did you mean methods"),
        ("select", [[]], {}, "nothing to select"),
        ("select", ["five.fasta"], {"models": ["HKY"]}, "it takes two models"),
        ("score", ["five.fasta", 3], {}, "trees must be"),
        ("simulate", [], {"taxa": 4, "sites": 9, "kind": "x"}, "one of nonclock"),
        ("simulate", [], {"taxa": 4, "sites": 9, "tree": "x"}, "not both"),
        ("resume", ["."], {}, "holds no checkpoint"),
    ],
)
def test_a_wrong_argument_is_told_what_would_work(folder, name, arguments, keywords, message):
    with pytest.raises(InputError, match=message):
        getattr(asmc_bridge, name)(*arguments, **keywords)
    assert [path.name for path in folder.iterdir()] == ["five.fasta"]


def test_an_analysis_is_not_changed_by_options(folder):
    analysis = asmc_bridge.load("five.fasta", model="JC69")
    with pytest.raises(InputError, match="give model to load"):
        asmc_bridge.run(analysis, model="HKY")
    with pytest.raises(InputError, match="give model to load"):
        asmc_bridge.select(analysis, models=["JC69", "HKY"])
    with pytest.raises(TypeError):
        asmc_bridge.run(analysis, tolerence=1)


def test_simulate_and_score_give_what_the_commands_do(folder, capsys):
    simulation = asmc_bridge.simulate(taxa=5, sites=4e1, seed=3)
    assert main(["simulate", "--taxa", "5", "--sites", "40", "--seed", "3", "--out", "s"]) == 0
    assert (folder / "s/alignment.fasta").read_text() == simulation.fasta
    assert (folder / "s/true.nwk").read_text().strip() == simulation.newick
    assert main(["score", "s/alignment.fasta", "--model", "JC69", "--trees", "s/true.nwk"]) == 0
    printed = capsys.readouterr().out.split()[-2:]
    (score,) = asmc_bridge.score("s/alignment.fasta", "s/true.nwk", model="JC69")
    assert score[1:] == pytest.approx(list(map(float, printed)), abs=1e-6)
    (same,) = asmc_bridge.score(simulation.analysis, ["s/true.nwk"])
    assert same.log_likelihood == score.log_likelihood


@pytest.mark.slow
def test_compare_and_select_give_what_the_commands_do(folder):
    flags = ["--budget", "4000", "--seed", "1", "--threads", "1"]
    models = [asmc_bridge.load("five.fasta", model=model) for model in ("JC69", "K2P")]
    comparison = asmc_bridge.compare(
        models[0], methods=["ss", "mcmc"], repeats=1, budget=4e3, **QUICK
    )
    selection = asmc_bridge.select(models, method="ss", budget=4e3, **QUICK)
    assert [path.name for path in folder.iterdir()] == ["five.fasta"]

    own = ["--model", "JC69", "--methods", "ss,mcmc", "--repeats", "1"]
    assert main(["compare", "five.fasta", *own, *flags]) == 0
    asmc_bridge.save(comparison, "saved")
    ours, theirs = (
        json.loads((folder / name / "comparison.json").read_text())["summary"]
        for name in ("saved", "five.compare")
    )
    for point in (p for method in (*ours.values(), *theirs.values()) for p in method["curve"]):
        del point["seconds"]
    assert ours == theirs
    assert "splits" in comparison.figures()
    assert comparison.methods["mcmc"].runs[0].result.splits()["probability"].max() > 0

    asmc_bridge.select(
        "five.fasta", models=["JC69", "K2P"], method="ss", budget=4e3, out="s", **QUICK
    )
    record = json.loads((folder / "s/selection.json").read_text())
    assert {model["name"]: model["log_marginal_likelihood"] for model in record["models"]} == {
        model.name: model.result.log_marginal_likelihood for model in selection.models
    }
    assert "bayes-factors" in selection.figures()


@pytest.mark.slow
def test_an_outcome_is_not_lost_to_files_that_nobody_asked_for(folder, monkeypatch):
    monkeypatch.setattr(page, "_plotly_script", lambda: 1 / 0)
    options = {"model": "JC69", "methods": ["mcmc"], "repeats": 1, "budget": 2000} | QUICK
    assert list(asmc_bridge.compare("five.fasta", **options).methods) == ["mcmc"]
    with pytest.raises(asmc_bridge.PluginError, match="could not be made"):
        asmc_bridge.compare("five.fasta", out="out", **options)


@pytest.mark.slow
def test_resume_returns_the_result(folder):
    flags = ["--model", "JC69", "--tolerance", "1", "--threads", "1"]
    assert main(["run", "five.fasta", *flags]) == 0
    assert asmc_bridge.resume("five.asmc").settings.tolerance == 1
    assert asmc_bridge.resume("five.asmc", tolerance=0.5).settings.tolerance == 0.5
