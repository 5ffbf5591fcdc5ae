import io

import dendropy
import numpy as np
import pytest
from Bio import Align, AlignIO
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from asmc_bridge.errors import AsmcError, InputError, PluginError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.loading import load_all
from asmc_bridge.plugin.formats import Reader, Sequences

TAXA = ("one", "two", "three")
FASTA = ">one\nACGTACGT\n>two\nAC-TRCGA\n>three\nNCGTACYT\n"
MASKS = [[1, 2, 4, 8, 1, 2, 4, 8], [1, 2, 15, 8, 5, 2, 4, 1], [15, 2, 4, 8, 1, 2, 10, 8]]
PROTEIN = ">a\nMKVLEQFB\n>b\nMRVIEQFZ\n>c\nMKVLDX-*\n"

FORMS = {
    "fasta": FASTA,
    "fasta, untidy": "\n; note\n>one a frog\nacgu \n\nACGU\n> two\tx\nAC~T\tRCGA\n>three\n?CGTACYT",
    "fasta, dots": FASTA.replace("-", "."),
    "phylip, relaxed": " 3 8\none ACGTACGT\ntwo\tAC.TRCGA\nthree NCGT ACYT\n",
    "phylip, strict": "3 8\none       ACGTACGT\ntwo       AC-TRCGA\nthree     NCGTACYT\n",
    "phylip, interleaved": "3 8\none ACGT\ntwo AC-T\nthree NCGT\n\nACGT\nRCGA\nACYT\n",
    "phylip, named blocks": "3 8\none ACGT\ntwo AC-T\nthree NCGT\none ACGT\ntwo RCGA\nthree ACYT",
    "phylip, wrapped": "3 8\none ACGT\nACGT\ntwo AC-T\nRCGA\nthree NCGT\nACYT\n",
    "phylip, names alone": "3 8\n\none\nACGTACGT\ntwo\nAC-TRCGA\nthree\nNCGTACYT\n",
    "clustal": "CLUSTAL W (1.83)\n\none   ACGT 4\ntwo\tAC-T 3\nthree NCGT 4\n       * *\n\n\n"
    "one   ACGT\ntwo   RCGA\nthree ACYT  \n",
    "stockholm": "# STOCKHOLM 1.0\n#=GF ID x\none ACGU\ntwo AC.U\nthree\tNCGU\n#=GC RF ....\n\n"
    "one ACGU\ntwo RCGA\nthree ACYU\n//\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_alignment(load, form):
    analysis = load(FORMS[form])
    assert analysis.taxa == TAXA
    assert analysis.partitions[0].characters.tolist() == MASKS
    assert analysis.name == "mes_données"


@pytest.mark.parametrize(
    "name", ["clustal", "stockholm", "phylip", "phylip-relaxed", "phylip-sequential"]
)
def test_long_alignments_that_biopython_writes(load, name):
    rows = np.random.default_rng(1).choice(list("ACGT-"), (4, 137))
    fasta = "".join(f">taxon_no_{n}\n{''.join(row)}\n" for n, row in enumerate(rows))
    written, clean = load(format(AlignIO.read(io.StringIO(fasta), "fasta"), name)), load(fasta)
    assert written.taxa == clean.taxa
    assert np.array_equal(written.partitions[0].characters, clean.partitions[0].characters)


@pytest.mark.parametrize(
    "text",
    [
        ">Homo sapie\nACGT\n>Homo erect\nACGA\n>Pan\nACGG\n",
        "3 4\nHomo sapieACGT\nHomo erectACGA\nPan       ACGG\n",
    ],
)
def test_names_may_hold_blanks(load, text):
    assert load(text).taxa == ("Homo sapie", "Homo erect", "Pan")


def test_protein_is_detected_and_its_codes_are_read(load):
    (partition,) = load(PROTEIN).partitions
    assert (partition.datatype, partition.model) == ("protein", "Poisson")
    assert partition.characters[:, -1].tolist() == [0b1100, 0b1100000, 2**20 - 1]


def test_identical_sequences_and_an_empty_taxon_or_column_load(load):
    characters = load(">a\nAC-\n>b\nAC-\n>c\n---\n").partitions[0].characters
    assert characters.tolist() == [[1, 2, 15], [1, 2, 15], [15, 15, 15]]


def test_a_million_sites_on_one_line(load):
    analysis = load("".join(f">{name}\n{'ACGT' * 250_000}\n" for name in "abcd"))
    assert analysis.partitions[0].characters.sum() == 15 * 1_000_000


@pytest.mark.parametrize(
    ("text", "model", "message"),
    [
        (FASTA.replace("RCGA", "RCG"), None, "line 3: .*unequal lengths: 'two' has 7 .* has 8"),
        (FORMS["phylip, relaxed"].replace("RCGA", "RCG"), None, "line 3: .*unequal lengths"),
        (FORMS["clustal"].replace("RCGA", "RCG"), None, "line 4: .*'two' has 7"),
        (FORMS["stockholm"].replace("RCGA", "RCG"), None, "line 4: .*'two' has 7"),
        (">DL;a\ngene\nAC*\n>DL;b\ngene\nAG*\n>DL;c\ngene\nAT*\n", None, "PIR"),
        (FORMS["stockholm"] * 2, None, "line 14: .*several alignments"),
        (FORMS["phylip, strict"] * 2, None, "line 5: .*several data sets"),
        (FORMS["phylip, strict"] + "1\n(one,two,three);", None, "line 6: a tree follows"),
        (FASTA.replace("three", "one"), None, "line 5: duplicate name: taxa 1 and 3"),
        (FASTA.replace("three", ""), None, "line 5: taxon 3 has no name"),
        (">a\nAC\n>b\nAC\n", None, "too few taxa"),
        (">a\n>b\n>c\n", None, "no sequences"),
        (FASTA.replace("R", "%"), None, "line 3: unknown character '%' at site 5 of 'two'"),
        (FASTA.replace("R", "E"), None, "unknown character 'E'"),
        (PROTEIN, "GTR", "look like protein"),
        (FASTA, "WAG", "look like DNA"),
        (">a\n01\n>b\n11\n>c\n10\n", None, "--model Mk"),
        (">a\nACGT\n>b\n..A.\n>c\n...C\n", None, "same as the first sequence"),
        (FORMS["phylip, relaxed"].replace("3 8", "3 9"), None, "promises 3 taxa and 9 sites"),
        (FORMS["phylip, relaxed"].replace("3 8", "4 8"), None, "promises 4 taxa"),
        ("name,sequence\na,ACGT\n", None, "not recognised: the file begins 'name,sequence'"),
    ],
)
def test_each_mistake_has_its_own_message(load, text, model, message):
    with pytest.raises(InputError, match=message):
        load(text, model=model)


def test_phylip_that_fits_two_layouts_must_say_which(load):
    rows = "A C\nG T\nT A\nC C\nG G\nA T\n"
    with pytest.raises(InputError, match="both interleaved and sequential"):
        load("3 3\n" + rows)
    assert load("3 3 I\n" + rows).taxa == ("A", "G", "T")
    assert load("3 3 S\n" + rows).taxa == ("A", "T", "G")


@settings(
    derandomize=True, deadline=None, max_examples=200, suppress_health_check=list(HealthCheck)
)
@given(st.sampled_from(list(FORMS.values())), st.data())
def test_a_damaged_file_loads_or_gets_an_input_error(load, text, data):
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 30))
    try:
        analysis = load(text[:start] + data.draw(st.text(">\n\t 0A.é#/", max_size=3)) + text[end:])
    except AsmcError as error:
        assert not isinstance(error, PluginError)
    else:
        assert analysis.partitions[0].characters.all()


