"""Priors that have no exact draws, against exact masses and forward simulations."""

import math
import random

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.errors import UnsupportedError
from asmc_bridge.estimators import prior_constant
from asmc_bridge.plugin.clocks import AgePrior
from nexus_support import data_block, read

ROWS = ["ACGT", "ACGA", "ACTA", "AGTA", "CGTA"]
TIPS = "calibrate t1=fixed(1) t2=uniform(0.5,2); prset nodeagepr=calibrated treeagepr=uniform(3,5);"
ROOT_AGE, SAMPLED, SHIFT = 2.0, 0.6, 0.8


def prior_run(commands, taxa=5, tolerance=0.1, **options):
    analysis = read(
        f"{data_block(ROWS[:taxa])} prset statefreqpr=fixed(equal); {commands} mcmc data=no;"
    )
    return asmc_bridge.run(analysis, seed=1, threads=1, tolerance=tolerance, **options)


def assert_mass(result, mass, error=0.0):
    found = result.diagnostics
    joint = math.hypot(found["log_prior_mass_error"], error)
    assert found["log_prior_mass"] == pytest.approx(math.log(mass), abs=4 * joint + 0.01)
    assert abs(result.log_marginal_likelihood) < 4 * result.standard_error + 0.01
    assert result.standard_error > found["log_prior_mass_error"]


@pytest.mark.parametrize(
    ("commands", "mass"),
    [
        ("constraint a partial = 1 2 : 3 4; prset topologypr=constraints(a);", 5 / 15),
        ("constraint a negative = 1 2; prset topologypr=constraints(a);", 12 / 15),
        (
            "prset brlenspr=clock:uniform; constraint a partial = 1 2 : 3;"
            "prset topologypr=constraints(a);",
            1 / 3,
        ),
        (f"prset brlenspr=clock:uniform; {TIPS}", 1),
        (f"prset brlenspr=clock:uniform clockvarpr=tk02 tk02varpr=uniform(0.001,0.01); {TIPS}", 1),
        (f"prset brlenspr=clock:uniform clockvarpr=cpp cppratepr=exp(1); {TIPS}", 1),
    ],
)
def test_the_mass_is_the_exact_one(commands, mass):
    assert_mass(prior_run(commands), mass)


def test_a_constant_whose_rounds_disagree_is_warned_of(monkeypatch):
    def doubted(result):
        return any("constant had not settled" in warning for warning in result.warnings)

    commands = "constraint a negative = 1 2; prset topologypr=constraints(a);"
    assert not doubted(prior_run(commands, tolerance=1))
    monkeypatch.setattr(prior_constant.Rounds, "steady", False)
    monkeypatch.setattr(prior_constant.Rounds, "tours_wanted", lambda *_: 0.0)
    assert doubted(prior_run(commands, tolerance=1))


def test_the_serial_coalescent_has_mass_one(tmp_path):
    (tmp_path / "in.nex").write_text(data_block(ROWS))
    (tmp_path / "ages").write_text("t1 0.3\nt2 0.1 0.5\n")
    options = {"clock": "coalescence", "tip_dates": tmp_path / "ages", "no_data": True}
    assert_mass(asmc_bridge.run(tmp_path / "in.nex", model="JC69", seed=1, **options), 1)


