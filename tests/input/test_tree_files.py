"""Whose names the tips of a tree file have."""

from pathlib import Path

import pytest

from asmc_bridge.errors import InputError
from asmc_bridge.input.tree_files import read_trees
from asmc_bridge.trees.newick import format_newick, parse_newick
from asmc_mrbayes.samples.names import plain_names

TAXA = ["a_1", "b/2019", "c|3", "Müller d", "e"]


def test_numbers_count_in_the_latest_taxa_block(folder):
    block = "begin taxa; taxlabels {}; end; begin trees; tree t = [&U] (2,1,(3,(4,5))); end;\n"
    Path("trees").write_text("#NEXUS\n" + block.format("a b c d e") + block.format("e a 'd' b c"))
    first, second = read_trees(Path("trees"), "abcde")
    assert 0b11000 in first.splits()
    assert 0b00110 in second.splits()


def test_names_as_written_for_mrbayes_are_matched_unless_there_is_doubt(folder):
    Path("tree").write_text("({},{},({},({},{})));".format(*plain_names(TAXA)))
    (tree,) = read_trees(Path("tree"), TAXA)
    assert 0b11000 in tree.splits()
    with pytest.raises(InputError, match="b_2019"):
        read_trees(Path("tree"), [*TAXA[:2], "b|2019", *TAXA[3:]])


def test_newick_has_quotes_only_where_it_must():
    text = "(a_1,b/2019,(c|3,('Müller d',e)));"
    tree = parse_newick(text, {name: taxon for taxon, name in enumerate(TAXA)})
    assert format_newick(tree, TAXA) == text