@pytest.mark.parametrize(
    "source",
    [
        AlignIO.read(io.StringIO(FASTA), "fasta"),
        Align.read(io.StringIO(FASTA), "fasta"),
        dendropy.DnaCharacterMatrix.get(data=FASTA, schema="fasta"),
        dendropy.RnaCharacterMatrix.get(data=FASTA.replace("T", "U"), schema="fasta"),
    ],
    ids=lambda source: type(source).__name__,
)
def test_objects_give_the_same_alignment(registry, source):
    (analysis,) = load_all(source, model="HKY", registry=registry)
    assert analysis.taxa == TAXA
    assert analysis.partitions[0].characters.tolist() == MASKS


def test_a_dendropy_matrix_keeps_its_polymorphisms(registry):
    nexus = (
        '#NEXUS\nbegin data; dimensions ntax=3 nchar=2; format datatype=standard symbols="012" '
        "missing=?; matrix\na 0(01)\nb 12\nc ?2\n; end;"
    )
    matrix = dendropy.StandardCharacterMatrix.get(data=nexus, schema="nexus")
    (partition,) = load_all(matrix, registry=registry)[0].partitions
    assert partition.characters.tolist() == [[1, 3], [2, 4], [3, 4]]
    assert partition.state_counts.tolist() == [2, 3]


def test_another_object_is_refused(registry):
    with pytest.raises(InputError, match=r"from a dict.*Biopython, DendroPy"):
        load_all({}, registry=registry)


def test_a_plugin_adds_a_format_and_a_broken_one_stops_only_its_own(tmp_path):
    def read(path, text):
        return Sequences(*zip(*(line.split(",") for line in text.split()), strict=True))

    blind = Reader("a-blind", lambda text: 1 / 0, read)
    registry = Registry([blind, Reader("csv", lambda text: "," in text, read)])
    path = tmp_path / "data"
    path.write_text("a,AC\nb,AG\nc,AT\n")
    assert load_all(path, registry=registry)[0].taxa == ("a", "b", "c")
    path.write_text("a,AC\nb\n")
    with pytest.raises(PluginError, match="reader 'csv'"):
        load_all(path, registry=registry)


@pytest.mark.parametrize(
    ("rows", "datatype"),
    [
        (["RYKMSWRYAC", "RYKMSWRYAG", "YRMKWSBDAC"], "dna"),
        (["MKFL" + "X" * 40, "MKEL" + "X" * 40, "MRFI" + "X" * 40], "protein"),
        (["MKULEO", "MKCLEK", "MRCIEK"], "protein"),
    ],
)
def test_ambiguity_codes_and_rare_residues_do_not_hide_the_data_type(load, rows, datatype):
    text = "".join(f">t{number}\n{row}\n" for number, row in enumerate(rows))
    assert load(text).partitions[0].datatype == datatype


def test_rare_residues_and_frameshifts_are_any_state(load):
    rows = ">a\nMK{}E\n>b\nMKCLLE\n>c\nMRCIIE\n"
    found, wanted = (load(rows.format(cells)).partitions[0] for cells in ("UO!", "XX-"))
    assert found.characters.tolist() == wanted.characters.tolist()
