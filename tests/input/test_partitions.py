"""Partition files, folders of alignments, outgroups and constraint trees."""

import contextlib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from asmc_bridge.analysis.model_notation import ModelChoice
from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.input.loading import load_all
from nexus_support import data_block
from plugin_support import FASTA

ROWS = FASTA.split()[1::2]
SCHEMES = {
    "iqtree": """#nexus
begin sets;
  charset one = 1-12\\3 2-12\\3; [first and second positions]
  charset two = DNA, 3 - 12 \\ 3, 13-20;
  charpartition mine =
    TN+F+R2: one,
    K2P{2}+I: two;
end;
""",
    "raxml": "TN93+FC+R2, one = 1-12\\3, 2-12\\3\nK80{1/2}+I, two = 3-12/3,13-20\n",
    "partitionfinder": """Settings used

branchlengths     : linked

Subset | Best Model | # sites    | subset id | Partition names
1      | TRN+F+R2   | 8          | 5d        | pos1, pos2
2      | K80{2}+I   | 12         | 7e        | pos3, spacer

Nexus formatted character sets
begin sets;
    charset Subset1 = 1-12\\3 2-12\\3;
    charset Subset2 = 3-12\\3 13-20;
    charpartition PartitionFinder = Group1:Subset1, Group2:Subset2;
end;
""",
}
SAVED = {
    "clean": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "tabs": lambda text: text.replace(", ", ",\t").replace(" = ", "\t=\t").rstrip().encode(),
}


@pytest.fixture
def divided(folder, registry):
    def divided(scheme, source="five.fasta", **options):
        if scheme is not None:
            Path("parts").write_bytes(scheme if isinstance(scheme, bytes) else scheme.encode())
            options["partitions"] = "parts"
        (analysis,) = load_all(source, registry=registry, **options)
        return analysis

    return divided


def models(analysis):
    return [str(ModelChoice.of(partition)) for partition in analysis.partitions]


def warned(analysis, words):
    return any(words in warning for warning in analysis.warnings)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("form", SCHEMES)
def test_every_form_gives_the_same_analysis_however_it_is_saved(divided, form, saved):
    analysis = divided(SAVED[saved](SCHEMES[form]))
    first, second = analysis.partitions
    assert first.columns.tolist() == [1, 2, 4, 5, 7, 8, 10, 11]
    assert second.columns.tolist() == [3, 6, 9, *range(12, 21)]
    assert first.characters[0].tolist() == [1, 2, 8, 1, 4, 8, 1, 4]
    assert {p.name: p.prior.name for p in analysis.parameters} == {
        "Revmat{1}": "dirichlet",
        "Pi{1}": "fixed",
        "Rates{1}": "dirichlet",
        "Weights{1}": "dirichlet",
        "Tratio{2}": "fixed",
        "Pinvar{2}": "uniform",
        "Ratemultiplier{all}": "dirichlet",
    }
    assert analysis.parameter("Tratio{2}").prior.arguments == (2,)


def test_raxmls_labels_and_mixed_data(divided):
    tails = ["MKFLE01", "MKELE01", "MRFIQ10", "MRFIQ11", "LRFIQ00"]
    Path("mixed").write_text("".join(f">t{n}\n{ROWS[n]}{tail}\n" for n, tail in enumerate(tails)))
    scheme = (
        "DNA, a = 1-10\nASC_DNAX, b = 11-20\nDAYHOFFF, c = 21-23\nVT, d = 24-25\nBIN, e = 26-27"
    )
    analysis = divided(scheme, "mixed")
    assert models(analysis) == ["GTR+G", "GTR+G+ASC", "Dayhoff+F", "VT-IQ", "Binary"]
    assert [analysis.parameter(f"Pi{{{n}}}").fixed for n in (1, 2)] == [True, False]
    assert not analysis.partitions[-1].unobservable
    assert warned(analysis, "give --model +G")
    assert models(divided(scheme, "mixed", model="+G"))[2:] == [
        "Dayhoff+F+G",
        "VT-IQ+G",
        "Binary+G",
    ]
    assert models(divided(scheme, "mixed", model="LG"))[1:4] == ["GTR+G+ASC", "LG", "LG"]


