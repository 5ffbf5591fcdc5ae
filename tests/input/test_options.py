from dataclasses import replace

import pytest

from asmc_bridge.analysis.validation import validate
from asmc_bridge.errors import InputError
from asmc_bridge.plugin import Constraint, Distribution, MoveSetting, TreeModel
from asmc_bridge.trees.newick import parse_newick

FASTA = ">a\nAACG\n>b\nAACT\n>c\nAR-T\n>d\nAACT\n>e\nAACT\n"
DIGITS = ">a\n0102\n>b\n011?\n>c\n?100\n"
NEXUS = """#NEXUS
begin data; dimensions ntax=4 nchar=4; format datatype=dna; matrix
a ACGT
b ACGA
c ACTT
d CCTT
; end;
begin mrbayes; {} end;
"""
PARTITIONED = NEXUS.format("partition p = 2: 1-2, 3-4; set partition=p; unlink brlens=(all);")


def priors(analysis):
    return {parameter.role: str(parameter.prior) for parameter in analysis.parameters}


def test_the_defaults_are_those_of_mrbayes(load):
    analysis = load(FASTA)
    assert analysis.partitions[0].model == "F81"
    assert priors(analysis) == {"statefreq": "dirichlet(1,1,1,1)"}
    assert str(analysis.tree.branch_priors[0]) == "gammadir(1,0.1,1,1)"
    assert priors(load(FASTA, model="K80+G+I")) == {
        "tratio": "betaprime(1,1)",
        "shape": "exponential(1)",
        "pinvar": "uniform(0,1)",
    }


@pytest.mark.parametrize(
    ("text", "name", "categories"), [("jc", "JC69", 4), ("hky85+g8", "HKY", 8), ("GTR+I", "GTR", 4)]
)
def test_model_names(load, text, name, categories):
    (partition,) = load(FASTA, model=text).partitions
    assert (partition.model, partition.categories) == (name, categories)
    assert ("shape" in partition.parameters) == ("+g" in text)


def test_priors_and_moves(load):
    analysis = load(
        FASTA,
        model="HKY+G",
        priors={"shapepr": "Exp(2)", "kappa": "beta(2, 3)", "statefreq": "dirichlet(5)"},
        branch_prior="unconstrained:exp(10)",
        moves="paper",
        move_weights={"NNI": 2},
    )
    assert priors(analysis) == {
        "shape": "exponential(2)",
        "tratio": "betaprime(2,3)",
        "statefreq": "dirichlet(5,5,5,5)",
    }
    assert analysis.tree.branch_priors == (Distribution("exponential", (10,)),)
    assert (analysis.move_set, analysis.move_settings) == ("paper", (MoveSetting("NNI", 2),))
    assert not analysis.warnings


def test_empirical_frequencies_share_ambiguous_cells_and_gaps(load):
    (parameter,) = load(FASTA, priors={"statefreq": "fixed(empirical)"}).parameters
    assert parameter.prior.arguments == pytest.approx([9.75 / 20, 4.25 / 20, 1.75 / 20, 4.25 / 20])


def test_mk_and_binary_drop_what_their_coding_rules_out(load):
    mk = load(DIGITS, model="Mk")
    assert mk.partitions[0].columns.tolist() == [3, 4]
    assert mk.partitions[0].characters.tolist() == [[1, 4], [2, 7], [1, 1]]
    assert mk.partitions[0].unobservable == {"absent", "present"}
    assert "2 of the 4 characters" in mk.warnings[0]
    (binary,) = load(DIGITS.replace("2", "1"), model="Binary").partitions
    assert (binary.columns.tolist(), binary.unobservable) == ([2, 3, 4], {"absent"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "GRT"}, "no substitution model named 'GRT'"),
        ({"model": "GTR+G+G"}, r"cannot read '\+G'"),
        ({"model": "GTR+G0"}, "from 1 to 64 rate categories"),
        ({"priors": {"shape": "exp(1)"}}, r"add \+G"),
        ({"priors": {"statefreq": "fixed(0.5,0.5)"}}, "has size 4"),
        ({"priors": {"statefreq": "fixed(1,1,1,1)"}}, "sum to 1"),
        ({"model": "JC+I", "priors": {"pinvar": "fixed(1)"}}, "below 1"),
        ({"priors": {"pi": "dirichelt(1)"}}, "did you mean dirichlet"),
        ({"branch_prior": "normal(1)"}, "no branch prior named 'normal'"),
        ({"branch_prior": "exp(ten)"}, "cannot read the prior"),
        ({"branch_prior": "exp(nan)"}, "cannot read the prior"),
        ({"branch_prior": "fixed()"}, "need a fixed tree"),
        ({"move_weights": {"NNI": -1}}, "0 or more"),
    ],
)
def test_wrong_options(load, options, message):
    with pytest.raises(InputError, match=message):
        load(FASTA, **options)


