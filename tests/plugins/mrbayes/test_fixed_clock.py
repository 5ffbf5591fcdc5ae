"""`clock:fixed`: a rooted tree whose topology and ages are given."""

import math

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.analysis import toml
from asmc_bridge.cli import main
from asmc_bridge.errors import InputError, UnsupportedError
from asmc_mrbayes.export import EXPORTER
from made_conversions import run_mb, table
from nexus_support import data_block, read
from support import needs_mb

ROWS = ["ACGTACGT", "ACGAACGT", "ACTAACGA", "AGTAACTA"]
TREE = "((t1:0.125,t3:0.125):0.375,(t2:0.25,t4:0.25):0.25)"


def nexus(commands="", tree=TREE):
    return (
        f"{data_block(ROWS)} begin trees; tree given = [&R] {tree}; end;".replace("\n", " ")
        + "\nbegin mrbayes; prset statefreqpr=fixed(equal) brlenspr=clock:fixed(given);"
        + f" prset topologypr=fixed(given);\n{commands} end;\n"
    )


def likelihood(rates):
    """Under JC69. `rates` has a row for each draw: those above t1 to t4, and above the pairs."""
    lengths = rates * [0.125, 0.25, 0.125, 0.25, 0.375, 0.25]
    change = 0.25 + np.exp(-4 / 3 * lengths.T)[..., None, None] * (np.eye(4) - 0.25)
    tips = [change[t][:, ["ACGT".index(base) for base in row]] for t, row in enumerate(ROWS)]
    sides = (tips[0] * tips[2]) @ change[4], (tips[1] * tips[3]) @ change[5]
    return (sides[0] * sides[1]).mean(axis=2).prod(axis=1)


def test_ages_are_lengths_over_the_clock_rate_and_survive_conversion():
    analysis = read(nexus("prset clockratepr=fixed(0.25) clockvarpr=igr;"))
    converted = *toml.loads(toml.dumps([analysis]), "a.toml"), read(EXPORTER.export([analysis]))
    for clock in (each.tree.clock for each in (analysis, *converted)):
        ages = {each.taxa: each.prior.arguments for each in clock.calibrations}
        assert ages == {(0, 2): (0.5,), (1, 3): (1.0,)}
        assert (clock.root_age.arguments, clock.rates) == ((2.0,), "igr")


def test_under_a_strict_clock_log_z_is_the_likelihood(tmp_path):
    (tmp_path / "in.nex").write_text(nexus())
    options = ["--out", str(tmp_path / "out"), "--seed", "1", "--threads", "1", "--tolerance", "1"]
    assert main(["run", str(tmp_path / "in.nex"), *options]) == 0
    result = asmc_bridge.read_result(tmp_path / "out")
    exact = math.log(likelihood(np.ones((1, 6)))[0])
    assert result.log_marginal_likelihood == pytest.approx(exact, abs=1e-3)
    assert result.warnings == ()


@pytest.mark.slow
def test_under_a_relaxed_clock_log_z_is_that_of_plain_monte_carlo():
    shapes = np.array([0.125, 0.25, 0.125, 0.25, 0.375, 0.25]) / 0.2
    drawn = likelihood(np.random.default_rng(0).gamma(shapes, 1 / shapes, (30_000, 6)))
    analysis = read(nexus("prset clockvarpr=igr igrvarpr=fixed(0.2);"))
    result = asmc_bridge.run(analysis, seed=1, threads=1, tolerance=0.03)
    error = math.hypot(result.standard_error, drawn.std() / drawn.mean() / len(drawn) ** 0.5)
    assert result.log_marginal_likelihood == pytest.approx(math.log(drawn.mean()), abs=4 * error)
    assert 4 * error < abs(math.log(drawn.mean() / likelihood(np.ones((1, 6)))[0]))


@needs_mb
@pytest.mark.parametrize("rates", ["igr", "tk02 clockratepr=fixed(0.25)"])
def test_scores_agree_with_mrbayes_on_an_export(tmp_path, capsys, rates):
    (tmp_path / "in.nex").write_text(nexus(f"prset clockvarpr={rates};"))
    run_mb(tmp_path, EXPORTER.export([read((tmp_path / "in.nex").read_text())]))
    files = ["--trees", str(tmp_path / "mb.t"), "--params", str(tmp_path / "mb.p")]
    assert main(["score", str(tmp_path / "in.nex"), *files]) == 0
    ours, theirs = table(capsys.readouterr().out), table((tmp_path / "mb.p").read_text())
    for column in ("LnL", "LnPr"):
        assert ours[column] == pytest.approx(theirs[column], abs=0.02)


@pytest.mark.parametrize(
    ("text", "error", "problem", "line"),
    [
        (nexus("prset clockratepr=exp(1);"), UnsupportedError, "free clock rates", 3),
        (
            nexus("calibrate t1=fixed(1); prset nodeagepr=calibrated;"),
            UnsupportedError,
            "calibrations of a tree whose ages are fixed",
            3,
        ),
        (nexus("prset topologypr=uniform;"), InputError, "needs the same topology", 2),
        (nexus(tree=TREE.replace("t1:0.125", "t1:0.2")), InputError, "equally far", 2),
        (nexus(tree="((t1:1,t3:1):0,(t2:1,t4:1):0)"), InputError, "above 0", 2),
        (nexus(tree="((t1,t3),(t2,t4))"), InputError, "a length on every branch", 2),
    ],
)
def test_what_cannot_be_run_is_refused_with_its_line(text, error, problem, line):
    with pytest.raises(error, match=problem) as caught:
        read(text)
    assert caught.value.location.line == line
