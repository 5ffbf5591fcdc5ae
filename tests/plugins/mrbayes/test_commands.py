"""What commands mean."""

import pytest

from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.plugin import Constraint, MoveSetting
from nexus_support import NEXUS, data_block, read, read_all, read_file

GENES = "execute genes.nex;\n"
CODONS = "execute genes.nex; partition p = 3: 1-.\\3, 2-.\\3, 3-.\\3; set partition=p;\n"
PROTEIN = data_block(["ARND", "ARNE", "AKND"], "protein")
TREE = "begin trees; tree t = ((Alder:1,Birch:2):3,(Cedar:4,4:5):6,(Elm:7,Fir:8):9); end;"


def priors(analysis):
    return {parameter.name: str(parameter.prior) for parameter in analysis.parameters}


def branch_lengths(tree):
    return dict(zip(tree.splits(), tree.lengths[0].tolist(), strict=False))


def test_defaults():
    (analysis,) = read_file(NEXUS / "genes.nex")
    assert analysis.partitions[0].model == "F81"
    assert priors(analysis) == {"Pi": "dirichlet(1,1,1,1)"}
    assert str(analysis.tree.branch_priors[0]) == "gammadir(1,0.1,1,1)"
    assert (analysis.name, analysis.move_set) == ("genes", "auto")
    assert analysis.dialect == "MrBayes 3.2.7a"


def test_each_run_is_an_analysis():
    whole, split = read_file(NEXUS / "partitioned.mb")
    assert (whole.name, split.name) == ("partitioned-1", "partitioned-2")
    assert list(priors(whole)) == ["Revmat", "Pi", "Alpha", "Pinvar"]
    assert (whole.consensus, split.consensus) == ("halfcompat", "allcompat")
    assert (whole.move_set, split.move_set) == ("auto", "mrbayes")
    assert [(p.name, p.model) for p in split.partitions] == [
        ("first", "HKY"),
        ("second", "HKY"),
        ("third", "GTR-mixed"),
    ]
    assert split.partitions[1].columns.tolist() == list(range(2, 61, 3))
    assert split.partitions[2].parameters == {
        "revmat": "Revmat{3}",
        "revmat_model": "Submodel{3}",
        "statefreq": "Pi{3}",
        "ratemultiplier": "Ratemultiplier{all}",
    }
    assert split.tree.constraints == (Constraint("conifers", frozenset({2, 5})),)
    assert split.outgroup == 5
    assert split.move_settings == (
        MoveSetting("ExtTBR(Tau,V)", weight=10),
        MoveSetting("Multiplier(V)", step=0.5),
    )
    assert split.ignored == ("filename", "burnin")


@pytest.mark.parametrize(
    ("commands", "model", "expected"),
    [
        ("prset statef=fix(eq); lset rates=p;", "JC69", {"Pinvar": "uniform(0,1)"}),
        ("LS NST=2; PRS STATEF=FIX(EQUAL) TRAT=BETA(2,3);", "K2P", {"Tratio": "betaprime(2,3)"}),
        ("lset nst=6; prset revmatpr=dir(12);", "GTR", {"Revmat": "dirichlet(2,2,2,2,2,2)"}),
        ("lset nst=6; prset revmatpr=fixed(1,2,1,1,2,1);", "GTR", {"Revmat": "fixed(1,2,1,1,2,1)"}),
        ("lset nst=m; prset revr=sym(3);", "GTR-mixed", {"Revmat": "dirichlet(3,3,3,3,3,3)"}),
        ("prset statefreqpr=dirichlet(10);", "F81", {"Pi": "dirichlet(2.5,2.5,2.5,2.5)"}),
        ("prset statefreqpr=fixed(.1,.2,.3,4e-1);", "F81", {"Pi": "fixed(0.1,0.2,0.3,0.4)"}),
        (
            "prset statefreqpr=fixed(equal); lset nucmodel=4by4;",
            "F81",
            {"Pi": "dirichlet(1,1,1,1)"},
        ),
        ("lset rates=g;", "F81", {"Alpha": "exponential(1)"}),
        (
            "lset rates=i; prset shapepr=fixed(.5) pinvarpr=uni(0,.5);",
            "F81",
            {"Alpha": "fixed(0.5)", "Pinvar": "uniform(0,0.5)"},
        ),
    ],
)
def test_priors(commands, model, expected):
    analysis = read(GENES + commands)
    assert analysis.partitions[0].model == model
    assert expected.items() <= priors(analysis).items()


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ("exp(5)", "exponential(5)"),
        ("uniform(0,2)", "uniform(0,2)"),
        ("gammadir(1,2,3,4)", "gammadir(1,2,3,4)"),
        ("invgamdir(3,2,1,1)", "invgammadir(3,2,1,1)"),
        ("twoexp(100,10)", "twoexp(100,10)"),
    ],
)
def test_branch_priors(prior, expected):
    assert str(read(f"{GENES}prset brlenspr=un:{prior};").tree.branch_priors[0]) == expected