def test_replacing_a_files_model_is_announced_only_if_it_had_set_one(load):
    assert not load(NEXUS.format(""), model="GTR").warnings
    analysis = load(NEXUS.format("lset nst=2 rates=gamma;"), model="GTR")
    assert priors(analysis).keys() == {"revmat", "statefreq"}
    assert "replaces the file's model, HKY+G" in analysis.warnings[0]


def test_a_model_goes_to_every_partition_with_parameters_of_its_own(load):
    analysis = load(PARTITIONED, model="K2P+G")
    assert [p.parameters["shape"] for p in analysis.partitions] == ["Alpha{1}", "Alpha{2}"]
    assert [(p.model, p.branch_set) for p in analysis.partitions] == [("K2P", 0), ("K2P", 1)]
    assert "each DNA partition has parameters of its own" in analysis.warnings[-1]


def test_a_prior_goes_to_a_whole_role_or_to_one_named_parameter(load):
    given = {"shape": "exp(2)", "tratio{2}": "fixed(3)"}
    analysis = load(PARTITIONED, model="K2P+G", priors=given)
    assert {p.name: str(p.prior) for p in analysis.parameters} == {
        "Tratio{1}": "betaprime(1,1)",
        "Alpha{1}": "exponential(2)",
        "Tratio{2}": "fixed(3)",
        "Alpha{2}": "exponential(2)",
    }


def test_a_branch_prior_goes_to_every_set_of_lengths(load):
    tree = load(PARTITIONED, branch_prior="exp(5)").tree
    assert list(map(str, tree.branch_priors)) == ["exponential(5)"] * 2


def constrained(*clades, newick=None):
    tree = newick and parse_newick(newick, {name: index for index, name in enumerate("abcde")})
    constraints = tuple(Constraint(f"c{n}", frozenset(clade)) for n, clade in enumerate(clades))
    return {"tree": TreeModel(constraints=constraints, fixed_tree=tree)}


@pytest.mark.parametrize(
    ("whole", "part", "message"),
    [
        ({"name": ".."}, {}, "name of a folder"),
        ({"outgroup": 5}, {}, "outgroup"),
        ({"taxa": tuple("abcd")}, {}, "one row of characters"),
        ({"parameters": ()}, {}, "no such parameter"),
        ({}, {"parameters": {}}, "used by no partition"),
        ({}, {"parameters": {"shape": "Pi"}}, "which is a statefreq"),
        ({}, {"branch_set": 1}, "branch set 1"),
        ({}, {"datatype": "restriction"}, "column 2 that is not among"),
        ({}, {"unobservable": frozenset({"absent"})}, "only restriction and standard"),
        (constrained({0, 1}, {1, 2}), {}, "both of the constraints"),
        (constrained({0, 7}), {}, "some of the analysis's taxa"),
        (constrained({0, 2}, newick="((a,b),c,(d,e));"), {}, "does not satisfy"),
        (constrained(newick="(a,b,c,(d,e));"), {}, "polytomy"),
    ],
)
def test_validation(load, whole, part, message):
    analysis = load(FASTA)
    partitions = (replace(analysis.partitions[0], **part),)
    with pytest.raises(InputError, match=message):
        validate(replace(analysis, partitions=partitions, **whole))


def test_constraints_that_overlap_only_as_rooted_clades_are_compatible(load):
    clades = constrained({0, 1, 2}, {2, 3, 4}, newick="((a,b),(c,(d,e)));")
    assert validate(replace(load(FASTA), **clades)) is None


def test_another_move_set_drops_the_files_move_settings_and_says_so(load):
    text = NEXUS.format("propset ExtSPR$prob=40;")
    replaced = load(text, moves="auto", move_weights={"NNI": 2})
    assert replaced.move_settings == (MoveSetting("NNI", 2),)
    assert "settings for ExtSPR are dropped" in replaced.warnings[-1]
    kept = load(text, moves="MrBayes")
    assert kept.move_settings == (MoveSetting("ExtSPR", 40),)
    assert kept.warnings == replaced.warnings[:-1]


def test_the_lambda_of_extss_is_not_taken_for_its_extension_probability(load):
    analysis = load(NEXUS.format("propset extss$lambda=0.2 extss$p_ext=0.7 multnni$prob=3;"))
    assert analysis.move_settings == (MoveSetting("ExtSS", step=0.7), MoveSetting("MultNNI", 3))
    assert "ExtSS$lambda" in analysis.ignored


def test_a_taxon_with_no_data_is_named(load):
    assert load(FASTA).warnings == ()
    (warning,) = load(FASTA.replace("AR-T", "-?N-")).warnings
    assert "only gaps and missing data for c;" in warning
