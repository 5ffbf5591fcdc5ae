"""`asmc summarise`, against the summaries of a result, DendroPy, and MrBayes's own."""

import csv
import json
import re
import subprocess
import tracemalloc
from dataclasses import replace

import dendropy
import numpy as np
import pytest

from asmc_bridge.cli import main
from asmc_bridge.input.samples import trees as tree_runs
from asmc_bridge.jobs.summarise import summarise_files
from asmc_bridge.output.report import page
from asmc_bridge.summary import streamed
from asmc_bridge.summary.trees import summarise_trees
from asmc_bridge.trees.newick import format_newick
from asmc_bridge.trees.rooting import in_time
from made_reports import NAMES, dated_result
from made_results import make_result, make_sample
from support import FIXTURES, needs_mb

TREES = "(a:1,b:1,(c:1,d:1):1);\n" * 6 + "(a:1,c:1,(b:1,d:1):1);\n" * 2
VALUES = "[ID: 1]\nGen\tLnL\t\t=x<b>\taamodel\n" + "".join(f"{n}\t-{n}\t{n}\t5\n" for n in range(8))


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page, "_plotly_script", str)


def table(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"))


def mrbayes_table(path):
    """It starts with a comment, and may have two tabs for one."""
    header, *rows = (line.split() for line in path.read_text().splitlines()[1:] if line)
    return [dict(zip(header, row, strict=False)) for row in rows]


def write_runs(folder, sample, taxa):
    """Two files, which declare the taxa in order."""
    labels = " ".join("'" + name.replace("'", "''") + "'" for name in taxa)
    paths = [folder / "1.t", folder / "2.t"]
    for path, particles in zip(paths, np.split(np.arange(len(sample)), 2), strict=True):
        trees = (f"tree t = {format_newick(in_time(sample.tree(p)), taxa)}\n" for p in particles)
        path.write_text(f"#NEXUS\ntaxlabels {labels};\nbegin trees;\n{''.join(trees)}end;", "utf-8")
    return paths


@pytest.mark.parametrize("rooted", [False, True])
def test_files_give_what_a_result_with_their_trees_gives(tmp_path, monkeypatch, rooted):
    monkeypatch.setattr(tree_runs, "_BATCH_TIPS", 7 * len(NAMES))
    result = dated_result() if rooted else make_result(make_sample(len(NAMES), 80), NAMES)
    stretches = np.repeat(np.arange(32), [2, 3] * 16)
    sample = replace(result.sample, weights=np.full(80, 1 / 80), islands=stretches)
    expected = summarise_trees(replace(result, sample=sample))
    found = summarise_files(write_runs(tmp_path, sample, NAMES), burn_in=0).trees

    def figures(branch):
        marginals = filter(None, [*branch.lengths, branch.age, branch.rate])
        numbers = [x for m in marginals for x in (m.mean, m.standard_error, m.sd, m.lower, m.upper)]
        return [branch.probability, branch.standard_error, *numbers]

    ours, theirs = (
        {b.split: figures(b) for b in filter(None, [*s.terminal, *s.inner, s.root])}
        for s in (found.splits, expected.splits)
    )
    assert ours.keys() == theirs.keys()
    for split, numbers in ours.items():
        # Where a quantile falls exactly between two draws, rounding picks either.
        assert numbers[:5] == pytest.approx(theirs[split][:5], abs=1e-9)
        assert numbers[7:10] == pytest.approx(theirs[split][7:10], abs=1e-9)
    assert found.credible_set == expected.credible_set
    assert {t.newick: t.standard_error for t in found.topologies} == pytest.approx(
        {t.newick: t.standard_error for t in expected.topologies}
    )
    for one, other in (found.consensus, expected.consensus), (found.mcc, expected.mcc):
        assert one.supports == pytest.approx(other.supports)
        if rooted:
            assert sorted(one.tree.ages) == pytest.approx(sorted(other.tree.ages))
    assert found.runs.tolist() == [0] * 40 + [1] * 40


def test_polytomies_without_lengths_match_dendropy(tmp_path):
    text = "(a,b,(c,d,e),f);\n((a,b),((c,d),(e,f)));\n(f,(e,d,c),(b,a));\n(a,b,f,(e,c,d));\n"
    (tmp_path / "in.nwk").write_text(text)
    assert main(["summarise", "in.nwk", "--burn-in", "0"]) == 0
    trees = dendropy.TreeList.get(data=text, schema="newick", rooting="force-unrooted")
    expected = trees.split_distribution().split_frequencies
    found = {
        int(row["split"][::-1].replace(".", "0").replace("*", "1"), 2): float(row["probability"])
        for row in table(tmp_path / "in.summary/splits.tsv")
    }
    assert found == {split: p for split, p in expected.items() if 1 < split.bit_count() < 5}
    assert table(tmp_path / "in.summary/topologies.tsv")[0]["newick"] == "(a,b,(c,d,e),f);"
    assert (tmp_path / "in.summary/consensus.nwk").read_text().count(":") == 0
    for path in (tmp_path / "in.summary").iterdir():
        assert not re.search(r"\bnan\b", path.read_text())


@pytest.mark.parametrize(
    ("text", "consensus"),
    [
        ("[&R](((a,b),c),d);", "(d,(c,(a,b)1)1);"),
        ("(a:1,b:2,c:0)", "(a:1.0,b:2.0,c:0.0);"),
        ("[&R](a:0,b:0,c:0,d:0);" * 2, "(a:0.0,b:0.0,c:0.0,d:0.0);"),
        ("[&R]((a:1,b:3):1,c:1);", "(c:1.0,(a:1.0,b:3.0)1:1.0);"),
    ],
)
def test_one_topology_is_its_own_consensus(tmp_path, text, consensus):
    (tmp_path / "x.t").write_text(text)
    assert main(["summarise", "x.t"]) == 0
    assert (tmp_path / "x.summary/consensus.nwk").read_text().strip() == consensus
    assert not re.search(r"\bnan\b", (tmp_path / "x.summary/report.html").read_text())


def test_burn_in_half_written_lines_and_names(tmp_path, capsys):
    (tmp_path / "x.t").write_text(TREES + "(a:1,c:1,(b")
    (tmp_path / "x.p").write_text(VALUES + "8\t-8\t1000\t5")
    assert main(["summarise", "x.p", "x.t", "--out", "out", "--outgroup", "d"]) == 0
    record = json.loads((tmp_path / "out/summary.json").read_text())
    assert record["tree_files"] == [{"path": "x.t", "samples": 8, "burn_in": 2}]
    assert record["files"] == sorted(path.name for path in (tmp_path / "out").iterdir())
    assert capsys.readouterr().out.count("half written") == 2
    first = table(tmp_path / "out/topologies.tsv")[0]
    assert (float(first["probability"]), first["newick"]) == (pytest.approx(4 / 6), "((a,b),c,d);")
    means = {row["parameter"]: row["mean"] for row in table(tmp_path / "out/parameters.tsv")}
    assert means == {"LnL": "-4.5", "'=x<b>": "4.5", "aamodel=WAG": "1"}
    assert "<b>" not in (tmp_path / "out/report.html").read_text()
    assert main(["summarise", "x.t", "--out", "out"]) == 2
    assert main(["summarise", "x.t", "--out", "out", "--burn-in", "6", "--force"]) == 0
    assert table(tmp_path / "out/splits.tsv")[0]["split"] == ".*.*"
    assert not (tmp_path / "out/parameters.tsv").exists()


def test_runs_are_matched_by_name_and_warned_of_if_they_differ(tmp_path):
    (tmp_path / "1").write_text("(a,b,(c,d));" * 4)
    (tmp_path / "2").write_text("(d,c,(b,a));" * 2 + "(d,b,(c,a));" * 2)
    summary = summarise_files([tmp_path / "1", tmp_path / "2"], burn_in=0)
    assert summary.diagnostics == pytest.approx({"asdsf": 0.125**0.5, "max_sdsf": 0.125**0.5})
    assert "not converged" in summary.warnings[0]


@pytest.mark.parametrize(
    ("other", "flags", "message"),
    [
        (None, [], "no such file"),
        (">a\nACGT\n", [], "no complete tree"),
        ("(a:1,b:1,(c:1,e:1):1);", [], "a tip 'e'"),
        ("[&R]((a:1,b:1):1,(c:1,d:1):1);", [], "only one has rooted"),
        (VALUES.replace("-3", "x"), [], "line 6: expected a number for LnL, but found 'x'"),
        (VALUES.replace("-3\t", ""), [], "line 6: the row has 3 values for 4"),
        (TREES, ["--burn-in", "8"], "leaves none"),
        (TREES, ["--burn-in", "1.5"], "a share below 1 or a whole number"),
        (TREES, ["--outgroup", "e"], "no taxon 'e'"),
        (TREES, ["x.t"], "named twice"),
        (TREES, ["--out", ".", "--force"], "mcc.nwk is an input"),
    ],
)
def test_bad_input_is_explained(tmp_path, capsys, other, flags, message):
    (tmp_path / "x.t").write_text(TREES)
    if other:
        (tmp_path / "mcc.nwk").write_text(other)
    assert main(["summarise", "x.t", "mcc.nwk", *flags]) == 2
    assert message in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} <= {"x.t", "mcc.nwk"}


