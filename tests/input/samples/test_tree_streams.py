"""The compiled reader of trees, against the plain one."""

import gzip

import numpy as np
import pytest

from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.input.samples import streams
from asmc_bridge.input.samples.tree_file import TreeFile
from asmc_bridge.input.samples.trees import TreeRuns
from asmc_bridge.trees.distances import split_lengths
from asmc_bridge.trees.newick import format_newick, parse_newick
from made_reports import NAMES
from made_results import make_sample

NEXUS = "#NEXUS\nbegin trees;\n translate 1 a, 2 b,\n 3 c, 4 d;\n"


@pytest.fixture
def read(tmp_path):
    def read(text, rooted=None):
        (tmp_path / "trees").write_bytes(text if isinstance(text, bytes) else text.encode())
        runs = TreeRuns([TreeFile(tmp_path / "trees")], rooted)
        (batch,) = runs.batches([0])
        return runs.taxa, batch

    return read


def lengths_by_split(batch, row):
    (nodes,) = np.nonzero(batch.split_keys()[row])
    splits = batch.splits(np.full(len(nodes), row), nodes)
    assert len(set(splits)) == len(splits)
    return dict(zip(splits, batch.lengths[row, nodes], strict=True))


@pytest.mark.parametrize(
    "newick",
    [
        "(a:1,b:2.5e-3,(c:.5,d:4.):1E+2);",
        "((a:1,b:2):3,(c:4,d:5):6);",
        "(a:1,(b:2,(c:3,d:4):5):6):7;",
        "(a:1,b:2,c:3,d:4,(e:1,f:2,g:3)0.9:8)root;",
        "((a:1,b:2,c:3):4,(d:1,e:2,f:3,g:4):5);",
        "(((a:1):2,b:2,((c:3,d:4):5):6));",
        "[&U] ( a[&x={1,2},y='(']:[&rate=2]1 ,\n b : 2[a[nested;]one],( c:3,d:0)'la;bel':4)",
        "(O'Hara:1,'it''s':2,('a b':3,'x:(y)':0.12345678901234567890123):5);",
    ],
)
def test_a_tree_is_read_as_the_plain_parser_reads_it(read, newick):
    taxa, batch = read(newick, rooted=False)
    tree = parse_newick(newick, {name: taxon for taxon, name in enumerate(taxa)})
    assert lengths_by_split(batch, 0) == pytest.approx(split_lengths(tree), rel=1e-14)


def test_statements_may_straddle_blocks_of_a_compressed_file(read, monkeypatch):
    monkeypatch.setattr(streams, "_BLOCK", 37)
    sample = make_sample(len(NAMES), 20)
    newicks = [format_newick(sample.tree(particle), NAMES) for particle in range(20)]
    taxa, batch = read(gzip.compress("\ufeff".encode() + "\r\n".join(newicks).encode()))
    assert sorted(taxa) == sorted(NAMES)
    for row, newick in enumerate(newicks):
        tree = parse_newick(newick, {name: taxon for taxon, name in enumerate(taxa)})
        assert lengths_by_split(batch, row) == pytest.approx(split_lengths(tree), rel=1e-14)


def test_a_last_tree_is_left_out_wherever_it_is_cut(tmp_path):
    line = "tree 'a b' [&B Igr] = [&R] ((1:1[&B Igr 2],2:1):1,(3:1,4:1):1);"
    for cut in range(len("tree"), len(line)):
        (tmp_path / "trees").write_text(f"{NEXUS}{line}\n{line[:cut]}")
        file = TreeFile(tmp_path / "trees")
        assert (file.count, file.cut_short) == (1, True)


def test_a_relaxed_clock_gives_ages_in_time_and_lengths_in_changes(read):
    tree = (
        "((1:1[&B Igr 7],2:0.5[&B Igr 8]):1[&B Igr 9],(3:1[&B Igr 1],4:1[&B Igr 1]):1[&B Igr 1]);"
    )
    _, batch = read(f"{NEXUS}tree one [&B Igr] = [&R] [&clockrate=1e-1] {tree}")
    assert batch.ages[0].tolist() == pytest.approx([0, 5, 0, 0, 10, 10, 20])
    assert batch.lengths[0].tolist() == [7, 8, 1, 1, 9, 1, 0]


@pytest.mark.parametrize(
    ("newick", "rooted"),
    [
        ("((a:1,b:1):1,c:2);", True),
        ("[&U]((a:1,b:1):1,c:2);", False),
        ("((a:1,b:3):1,c:2);", False),
        ("[&R]((a:1,b:3):1,c:2);", True),
        ("(a:1,b:1,c:1);", False),
        ("((a,b),c);", False),
    ],
)
def test_trees_are_rooted_if_they_say_so_or_keep_a_clock(read, newick, rooted):
    assert (read(newick)[1].ages is not None) == rooted


def test_numbers_stand_for_declared_taxa(read):
    text = "#NEXUS begin taxa; taxlabels d c 'b b' a; end; begin trees; tree t = (1,b_b,(2,4));"
    taxa, batch = read(text)
    assert taxa == ("d", "c", "b b", "a")
    assert batch.topology(0, "dcba", 0) == "(d,(c,a),b);"


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        ("(1:1,2:1,(3:1,5:1):1);", "a tip '5'"),
        ("(1:1,2:1,(3:1,3:1):1);", "twice"),
        ("(1:1,2:1,3:1);", "lacks 'd'"),
        ("(1:1,2:1,(3:1,4:1:1);", "expected"),
        ("(1:1,2:1,(3:1,4:1):1));", "the end of the tree"),
        ("(1:1,2:1,(3:1,4:1):1),1;", "the end of the tree"),
        ("(1:1,,2:1,(3:1,4:1):1);", "expected a taxon"),
        ("(1:-1,2:1,(3:1,4:1):1);", "length of 0 or more"),
        ("(1:1e999,2:1,(3:1,4:1):1);", "length of 0 or more"),
        ("(1:1e,2:1,(3:1,4:1):1);", "length of 0 or more"),
        ("(1,2:1,(3:1,4:1):1);", "lacks a length"),
        ("(1:1,'2:1,(3:1,4:1):1);", "never closed"),
        ("nothing;", "expected a tree"),
    ],
)
def test_a_bad_tree_is_refused_by_line(read, tree, message):
    with pytest.raises(InputError, match=f"line 6: .*{message}"):
        read(f"{NEXUS}tree good = (1:1,2:1,(3:1,4:1):1);\ntree bad = {tree}\nend;")


def test_weighted_trees_are_refused(read):
    with pytest.raises(UnsupportedError, match=r"line 5: .*weights"):
        read(f"{NEXUS}tree one = [&W 0.4] (1,2,(3,4));")
