import dendropy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asmc_bridge.errors import InputError, Location
from asmc_bridge.plugin.trees import format_newick, parse_newick, prune, reroot, unroot
from made_results import AWKWARD, make_sample

TIPS = {"a": 0, "b": 1, "c": 2, "d": 3}


def branches(tree):
    return dict(zip(tree.splits(), tree.lengths[0, :-1].tolist(), strict=True))


def distances(tree, taxa):
    read = dendropy.Tree.get(data=format_newick(tree, taxa), schema="newick")
    matrix = read.phylogenetic_distance_matrix()
    return {
        frozenset((a.label, b.label)): matrix.distance(a, b)
        for a, b in matrix.distinct_taxon_pair_iter()
    }


def test_comments_inner_labels_aliases_and_single_children():
    text = "[&U] (1:1[x[y]], 'b':2e0, ((c_c:1):2,\n d)0.9/80:4)root:7;"
    tree = parse_newick(text, {"1": 0, "a": 0, "b": 1, "c c": 2, "d": 3})
    assert tree.parents.tolist() == [5, 5, 4, 4, 5, -1]
    np.testing.assert_array_equal(tree.lengths, [[1, 2, 3, np.nan, 4, 0]])
    assert format_newick(tree, "abcd") == "(a:1.0,b:2.0,(c:3.0,d):4.0);"


def test_polytomies_and_two_child_roots_are_kept():
    assert parse_newick("(a,b,c,d)", TIPS).parents.tolist() == [4, 4, 4, 4, -1]
    rooted = parse_newick("((a:1,b:1):2,(c:1,d:1):3);", TIPS)
    assert len(rooted.children()[-1]) == 2
    assert format_newick(unroot(rooted), "abcd", digits=3) == "(a:1,b:1,(c:1,d:1):5);"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "found the end of the text"),
        ("(a,b,(c,d);", "expected ',' or '\\)', but found ';'"),
        ("(a,b,c,d));", "expected the end of the tree"),
        ("(a,b,,c,d);", "expected a taxon"),
        ("(a,b,c,x);", "'x', which is not one of the taxa"),
        ("(a,b,c,d,a);", "'a' is in the tree twice"),
        ("(a,b,c);", "lacks 'd'"),
        ("(a:-1,b,c,d);", "length of 0 or more, but found '-1'"),
        ("(a:nan,b,c,d);", "length of 0 or more"),
        ("(a,b,c,'d);", "quoted label"),
        ("(a,b,c,d)[x;", "comment"),
    ],
)
def test_bad_trees_are_explained(text, complaint):
    with pytest.raises(InputError, match=f"t.tre, line 3: .*{complaint}"):
        parse_newick(text, TIPS, Location("t.tre", 3))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.text("ab_ '\"[](),:;\n1é", min_size=1), min_size=5, max_size=5, unique=True))
def test_any_names_and_lengths_come_back(names):
    tree = make_sample(5, particles=1).tree(0)
    tips = {name: taxon for taxon, name in enumerate(names)}
    assert branches(parse_newick(format_newick(tree, names), tips)) == branches(tree)


def test_a_ladder_of_5000_taxa():
    names = [f"t{taxon}" for taxon in range(5000)]
    tips = {name: taxon for taxon, name in enumerate(names)}
    ladder = parse_newick("(" * 4999 + "t0:1" + "".join(f",{n}:1):1" for n in names[1:]), tips)
    again = parse_newick(format_newick(reroot(ladder, 2500), names), tips)
    assert branches(again) == branches(unroot(ladder))
    assert again.lengths.sum() == 9998


@pytest.mark.parametrize("taxon", range(8))
def test_rerooting_keeps_distances(taxon):
    tree = make_sample(noise=1).tree(taxon)
    moved = reroot(tree, taxon)
    assert taxon in moved.children()[-1]
    assert (moved.parents[:-1] > np.arange(13)).all()
    assert distances(moved, AWKWARD) == pytest.approx(distances(tree, AWKWARD))


def test_rerooting_at_a_child_of_a_two_child_root():
    tree = parse_newick("(a:1,(b:1,(c:1,d:1):1):2);", TIPS)
    assert format_newick(reroot(tree, 0), "abcd", digits=3) == "(a:3,b:1,(c:1,d:1):1);"


def test_pruning_keeps_distances():
    tree, kept = make_sample(noise=1).tree(0), [6, 2, 3, 5]
    names = [AWKWARD[taxon] for taxon in kept]
    expected = {pair: d for pair, d in distances(tree, AWKWARD).items() if pair <= set(names)}
    assert distances(prune(tree, kept), names) == pytest.approx(expected)
    with pytest.raises(ValueError, match="two or more different"):
        prune(tree, [1, 1])
