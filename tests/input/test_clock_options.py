import pytest

from asmc_bridge.analysis import toml
from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.input.loading import load_all
from asmc_mrbayes.export import EXPORTER
from made_conversions import nexus, plain
from support import FIXTURES

FASTA = FIXTURES / "example.fasta"


@pytest.fixture
def load(registry, tmp_path):
    def load(case=None, **options):
        path = tmp_path / "in.nex" if case else FASTA
        if case:
            path.write_text(nexus(case))
        (analysis,) = load_all(path, registry=registry, **options)
        return analysis

    return load


def priors(analysis):
    return {parameter.role: str(parameter.prior) for parameter in analysis.parameters}


def test_options_give_the_clock_that_commands_do(load):
    given = {"treeage": "offsetgamma(1,3,1)", "clockrate": "gamma(2,9)"}
    given |= {"speciation": "uniform(0,2)", "extinction": "beta(2,3)", "sampleprob": "fixed(0.3)"}
    ours = load("default", clock="BirthDeath", clock_rates="igr", priors=given)
    theirs = load("birth and death, sampled")
    assert priors(ours) == priors(theirs)
    assert plain(ours.tree.clock, ["parameters"]) == plain(theirs.tree.clock, ["parameters"])
    assert not ours.warnings


def test_rates_alone_imply_uniform_ages(load):
    clock = load(clock_rates="igr").tree.clock
    assert (clock.ages, clock.rates, str(clock.root_age)) == ("uniform", "igr", "gamma(1,1)")


def test_a_new_clock_keeps_the_priors_that_still_apply(load):
    analysis = load("relaxed clock", clock="coalescence", clock_rates="strict")
    assert set(analysis.tree.clock.parameters) == {"popsize", "ploidy", "clockrate"}
    assert priors(analysis)["clockrate"] == "exponential(4)"
    assert analysis.tree.clock.root_age is None
    assert "coalescence replaces the file's prior on ages" in analysis.warnings[0]
    assert "strict rates replace the file's" in analysis.warnings[0]


def test_relaxing_a_strict_clock_replaces_nothing(load):
    plain_file, relaxed = load("clock, dated"), load("clock, dated", clock_rates="igr")
    assert (plain_file.tree.clock.rates, relaxed.tree.clock.rates) == ("strict", "igr")
    assert relaxed.warnings == plain_file.warnings


def test_the_clock_outlives_a_new_model_and_can_be_removed(load):
    assert load("clock, dated", model="JC69").tree.clock == load("clock, dated").tree.clock
    unrooted = load("coalescent", clock="none")
    assert "the file's clock is removed" in unrooted.warnings
    assert (unrooted.tree, unrooted.parameters) == (
        load("default").tree,
        load("default").parameters,
    )


def test_a_partitioned_analysis_takes_priors_on_its_clock(load):
    analysis = load("relaxed clock", priors={"igrvarpr": "fixed(0.2)", "treeage": "fixed(3)"})
    assert priors(analysis)["igrvar"] == "fixed(0.2)"
    assert str(analysis.tree.clock.root_age) == "fixed(3)"
    assert len(analysis.warnings) == 2


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        (None, {"clock": "yule"}, "birthdeath"),
        (None, {"clock": "none", "clock_rates": "igr"}, "needs a clock"),
        (None, {"priors": {"clockrate": "fixed(2)"}}, "--clock"),
        (None, {"clock": "coalescence", "priors": {"treeage": "fixed(2)"}}, "--clock uniform"),
        (None, {"clock": "uniform", "priors": {"treeage": "fixed(0)"}}, "positive"),
        (None, {"clock": "uniform", "priors": {"treeagepr": "gamma(2,1)"}}, "mean and an sd"),
        (None, {"clock": "birthdeath", "priors": {"sampleprob": "fixed(2)"}}, "at most 1"),
        (None, {"clock_rates": "igr", "priors": {"igrvar": "fixed(0)"}}, "positive"),
        (None, {"clock": "uniform", "branch_prior": "exp(1)"}, "unrooted trees"),
        ("constraints", {"clock": "uniform"}, "with constraints"),
        ("clock, fixed", {"clock": "none"}, "with a fixed topology"),
        ("unlinked brlens", {"clock": "uniform"}, "with unlinked branch lengths"),
    ],
)
def test_refusals(load, case, options, message):
    with pytest.raises(InputError, match=message):
        load(case, **options)


@pytest.mark.parametrize(
    ("clock", "role", "prior"),
    [
        ("uniform", "treeage", "beta(2,2)"),
        ("uniform", "treeage", "truncatednormal(1,-1,2)"),
        ("uniform", "clockrate", "uniform(1,2)"),
        ("birthdeath", "extinction", "fixed(0)"),
        ("coalescence", "popsize", "uniform(0,2)"),
        ("coalescence", "popsize", "lognormal(-1,1)"),
    ],
)
def test_a_prior_that_mrbayes_lacks_on_a_clock_is_not_exported(load, clock, role, prior):
    with pytest.raises(UnsupportedError, match=f"does not have .*({prior[:4]}|no {role})"):
        EXPORTER.export([load(clock=clock, priors={role: prior})])


def test_a_misspelt_key_of_the_clock_is_named(load):
    text = toml.dumps([load(clock="uniform")]).replace("root_age", "rootage")
    with pytest.raises(InputError, match=r"clock\.rootage is an unknown key"):
        toml.loads(text, "in.toml")