@pytest.mark.parametrize(
    ("scheme", "options", "sets", "multiplier"),
    [
        (SCHEMES["raxml"], {"subset_rates": "equal"}, [0, 0], None),
        (SCHEMES["raxml"], {"subset_rates": "unlinked"}, [0, 1], None),
        (SCHEMES["partitionfinder"].replace(": linked", ": unlinked"), {}, [0, 1], None),
        ("JC+BU{3}, a = 1-5\nJC+BU{1}, b = 6-20", {}, [0, 0], "fixed(0.5,0.5)"),
        ("begin sets; charpartition p = JC: 1-5{0.6}, JC: 6-.{0.2};", {}, [0, 0], "fixed(0.5,0.5)"),
        ("JC+BU{3}, a = 1-5\nJC, b = 6-20", {}, [0, 0], "dirichlet(1,1)"),
    ],
)
def test_the_rates_of_subsets(divided, scheme, options, sets, multiplier):
    analysis = divided(scheme, **options)
    assert [partition.branch_set for partition in analysis.partitions] == sets
    priors = [str(p.prior) for p in analysis.parameters if p.role == "ratemultiplier"]
    assert priors == [multiplier] * bool(multiplier)


def test_subsets_with_no_model_and_sites_in_no_subset_are_named(divided):
    analysis = divided("begin sets; charset a = 1-5; charpartition p = pos1+2: a, rest: 6-15; end;")
    assert [partition.name for partition in analysis.partitions] == ["pos1+2", "rest"]
    assert warned(analysis, "have the default, F81")
    assert warned(analysis, "in no subset are left out: 16-20")


def test_a_data_files_own_charpartition_gives_the_models_unless_others_are_given(divided):
    text = data_block(ROWS) + SCHEMES["iqtree"].removeprefix("#nexus")
    Path("in.nex").write_text(text + "begin mrbayes; exclude 19-20; outgroup t3; end;")
    analysis = divided(None, "in.nex")
    assert (models(analysis), analysis.sites, analysis.outgroup) == (["TN+R2", "K2P+I"], 18, 2)
    assert not warned(analysis, "skipped")
    Path("in.nex").write_text(text + "begin mrbayes; lset nst=6; end;")
    analysis = divided(None, "in.nex")
    assert models(analysis) == ["GTR"]
    assert warned(analysis, "the models in this charpartition are not used")


@pytest.mark.parametrize(
    ("scheme", "error", "message"),
    [
        ("JC, a = 1-10\nJC, b = 10-20", InputError, "line 2: site 10 is in 'b' and"),
        ("JC, a = 1-21", InputError, "up to site 21, but five.fasta has 20"),
        ("JC, a = 0-20", InputError, "sites count from 1"),
        ("JC, a = 1-5\nJC, a = 6-20", InputError, "line 2: two subsets are called"),
        ("JC, a = 1-5\nGRT+G, b = 6-20", InputError, "line 2: there is no substitution model"),
        ("JC, a = 1-5\nLG4X, b = 6-20", UnsupportedError, "line 2: mixture models"),
        ("WAG, a = 1-20", InputError, "look like DNA"),
        (FASTA, InputError, "line 1: expected a line such as"),
        ("charset a = CODON, 1-18;", UnsupportedError, "codon models"),
        ("charset a = 1-5\ncharset b = 6-20;", InputError, "';' is missing"),
        ("charset a = absent.phy: *;", InputError, "no file 'absent.phy'"),
        ("charset a = 1-5;\ncharpartition p = JC: a,\nJC: b;", InputError, "line 3: .* 'b'"),
    ],
)
def test_mistakes_are_located(divided, scheme, error, message):
    with pytest.raises(error, match=message):
        divided(scheme)


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1), st.integers(0, 6), st.text("{}[]'\";:,=|+-\\/.*019eGR \n", max_size=3)
    ),
    max_size=3,
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(SCHEMES.values())), EDITS)
def test_a_damaged_scheme_gives_distinct_sites_or_an_error_of_our_own(divided, text, edits):
    for place, length, new in edits:
        at = int(place * len(text))
        text = text[:at] + new + text[at + length :]
    with contextlib.suppress(InputError, UnsupportedError):
        analysis = divided(text)
        sites = [site for p in analysis.partitions for site in p.columns.tolist()]
        assert len(set(sites)) == len(sites)
        assert len(sites) == 20 or warned(analysis, "left out")


