"""Clock models in MrBayes's commands. tests/jobs/test_score.py checks their densities."""

import pytest

from asmc_bridge.plugin import BY_CLOCK, Distribution, InputError, UnsupportedError
from nexus_support import data_block, read

DNA = data_block(["ACGT", "ACGA", "ACTA", "AGTA", "CGTA"]).replace("\n", " ") + "\n"
HALVES = DNA.replace("\n", "partition p = 2: 1 2, 3 4; set partition=p;\n")
CLOCK = "prset brlenspr=clock:uniform;"


def priors(analysis):
    clock = analysis.tree.clock
    return {role: str(analysis.parameter(name).prior) for role, name in clock.parameters.items()}


@pytest.mark.parametrize(
    ("ages", "expected"),
    [
        ("uniform", {}),
        (
            "birthdeath",
            {"speciation": "exponential(10)", "extinction": "beta(1,1)", "sampleprob": "fixed(1)"},
        ),
        ("coalescence", {"popsize": "gamma(1,10)", "ploidy": "fixed(2)"}),
    ],
)
def test_the_defaults(registry, ages, expected):
    analysis = read(f"{DNA}prset brlenspr=clock:{ages};")
    assert priors(analysis) == expected | {"clockrate": "fixed(1)"}
    assert expected == {p.role: str(p.prior) for p in registry.age_priors.get(ages).parameters}
    clock = analysis.tree.clock
    assert (analysis.tree.branch_priors, clock.ages, clock.rates) == (BY_CLOCK, ages, "strict")
    assert clock.root_age == (None if ages == "coalescence" else Distribution("gamma", (1, 1)))


@pytest.mark.parametrize("name", ["igr", "ibr", "wn"])
def test_the_relaxed_clock_has_three_names(name):
    analysis = read(f"{HALVES}{CLOCK} prset clockvarpr={name} {name}varpr=exp(3);")
    assert analysis.tree.clock.rates == "igr"
    assert analysis.parameter("Igrvar{all}").prior == Distribution("exponential", (3,))


def test_the_compound_poisson_clock(registry):
    usual = priors(read(f"{DNA}{CLOCK} prset clockvarpr=cpp;"))
    expected = {"cpprate": "exponential(0.1)", "cppmultdev": "fixed(0.4)"}
    assert usual == expected | {"clockrate": "fixed(1)"}
    assert expected == {p.role: str(p.prior) for p in registry.rate_priors.get("cpp").parameters}
    settings = "prset clockvarpr=cpp cppratepr=exp(0.01) cppmultdevpr=fixed(0.2);"
    analysis = read(f"{HALVES}{CLOCK}{settings} unlink cpprate=(all);")
    assert priors(analysis)["cppmultdev"] == "fixed(0.2)"
    assert analysis.parameter("Lambda_cpp{all}").size == len(analysis.tree.branch_priors) == 2
    assert any("cuts this prior off at 100" in warning for warning in analysis.warnings)


def test_a_gamma_is_by_mean_and_sd_on_the_root_alone():
    analysis = read(f"{DNA}{CLOCK} prset treeagepr=gamma(6,2) clockratepr=gamma(6,2);")
    assert analysis.tree.clock.root_age == Distribution("gamma", (9, 1.5))
    assert priors(analysis) == {"clockrate": "gamma(6,2)"}


def test_options_of_another_clock_are_listed_as_ignored():
    analysis = read(f"{DNA}{CLOCK} prset growthpr=exp(1) samplestrat=diversity treeagepr=fixed(2);")
    assert {"growthpr", "samplestrat", "treeagepr"} & set(analysis.ignored) == {
        "growthpr",
        "samplestrat",
    }
    assert read(f"{DNA}{CLOCK} prset brlenspr=unconstrained:exp(5);").tree.clock is None


def test_constraints_are_clades():
    commands = "constraint a = 1 2; constraint b = 3-5; constraint c = 2-5; constraint d = 1-5;"
    analysis = read(f"{DNA}{CLOCK}{commands} prset topologypr=constraints(a,b,d);")
    assert [c.taxa for c in analysis.tree.constraints] == [{0, 1}, {2, 3, 4}]
    assert "every tree meets the constraint 'd'" in analysis.warnings[0]
    with pytest.raises(InputError, match="no tree meets both"):
        read(f"{DNA}{CLOCK}{commands} prset topologypr=constraints(a,c);")


@pytest.mark.parametrize(
    ("commands", "dropped"),
    [
        (f"prset topologypr=constraints(a); {CLOCK}", True),
        (f"{CLOCK} prset topologypr=constraints(a); {CLOCK}", False),
        (f"outgroup 5; prset topologypr=constraints(a); {CLOCK}", False),
        ("prset topologypr=constraints(a) brlenspr=clock:uniform;", False),
    ],
)
def test_a_clade_that_mrbayes_drops_is_kept_with_a_warning(commands, dropped):
    analysis = read(f"{DNA}constraint a = 1-4; {commands}")
    assert [c.taxa for c in analysis.tree.constraints] == [{0, 1, 2, 3}]
    assert any("drops it" in warning for warning in analysis.warnings) == dropped


def test_a_fixed_topology_keeps_its_root():
    def fixed(newick):
        commands = f"begin trees; tree t = {newick}; end; {CLOCK} prset topologypr=fixed(t);"
        return read(DNA + commands).tree.fixed_tree

    assert set(fixed("((t1,t2),(t3,(t4,t5)))").clades()[5:]) == {0b11, 0b11000, 0b11100, 0b11111}
    with pytest.raises(InputError, match="is unrooted"):
        fixed("(t1,t2,(t3,(t4,t5)))")


@pytest.mark.parametrize(
    ("setting", "feature"),
    [
        ("prset brlenspr=clock:speciestree;", "multispecies"),
        ("prset brlenspr=clock:coalescence growthpr=fixed(0.5);", "growing populations"),
        ("unlink brlens=(all);", "unlinked"),
        ("prset applyto=(2) clockratepr=exp(1);", "differ among"),
        ("prset applyto=(1) clockvarpr=igr;", "differ among"),
    ],
)
def test_what_is_unsupported_is_named_with_its_line(setting, feature):
    with pytest.raises(UnsupportedError, match=feature) as caught:
        read(f"{HALVES}{CLOCK}\n{setting}")
    assert caught.value.location.line == 3


def test_a_clock_on_only_some_partitions_is_unsupported():
    with pytest.raises(UnsupportedError, match="differ among"):
        read(f"{HALVES}prset applyto=(2) brlenspr=clock:uniform;")


@pytest.mark.parametrize(
    "setting",
    [
        "treeagepr=offsetexponential(5,4)",
        "treeagepr=offsetgamma(1,4)",
        "treeagepr=truncatednormal(1,4,0)",
        "treeagepr=gamma(1e300,1e-300)",
        "treeagepr=fixed(0)",
        "clockratepr=lognormal(1,0)",
        "extinctionpr=fixed(1)",
        "sampleprob=1.5",
        "sampleprob=0 brlenspr=clock:birthdeath",
    ],
)
def test_a_bad_prior_is_an_error(setting):
    with pytest.raises(InputError, match="needs") as caught:
        read(f"{DNA}{CLOCK}\nprset {setting};")
    assert caught.value.location.line == 3