@pytest.mark.parametrize(
    ("prior", "model", "sizes"),
    [
        ("fixed(blosum62)", "Blosum", {}),
        ("fixed(lg)", "LG", {}),
        ("fixed(equalin)", "Equalin", {"statefreq": 20}),
        ("fixed(gtr)", "AA-GTR", {"aarevmat": 190, "statefreq": 20}),
        ("mixed", "AA-mixed", {"aamodel": 1}),
    ],
)
def test_protein_models(prior, model, sizes):
    analysis = read(f"{PROTEIN}prset aamodelpr={prior};")
    assert analysis.partitions[0].model == model
    assert {parameter.role: parameter.size for parameter in analysis.parameters} == sizes


def test_weighted_protein_models():
    analysis = read(PROTEIN + "prset aamodelpr=mixed(exp(0),3,0,0,0,0,0,0,0,0);")
    assert analysis.parameters[0].prior.arguments == pytest.approx([0.25, 0.75] + [0] * 8)


def test_empirical_frequencies_share_out_ambiguous_cells():
    text = data_block(["AAC", "AR-", "GTC", "TTT"]) + "prset statefreqpr=fixed(empirical);"
    (pi,) = read(text + "delete t4;").parameters
    assert pi.prior.arguments == pytest.approx([3.75 / 9, 2.25 / 9, 1.75 / 9, 1.25 / 9])
    with pytest.raises(InputError, match="state C never occurs"):
        read(text + "exclude 3;")


def test_rate_multipliers_and_branch_sets():
    analysis = read(CODONS + "prset applyto=(1,3) ratepr=dirichlet(2,5);")
    assert priors(analysis)["Ratemultiplier{1,3}"] == "dirichlet(2,5)"
    analysis = read(CODONS + "prset ratepr=variable; unlink brlens=(2);")
    assert [partition.branch_set for partition in analysis.partitions] == [0, 1, 0]
    assert list(priors(analysis)) == ["Pi{all}", "Ratemultiplier{1,3}"]
    analysis = read(CODONS + "prset applyto=(3) brlenspr=unconstrained:exp(2);")
    assert [prior.name for prior in analysis.tree.branch_priors] == ["gammadir", "exponential"]


@pytest.mark.parametrize(
    ("text", "models", "words"),
    [
        (CODONS + "prset applyto=(2) statefreqpr=fixed(equal);", "F81 F81 F81", "unlink statefreq"),
        (CODONS + "lset nst=6; set partition=p;", "F81 F81 F81", "undoes every lset"),
        (CODONS + "set partition=1;", "F81 F81 F81", "does not count the default"),
        (CODONS + "exclude 2-.\\3;", "F81 F81", "partition 2 has no characters"),
        (PROTEIN + "prset statefreqpr=fixed(empirical);", "Poisson", "their own frequencies"),
        (data_block(["0", "1", "1"], "standard") + "lset rates=invgamma;", "Mk", "rates=equal"),
    ],
)
def test_surprises_are_followed_and_told(text, models, words):
    analysis = read(text)
    assert [partition.model for partition in analysis.partitions] == models.split()
    assert any(words in warning for warning in analysis.warnings)


