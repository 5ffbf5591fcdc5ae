"""A run checks what is not built in, remembers a pass, and names its plugins."""

import hashlib
import json
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.jobs import checks
from asmc_bridge.plugin import moves as m
from asmc_bridge.plugin.likelihood import TreeEvaluator, twin_log_likelihood
from made_analyses import simulated
from plugin_support import QUICK, asmc, install
from simulation import sequences

SOURCE = """\
import math
from asmc_bridge.plugin import moves as m

@m.move("lengths")
def stretch(state, edge, step):
    log_factor = m.uniform(state) - 0.5
    return m.scale_lengths(state, math.exp(log_factor)) * (m.taxon_count(state) <= {most})
"""
RUN = f"--model JC69 {QUICK} --force --out out"
USE = "--plugin mine.py --move stretch=0.1"
SIZES = {"reference": "prior", "particles": 8, "beta": 0.5, "islands": 1, "seed": 1}


@pytest.fixture(autouse=True)
def nothing_remembered(folder, monkeypatch, brief_checks):
    monkeypatch.setattr(checks, "passes_folder", lambda: folder / "passes")


def record():
    return json.loads(Path("out/result.json").read_text())


def test_a_pass_holds_for_one_code_and_one_size(capsys):
    def checked(file):
        status = asmc(f"run {file} {RUN} {USE}")
        return status, "Checking the move 'stretch'" in capsys.readouterr().err

    rows = sequences(simulated(9, 20).partitions[0].characters)
    Path("nine.fasta").write_text("".join(f">t{i}\n{row}\n" for i, row in enumerate(rows)))
    Path("mine.py").write_text(SOURCE.format(most=8))
    assert checked("five.fasta") == (0, True)
    first = record()
    assert checked("five.fasta") == (0, False)
    assert record()["log_marginal_likelihood"] == first["log_marginal_likelihood"]
    assert not any("stretch" in warning for warning in first["warnings"])
    assert checked("nine.fasta") == (1, True)
    Path("mine.py").write_text(SOURCE.format(most=4))
    assert checked("five.fasta") == checked("five.fasta") == (1, True)


@pytest.mark.parametrize(
    "command",
    [
        f"run five.fasta {RUN}",
        "compare five.fasta --model JC69 --methods mcmc --budget 2000 --no-curves --out out",
        f"select five.fasta --models JC69,K2P {QUICK} --out out",
    ],
    ids=lambda command: command.split()[0],
)
def test_a_wrong_move_stops_a_command_unless_it_is_told_not_to_check(command, capsys):
    Path("mine.py").write_text(SOURCE.format(most=0))
    assert asmc(f"{command} {USE}") == 1
    assert "--no-check" in capsys.readouterr().err
    assert not Path("out").exists()
    assert asmc(f"{command} {USE} --no-check") == 0
    (file,) = Path("out").glob("*.json")
    assert "'stretch' was not checked" in " ".join(json.loads(file.read_text())["warnings"])


def run(function, **options):
    analysis = asmc_bridge.load("five.fasta", model="JC69", move_weights={"mine": 0.2})
    move = m.move("lengths", name="mine")(function)
    return asmc_bridge.run(analysis, plugins=[move], **SIZES, **options)


def scaling(share, uniform=m.uniform):
    return lambda state, *_: share * m.scale_lengths(state, math.exp(uniform(state) - 0.5))


def test_closures_of_the_same_code_are_told_apart():
    run(scaling(1.0))
    with pytest.raises(asmc_bridge.PluginError, match="failed its check"):
        run(scaling(0.0))


def test_the_check_changes_no_result_even_of_a_move_that_uses_pythons_generator():
    def seeded(**options):
        random.seed(1)
        return run(scaling(1.0, lambda _: random.random()), threads=1, **options)

    assert np.array_equal(seeded().sample.lengths, seeded(check=False).sample.lengths)


def test_a_move_that_cannot_be_judged_runs_with_a_warning():
    for _ in range(2):  # the second time from memory
        assert "'mine' was not checked: only 0" in run(lambda *_: m.REJECT).warnings[0]


def test_an_evaluator_is_held_to_the_twin():
    def with_evaluator(factor):
        evaluator = TreeEvaluator("mine", lambda *given: factor * twin_log_likelihood(*given))
        sizes = SIZES | {"particles": 2, "sweeps": 1}
        return asmc_bridge.run(simulated(4, 30), plugins=[evaluator], likelihood="mine", **sizes)

    assert not any("mine" in warning for warning in with_evaluator(1.0).warnings)
    with pytest.raises(asmc_bridge.PluginError, match="and the numpy twin"):
        with_evaluator(1.001)


def test_a_prior_that_is_not_normalised_stops_a_run(registry):
    prior = replace(registry.priors.get("uniform"), name="flat", log_density=lambda values, a: 0.0)
    analysis = asmc_bridge.load(
        "five.fasta", model="K2P", priors={"tratio": "flat(1,3)"}, plugins=[prior]
    )
    with pytest.raises(asmc_bridge.PluginError, match=r"the prior 'flat'.* failed its check"):
        asmc_bridge.run(analysis, plugins=[prior], **SIZES)


def test_a_result_names_its_plugins_and_warns_of_an_idle_one(folder):
    Path("mine.py").write_text(SOURCE.format(most=8))
    Path("idle.py").write_text(SOURCE.format(most=8).replace("stretch", "rest"))
    Path("spare.py").write_text(SOURCE.format(most=8).replace("stretch", "wait"))
    install(folder, "spare", "spare")
    assert asmc(f"run five.fasta {RUN} {USE} --plugin idle.py") == 0
    plugins = {plugin["name"]: plugin for plugin in record()["plugins"]}
    for name, used in {"mine": ["move stretch"], "idle": [], "spare": []}.items():
        checksum = hashlib.sha256(Path(f"{name}.py").read_bytes()).hexdigest()
        assert [plugins[name][key] for key in ("sha256", "used", "built_in")] == [
            checksum,
            used,
            False,
        ]
        assert f"SHA-256 {checksum}" in Path("out/report.html").read_text("utf-8")
    assert plugins["native"]["built_in"] and plugins["native"]["used"]
    (warning,) = (text for text in record()["warnings"] if "never used" in text)
    assert "idle.py" in warning and "--move rest=WEIGHT" in warning
