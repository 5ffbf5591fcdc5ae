"""Which rounds count, and what an unfinished run gives."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from asmc_bridge.estimators.fitted.pooling import rounds_that_count
from asmc_bridge.output.progress import ProgressDisplay
from asmc_bridge.smc.bennett import Pairs
from interrupting import Cut, written
from plugin_support import asmc

RUN = "run five.fasta --model JC69 --seed 1 --threads 1 --out"


def doubling_rounds(log_evidences):
    rng, rounds = np.random.default_rng(0), []
    for number, log_evidence in enumerate(log_evidences):
        pairs = 32 << number
        gains = log_evidence + rng.normal([[-0.5], [0.5]], 1, (2, pairs))
        chains = np.arange(pairs) % 32
        rounds.append(SimpleNamespace(number=number, tours=pairs, pairs=Pairs(*gains, chains)))
    return rounds


@pytest.mark.parametrize(
    ("log_evidences", "counted"),
    [([0], [0]), ([0, 0], [1]), ([0, 0, 0], [1, 2]), ([0] * 5, [3, 4]), ([0, 0, 0, 0, 1], [4])],
)
def test_early_rounds_do_not_count_nor_those_before_a_late_peak(log_evidences, counted):
    assert [one.number for one in rounds_that_count(doubling_rounds(log_evidences))] == counted


def cut_in(monkeypatch, start, out):
    def show(display, stage, *_):
        if stage.startswith(start):
            raise Cut

    with monkeypatch.context() as patch, pytest.raises(Cut):
        patch.setattr(ProgressDisplay, "__call__", show)
        asmc(f"{RUN} {out}")


def test_an_unfinished_run_gives_what_it_has_and_can_still_be_finished(folder, monkeypatch, caplog):
    cut_in(monkeypatch, "round 3", "cut")
    assert asmc("resume cut --so-far") == 0
    early = json.loads(Path("cut/result.json").read_text())
    assert early["diagnostics"]["rounds"] == 2
    assert "unfinished run" in early["warnings"][0]

    assert asmc("resume cut") == asmc(f"{RUN} whole") == 0
    assert written(folder / "cut") == written(folder / "whole")
    final = written(folder / "whole")[0]
    gap = early["log_marginal_likelihood"] - final["log_marginal_likelihood"]
    assert 0 < abs(gap) < 4 * early["standard_error"]
    assert "done again" not in caplog.text


def test_before_its_first_round_it_has_nothing_to_give(folder, monkeypatch, capsys):
    cut_in(monkeypatch, "round 1", "cut")
    assert asmc("resume cut --so-far") == 2
    assert "not come far enough" in capsys.readouterr().err
    assert not Path("cut/result.json").exists()
