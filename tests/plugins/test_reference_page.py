"""Each hook's example in the docs is loaded as a stranger's file, and put to use."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import asmc_bridge
from asmc_bridge.chain import mover
from asmc_bridge.extension import hookspecs
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.model.particles import AGE, PRIOR, RATE
from asmc_bridge.plugin import Tree
from asmc_bridge.testing import assert_move_is_correct
from made_analyses import mover_for
from made_clocks import clocked, prior
from manual.reference import filled_in
from plugin_support import QUICK, asmc
from support import ROOT

PAGE = filled_in("plugin-api.md")
EXAMPLES = ROOT / "plugins/examples/hooks"
HOOKS = [name for name in vars(hookspecs) if name.startswith("asmc_")]
TREE = Tree(np.array([7, 7, 6, 5, 5, 6, 7, -1], np.int32), np.array([[*np.arange(1, 8) / 20, 0]]))


@pytest.fixture(autouse=True)
def example(request, folder):
    """The test `test_HOOK` finds that hook's example in `example.py`."""
    if (hook := request.node.name.removeprefix("test_")) in HOOKS:
        shutil.copy(EXAMPLES / f"{hook}.py", "example.py")


@pytest.mark.parametrize("hook", HOOKS)
def test_a_hook_has_an_entry_and_a_test(hook):
    entry = PAGE.partition(f"### `{hook}`\n")[2].partition("\n### ")[0]
    assert "It is called" in getattr(hookspecs, hook).__doc__
    assert f"@hookimpl\ndef {hook}():" in entry
    assert f"test_{hook}" in globals()


def test_the_move_on_clock_trees_is_correct():
    code = (EXAMPLES / "redraw_age.py").read_text()
    Path("example.py").write_text(code.replace("compiled=True, ", ""))
    assert_move_is_correct("redraw_age", plugins=["example.py"], particles=200)


def moves_accepted(**options):
    analysis = asmc_bridge.load("five.fasta", model="K2P", **options)
    result = asmc_bridge.run(
        analysis,
        plugins=["example.py"],
        reference="prior",
        particles=8,
        beta=0.5,
        islands=1,
        seed=1,
    )
    return {record.name.partition("(")[0] for record in result.moves if record.accepted}


def score(values=(), likelihood="native", **options):
    analysis = asmc_bridge.load("five.fasta", plugins=["example.py"], **options)
    return Scorer(analysis, Registry(["example.py"]), likelihood).score(TREE, np.array(values))


def runs(options):
    return asmc(f"run five.fasta {QUICK} --plugin example.py --out out {options}") == 0


def test_asmc_moves():
    assert "scale_value" in moves_accepted(move_weights={"scale_value": 0.2})


def test_asmc_move_sets():
    assert moves_accepted(moves="minimal") == {"branch_scale", "near_nni", "value_walk"}


def test_asmc_substitution_models():
    expected, _ = score([0.35, 0.15, 0.15, 0.35], model="F81")
    assert score([0.3], model="GC-content")[0] == pytest.approx(expected)
    assert runs("--model GC-content+G --prior gc=beta(2,2)")


def test_asmc_model_suffixes():
    def log_likelihood(model, *values):
        analysis = asmc_bridge.load("five.fasta", model=model, plugins=["example.py"])
        return Scorer(analysis, Registry(["example.py"])).score(TREE, np.array(values))[0]

    plain = log_likelihood("K2P", 2.0)
    assert log_likelihood("K2P+GCrich", 2.0, 1.0) == pytest.approx(plain)
    assert abs(log_likelihood("K2P+GCrich", 2.0, 9.0) - plain) > 0.1


def test_asmc_priors():
    _, log_prior = score([3.0], model="K2P", priors={"tratio": "rayleigh(2)"})
    _, of_tree = score(model="JC69")
    assert log_prior - of_tree == pytest.approx(stats.rayleigh(scale=2).logpdf(3.0))
    assert runs("--model K2P --prior tratio=rayleigh(2)")


