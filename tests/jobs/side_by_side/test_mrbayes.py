"""MrBayes in a comparison: run by us, or read from its files and held to its own summaries."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.summary.splits import split_pattern
from asmc_mrbayes.program import PROGRAM
from asmc_mrbayes.program.stones import Stones
from plugin_support import asmc
from side_by_side_support import ROWS, compare, exactly, nexus
from support import needs_mb

COMMANDS = """set seed=1 swapseed=1 usebeagle=no; lset nst=2;
mcmc ngen=1990 samplefreq=10 diagnfreq=500 nchains=3 filename=m; sumt minpartfreq=0;
ss ngen=2200 nsteps=10 samplefreq=20 nchains=1 filename=s;"""
BESIDE = "--methods mcmc --budget 10000 --repeats 1 --no-curves"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mb")
    (folder / "made.nex").write_text(nexus(COMMANDS))
    (folder / "five.nex").write_text(nexus("lset nst=2;"))
    done = subprocess.run(["mb", "made.nex"], cwd=folder, input=b"", capture_output=True)
    return folder, done.stdout.decode()


@pytest.fixture
def screen(made, folder):
    """What MrBayes printed. Its files are in the working folder."""
    shutil.copytree(made[0], folder, dirs_exist_ok=True)
    return made[1]


def read(prefix):
    return PROGRAM.read(asmc_bridge.load("five.nex"), Path(prefix), 0.25)


def rows(name):
    return [line.split() for line in Path(name).read_text().splitlines()[2:]]


@pytest.mark.slow
@needs_mb
def test_mb_is_run_on_the_same_analysis_with_the_same_budget():
    Path("five.nex").write_text(nexus("ssp nsteps=20;"))
    record = compare("five.nex --methods mrbayes --budget 60000 --repeats 2 --seed 1 --no-curves")
    runs, summary = record["methods"]["mrbayes"], record["summary"]["mrbayes"]
    assert [run["proposals"] for run in runs] == pytest.approx([60_000] * 2, rel=0.1)
    assert "20 steps" in summary["note"]
    mean, sd = summary["log_marginal_likelihood"].values()
    assert sd > 0 and abs(mean - exactly()[0]) < 0.3 < abs(mean - exactly(rate=30)[0])
    expected = {split_pattern(split, 5): share for split, share in exactly()[1].items()}
    found = {split: summary["splits"].get(split, 0) for split in expected}
    assert found == pytest.approx(expected, abs=0.08)
    assert not any("log likelihoods" in warning for warning in record["warnings"])


@needs_mb
def test_splits_are_those_of_sumt(screen):
    record = compare(f"five.nex --mrbayes-output m {BESIDE}")
    patterns = dict(rows("m.parts"))
    expected = {patterns[row[0]]: float(row[2]) for row in rows("m.tstat")}
    assert record["summary"]["mrbayes"]["splits"] == pytest.approx(expected, abs=1e-6)
    rows_shared = [row for row in rows("m.tstat") if float(row[5]) >= 0.1]
    spreads, found = (
        [float(row[3]) for row in rows_shared],
        record["summary"]["mrbayes"]["convergence"],
    )
    assert [found["asdsf"], found["max_sdsf"]] == pytest.approx(
        [np.mean(spreads), max(spreads)], abs=1e-5
    )
    assert any("mrbayes has not converged: " in warning for warning in record["warnings"])
    for run in record["methods"]["mrbayes"]:
        assert (run["proposals"], run["particles"]) == (3 * 1990, 150)
        assert run["log_marginal_likelihood"] is run["seconds"] is None
        assert not any("log likelihoods" in warning for warning in run["warnings"])


@needs_mb
@pytest.mark.parametrize("prefix", ["s", "s.run2.t"])
def test_log_z_is_what_ss_printed(screen, prefix):
    table = screen.partition("Marginal likelihood (ln)")[2].partition("Mean")[0]
    printed = [float(word) for word in re.findall(r"-\d+\.\d+", table)]
    runs = read(prefix)
    assert [run.log_marginal_likelihood for run in runs] == pytest.approx(printed, abs=0.006)
    assert all(int(draw.label) <= 200 for run in runs for draw in run.chains[0])
    assert "splits are rough" in runs[0].warnings[0]


@needs_mb
@pytest.mark.parametrize("name", ["m.run2.p", "m.run2.t"])
def test_a_half_written_last_line_is_left_out(screen, name):
    whole = {draw.label: draw for draw in read("m")[1].chains[0]}
    text = Path(name).read_text().removesuffix("end;\n")
    start = text.rindex("\n", 0, -1) + 1
    for end in [*range(start, len(text) - 8, 23), *range(len(text) - 8, len(text) - 1)]:
        Path(name).write_text(text[:end])
        last = read("m")[1].chains[0][-1]
        assert last.label == "1980"
        assert np.array_equal(last.values, whole["1980"].values)


@needs_mb
def test_an_unfinished_stepping_stone_gives_no_log_z(screen):
    Path("s.ss").write_text(Path("s.ss").read_text()[:-15])
    for run in read("s"):
        assert run.log_marginal_likelihood is None
        assert "stops after 9 steps" in run.warnings[0]


@needs_mb
def test_a_run_left_over_from_another_command_is_pointed_out(screen):
    assert read("m")[0].warnings == ()
    for ending in "pt":
        text = Path(f"m.run2.{ending}").read_text()
        Path(f"m.run3.{ending}").write_text(text.replace("[ID: ", "[ID: 1"))
    assert "different MrBayes commands" in read("m")[0].warnings[0]


@pytest.mark.parametrize("alpha", [0.2, 0.3, 0.4, 1.0])
@pytest.mark.parametrize("steps", [3, 10, 50, 100, 196])
def test_only_all_the_steps_count_as_complete(steps, alpha):
    rising = tuple(np.round((np.arange(steps) / steps) ** (1 / alpha), 4).tolist())
    for powers in (rising, rising[::-1]):
        complete = [n for n in range(steps + 1) if Stones(powers[:n], ()).complete]
        assert complete == [steps]


@pytest.mark.slow
@needs_mb
def test_samples_of_another_analysis_are_found_out(screen, capsys):
    Path("other.nex").write_text(nexus("lset nst=2;", ROWS | {"a": "TTTTACGA"}))
    record = compare(f"other.nex --mrbayes-output m {BESIDE}")
    assert any("other data or another model" in warning for warning in record["warnings"])

    for commands in ("", "lset nst=2; constraint odd = b e; prset topologypr=constraints(odd);"):
        Path("other.nex").write_text(nexus(commands))
        assert asmc(f"compare other.nex --mrbayes-output m {BESIDE}") == 2
        assert "another model" in capsys.readouterr().err


def test_a_missing_or_failing_mb_is_explained(folder, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(folder))
    command = "compare five.fasta --methods mrbayes --budget 1e4 --out out"
    assert asmc(command) == 2
    assert "no mb on the PATH" in capsys.readouterr().err

    Path("mb").write_text("#!/bin/sh\necho Could not allocate the chains\nexit 1\n")
    Path("mb").chmod(0o755)
    assert asmc(command) == 3
    assert "Could not allocate the chains" in capsys.readouterr().err
    assert not Path("out").exists()
