"""`asmc try-move`. tests/plugins/test_tutorial.py runs it on a plugin's move."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from asmc_bridge.jobs.try_move.verdict import gains, verdict
from plugin_support import asmc

TRY = "five.fasta --model JC69 --out out"


def verdicts(variances, seconds=(1, 1, 1, 1), bias=0.0, trials=300):
    """Of made-up runs, whose log Z has one normal error and whose splits have three."""
    generator, words = np.random.default_rng(0), Counter()
    for _ in range(trials):
        errors = bias + generator.normal(size=(4, 8, 4)) * np.sqrt(variances)[:, None, None]
        squares = np.stack([errors[..., 0] ** 2, (errors[..., 1:] ** 2).mean(axis=2)], axis=2)
        words[verdict(gains(squares, np.repeat(seconds, 8).reshape(4, 8)))[0]] += 1 / trials
    return words


def test_verdicts_are_seldom_wrong():
    assert verdicts([1, 1, 1, 1])["helps"] < 0.05
    assert verdicts([1, 0.2, 0.1, 0.2])["helps"] > 0.9
    assert verdicts([1, 3, 5, 10])["hurts"] > 0.9


def test_a_shorter_run_with_the_same_bias_is_no_gain():
    assert verdicts([1, 1, 1, 1], seconds=(1, 0.7, 0.7, 0.7), bias=100)["helps"] < 0.05


def test_nor_is_a_longer_run_whose_error_falls_steeply():
    assert verdicts([1, *[2**-3] * 3], seconds=(1, 2, 2, 2))["helps"] < 0.05


def test_the_gain_is_a_ratio_of_times_to_the_same_error():
    squares = np.array([[None, 4.0], [None, 8.0], [None, 2.0]], float)
    (gain,) = gains([squares, squares / 3], [[1.0] * 3, [2.0] * 3])
    assert gain.value == pytest.approx(1.5, rel=1e-4)
    assert gain.low < 1.5 < 3 < gain.high


def test_a_move_that_the_set_needs_helps(monkeypatch):
    monkeypatch.setattr("asmc_bridge.jobs.compare.contenders.budget_for", lambda *_: 8000)
    others = " ".join(f"--move {name}=0" for name in ("near_spr", "far_spr"))
    options = "--method mcmc --chains 1 --islands 1 --seed 1"
    assert asmc(f"try-move near_nni {TRY} {others} {options}") == 0
    trial = json.loads(Path("out/trial.json").read_text())
    without, *tried = trial["weights"]
    assert (without["weight"], without["time_share"], without["gain"]) == (0, 0, None)
    assert all(len(each["runs"]) == 8 and each["log_z_error"] is None for each in tried)
    assert trial["verdict"] == "helps"
    assert trial["best_weight"] in [each["weight"] for each in tried]
    assert sorted(path.name for path in Path("out").iterdir()) == trial["files"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("absent", "there is no move named 'absent'"),
        ("age_walk", "nothing to move"),
        ("near_nni --seconds 0", "seconds must be"),
        ("near_nni --repeats 2", "at least 3"),
        ("near_nni --weights 1,0", "positive number"),
        ("near_nni --weights one", "--weights"),
        ("near_nni --method csmc", "makes no moves"),
        ("fitted_nni --method mcmc", "needs a fitted reference"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, message, capsys):
    assert asmc(f"try-move {options} {TRY}") == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_wrong_move_is_not_tried(capsys):
    Path("mine.py").write_text(
        "from asmc_bridge.plugin import moves as m\n"
        "grow = m.move('lengths', name='grow')(lambda state, *_: m.scale_lengths(state, 1.1))\n"
    )
    assert asmc(f"try-move grow {TRY} --plugin mine.py") == 1
    assert "failed its check" in capsys.readouterr().err
    assert not Path("out").exists()
