"""`asmc simulate` and `asmc distance`, as a user runs them."""

import json
from pathlib import Path

import pytest

import asmc_bridge
from plugin_support import asmc

SIMULATE = "simulate --taxa 6 --sites 40 --model HKY+I+G --prior kappa=fixed(3)"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {path.name: path.read_text() for path in Path(folder).iterdir()}


def table(capsys):
    return [line.split("\t") for line in capsys.readouterr().out.splitlines()[1:]]


def test_the_recorded_seed_repeats_a_simulation_that_a_run_can_read():
    assert asmc(f"{SIMULATE} --out first") == 0
    record = json.loads(contents("first")["simulation.json"])
    assert record["values"].keys() == {"tratio", "statefreq", "shape", "pinvar"}
    assert record["values"]["tratio"] == [3]
    analysis = asmc_bridge.load("first/alignment.fasta")
    assert (len(analysis.taxa), analysis.sites) == (6, 40)

    assert asmc(f"{SIMULATE} --out same --seed {record['seed']}") == 0
    assert asmc(f"{SIMULATE} --out other --seed {record['seed'] + 1}") == 0
    assert contents("same") == contents("first")
    assert not contents("other").items() & contents("first").items()


def test_only_force_replaces_a_simulation_and_nothing_replaces_the_input_or_a_result(capsys):
    assert asmc(f"{SIMULATE} --out sim --seed 1") == 0
    before = contents("sim")
    assert asmc(f"{SIMULATE} --out sim --seed 2") == 2
    assert "--force" in capsys.readouterr().err
    assert asmc("simulate --tree sim/true.nwk --sites 9 --out sim --force") == 2
    assert contents("sim") == before
    assert asmc(f"{SIMULATE} --out sim --seed 2 --force") == 0
    assert contents("sim") != before

    Path("run").mkdir()
    Path("run/result.json").write_text("{}")
    assert asmc(f"{SIMULATE} --out run --force") == 2
    assert contents("run") == {"result.json": "{}"}


def test_a_given_tree_keeps_its_names_and_lengths(capsys):
    Path("given.nwk").write_text("(('Homo sapiens':0,Pan_t:0):0.5,c:1,C:2)")
    assert asmc("simulate --tree given.nwk --sites 50 --out sim") == 0
    words = contents("sim")["alignment.fasta"].split()
    assert words[::2] == [">Homo_sapiens", ">Pan_t", ">c", ">C"]
    assert words[1] == words[3] != words[5]
    capsys.readouterr()
    assert asmc("distance given.nwk sim/true.nwk") == 0
    assert table(capsys) == [["sim/true.nwk", "1", "0", "0", "0"]]


@pytest.mark.parametrize(
    ("options", "status", "reason"),
    [
        ("--taxa 2 --sites 5", 2, "at least 3 taxa"),
        ("--taxa 5 --sites 0", 2, "at least 1 site"),
        ("--taxa 5 --sites 100000000000", 2, "that a run can read"),
        ("--taxa 5 --sites 5 --seed -1", 2, "seed"),
        ("--taxa 5 --sites 5 --mean-length nan", 2, "positive"),
        ("--taxa 5 --sites 5 --model Mk", 3, "only DNA and protein"),
        ("--taxa 5 --sites 5 --prior shape=fixed(1)", 2, "add +G"),
        ("--taxa 5 --sites 5 --model K2P --prior kappa=fixed(-1)", 2, "positive"),
        ("--taxa 5 --sites 5 --model F81 --prior pi=fixed(empirical)", 2, "no data"),
        ("--tree bare.nwk --sites 5", 2, "on every branch"),
        ("--tree bare.nwk --sites 5 --kind clock", 2, "for a random tree"),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(capsys, options, status, reason):
    Path("bare.nwk").write_text("(a,b,c);")
    assert asmc(f"simulate {options} --out sim") == status
    assert reason in capsys.readouterr().err
    assert not Path("sim").exists()


def test_trees_are_matched_by_name_in_newick_and_nexus(capsys):
    Path("a.nwk").write_text("((A_a:1,B:1):2,C:1,(D:1,E:1):3);")
    Path("b.t").write_text(
        "#NEXUS\nbegin trees;\ntranslate 1 E, 2 D, 3 C, 4 B, 5 'A a';\n"
        "tree one = [&U] ((5[&prob=1]:1,3:1)0.9:4[&x={1,2}],4:1.5,2:1,1:1);\n"
        "tree two = ((1,2),3,(4,5));\n"
    )
    assert asmc("distance a.nwk b.t") == 0
    assert table(capsys) == [["b.t", "1", "3", "9.5", "29.25"], ["b.t", "2", "0", "NA", "NA"]]


def test_a_ladder_deeper_than_pythons_stack_is_read(capsys):
    Path("a.nwk").write_text("(" * 1500 + "t:1" + "".join(f",t{n}:1):1" for n in range(1500)))
    assert asmc("distance a.nwk a.nwk") == 0
    assert table(capsys) == [["a.nwk", "1", "0", "0", "0"]]


@pytest.mark.parametrize(
    ("reference", "other", "reason"),
    [
        ("(a,b,c,d);", "(a,b,c);", "tree 1 lacks the taxon 'd'"),
        ("(a,b,c);", "(a,b,c);(a,b,x);", "tree 2 has a tip 'x' that the other tree lacks"),
        ("(a,b,c);(a,b,c);", "(a,b,c);", "the file holds 2"),
        ("(a,b,c);", "(a,b,(c,c));", "b.nwk, line 1"),
        ("(a,b,c);", "(a,b,c);\n((a:1,b", "b.nwk, line 2"),
        ("(a,b,c);", "(a:x,b,c);", "'x'"),
        ("(a,b,c);", ">a\nACGT", "expected Newick"),
        ("(a,b,c);", "#NEXUS\nbegin taxa; dimensions ntax=3; taxlabels a b", "trees block"),
        ("(a,b,c);", "#NEXUS\nbegin trees;\nend;", "no tree"),
        ("(a,b,,c);", "(a,b,c);", "no name"),
    ],
)
def test_trees_that_cannot_be_compared_are_explained(capsys, reference, other, reason):
    Path("a.nwk").write_text(reference)
    Path("b.nwk").write_text(other)
    assert asmc("distance a.nwk b.nwk") == 2
    printed = capsys.readouterr()
    assert reason in printed.err
    assert not printed.out