def test_standard_characters():
    (analysis,) = read_file(NEXUS / "mixed.nex")
    morphology = analysis.partitions[3]
    assert morphology.columns.tolist() == [35, 36, 37, 38, 40]
    assert morphology.state_counts.tolist() == [2, 4, 3, 3, 2]
    assert morphology.ordered.tolist() == [False, True, True, False, False]
    assert morphology.characters[:, 3].tolist() == [3, 1, 6, 2, 4, 4]
    assert morphology.characters[4, 0] == 3
    assert morphology.unobservable == {"absent", "present"}
    assert analysis.partitions[2].unobservable == {"absent"}


def test_deleted_taxa_still_count_towards_states():
    text = data_block(["0", "1", "1", "3"], "standard") + "delete 4;"
    assert read(text).partitions[0].state_counts.tolist() == [4]


def test_identical_characters_take_the_first_ones_ordering():
    analysis = read(data_block(["002", "111", "220"], "standard") + "ctype ordered: 2 3;")
    assert analysis.partitions[0].ordered.tolist() == [False, False, True]
    assert analysis.warnings[0].endswith("before them: 2")


@pytest.mark.parametrize(
    ("coding", "kept"),
    [
        ("all", [1, 2, 3, 4, 5]),
        ("noabsencesites", [2, 3, 4, 5]),
        ("variable", [3, 4, 5]),
        ("noabsencesites|nosingletonpresence", [2, 4, 5]),
        ("informative", [5]),
    ],
)
def test_restriction_codings(coding, kept):
    text = data_block(["01100", "01010", "01011", "?1011"], "restriction")
    assert read(f"{text}lset coding={coding};").partitions[0].columns.tolist() == kept


def test_constraints_are_splits_of_the_taxa_left():
    analysis = read(
        GENES + "constraint a = 1-3; constraint b hard = 4-.; constraint c -1 = 2 3; "
        "constraint unused negative = 1 5; delete Birch; prset topologypr=constraints(1-2,c);"
    )
    assert analysis.tree.constraints == (Constraint("a", frozenset({0, 1})),)
    assert "constraint 'c'" in analysis.warnings[0]


def test_fixed_trees():
    (analysis,) = read_file(NEXUS / "mesquite.nex")
    assert branch_lengths(analysis.tree.fixed_tree) == pytest.approx(
        {0b11110: 0.1, 0b10: 0.4, 0b100: 0.6, 0b1000: 0.7, 0b10000: 0.2, 0b1100: 1.3, 0b1110: 0.3}
    )
    assert analysis.tree.branch_priors[0].name == "fixed"
    tree = read(GENES + TREE + "delete Alder Fir; prset topologypr=fixed(1);").tree
    assert branch_lengths(tree.fixed_tree) == {0b1110: 5, 0b10: 4, 0b100: 5, 0b1000: 16, 0b110: 6}
    assert tree.branch_priors[0].name == "gammadir"


