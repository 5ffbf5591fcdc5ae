"""Models as IQ-TREE and RAxML-NG write them."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import asmc_bridge
from asmc_bridge.analysis import toml
from asmc_bridge.analysis.model_notation import parse_model
from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.jobs.simulate.alignments import simulate
from asmc_bridge.model.parameters import fixed_values
from asmc_bridge.output.model_text import model_name
from asmc_bridge.plugin import Distribution, TreeModel
from asmc_bridge.plugin.likelihood import TreeEvaluator, twin_log_likelihood
from asmc_bridge.plugin.models import SubstitutionModel
from asmc_bridge.trees.newick import parse_newick
from plugin_support import FASTA
from simulation import random_tree
from support import needs_beagle

PROTEIN = ">a\nMKFLEW\n>b\nMKELEW\n>c\nMRFIQW\n>d\nMRFIQY\n>e\nLRFIQY\n"
TREE = random_tree(5, np.random.default_rng(1))
PI = "+F{0.1,0.2,0.3,0.4}"


def likelihood(analysis, registry, *evaluator):
    return Scorer(analysis, registry, *evaluator).score(TREE, fixed_values(analysis))[0]


@pytest.mark.parametrize(
    ("model", "same"),
    [
        ("TN93{2,5}" + PI, "GTR{1,2,1,1,5}" + PI),
        ("tim2uf{2/3/4/5}+fu{0.1/0.2/0.3/0.4}", "GTR{2,3,2,4,5,4}" + PI),
        ("TIM1uf{2/3/4/5}" + PI, "GTR{2,3,4,4,5,2}" + PI),
        ("543345{2,3}+FE", "SYM{1,2,3,3,2}"),
        ("000000" + PI, "F81" + PI),
        ("K80{0.5/2}" + PI, "HKY{4}" + PI),
        ("JC+IU{0.2}+G4m{0.5}", "JC69+I{2e-1}+G{5e-01}"),
        ("JC+R2{6/1}{0.2/0.8}", "JC+R2{0.8,0.5,0.2,3}"),
        ("JC+R2{0.3,0,0.7,1}", "JC+I{0.3}"),
    ],
)
def test_two_spellings_of_a_model_have_one_likelihood(load, registry, model, same):
    found, wanted = (likelihood(load(FASTA, model=each), registry) for each in (model, same))
    assert found == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize(
    "evaluator",
    [("native", "single"), ("native", "double"), pytest.param(("beagle",), marks=needs_beagle)],
)
@pytest.mark.parametrize(
    ("data", "model"),
    [
        (FASTA, "HKY{3}+F+I{0.2}+R3{0.5,0.1,0.4,1,0.1,6}"),
        (FASTA, "TVMe{1,2,3,4}+ASC+R2{0.9,1,0.1,6}"),
        (PROTEIN, "mtZOA+F+ASC+R2{0.9,1,0.1,6}"),
    ],
)
def test_evaluators_agree_with_the_twin(load, registry, data, model, evaluator):
    analysis = load(data, model=model)
    wanted = likelihood(analysis, registry, "numpy")
    assert likelihood(analysis, registry, *evaluator) == pytest.approx(wanted, rel=1e-5)


def test_an_evaluator_that_knows_nothing_of_weights_is_not_given_any(load):
    registry = Registry([TreeEvaluator("older", twin_log_likelihood)])
    with pytest.raises(UnsupportedError, match="equally likely"):
        Scorer(load(FASTA, model="JC+R2"), registry, "older")


@pytest.mark.parametrize(
    ("data", "model", "name", "priors"),
    [
        (FASTA, "tim3+r3", "TIM3+R3", "dirichlet(1,1,1,1) " * 2 + "dirichlet(1,1,1) " * 2),
        (FASTA, "TPM2+FQ+ASC", "TPM2+ASC", "dirichlet(1,1,1)"),
        (PROTEIN, "Q.plant+FO", "Q.plant+FO", f"dirichlet({','.join('1' * 20)})"),
        (PROTEIN, "JTT-DCMut+G", "JTTDCMut+G", "exponential(1)"),
    ],
)
def test_names_and_priors_survive_a_conversion(load, data, model, name, priors):
    analysis = load(toml.dumps([load(data, model=model)]))
    assert model_name(analysis) == name
    assert [str(parameter.prior) for parameter in analysis.parameters] == priors.split()


def test_asc_leaves_constant_sites_out_and_says_so(load):
    analysis = load(">a\nACGT\n>b\nACRA\n>c\nATGC\n", model="JC+ASC")
    assert analysis.partitions[0].columns.tolist() == [2, 4]
    assert "2 of the 4 characters are constant" in analysis.warnings[0]


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        *((model, "mixture") for model in ("LG+C20+G", "LG4X", "MIX{JC,HKY}", "LG+FMIX{a,b}")),
        *((model, "non-reversible") for model in ("UNREST", "NQ.pfam+G", "RY5.6b")),
        ("GTR+H4", "heterotachy"),
        ("MG+F3X4", "codon"),
        ("GTR+G4a", "medians"),
        ("GTR+ASC_FELS{100}", "Lewis"),
    ],
)
def test_other_models_are_refused_by_name(load, model, kind):
    with pytest.raises(UnsupportedError, match=kind):
        load(FASTA, model=model)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("TIM22", "did you mean TIM2"),
        ("TN93{1}", "takes 2 number"),
        ("GTR+G+R", r"cannot read '\+R'"),
        ("GTR+F{0.5,0.5}", "needs 4 frequencies"),
        ("GTR+R2{1,2}", "a rate for each category"),
        ("GTR+G{0.5", "braces"),
        ("GTR+I+ASC", "use \\+G alone"),
    ],
)
def test_mistakes(load, model, message):
    with pytest.raises(InputError, match=message):
        load(FASTA, model=model)


WORDS = "GTR TN 010020 K80 LG + +F +FO +I +G +R2 +ASC +BU { } {1} {1,2} {0/0} {1,2,0,1} , / 0 e9 *"


@given(st.lists(st.sampled_from(WORDS.split()) | st.text(max_size=2), max_size=8).map("".join))
def test_any_text_is_a_model_whose_name_reads_back_or_an_error_of_our_own(text):
    with contextlib.suppress(InputError, UnsupportedError):
        choice = parse_model(text)
        assert str(parse_model(str(choice))) == str(choice)


@pytest.mark.parametrize("name", ["TN93", "FLU", "REV", "UNREST"])
def test_a_plugins_model_keeps_its_name(folder, name):
    plugins = [SubstitutionModel(name, "dna")]
    analysis = asmc_bridge.load("five.fasta", model=name, plugins=plugins)
    jukes_cantor = asmc_bridge.load("five.fasta", model="JC69")
    assert likelihood(analysis, Registry(plugins)) == likelihood(jukes_cantor, Registry())
    assert any("not the built-in one" in w for w in analysis.warnings) == (name == "FLU")


def test_free_rates_are_simulated_with_their_weights(registry):
    tree = parse_newick("(a:1,b:0,c:0);", {"a": 0, "b": 1, "c": 2})
    data = simulate(tree, 20_000, np.random.default_rng(1), registry, model="JC+R2{0.9,0,0.1,10}")
    first, second, _ = data.analysis.partitions[0].characters
    assert (first != second).mean() == pytest.approx(0.1 * 0.75, abs=0.008)


@pytest.mark.slow
def test_the_marginal_likelihood_of_free_rates_is_the_mean_over_the_prior(load, registry):
    """On a fixed tree, against draws of rates that are uniform and in no order."""
    analysis = load(FASTA, model="TNe+R2")
    tree = TreeModel((Distribution("fixed"),), (), TREE)
    analysis = replace(analysis, tree=tree)
    rng, scorer, logs = np.random.default_rng(1), Scorer(analysis, registry), []
    for _ in range(4000):
        low, high = np.sort(rng.random(2))
        values = [*rng.dirichlet([1, 1, 1]), low, high - low, *rng.dirichlet([1, 1])]
        logs.append(scorer.score(TREE, np.array(values))[0])
    weights = np.exp(np.array(logs) - max(logs))
    result = asmc_bridge.run(analysis, seed=1, threads=1)
    error = math.hypot(result.standard_error, weights.std() / weights.mean() / math.sqrt(len(logs)))
    assert (
        abs(result.log_marginal_likelihood - max(logs) - math.log(weights.mean())) < 4 * error < 1
    )
