"""`asmc run` and the Python API, as a user meets them."""

import json
import re
import subprocess
import sys

import pytest

import asmc_bridge
from asmc_bridge.chain.loop import visit
from asmc_bridge.cli import main
from support import FIXTURES

EXAMPLE = str(FIXTURES / "example.nex")
QUICK = ["--tolerance", "0.5", "--seed", "3", "--threads", "1"]


def test_the_command_and_the_api_give_one_result_and_neither_overwrites_it(tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["run", EXAMPLE, "--out", str(out), *QUICK]) == 0
    written = (out / "result.json").read_text()
    record = json.loads(written)
    assert f"{record['log_marginal_likelihood']:.2f}" in capsys.readouterr().out

    result = asmc_bridge.run(asmc_bridge.load(EXAMPLE), tolerance=0.5, seed=3)
    assert result.log_marginal_likelihood == record["log_marginal_likelihood"]
    assert result.standard_error == record["standard_error"] < 0.5

    assert main(["run", EXAMPLE, "--out", str(out), *QUICK]) == 2
    with pytest.raises(asmc_bridge.InputError, match="force"):
        asmc_bridge.save(result, out)
    assert (out / "result.json").read_text() == written


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--particles", "1"], "at least 2"),
        (["--tolerance", "nan"], "positive"),
        (["--time-limit", "soon"], "20m"),
        (["--budget", "1e6", "--time-limit", "5"], "both size the run"),
        (["--moves", "papr"], "did you mean paper"),
        (["--prior", "shape=beta(1)"], "positive numbers"),
        (["--prior", "statefreq=exponential(1)"], "proportions"),
    ],
)
def test_a_bad_option_is_explained_and_writes_nothing(tmp_path, capsys, flags, words):
    assert main(["run", EXAMPLE, "--out", str(tmp_path / "out"), *flags]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_help_starts_with_the_usual_flags_and_has_each_once(capsys):
    assert main(["run", "--help"]) == 0
    flags = re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.MULTILINE)
    assert flags[:4] == ["--model", "--partitions", "--out", "--tolerance"]
    assert "--particles" in flags
    assert len(flags) == len(set(flags))


def test_the_command_and_pytest_share_compiled_code():
    """pytest rewrites some libraries as it imports them, which must not change the cache's key."""
    script = "from asmc_bridge.chain.loop import visit; print(visit._cache._stamp.hex())"
    outside = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert outside.stdout.strip() == visit._cache._stamp.hex()