def test_propset_keeps_only_what_has_a_meaning():
    analysis = read(
        GENES + "propset nni$prob=0 ParsTBR1(Tau,V)$prob=0 extspr (Tau,V) $p_ext=0.8 "
        "ExtSPR$lambda=1 Slider(Pi)$targetrate=0.3 Wiggle$prob=2;"
    )
    assert analysis.move_settings == (
        MoveSetting("NNI", weight=0),
        MoveSetting("ExtSPR(Tau,V)", step=0.8),
        MoveSetting("Wiggle", weight=2),
    )
    assert analysis.ignored == ("ParsTBR1(Tau,V)$prob", "ExtSPR$lambda", "Slider(Pi)$targetrate")


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ("lset applyto=(4) nst=2;", "from 1 to 3"),
        ("lset ngammacat=1;", "from 2 to 19"),
        ("prset statefreqpr=fixed(.5,.5,.5,.5);", "sum to 1"),
        ("prset statefreqpr=dirichlet(1,1);", "needs 4 values"),
        ("prset shapepr=uniform(2,1);", "below the upper"),
        ("prset shapepr=exp(1e999);", "too large"),
        ("prset pinvarpr=fixed(1);", "below 1"),
        ("prset ratepr=dirichlet(1,1);", "3 values"),
        ("prset brlenspr=unconstrained:exp(0);", "above 0"),
        ("prset topologypr=fixed(t);", "no tree named 't'"),
        (TREE + "prset brlenspr=fixed(t);", "needs the same topology"),
        ("tree t = (1,2,3,(4,5,6)); prset topologypr=fixed(t);", "polytomy"),
        ("tree t = (1,2,(3,(4,(5,6)))); prset top=fixed(t) brl=fixed(t);", "on every branch"),
        ("constraint a=1 2; constraint b=2 3; prset top=con(a,b);", "both of .* 'a' and 'b'"),
        ("outgroup Oak;", "no taxon"),
        ("delete 1-4; mcmc;", "needs 3 taxa"),
        ("exclude all; mcmc;", "no characters are left"),
        ("mcmc ngne=10;", "not an option of mcmc"),
    ],
)
def test_bad_settings(commands, words):
    with pytest.raises(InputError, match=words) as caught:
        read(CODONS + commands)
    assert caught.value.location.line == 2


@pytest.mark.parametrize(
    ("setting", "undoing", "feature"),
    [
        ("lset applyto=(2) nucmodel=protein rates=adgamma;", "lset nucmodel=4by4;", "translated"),
        ("lset applyto=(2) nucmodel=protein rates=adgamma;", "exclude 2-.\\3;", "translated"),
        ("lset rates=adgamma;", "set partition=p;", "autocorrelated"),
        ("lset parsmodel=yes;", "lset parsmodel=no;", "parsimony"),
        ("unlink topology=(2);", "link topology=(all);", "unlinked topologies"),
        ("prset brlenspr=clock:species;", "prset brlenspr=un:exp(1);", "multispecies"),
        ("prset topologypr=speciestree;", "prset topologypr=uniform;", "species trees"),
        ("constraint c = 1 2; prset app=(2) top=con(c);", "prset top=con(c);", "differ among"),
    ],
)
def test_unsupported_only_while_in_force(setting, undoing, feature):
    with pytest.raises(UnsupportedError, match=feature) as caught:
        read(f"{CODONS}{setting}\nmcmc; sump;")
    assert caught.value.location.line == 2
    notes = caught.value.notes
    assert [note.location.line for note in notes if note.status == "unsupported"] == [2]
    assert (notes[-1].command, notes[-1].status) == ("sump", "ignored")
    assert read(f"{CODONS}{setting}{undoing}mcmc;{setting}").sites


def test_settings_for_standard_data_bear_on_no_other():
    setting = "prset symdirihyperpr=exp(1); ctype irreversible: 2;"
    assert read(GENES + setting).partitions[0].model == "F81"
    with pytest.raises(UnsupportedError, match="line 6"):
        read(data_block(["01", "12", "00"], "standard") + setting)


def test_every_command_has_a_note():
    (analysis,) = read_all(
        GENES + "set autoclose=yes;\nlset nst=2 usegibbs=no;\n"
        "prset clockvarpr=igr samplestrat=diversity 1: 5 0;\nlog start file=/x/y.log replace;\n"
        "calibrate Elm=fixed(1); help lset;\nmcmc temp=0.1; sumt displaygeq=0.5;"
    )
    notes = [(n.location.line, n.command, n.status) for n in analysis.notes[-8:]]
    assert notes == [
        (2, "set", "ignored"),
        (3, "lset", "used"),
        (4, "prset", "used"),
        (5, "log", "ignored"),
        (6, "calibrate", "used"),
        (6, "help", "ignored"),
        (7, "mcmc", "used"),
        (7, "sumt", "ignored"),
    ]
    assert analysis.notes[-7].detail == "ignored: usegibbs"
    assert {"clockvarpr", "samplestrat", "calibrate"} <= set(analysis.ignored)
    assert "'displaygeq' is not an option of sumt" in analysis.warnings[0]