def test_means_are_exact_when_values_are_thinned(tmp_path, monkeypatch):
    monkeypatch.setattr(streamed, "MOST_VALUES", 50)
    monkeypatch.setattr(tree_runs, "_BATCH_TIPS", 100)
    (tmp_path / "x.t").write_text("".join(f"(a:{n},b:1,c:1);" for n in range(999)))
    (length,) = summarise_files([tmp_path / "x.t"], burn_in=0).trees.splits.terminal[0].lengths
    assert length.mean == pytest.approx(499)
    assert [length.lower, length.median, length.upper] == pytest.approx([25, 499, 974], abs=21)


@pytest.mark.slow
def test_memory_does_not_follow_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(streamed, "MOST_VALUES", 100)
    monkeypatch.setattr(tree_runs, "_BATCH_TIPS", 10_000)
    sample, taxa, peaks = make_sample(50, 20), [f"t{n}" for n in range(50)], []
    text = "\n".join(format_newick(sample.tree(particle), taxa) for particle in range(20))
    for copies in 1, 100, 800:
        (tmp_path / "x.t").write_text(text * copies)
        tracemalloc.start()
        summarise_files([tmp_path / "x.t"])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1] < (tmp_path / "x.t").stat().st_size / 2


@needs_mb
@pytest.mark.slow
@pytest.mark.parametrize("clock", [False, True])
def test_the_figures_are_those_of_sumt_and_sump(tmp_path, clock):
    prior = "prset brlenspr=clock:uniform clockvarpr=igr clockratepr=lognormal(-2,0.5);" * clock
    (tmp_path / "in.nex").write_text(
        (FIXTURES / "example.nex").read_text().partition("begin mrbayes")[0]
        + "begin mrbayes; set autoclose=yes nowarnings=yes seed=1 swapseed=1; exclude 80-.;"
        f"lset nst=mixed rates=gamma; {prior} mcmc ngen=10000 samplefreq=10 nchains=1 file=x;"
        "\nsump;\nsumt;\nquit;\nend;\n"
    )
    log = subprocess.run(["mb", "in.nex"], capture_output=True, text=True, check=True).stdout
    assert main(["summarise", "x.run1.t", "x.run2.t", "x.run1.p", "x.run2.p"]) == 0
    out = tmp_path / "x.summary"

    splits = {row["split"]: row for row in table(out / "splits.tsv")}
    patterns = {row["ID"]: row["Partition"] for row in mrbayes_table(tmp_path / "x.parts")}
    values = {row["Parameter"]: row for row in mrbayes_table(tmp_path / "x.vstat")}
    inner = [row for row in mrbayes_table(tmp_path / "x.tstat") if patterns[row["ID"]] in splits]
    assert len(inner) >= sum(float(row["probability"]) >= 0.1 for row in splits.values()) >= 7
    quantity = "age" if clock else "length"
    for row in inner:
        ours, theirs = splits[patterns[row["ID"]]], values[f"{quantity}[{row['ID']}]"]
        assert float(ours["probability"]) == pytest.approx(float(row["Probability(=s)"]), rel=1e-6)
        found = [float(ours[f"{quantity}_{s}"]) for s in ("mean", "hpd_lower", "hpd_upper")]
        expected = [float(theirs[s]) for s in ("Mean", "CredInt_Lower", "CredInt_Upper")]
        assert found == pytest.approx(expected, rel=1e-4)

    parameters = {row["parameter"]: row for row in table(out / "parameters.tsv")}
    rows = mrbayes_table(tmp_path / "x.pstat")
    assert len(rows) > 10
    for row in rows:
        ours = parameters[row["Parameter"]]
        found = [float(ours[s]) for s in ("mean", "hpd_lower", "hpd_upper")]
        assert found == pytest.approx([float(row[s]) for s in ("Mean", "Lower", "Upper")], rel=1e-6)
        # sump carries each run's sum of squares over into the next run's, which lowers its PSRF.
        assert float(ours["psrf"]) > float(row["PSRF"]) - 1e-6
    for row in mrbayes_table(tmp_path / "x.mstat"):
        name = row["Model"].replace("[", "=").rstrip("]")
        assert float(parameters[name]["mean"]) == pytest.approx(float(row["Probability"]), rel=1e-5)

    record = json.loads((out / "summary.json").read_text())
    asdsf = re.search(r"Average standard deviation of split frequencies = (\S+)", log)[1]
    assert record["diagnostics"]["asdsf"] == pytest.approx(float(asdsf), abs=1e-6)
    assert f"({record['credible_set']['distinct']} trees sampled)" in log
    assert f"95 % credible set contains {record['credible_set']['size']} trees" in log
