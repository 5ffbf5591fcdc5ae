"""Every format, saved in every way, gives the clean file's data or names what is wrong."""

import gzip

import pytest

from asmc_bridge.errors import InputError
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.trees.newick import parse_newick

TAXA = ("Müller", "two", "six")
ROWS = ("ACGTACGT", "AC-TRCGA", "NCGTACYT")
MASKS = [[1, 2, 4, 8, 1, 2, 4, 8], [1, 2, 15, 8, 5, 2, 4, 1], [15, 2, 4, 8, 1, 2, 10, 8]]

_NEXUS = "#NEXUS\nbegin data;\ndimensions ntax={taxa} nchar={sites};\nformat datatype=dna"
#: What comes before the rows, a row, and what comes after.
FORMATS = {
    "fasta": ("", ">{} a description\n{}\n", ""),
    "phylip": ("{taxa} {sites}\n", "{} {}\n", ""),
    "strict phylip": ("{taxa} {sites}\n", "{:10}{}\n", ""),
    "clustal": ("CLUSTAL W\n\n", "{} {}\n", ""),
    "stockholm": ("# STOCKHOLM 1.0\n", "{} {}\n", "//\n"),
    "nexus": (_NEXUS + ";\nmatrix\n", "{} {}\n", ";\nend;\n"),
    "interleaved nexus": (_NEXUS + " interleave;\nmatrix\n", "{} {}\n", ";\nend;\n"),
}
FORMATS["executed nexus"] = FORMATS["nexus"]

SAVINGS = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1", "cp1252")
    },
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "trailing blanks": lambda text: text.replace("\n", " \t\n").encode(),
    "tabs": lambda text: text.replace("r ", "r\t").replace("o ", "o\t").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture(params=FORMATS)
def saved(request, load, tmp_path):
    """Load these rows from a file in each format, whose name says nothing or the wrong thing."""
    head, row, tail = FORMATS[request.param]

    def saved(rows=ROWS, taxa=TAXA, save=str.encode, **options):
        body = "".join(row.format(*pair) for pair in zip(taxa, rows, strict=True))
        content = save(head.format(taxa=len(taxa), sites=len(rows[0])) + body + tail)
        if request.param.startswith("executed"):
            (tmp_path / "les gènes.fasta").write_bytes(content)
            content = "#NEXUS\nbegin mrbayes;\nexecute les gènes.fasta;\nend;\n".encode("cp1252")
        return load(content, **options)

    return saved


def test_every_way_of_saving(saved):
    for name, save in SAVINGS.items():
        analysis = saved(save=save)
        assert (analysis.taxa, analysis.partitions[0].characters.tolist()) == (TAXA, MASKS), name


def test_every_spelling_of_the_characters(saved):
    for old, new in [("ACGTRYN", "acgtryn"), ("T", "U"), ("-", "~"), ("-", ".")]:
        rows = [row.translate(str.maketrans(old, new)) for row in ROWS]
        assert saved(rows).partitions[0].characters.tolist() == MASKS, new


def test_each_mistake_is_named(saved):
    mistakes = [
        ("'two' has (only )?3 ", {"rows": ("ACGT", "ACG", "ACGA")}),
        ("both called 'one|'one' comes again", {"taxa": ("one", "two", "one")}),
        ("both called 'two|'two' comes again", {"taxa": ("one", "two", "two")}),
        ("too few taxa|needs 3 taxa", {"taxa": TAXA[:2], "rows": ROWS[:2]}),
        ("'%' at site 3 of 'two'|3 of 'two' is '%'", {"rows": ("ACGT", "AC%T", "ACGA")}),
        ("look like protein", {"rows": ("MKVLEQ", "MRVIEQ", "MKVLDE"), "model": "GTR"}),
        ("same as the first sequence", {"rows": ("ACGT", "..A.", "...A")}),
        ("is empty", {"save": lambda text: b""}),
    ]
    for message, options in mistakes:
        with pytest.raises(InputError, match=message):
            saved(**options)


def test_an_empty_taxon_and_an_empty_column_change_no_likelihood(saved, registry):
    def score(analysis, newick):
        tree = parse_newick(newick, {name: tip for tip, name in enumerate(analysis.taxa)})
        return Scorer(analysis, registry).score(tree, [0.25] * 4)[0]

    full = saved(("AC-G", "AC-G", "AT-G", "----"), tuple("abcd"), model="F81")
    bare = saved(("ACG", "ACG", "ATG"), tuple("abc"), model="F81")
    assert "only gaps and missing data for d" in full.warnings[0]
    assert score(full, "(a:.1,b:.2,(c:.1,d:.5):.2)") == pytest.approx(
        score(bare, "(a:.1,b:.2,c:.3)"), abs=1e-10
    )


def test_a_stop_codon_in_nexus_is_any_amino_acid(load):
    head = "begin data; dimensions ntax=3 nchar=2; format datatype=protein;"
    analysis = load(head + "matrix a A* b R* c NA; end;")
    assert analysis.partitions[0].characters[:, 1].tolist() == [2**20 - 1, 2**20 - 1, 1]


def test_a_nexus_name_matches_however_its_accents_are_stored(load):
    data = "begin data; dimensions ntax=4 nchar=1; matrix a A b C c G Zo\u00eb T; end;"
    assert load(data + "delete Zoe\u0308;").taxa == ("a", "b", "c")
