"""MrBayes's own samples, scored under our reading of the file, must get the scores it gave them."""

import csv

import numpy as np
import pytest

from asmc_bridge.cli import main
from asmc_mrbayes.export import EXPORTER
from made_conversions import CASES, TREE, load, nexus, run_mb, table
from nexus_support import data_block
from support import SHARED, needs_mb, needs_shared

TOLERANCE = 0.02
#: MrBayes's LnPr less ours, where it is not 0. docs/mrbayes-commands.md explains each.
CONSTANTS = {
    "protein mixed": np.log(10),
    "protein, weighted mix": np.log(32),
    "protein, two mixes": 2 * np.log(10),
    "fixed topology": -np.log(9 * 7 * 5 * 3),
    "fixed lengths": -np.log(9 * 7 * 5 * 3),
    "mk, deleted taxa": np.log(10 * 9 * 8 * 7),
    # One history in 21 has gnu join last, and 2 in 15 of those pair ant with dog.
    "clock, dated": np.log(2 / 15 / 21),
}


@pytest.fixture
def score(capsys):
    def score(*arguments):
        status = main(["score", *map(str, arguments)])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return table(printed.out)

    return score


def differences(score, source, stem):
    """MrBayes's LnL and LnPr less ours, for each of its samples."""
    trees = [
        word for path in sorted(stem.parent.glob(f"{stem.name}*.t")) for word in ("--trees", path)
    ]
    ours = score(source, *trees, "--params", f"{stem}.p")
    theirs = table(stem.with_suffix(".p").read_text())
    assert ours["Gen"].tolist() == theirs["Gen"].tolist()
    return theirs["LnL"] - ours["LnL"], theirs["LnPr"] - ours["LnPr"]


@needs_mb
@pytest.mark.parametrize("exported", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", CASES)
def test_scores_agree_with_mrbayes(tmp_path, score, case, exported):
    analyses = load(tmp_path / "in.nex", nexus(case))
    run_mb(tmp_path, EXPORTER.export(analyses) if exported else nexus(case))
    likelihood, prior = differences(score, tmp_path / "in.nex", tmp_path / "mb")
    assert likelihood == pytest.approx(0, abs=TOLERANCE)
    # An export has other deleted taxa than its source, and weights that sum to 1.
    changed = exported and case in ("mk, deleted taxa", "protein, weighted mix")
    # These constants have no closed form.
    clock = analyses[0].tree.clock
    changed |= clock is not None and (clock.ages == "birthdeath" or clock.rates == "igr")
    constant = prior[0] if changed else CONSTANTS.get(case, 0)
    assert prior == pytest.approx(constant, abs=TOLERANCE)


@needs_mb
def test_a_slightly_different_model_does_not_agree(tmp_path, score):
    run_mb(tmp_path, nexus("hky"))
    wrong = nexus("hky").replace("ngammacat=6", "ngammacat=4").replace("beta(3,2)", "beta(2,2)")
    (tmp_path / "in.nex").write_text(wrong)
    likelihood, prior = differences(score, tmp_path / "in.nex", tmp_path / "mb")
    assert min(np.abs(likelihood).max(), np.ptp(prior)) > TOLERANCE


@needs_mb
def test_the_multipliers_that_mrbayes_alone_gives_lone_subsets_are_scored(tmp_path, capsys, score):
    rows = ["ACGTACGT", "ACGAACGT", "ACTAACGA", "AGTAACTA", "CGTAAGTA"]
    plain = f"{data_block(rows)} begin mrbayes; partition p = 2: 1-4, 5-8; set partition=p; end;"
    lone = plain.replace("=p;", "=p; prset ratepr=variable; unlink ratemultiplier=(all);")
    (tmp_path / "in.nex").write_text(lone)
    run_mb(tmp_path, lone.removesuffix("end;") + "mcmc ngen=1000000; end;\n")
    assert np.ptp(table((tmp_path / "mb.p").read_text())["m{1}"]) > 0.01
    likelihood, prior = differences(score, tmp_path / "in.nex", tmp_path / "mb")
    assert np.abs([likelihood, prior]).max() < TOLERANCE

    (tmp_path / "in.nex").write_text(plain)
    files = ["--trees", str(tmp_path / "mb.t"), "--params", str(tmp_path / "mb.p")]
    assert main(["score", str(tmp_path / "in.nex"), *files]) == 2
    assert "another model" in capsys.readouterr().err


def real_analyses():
    index = SHARED / "analyses" / "index.tsv"
    rows = csv.DictReader(index.read_text().splitlines(), delimiter="\t") if index.exists() else []
    return [
        pytest.param(row, id=row["name"])
        for row in rows
        if (row["expected"] in ("runs", "clock") or row["needs"] == "dating")
        and (index.parent / row["name"] / "mrbayes.p").exists()
    ]


@needs_shared
@pytest.mark.parametrize("row", real_analyses())
def test_real_analyses_agree_with_mrbayes(monkeypatch, score, row):
    folder = SHARED / "analyses" / row["name"]
    monkeypatch.chdir(folder / row["run_dir"])
    likelihood, prior = differences(score, folder / row["main_file"], folder / "mrbayes")
    assert likelihood == pytest.approx(0, abs=TOLERANCE)
    assert np.ptp(prior) < TOLERANCE


def test_trees_alone_are_scored_at_values_that_are_stated(tmp_path, capsys, score):
    (tmp_path / "in.nex").write_text(nexus("default"))
    rooted = TREE.replace(":0.05,", ":0.02,(") + ":0.03)"
    (tmp_path / "trees").write_text(f"{TREE};\n[a; comment] {rooted}")
    arguments = [tmp_path / "in.nex", "--trees", tmp_path / "trees"]
    jukes_cantor = score(*arguments, "--model", "JC69")
    assert jukes_cantor["Gen"].tolist() == [1, 2]
    assert jukes_cantor["LnL"][0] == pytest.approx(jukes_cantor["LnL"][1])
    assert main(["score", *map(str, arguments), "--model", "GTR+I"]) == 0
    printed = capsys.readouterr()
    assert table(printed.out)["LnL"] == pytest.approx(jukes_cantor["LnL"])
    assert "Pi = 0.25 each" in printed.err
    assert "Pinvar = 0" in printed.err


@pytest.mark.slow
def test_a_converted_file_gives_the_same_run_and_its_samples_score_as_written(
    tmp_path, capsys, score
):
    source, converted = tmp_path / "in.nex", tmp_path / "analysis.toml"
    source.write_text(nexus("partly linked"))
    assert main(["convert", str(source), "-o", str(converted)]) == 0
    options = "--reference prior --particles 8 --beta 1 --seed 1 --threads 1 --out"
    for path in (source, converted):
        assert main(["run", str(path), *options.split(), str(tmp_path / path.stem)]) == 0
    capsys.readouterr()
    for name in ("samples.p", "samples.t"):
        assert (tmp_path / "in" / name).read_text() == (tmp_path / "analysis" / name).read_text()
    likelihood, prior = differences(score, converted, tmp_path / "in" / "samples")
    assert np.abs([likelihood, prior]).max() < TOLERANCE
