"""Tree distances, against DendroPy's and against values worked out on paper."""

import math

import dendropy
import numpy as np
import pytest
from dendropy.calculate import treecompare

from asmc_bridge.input.tree_files import read_tree
from asmc_bridge.trees.distances import tree_distances
from asmc_bridge.trees.newick import parse_newick


def random_newick(labels, rng):
    """Random joins of two to four subtrees, so that there are polytomies and roots of any kind."""
    loose = list(labels)
    while len(loose) > 1:
        rng.shuffle(loose)
        size = rng.choice([2, 2, 2, 3, 4])
        joined = ",".join(f"{subtree}:{rng.exponential(0.1)}" for subtree in loose[:size])
        loose[:size] = [f"({joined})"]
    return loose[0] + ";"


def distances(first, second, labels="ABCDE"):
    tips = {label: index for index, label in enumerate(labels)}
    return tree_distances(parse_newick(first, tips), parse_newick(second, tips))


@pytest.mark.parametrize("taxa", [4, 5, 7, 70])
def test_all_three_agree_with_dendropy(taxa):
    rng = np.random.default_rng(taxa)
    labels = [f"t{taxon}" for taxon in range(taxa)]
    for _ in range(20):
        pair = [random_newick(labels, rng) for _ in range(2)]
        theirs = dendropy.TreeList.get(
            data="".join(pair), schema="newick", rooting="force-unrooted"
        )
        ours = distances(*pair, labels)
        assert ours.partition_metric == treecompare.symmetric_difference(*theirs)
        assert ours.robinson_foulds == pytest.approx(
            treecompare.weighted_robinson_foulds_distance(*theirs)
        )
        assert ours.kuhner_felsenstein == pytest.approx(
            treecompare.euclidean_distance(*theirs) ** 2
        )


def test_a_split_that_one_tree_lacks_counts_with_its_whole_length():
    found = distances("((A:1,B:1):2,C:1,(D:1,E:1):3);", "((A:1,C:1):4,B:1.5,D:1,E:1);")
    assert found.partition_metric == 3
    assert found.robinson_foulds == 2 + 3 + 4 + 0.5
    assert found.kuhner_felsenstein == 4 + 9 + 16 + 0.25


def test_the_place_of_the_root_does_not_count():
    found = distances("(A:0.25,(B:1,(C:1,(D:1,E:1):3):2):0.75);", "((A:1,B:1):2,C:1,(D:1,E:1):3);")
    assert (found.partition_metric, found.robinson_foulds, found.kuhner_felsenstein) == (0, 0, 0)


def test_without_lengths_only_the_partition_metric_is_known():
    found = distances("((A,B),C,(D,E));", "((A:1,C:1):1,B:1,(D:1,E:1):1);")
    assert found.partition_metric == 2
    assert math.isnan(found.robinson_foulds)
    assert math.isnan(found.kuhner_felsenstein)


def test_trees_of_different_sizes_are_refused():
    three = parse_newick("(A,B,C);", {"A": 0, "B": 1, "C": 2})
    with pytest.raises(ValueError, match="3 taxa with one of 2"):
        tree_distances(three, parse_newick("(A,B);", {"A": 0, "B": 1}))


def test_a_tree_is_read_on_given_taxa_whatever_blanks_their_names_hold(tmp_path):
    (tmp_path / "true.nwk").write_text("((d,'two  blanks'),one_blank,c);")
    _, tree = read_tree(tmp_path / "true.nwk", ["one blank", "two  blanks", "c", "d"])
    assert 0b1010 in tree.splits()
