"""Calibrations and constraints in MrBayes's commands, and their way through files."""

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.analysis import toml
from asmc_bridge.chain.mover import Path
from asmc_bridge.cli import main
from asmc_bridge.errors import InputError
from asmc_bridge.execution.digests import digest
from asmc_bridge.model.posterior import Posterior
from asmc_mrbayes.export import EXPORTER
from made_analyses import mover_for
from made_conversions import run_mb, table
from nexus_support import data_block, read
from support import SHARED, needs_mb, needs_shared

ROWS = ["ACGTACGT", "ACGAACGT", "ACTAACGA", "AGTAACTA", "CGTAAGTA", "CGTACGTA"]
DNA = data_block(ROWS).replace("\n", " ") + "\n"
HALVES = "partition p = 2: 1-4, 5-8; set partition=p;"
DATED = (
    "prset brlenspr=clock:{} clockratepr=lognormal(-3,1) treeagepr=offsetexp(10,15);\n"
    "constraint crown = 1-3; prset topologypr=constraints(crown);\n"
    "calibrate t1=uniform(2,4) t5=fixed(3) crown=offsetgamma(5,8,2);\n"
)
FOSSILS = DATED.format("fossilization")
CASES = {
    "uniform": DATED.format("uniform") + "prset clockvarpr=mixed;",
    "unlinked": HALVES + DATED.format("uniform") + "prset clockvarpr=tk02; unlink tk02var=(all);",
    "unlinked mixed": HALVES
    + DATED.format("uniform")
    + "prset clockvarpr=mixed; unlink mixedvar=(all);",
    "cpp": DATED.format("uniform") + "prset clockvarpr=cpp cppmultdevpr=fixed(0.6);",
    "unlinked cpp": HALVES
    + DATED.format("uniform")
    + "prset clockvarpr=cpp; unlink cpprate=(all);",
    "cluster": DATED.format("birthdeath") + "prset samplestrat=cluster sampleprob=0.5;",
    "diversity": DATED.format("birthdeath") + "prset samplestrat=diversity sampleprob=0.5;",
    "skyline": FOSSILS + "prset clockvarpr=igr samplestrat=random 2: 7 2.5, 0, 1: 6;",
    "diverse fossils": FOSSILS + "prset sampleprob=0.3 samplestrat=diversity 1: 6.1, 1: 7.1;",
    "no ancestors": FOSSILS + "propset AddBranch(V)$prob=0 DelBranch(V)$prob=0;",
    "backbone": "constraint b partial = 2 3 : 4 5; constraint c negative = 4 5;"
    "prset topologypr=constraints(b,c);",
}


def differences(capsys, source, stem):
    assert main(["score", str(source), "--trees", f"{stem}.t", "--params", f"{stem}.p"]) == 0
    ours, theirs = table(capsys.readouterr().out), table(stem.with_suffix(".p").read_text())
    return theirs["LnL"] - ours["LnL"], theirs["LnPr"] - ours["LnPr"]


@pytest.mark.parametrize("case", CASES)
def test_the_model_survives_conversion(case):
    analysis = read(DNA + CASES[case])
    for again in (*toml.loads(toml.dumps([analysis]), "a.toml"), read(EXPORTER.export([analysis]))):
        assert digest(again.tree, again.parameters) == digest(analysis.tree, analysis.parameters)


@needs_mb
@pytest.mark.parametrize("case", CASES)
def test_scores_agree_with_mrbayes_on_an_export(tmp_path, capsys, case):
    (tmp_path / "in.nex").write_text(DNA + CASES[case])
    exported = EXPORTER.export([read(DNA + CASES[case])])
    # MrBayes would forget a propset when it came to the number of chains.
    run_mb(tmp_path, exported.replace("propset", "mcmcp nruns=1 nchains=1; propset"))
    likelihood, prior = differences(capsys, tmp_path / "in.nex", tmp_path / "mb")
    assert np.abs(likelihood).max() < 0.02
    assert np.ptp(prior) < 0.02 or "cpp" in case  # whose trees do not hold the jumps


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        *("tip-uniform-igr", "fbd-ancestors", "node-birthdeath-tk02", "partial-constraint"),
        *("score-only/fbd-fossiltip", "score-only/fbd-skyline"),
    ],
)
def test_scores_agree_on_the_small_models(capsys, name):
    stem = SHARED / "small-models" / name
    likelihood, prior = differences(capsys, stem.with_suffix(".nex"), stem)
    assert max(np.abs(likelihood).max(), np.ptp(prior)) < 1e-3


def test_each_mixed_clock_keeps_its_choice_of_model_under_other_ages(tmp_path):
    (tmp_path / "in.nex").write_text(DNA + CASES["unlinked mixed"])
    mixed = asmc_bridge.load(tmp_path / "in.nex", clock="fossilization")
    assert mixed.tree.clock.names("clockmodel") == ["Clockmodel{1}", "Clockmodel{2}"]
    assert not asmc_bridge.load(tmp_path / "in.nex", clock_rates="igr").tree.clock.names(
        "clockmodel"
    )


