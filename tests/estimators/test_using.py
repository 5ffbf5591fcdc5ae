"""What holds for every method: plugins, threads, the command, and clear refusals."""

import json
import math
import re
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.analysis.description import MoveSetting
from asmc_bridge.cli import main
from asmc_bridge.plugin import moves as m
from asmc_bridge.settings import Method
from made_analyses import constrained, simulated
from made_clocks import clocked
from manual.reference import filled_in
from plugin_support import FASTA
from support import needs_beagle

METHODS = get_args(Method)


@m.move("lengths", compiled=False)
def nudge(state, edge, step):
    log_factor = m.uniform(state) - 0.5
    m.set_length(state, edge, m.length(state, edge) * math.exp(log_factor))
    return log_factor


def run(analysis, method, **settings):
    sizes = {"budget": 1200, "islands": 2, "reference": "prior", "seed": 1}
    sizes |= {"steps": 3} if method in ("subsampling", "ss", "lis") else {}
    return asmc_bridge.run(analysis, method=method, **sizes | settings)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "csmc"])
def test_a_plugins_move_is_used_and_threads_change_nothing(method):
    analysis = replace(simulated(5, 20), move_settings=(MoveSetting("nudge", 1.0),))
    one, two = (run(analysis, method, plugins=[nudge], threads=threads) for threads in (1, 2))
    assert any(move.name == "nudge(V)" and move.accepted for move in one.moves)
    assert (one.log_marginal_likelihood, one.moves) == (two.log_marginal_likelihood, two.moves)
    assert np.array_equal(one.sample.lengths, two.sample.lengths)


def test_threads_that_share_one_islands_forests_change_nothing():
    one, two = (run(simulated(5, 20), "csmc", budget=20_000, islands=1, threads=t) for t in (1, 2))
    assert one.log_marginal_likelihood == two.log_marginal_likelihood
    assert np.array_equal(one.sample.lengths, two.sample.lengths)


@needs_beagle
@pytest.mark.parametrize("method", ["csmc", "subsampling"])
def test_the_methods_that_make_their_own_kernels_agree_under_beagle(method):
    theirs = run(simulated(5, 20), method, likelihood="beagle")
    ours = run(simulated(5, 20), method, precision="double")
    assert theirs.log_marginal_likelihood == pytest.approx(ours.log_marginal_likelihood, abs=1e-6)


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        (simulated(5, 20, "HKY"), r"free parameters \(Tratio, Pi\)"),
        (constrained(simulated(5, 20), (1, 2)), "constraints"),
        (clocked(simulated(5, 20), rates="igr"), "the relaxed clock igr"),
    ],
)
def test_csmc_refuses_what_it_cannot_do(analysis, words):
    with pytest.raises(asmc_bridge.UnsupportedError, match=words):
        run(analysis, "csmc")


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "five.fasta").write_text(FASTA)
    (tmp_path / "falling.txt").write_text("0.5 0.2 1")
    return lambda flags: main(f"run five.fasta --model JC69 --out out --seed 1 {flags}".split())


@pytest.mark.parametrize("method", METHODS)
def test_the_command_writes_the_result_and_the_manual_has_its_figures(command, tmp_path, method):
    assert command(f"--method {method} --budget 5e3") == 0
    record = json.loads((tmp_path / "out/result.json").read_text())
    assert record["method"] == method
    assert (record["log_marginal_likelihood"] is None) == (method == "mcmc")
    documented = re.findall(r"`(\w+)`", filled_in("choosing.md"))
    assert record["diagnostics"] and set(record["diagnostics"]) <= set(documented)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--method ss --particles 10", "ss has no use for --particles"),
        ("--method mcmc --reference fitted", "mcmc has no use for --reference fitted"),
        ("--method lis --tolerance 0.5", "lis has no use for --tolerance"),
        ("--method dasmc --beta 2 --budget 1e5", "both size the run"),
        ("--method dsmc --steps 9 --particles 9 --sweeps 9 --budget 1e5", "leave one out"),
        ("--method dsmc --schedule falling.txt", "must rise"),
        ("--method dsmc --schedule five.fasta", "nothing but numbers"),
        ("--method dsmc --schedule absent.txt", "cannot read"),
        ("--method mcmc --burn-in 1", "below 1"),
        ("--budget 1.5", "not a whole number"),
        ("--method ss --budget 50", "give --budget"),
    ],
)
def test_bad_flags_are_explained_and_write_nothing(command, tmp_path, capsys, flags, words):
    assert command(flags) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
