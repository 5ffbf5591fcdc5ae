"""Files with two readings: each gets MrBayes's, or a warning that MrBayes differs."""

import itertools
import re
import subprocess

import numpy as np
import pytest

from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.input.loading import load_all
from asmc_mrbayes.commands.differences import partitions_in
from asmc_mrbayes.export import EXPORTER
from asmc_mrbayes.samples.trees import read_trees
from nexus_support import data_block, read
from support import needs_mb

ROWS = ["ACGTACGTAC", "ACGTACGTTC", "AC-TACRTTC", "ATGTAC?TTG", "ATGCACGTTG"]
DNA = data_block(ROWS)
NUMBERED = re.sub(r"t(\d) ", lambda name: "35124"[int(name[1]) - 1] + " ", DNA)
FIVE = "partition p = 5: 1-2, 3-4, 5-6, 7-8, 9-10; set partition=p; "
STATES = ["0120", "1201", "2313", "3032"]


def columns(analysis):
    return [partition.columns.tolist() for partition in analysis.partitions]


def warned(analysis, words):
    return any(words in warning for warning in analysis.warnings)


def mrbayes(folder, text):
    (folder / "in.nex").write_text(text)
    run = subprocess.run(["mb", "in.nex"], cwd=folder, input="", capture_output=True, text=True)
    return run.stdout


@pytest.mark.parametrize(
    ("commands", "taxa", "warning"),
    [
        ("delete 2;", "3124", "both a taxon's name and a position"),
        ("delete 1-2;", "124", "both a taxon's name and a position"),
        ("taxset s = 4; delete s;", "3514", "both a taxon's name and a position"),
        ("delete '2';", "3514", None),
    ],
)
def test_a_number_is_a_position_unless_it_is_quoted(commands, taxa, warning):
    analysis = read(NUMBERED + commands)
    assert analysis.taxa == tuple(taxa)
    assert warned(analysis, warning) if warning else not analysis.warnings


@needs_mb
def test_mrbayes_keeps_an_exported_constraint_on_taxa_named_by_numbers(tmp_path):
    analysis = read(NUMBERED + "constraint c = '3' '4'; prset topologypr=constraints(c);")
    text = EXPORTER.export([analysis]).partition("mcmc")[0]
    mrbayes(tmp_path, text + "mcmc ngen=2000 samplefreq=100 nruns=1 nchains=1; end;")
    trees = read_trees(tmp_path / "in.nex.t", analysis.taxa)
    assert all(0b01110 in named.tree.splits() for named in trees)


@pytest.mark.parametrize("symbols", ["0,1,2,3", "0~3", "3 1 0~2", "1A-032"])
def test_digits_keep_their_values_however_the_symbols_are_listed(symbols):
    (partition,) = read(data_block(STATES, "standard", f'symbols="{symbols}"')).partitions
    assert partition.characters.tolist() == [[1 << int(s) for s in row] for row in STATES]


@pytest.mark.parametrize(
    ("commands", "warning"),
    [
        ("charset s = 9-10; exclude 3 s;", "just before a name (3)"),
        ("charset s = 9-10; charset r = 1 3-4 s;", "just before a name (3-4)"),
        ("constraint c = 1 t2;", "just before a name (1)"),
        ("charset allele = 1; include allele;", "reads 'allele' as `all`"),
        ("charset mi = 1; exclude mi;", "reads 'mi' as `missambig`"),
        ("taxset a = 2; delete a;", "reads 'a' as `all`"),
        ("charset s = 1; charset S = 2;", "replaces the earlier charset"),
        (FIVE + "lset applyto=(1-2,4-5) nst=2;", "takes this list as (1,2,4)"),
        (FIVE + "lset applyto=(1-2,4) nst=2; unlink tratio=(1-2);", "takes this list as (1)"),
        (FIVE + "unlink shape=(1) shape=(2);", "keeps only the last shape="),
        ("prset ratepr=variable;", "a lone subset has the rate 1"),
        ("lset rates=gamma; propset Multiplier(Alpha)$prob=0;", "prset shapepr=fixed"),
        ("propset ExtSPR$prob=0 ExtTBR$prob=0 NNI$prob=0 ParsSPR$prob=0;", "topologypr=fixed"),
        ("begin assumptions; options deftype=ord; end;", "deftype=ord has no effect"),
        ("begin mrbayes; lset nst=6", "no ';' after this lset"),
        ("begin mrbayes; lset nst=6\nend;", "';' is missing before the end"),
    ],
)
def test_a_difference_from_mrbayes_is_named(commands, warning):
    assert warned(read(DNA + commands), warning)