def lineage(rng, age, birth, death, fossils, removes):
    """The living samples of one lineage, and each fossil's age and whether it is an ancestor."""
    while (age := age - rng.expovariate(birth + death + fossils)) > 0:
        pick = rng.random() * (birth + death + fossils)
        if pick < birth:
            a, b = (lineage(rng, age, birth, death, fossils, removes) for _ in range(2))
            return a[0] + b[0], a[1] + b[1]
        if pick < birth + death:
            return 0, []
        living, later = (0, []) if removes else lineage(rng, age, birth, death, fossils, removes)
        return living, [(age, bool(living or later)), *later]
    return int(rng.random() < SAMPLED), []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strategy", "rates"),
    [
        ("random", (0.8, 0.4, 0.4)),
        (f"random 1: {SHIFT}, 1: {SHIFT / 2}", (0.8, 0.4, 0.4)),
        ("fossiltip", (0.8, 0.2, 0.2)),
    ],
)
def test_fossilised_birth_death_is_that_of_a_forward_simulation(strategy, rates):
    rng, removes = random.Random(1), strategy == "fossiltip"
    sides = [lineage(rng, ROOT_AGE, *rates, removes) for _ in range(120_000)]
    sides = [side for side in sides if side != (0, [])]
    trees = [(a[0] + b[0], a[1] + b[1]) for a, b in zip(sides[::2], sides[1::2], strict=False)]
    ages, ancestors = np.transpose([f[0] for living, f in trees if (living, len(f)) == (3, 1)])

    result = prior_run(
        f"prset brlenspr=clock:fossilization nodeagepr=calibrated treeagepr=fixed({ROOT_AGE});"
        "prset speciationpr=fixed(0.4) extinctionpr=fixed(0.5) fossilizationpr=fixed(0.5);"
        f"prset sampleprob={SAMPLED} samplestrat={strategy}; calibrate t1=uniform(0,{ROOT_AGE});",
        taxa=4,
        tolerance=0.03,
    )
    # The density counts each labelling of the living, and under fossiltip, one order of 2³.
    mass = len(ages) / len(trees) * math.factorial(3) / ROOT_AGE / (8 if removes else 1)
    assert_mass(result, mass, len(ages) ** -0.5)
    fossil = result.prior_ages[-1]
    assert fossil.without_data.mean == pytest.approx(ages.mean(), abs=0.08)
    assert (fossil.ancestor_probability or 0) == pytest.approx(ancestors.mean(), abs=0.07)


def thrice_uniform(ages, values):
    return math.log(3.0) + math.lgamma(len(ages)) - (len(ages) - 1) * math.log(ages[-1])


def test_a_plugin_need_give_neither_draws_nor_a_constant(tmp_path):
    (tmp_path / "in.nex").write_text(data_block(ROWS))
    plugin = AgePrior("thrice", None, thrice_uniform)
    options = {"model": "JC69", "seed": 1, "plugins": [plugin]}
    ours, exact = (
        asmc_bridge.run(tmp_path / "in.nex", clock=ages, **options)
        for ages in ("thrice", "uniform")
    )
    assert ours.diagnostics["log_prior_mass"] == pytest.approx(math.log(3), abs=0.2)
    joint = math.hypot(ours.standard_error, exact.standard_error)
    assert ours.log_marginal_likelihood == pytest.approx(
        exact.log_marginal_likelihood, abs=4 * joint
    )


@pytest.mark.parametrize("method", ["lis", "dsmc", "csmc", "subsampling"])
def test_a_method_that_needs_exact_draws_is_refused(method):
    with pytest.raises(UnsupportedError, match=f"the method {method}.* needs exact draws"):
        prior_run(f"prset brlenspr=clock:uniform; {TIPS}", method=method)


@pytest.mark.parametrize(
    "commands", ["", pytest.param("ss fromprior=yes;", marks=pytest.mark.slow)]
)
def test_stepping_stone_needs_no_constant(commands):
    fossils = f"prset brlenspr=clock:fossilization clockratepr=exp(10); {TIPS} {commands}"
    analysis = read(f"{data_block(ROWS)} prset statefreqpr=fixed(equal); {fossils}")
    usual = asmc_bridge.run(analysis, seed=1, threads=1)
    stones = asmc_bridge.run(analysis, seed=1, threads=1, method="ss", steps=8, budget=300_000)
    joint = math.hypot(usual.standard_error, stones.standard_error)
    gap = stones.log_marginal_likelihood - usual.log_marginal_likelihood
    assert abs(gap) < 4 * joint < abs(usual.diagnostics["log_prior_mass"])
