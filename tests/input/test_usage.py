from importlib.metadata import version

import pytest

from asmc_bridge.cli import main


@pytest.mark.parametrize(
    ("argv", "hint"),
    [
        (["run", "x.nex", "--particle", "3"], "[--particles K]"),
        (["--seed=1", "run"], "asmc run: error: unrecognized arguments: --seed=1"),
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