def test_asmc_branch_priors():
    expected = stats.gamma(2, scale=1 / 20).logpdf(TREE.lengths[0, :-1]).sum() - np.log(15)
    assert score(model="JC69", branch_prior="erlang(20)")[1] == pytest.approx(expected)
    assert runs("--model JC69 --branch-prior erlang(20)")


def scored_clock_draws(**model):
    registry = Registry(["example.py"])
    analysis = clocked(asmc_bridge.load("five.fasta", model="JC69"), registry=registry, **model)
    chain = mover_for(analysis, registry)
    draws = chain.posterior.draw_from_prior(500, np.random.default_rng(0))
    chain.evaluate(draws, mover.Path())
    return draws


def test_asmc_age_priors():
    draws = scored_clock_draws(ages="yule", birth=prior("fixed", 3))
    waits, rates = np.diff(np.sort(draws.dates[:, AGE])[:, -5:]), 3 * np.arange(5, 1, -1)
    expected = stats.expon(scale=1 / rates).logpdf(waits).sum(axis=1) - np.log(180)
    assert draws.log_densities[:, PRIOR] == pytest.approx(expected)
    assert stats.kstest((waits * rates).ravel(), "expon").pvalue > 1e-3


def test_asmc_rate_priors():
    draws = scored_clock_draws(rates="ucln", sigma=prior("fixed", 0.5), root=prior("fixed", 1))
    rates, law = draws.dates[:, RATE, 1:-1], stats.lognorm(0.5, scale=np.exp(-0.125))
    expected = law.logpdf(rates).sum(axis=1) + np.log(6 / 180)
    assert draws.log_densities[:, PRIOR] == pytest.approx(expected)
    assert stats.kstest(rates.ravel(), law.cdf).pvalue > 1e-3


def test_asmc_evaluators():
    assert score(likelihood="jukes-cantor", model="JC69") == pytest.approx(score(model="JC69"))
    with pytest.raises(asmc_bridge.UnsupportedError, match="only JC69"):
        score([2.0], likelihood="jukes-cantor", model="K2P")


def test_asmc_readers():
    Path("three.csv").write_text("taxon,sequence\nx,AC\ny,AG\nz,TT\n")
    analysis = asmc_bridge.load("three.csv", plugins=["example.py"])
    assert analysis.taxa == ("x", "y", "z")
    assert analysis.partitions[0].characters.tolist() == [[1, 2], [1, 4], [8, 8]]


def test_asmc_writers():
    assert runs("--model JC69")
    record = json.loads(Path("out/result.json").read_text())
    assert float(Path("out/logz.txt").read_text()) == record["log_marginal_likelihood"]


def test_asmc_exporters():
    assert asmc("convert five.fasta --plugin example.py --to taxa -o taxa.txt") == 0
    assert Path("taxa.txt").read_text().split() == list("abcde")


def test_asmc_sample_readers(capsys):
    state = {"parents": TREE.parents.tolist(), "lengths": TREE.lengths.tolist(), "values": []}
    Path("state.json").write_text(json.dumps(state))
    assert asmc("score five.fasta --model JC69 --plugin example.py --trees state.json") == 0
    printed = [float(word) for word in capsys.readouterr().out.split()[-2:]]
    assert printed == pytest.approx(score(model="JC69"), abs=1e-3)


def test_asmc_programs():
    options = "--model JC69 --plugin example.py --methods ladder --budget 5000 --repeats 1"
    assert asmc(f"compare five.fasta {options} --out out") == 0
    record = json.loads(Path("out/comparison.json").read_text())
    assert record["summary"]["ladder"]["splits"] == pytest.approx({".**..": 1, ".***.": 1})
    assert record["warnings"][0].startswith("ladder has not converged")
    assert "ladder: A run made 100 proposals, so it is not equal to 5,000." in record["warnings"]
