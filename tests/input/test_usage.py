import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest

from asmc_bridge.cli import main
from asmc_bridge.compiled import NUMBA_SERIES
from nexus_support import data_block
from plugin_support import FASTA
from support import ROOT


@pytest.mark.parametrize(
    ("argv", "hint"),
    [
        (["run", "x.nex", "--particle", "3"], "usage: asmc run FILE"),
        (["--seed=1", "run"], "asmc run: error: unrecognized arguments: --seed=1"),
        (["run", "x.nex", "--partition", "p"], "did you mean --partitions?"),
        (["run", "x.nex", "--modle=GTR"], "did you mean --model?"),
        (["run", "x.nex", "-seed", "1"], "did you mean --seed?"),
        ([], "COMMAND"),
    ],
)
def test_a_wrong_flag_shows_the_usage_of_its_command(argv, hint, capsys):
    assert main(argv) == 2
    assert hint in capsys.readouterr().err


def test_score_explains_a_tree_that_the_prior_rules_out(tmp_path, capsys):
    data, trees = tmp_path / "four.fasta", tmp_path / "trees.nwk"
    data.write_text(">a\nAC\n>b\nAC\n>c\nAT\n>d\nGT\n")
    trees.write_text("((a:.1,b:.1):.1,c:.1,d:.1);\n((a:.1,b:.1):5,c:.1,d:.1);\n")
    assert main(["score", str(data), "--trees", str(trees), "--branch-prior", "uniform(0,1)"]) == 0
    assert "1 of 2 have prior probability 0" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flag", "shown"), [("--help", "--version"), ("--version", version("asmc-bridge"))]
)
def test_the_version_is_on_offer(flag, shown, capsys):
    assert main([flag]) == 0
    assert shown in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "mistake", "advice"),
    [
        ("odd.fasta", "--outgroup Homo_sapiens_(x)", r"(--outgroup .*) \?"),
        ("five.fasta --clock uniform", "--prior treeagepr=gamma(2,1)", "write (--prior .*?'),"),
        ("five.fasta --clock uniform", "--prior treeagepr=gamma(2,1)", "ours, (--prior .*)"),
        ("five.fasta --clock uniform --branch-prior exp(1)", "", "add (--clock none)"),
        ("five.fasta --partitions list", "", r"give (--model \+G)"),
        ("sets(1).nex", "--model JC69", "give (--partitions .*)"),
    ],
)
def test_advice_can_be_pasted_into_a_shell(command, mistake, advice, folder, capsys):
    Path("odd.fasta").write_text(FASTA.replace(">a", ">Homo_sapiens_(it's)"))
    Path("list").write_text("HKY, all = 1-20")
    sets = "begin sets; charpartition p = HKY+G: 1-2, GTR: 3-4; end;"
    Path("sets(1).nex").write_text(data_block(["ACGT", "ACGA", "TCGA"]) + sets)
    main(["convert", *command.split(), *mistake.split()])
    pasted = re.search(advice, capsys.readouterr().err)[1]
    shell = subprocess.run(["sh", "-c", f"printf '%s\\n' {pasted}"], capture_output=True, text=True)
    assert (shell.returncode, shell.stderr) == (0, "")
    assert main(["convert", *command.split(), *shell.stdout.splitlines()]) == 0


@pytest.mark.parametrize(
    ("before", "environment", "message"),
    [
        ("", {"NUMBA_DISABLE_JIT": "1"}, "unset NUMBA_DISABLE_JIT"),
        ("import numba; numba.__version__ = '0.99.0'", {}, f"needs numba {NUMBA_SERIES}"),
    ],
)
def test_a_numba_that_cannot_serve_is_named(before, environment, message, folder):
    Path("tree").write_text("((a:1,b:1):1,c:1,(d:1,e:1):1);")
    code = f"{before}\nimport sys, asmc_bridge.cli\nsys.exit(asmc_bridge.cli.main())"
    command = [sys.executable, "-c", code, "score", "five.fasta", "--trees", "tree"]
    run = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert run.returncode == 3
    assert message in run.stderr
    assert "Traceback" not in run.stderr


def test_pip_is_held_to_the_series_of_numba_that_is_checked_for():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    after = f"0.{int(NUMBA_SERIES.partition('.')[2]) + 1}"
    assert f"numba>={NUMBA_SERIES},<{after}" in project["dependencies"]