@pytest.mark.parametrize(
    "commands",
    [
        "charset s = 9-10; exclude s 3;",
        "charset s = 9-10; exclude 9 s;",
        "delete 2 t3;",
        "begin sets; charset s = 9; charset r = 1 s; end; charset s = 8;",
        FIVE + "lset applyto=(1,3-5) nst=2; unlink tratio=(1-2) shape=(1-2);",
        "propset Slider(Pi)$prob=0 NNI$prob=0;",
        "begin assumptions; options deftype=unord; end;",
        "begin notes; text text='from [2, 3) cm;\nwhen dry'; end;",
    ],
)
def test_there_is_no_warning_where_both_agree(commands):
    assert not read(DNA + commands).warnings


@needs_mb
def test_lists_of_partitions_are_misread_as_mrbayes_misreads_them(tmp_path):
    rng, lists = np.random.default_rng(1), []
    for _ in range(60):
        numbers = iter(sorted(rng.choice(np.arange(1, 11), 6, replace=False).tolist()))
        sizes = rng.integers(1, 3, rng.integers(1, 4))
        lists.append([tuple(itertools.islice(numbers, size)) for size in sizes])
    written = (",".join("-".join(map(str, span)) for span in spans) for spans in lists)
    commands = "".join(f"lset applyto=({text}) nst=2;\n" for text in written)
    scheme = f"partition p = 10: {','.join(map(str, range(1, 11)))}; set partition=p;"
    output = mrbayes(tmp_path, f"{DNA}begin mrbayes; {scheme} {commands} end;")
    replies = output.partition("Setting Nst")[1:]
    theirs = "".join(replies).split("Successfully set likelihood")[:-1]
    after_comma = False
    for spans, reply in zip(lists, theirs, strict=True):
        chosen, after_comma = partitions_in(spans, after_comma)
        assert chosen == set(map(int, re.findall(r"Nst to 2 for partition (\d+)", reply))), spans


def test_a_taxon_comes_before_a_set_of_its_name():
    analysis = read(DNA + "taxset t2 = t4 t5; delete t2;")
    assert analysis.taxa == ("t1", "t3", "t4", "t5")
    assert warned(analysis, "names both a taxon and a set")


def test_a_partitions_number_does_not_count_charpartitions():
    sets = "begin sets; charpartition c = a:1-4, b:5-10; end;"
    commands = "partition p = 2: 1-5, 6-10; partition q = 2: 1, 2-10; set partition=2;"
    assert columns(read(DNA + sets + commands))[0] == [1]


def test_named_sets_that_overlap_give_their_sites_to_the_later_subset():
    sets = DNA + "charset a = 1-6; charset b = 6-10;"
    analysis = read(sets + "partition p = 2: a, b; set partition=p;")
    assert columns(analysis) == [[1, 2, 3, 4, 5], [6, 7, 8, 9, 10]]
    assert warned(analysis, "go to the later one")
    with pytest.raises(InputError, match="character 6 more than once"):
        read(sets + "partition p = 2: a, 6-10;")


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        (DNA + "exclude missambig;", [1, 2, 3, 4, 5, 6, 8, 9, 10]),
        (DNA.replace("=dna", "=protein") + "exclude missambig;", [1, 2, 4, 5, 6, 8, 9, 10]),
        (DNA + "begin sets; charset s = DNA, 1-4, 8; end; exclude s;", [5, 6, 7, 9, 10]),
        (DNA.replace("matrix", "eliminate 2-8; matrix") + "include all;", [1, 9, 10]),
        (DNA.replace("; end;", "; eliminate 1-8; end;"), [9, 10]),
    ],
)
def test_the_sites_that_are_left(text, kept):
    assert columns(read(text)) == [kept]


def test_a_set_that_was_skipped_is_said_to_be():
    with pytest.raises(InputError, match=r"'s' was skipped .*there is no character 11"):
        read(DNA + "begin sets; charset s = 1-11; end; exclude s;")