@pytest.fixture
def genes(folder):
    Path("genes").mkdir()
    files = {
        "gene10.phy": "3 3\nHomo_sapiens MKF\nPan LKE\nGorilla MRF\n",
        "gene2.fa": ">Pan\r\nACGT\r\n>Gorilla\r\nACGA\r\n>Homo_sapeins\r\nTCGA\r\n",
        "gene3.nex": "begin data; dimensions ntax=3 nchar=2; matrix Pongo AC Pan AG Gorilla AT;",
        "notes.txt": "Aligned last week.",
        ".DS_Store": "\0\1",
    }
    for name, text in files.items():
        Path("genes", name).write_text(text, newline="")


def test_a_folder_is_joined_by_taxon_name(divided, genes):
    analysis = divided(None, "genes", model="HKY")
    assert analysis.taxa == ("Pan", "Gorilla", "Homo_sapeins", "Pongo", "Homo_sapiens")
    assert [p.name for p in analysis.partitions] == ["gene2", "gene3", "gene10"]
    assert models(analysis) == ["HKY", "HKY", "Poisson"]
    assert analysis.partitions[1].characters.tolist() == [
        [1, 4],
        [1, 8],
        [15, 15],
        [1, 2],
        [15, 15],
    ]
    assert warned(analysis, "gene2.fa lacks Pongo, Homo_sapiens")
    assert warned(analysis, "notes.txt (not an alignment)")
    (alike,) = [warning for warning in analysis.warnings if "spell them alike" in warning]
    assert "'Homo_sapeins' and 'Homo_sapiens'" in alike


def test_a_scheme_counts_a_folders_sites_end_to_end_or_names_its_files(divided, genes):
    by_number = divided("JC, a = 1-6\nLG, b = 7-9", "genes")
    Path("own.nex").write_text(
        "#nexus begin sets;\ncharset a = genes/gene2.fa,genes/gene3.nex: ;"
        "charset b = genes/gene10.phy:AA, 1-3; charpartition p = JC: a, LG: b; end;"
    )
    for ours, theirs in zip(by_number.partitions, divided(None, "own.nex").partitions, strict=True):
        assert (ours.model, ours.characters.tolist()) == (theirs.model, theirs.characters.tolist())


def test_an_outgroup_and_a_constraint_tree(divided):
    Path("tree").write_bytes(b"\xef\xbb\xbf((e,d)90:0.1,\r\n\t(a,b,c));\r\n")
    analysis = divided(None, outgroup="d", constraint="tree")
    assert analysis.outgroup == 3
    assert [c.taxa for c in analysis.tree.constraints] in ([{3, 4}], [{0, 1, 2}])
    rooted = divided(None, constraint="tree", clock="uniform").tree.constraints
    assert sorted(sorted(c.taxa) for c in rooted) == [[0, 1, 2], [3, 4]]


def test_a_constraint_tree_may_lack_taxa_but_not_add_any(divided):
    Path("tree").write_text("((a,b),c,d);")
    (backbone,) = divided(None, constraint="tree").tree.partial_constraints
    assert (backbone.taxa, backbone.excluded) == ({0, 1}, {2, 3})
    Path("tree").write_text("((a,b),c,d,f);")
    with pytest.raises(InputError, match="'f' that the data lack"):
        divided(None, constraint="tree")
