import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asmc_bridge.analysis import toml
from asmc_bridge.analysis.notation import format_columns, parse_columns
from asmc_bridge.cli import main
from asmc_bridge.errors import InputError
from made_conversions import CASES, load, nexus, plain
from manual.reference import filled_in

BY_HAND = """
format_version = 1

[[analysis]]
taxa = ["a", "b b", "c"]
parameters = [{ name = "Kappa", role = "tratio", size = 1, prior = "exp(0.5)" }]

[[analysis.partitions]]
name = "gene"
datatype = "dna"
model = "K2P"
parameters = { tratio = "Kappa" }
sequences = { a = "ACGT", "b b" = "AC GA", c = "a{CT}-T" }
"""


@pytest.mark.parametrize("case", CASES)
def test_an_analysis_loads_back_identical(tmp_path, case):
    analyses = load(tmp_path / "in.nex", nexus(case))
    assert plain(load(tmp_path / "out.toml", toml.dumps(analyses))) == plain(analyses)


def test_a_file_written_by_hand_needs_few_keys(tmp_path):
    (analysis,) = load(tmp_path / "a.toml", BY_HAND)
    assert analysis.partitions[0].characters[2].tolist() == [1, 10, 15, 8]
    assert str(analysis.parameters[0].prior) == "exponential(0.5)"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "format_version 2.*upgrade"),
        ("format_version = 1", "", "format_version is missing"),
        ("model =", "modle =", r"analysis\[1\].partitions\[1\].modle is an unknown key.*model"),
        ("size = 1", 'size = "1"', r"parameters\[1\].size must be a whole number"),
        ("size = 1", "size = true", "must be a whole number"),
        ('"dna"', '"DNA "', "datatype must be one of"),
        ('"c"]', '"c", 4]', r"taxa\[4\] must be text"),
        ('a = "ACGT", ', "", "sequences.a is missing"),
        ("AC GA", "ACG", "has 3 sites"),
        ("{CT}", "{C!}", "unknown character at site 2"),
        ('model = "K2P"', 'model = "K2P"\ncolumns = "1-999999999999"', "more than the 4 sites"),
        ("taxa =", 'outgroup = "z"\ntaxa =', "outgroup names 'z'"),
        ('"gene"', "gene", "not valid TOML.*line 9"),
    ],
)
def test_mistakes_name_the_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"a.toml: .*{message}"):
        load(tmp_path / "a.toml", BY_HAND.replace(old, new))


@settings(derandomize=True)
@given(st.lists(st.integers(1, 12)))
def test_columns_read_back(columns):
    assert parse_columns(format_columns(np.array(columns)), len(columns)).tolist() == columns


def test_convert_reports_each_command_and_keeps_every_analysis(tmp_path, capsys):
    source, out = tmp_path / "in.nex", tmp_path / "new" / "analysis.toml"
    more = "begin mrbayes;\nlset nst=6;\nshowmodel;\npropset NNI(Tau,V)$prob=3;\nmcmc;\nend;\n"
    analyses = load(source, nexus("hky") + more)
    assert main(["convert", str(source), "-o", str(out)]) == 0
    assert [a.partitions[0].model for a in analyses] == ["HKY", "GTR"]
    assert plain(load(out, out.read_text())) == plain(analyses)
    report = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in report if "lset" in line] == ["used", "used"]
    assert [line.split()[0] for line in report if "showmodel" in line] == ["ignored"]


def test_convert_reports_what_is_unsupported_and_writes_nothing(tmp_path, capsys):
    source, out = tmp_path / "in.nex", tmp_path / "analysis.toml"
    source.write_text(nexus("k2p").replace("mcmc", "lset parsmodel=yes;\nmcmc"))
    assert main(["convert", str(source), "-o", str(out)]) == 3
    statuses = {line.split()[0] for line in capsys.readouterr().out.splitlines()}
    assert {"used", "unsupported"} <= statuses
    assert not out.exists()


def test_convert_overwrites_only_when_forced(tmp_path, capsys):
    source, out = tmp_path / "in.nex", tmp_path / "analysis.toml"
    source.write_text(nexus("default"))
    out.write_text("mine")
    assert main(["convert", str(source), "-o", str(out)]) == 2
    assert "--force" in capsys.readouterr().err
    assert out.read_text() == "mine"
    assert main(["convert", str(source), "-o", str(out), "--force"]) == 0
    assert out.read_text().startswith("format_version = 1")


def test_convert_never_overwrites_its_input(tmp_path, capsys):
    source = tmp_path / "in.nex"
    source.write_text(nexus("default"))
    assert main(["convert", str(source), "-o", str(source), "--force"]) == 2
    assert "this is the input" in capsys.readouterr().err
    assert source.read_text() == nexus("default")


def test_the_example_in_the_manual_loads(tmp_path):
    example = filled_in("input.md").split("```toml")[1].split("```")[0]
    (analysis,) = load(tmp_path / "a.toml", example)
    assert (len(analysis.taxa), analysis.sites) == (4, 8)


@pytest.mark.parametrize("flag", ["--partitions", "--constraint", "--tip-dates", "--plugin"])
def test_convert_never_overwrites_a_file_that_an_option_names(tmp_path, capsys, flag):
    source, other = tmp_path / "in.nex", tmp_path / "other.py"
    source.write_text(nexus("default"))
    other.write_text("from asmc_bridge.plugin.moves import MoveSet\nmine = MoveSet('mine', list)\n")
    assert main(["convert", str(source), flag, str(other), "-o", str(other), "--force"]) == 2
    assert "this is the input" in capsys.readouterr().err