def test_a_taxset_as_the_outgroup_gives_its_first_taxon():
    analysis = read(DNA + "taxset far = t4 t5; outgroup far;")
    assert (analysis.outgroup, warned(analysis, "is a taxset")) == (3, True)


def test_a_later_taxa_block_numbers_the_trees_and_leaves_the_matrix(tmp_path):
    trees = "begin taxa; taxlabels t5 t1 t4 t2 t3; end; begin trees; tree x = (1,2,(3,(4,5))); end;"
    analysis = read(DNA + trees + "prset topologypr=fixed(x);")
    assert analysis.taxa == ("t1", "t2", "t3", "t4", "t5")
    assert {0b00110, 0b01110} <= set(analysis.tree.fixed_tree.splits())
    (tmp_path / "x.nex").write_text("#NEXUS " + trees)
    assert {0b00110, 0b01110} <= set(read_trees(tmp_path / "x.nex", analysis.taxa)[0].tree.splits())


def test_numbered_tips_count_in_the_tree_files_own_matrix(tmp_path):
    (tmp_path / "x.nex").write_text(DNA + "begin trees; tree x = (1,2,(3,(4,5))); end;")
    (named,) = read_trees(tmp_path / "x.nex", ["t1", "t4", "t5", "t2", "t3"])
    assert 0b00110 in named.tree.splits()


def test_rows_out_of_the_order_of_the_taxlabels_are_matched_by_name():
    taxa = "#NEXUS begin taxa; taxlabels t2 t1 t3 t4 t5; end;"
    analysis = read(taxa + DNA.replace("#NEXUS begin data", "begin characters"))
    assert analysis.partitions[0].characters[:2, 8].tolist() == [8, 1]
    assert warned(analysis, "matched by name")


def test_blocks_of_rows_are_read_without_the_word_interleave():
    head = DNA.partition("matrix")[0]
    blocks = [
        f"t{n} {r[part]}\n" for part in (slice(6), slice(6, 10)) for n, r in enumerate(ROWS, 1)
    ]
    analysis = read(f"{head}matrix\n{''.join(blocks)};end;")
    assert (analysis.partitions[0].characters == read(DNA).partitions[0].characters).all()
    assert warned(analysis, "read as interleaved")


def test_a_cell_in_square_brackets_is_explained():
    with pytest.raises(InputError, match=r"line 3: .*\[12\] is a comment.* is \{12\}"):
        read(data_block(STATES, "standard").replace("1201", "1[12]01"))


def test_binary_is_restriction_data():
    assert read(data_block(["01", "10", "11"], "binary")).partitions[0].datatype == "restriction"


def test_counted_amino_acids_are_said_to_differ_from_mrbayess():
    protein = data_block(["ARNDCQEGHILKMFPSTWYV"] * 3, "protein")
    analysis = read(protein + "prset aamodelpr=fixed(equalin) statefreqpr=fixed(empirical);")
    assert warned(analysis, "miscounts")


@pytest.mark.parametrize(
    ("commands", "sound", "error"),
    [
        ("lset parsmodel=yes; mcmc; lset parsmodel=no nst=6; mcmc;", "2", UnsupportedError),
        ("exclude all; mcmc; include all; lset nst=6; mcmc;", "in-2", InputError),
        ("lset nst=6; mcmc; lset nst=7; mcmc;", "1", InputError),
    ],
)
def test_one_analysis_runs_though_another_is_at_fault(commands, sound, error, tmp_path, registry):
    path = tmp_path / "in.nex"
    path.write_text(DNA + commands)
    (analysis,) = load_all(path, only=sound, registry=registry)
    assert analysis.partitions[0].model == "GTR"
    assert warned(analysis, "another part of the file cannot be run")
    for only in (None, "2" if sound == "1" else "1"):
        with pytest.raises(error):
            load_all(path, only=only, registry=registry)


@pytest.mark.parametrize("model", ["GTR+R3", "GTR+ASC", "TN93", "K2P+F"])
def test_what_mrbayes_lacks_is_not_exported_as_something_else(model, tmp_path, registry):
    (tmp_path / "in.nex").write_text(DNA)
    with pytest.raises(UnsupportedError):
        EXPORTER.export(load_all(tmp_path / "in.nex", model=model, registry=registry))