def test_each_set_of_rates_follows_its_own_choice_of_model(registry):
    analysis = read(DNA + CASES["unlinked mixed"])
    mover = mover_for(analysis, registry)
    pairs = mover.posterior.draw_from_prior(1, np.random.default_rng(0)).take(np.zeros(4, int))
    places = [analysis.slices()[f"Clockmodel{{{number}}}"].start for number in (1, 2)]
    pairs.values[:, places] = [(0, 0), (1, 1), (0, 1), (1, 0)]
    mover.evaluate(pairs, Path())
    tk02, igr, *crossed = pairs.lengths.sum(axis=2)
    assert np.abs(tk02 - igr).min() > 1e-3
    assert np.array(crossed) == pytest.approx(np.array([[tk02[0], igr[1]], [igr[0], tk02[1]]]))
    assert pairs.log_posterior[:2].sum() == pytest.approx(pairs.log_posterior[2:].sum())


@pytest.mark.parametrize(
    "case",
    ["skyline", *(pytest.param(c, marks=pytest.mark.slow) for c in ("unlinked", "unlinked mixed"))],
)
def test_a_result_is_written_read_and_scored(tmp_path, capsys, case):
    (tmp_path / "in.nex").write_text(DNA + CASES[case])
    out, quick = tmp_path / "out", ["--seed", "1", "--threads", "1", "--tolerance", "1"]
    assert main(["run", str(tmp_path / "in.nex"), "--out", str(out), *quick]) == 0
    capsys.readouterr()
    likelihood, prior = differences(capsys, tmp_path / "in.nex", out / "samples")
    assert max(np.abs(likelihood).max(), np.ptp(prior)) < 0.02
    result = asmc_bridge.read_result(out)
    assert result.analysis.tree.clock == read(DNA + CASES[case]).tree.clock
    assert [age.name for age in result.prior_ages] == ["root", "crown", "t1", "t5"]
    assert (out / "ages.tsv").read_text().splitlines()[-1].startswith("t5\t1\tfixed(3)\t3\t")
    assert "Calibrated ages" in (out / "report.html").read_text()
    assert ("prob_ancestor" in (out / "consensus.nex").read_text()) == (case == "skyline")


@pytest.mark.parametrize(
    ("commands", "lines"),
    [
        (FOSSILS + "calibrate crown=uniform(1,2);", (4, 5)),
        (FOSSILS + "prset treeagepr=uniform(4,5);", (4, 5)),
        (FOSSILS + "prset fossilizationpr=fixed(0);", (4, 5)),
        (
            "constraint a=1 2;\nconstraint b partial=1 3:2 4; prset topologypr=constraints(a,b);",
            (2, 3),
        ),
        (
            "constraint a=1 2;\nconstraint b negative=3-6; prset topologypr=constraints(a,b);",
            (2, 3),
        ),
    ],
)
def test_a_contradiction_is_refused_with_both_lines(registry, commands, lines):
    with pytest.raises(InputError) as caught:
        Posterior(read(DNA + commands), registry)
    assert all(f"line {line}" in str(caught.value) for line in lines)


@pytest.mark.parametrize(
    ("commands", "warning"),
    [
        (FOSSILS + "prset clockvarpr=igr;", "does not sample ancestors as this model says"),
        (FOSSILS + "calibrate t2=offsetexp(1,2);", "only if that is fixed or uniform"),
        (FOSSILS + "prset clockratepr=fixed(1);", "calibrations have no effect"),
        (FOSSILS + "prset topologypr=uniform;", "is not listed in topologypr"),
        (CASES["unlinked mixed"].replace("mixedvar", "mixedbrchrates"), "if they share a mixedvar"),
        (CASES["no ancestors"], "no fossil is a sampled ancestor"),
    ],
)
def test_what_mrbayes_does_is_said(commands, warning):
    assert any(warning in each for each in read(DNA + commands).warnings)


def tip_ages(tmp_path, text):
    (tmp_path / "in.nex").write_text(data_block(ROWS[:3]))
    (tmp_path / "dates").write_text(text)
    clock = asmc_bridge.load(tmp_path / "in.nex", tip_dates=tmp_path / "dates").tree.clock
    return [each.prior.arguments for each in clock.calibrations]


def test_tip_dates_are_ages_or_calendar_dates(tmp_path):
    assert tip_ages(tmp_path, "taxon,age\nt1,3\nt2,5,4\nt3,gamma(2, 1)") == [(3,), (4, 5), (2, 1)]
    assert tip_ages(tmp_path, "name\tyear\nt1\t2001\nt2\t1999.5\nt3\t2001") == [(0,), (1.5,), (0,)]
    _, month, year = tip_ages(tmp_path, "t1 2021-07-02\nt2 2021-01\nt3 2019-XX-XX")
    assert (*month, *year) == pytest.approx((0.5 - 31 / 365, 0.5, 1.5, 2.5))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("t1 2001\nt2 1999", "ages or calendar years"),
        ("t1 1\nt1 2", "line 2: 't1' was dated already"),
        ("t1 1\nt22 2", "line 2: .* did you mean 't2'"),
        ("t1 -1", "line 1: expected an age"),
        ("t1 2020-01-01\nt2 2020-02-30\nt3 2020-01", "line 2: expected a date"),
        ("t1 2020-01-01", "every taxon needs one"),
    ],
)
def test_a_bad_table_of_dates_is_explained(tmp_path, text, problem):
    with pytest.raises(InputError, match=problem):
        tip_ages(tmp_path, text)
