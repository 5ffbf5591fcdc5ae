import sys

import pytest

from asmc_bridge.errors import InputError
from asmc_bridge.plugin.trees import equally_weighted, parse_newick, summarise
from asmc_interop import trees
from made_results import AWKWARD, make_result, make_sample

LIBRARIES = ["dendropy", "ete3", "biophylo"]


def branches(tree, branch_set=0):
    return dict(zip(tree.splits(), tree.lengths[branch_set, :-1].tolist(), strict=True))


def converters(library):
    return getattr(trees, f"to_{library}"), getattr(trees, f"from_{library}")


def supported_clades(tree, library):
    """Read with each library's own means."""
    if library == "dendropy":
        return {
            frozenset(tip.taxon.label for tip in node.leaf_iter()): node.annotations[
                "support"
            ].value
            for node in tree.internal_nodes(exclude_seed_node=True)
        }
    if library == "ete3":
        return {
            frozenset(n.get_leaf_names()): n.support for n in tree.iter_descendants() if n.children
        }
    return {
        frozenset(tip.name for tip in clade.get_terminals()): clade.confidence
        for clade in tree.get_nonterminals()[1:]
    }


@pytest.mark.parametrize("library", LIBRARIES)
def test_the_consensus_keeps_names_supports_and_lengths(library):
    result = make_result(make_sample(branch_sets=2), (*AWKWARD[:6], "case", "CASE"))
    taxa, expected = result.analysis.taxa, summarise(result).consensus
    tree = trees.consensus(result, library, branch_set=1)
    assert supported_clades(tree, library) == {
        frozenset(name for taxon, name in enumerate(taxa) if split >> taxon & 1): support
        for split, support in expected.supports.items()
    }
    assert branches(converters(library)[1](tree, taxa)) == branches(expected.tree, 1)


@pytest.mark.parametrize("library", LIBRARIES)
def test_posterior_trees_are_the_equally_weighted_draws(library):
    result = make_result(outgroup=4)
    read = converters(library)[1]
    assert [branches(read(tree, AWKWARD)) for tree in trees.trees(result, 5, library)] == [
        branches(result.sample.tree(particle)) for particle in equally_weighted(result.sample, 5, 7)
    ]


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_ladder_deeper_than_the_stack(library):
    taxa = [f"t{taxon}" for taxon in range(1500)]
    text = "(" * 1498 + "t0:1" + "".join(f",{t}:2):3" for t in taxa[1:-2]) + ",t1498:1,t1499:1);"
    ladder = parse_newick(text, {name: taxon for taxon, name in enumerate(taxa)})
    write, read = converters(library)
    assert branches(read(write(ladder, taxa), taxa)) == branches(ladder)


@pytest.mark.parametrize("library", LIBRARIES)
def test_wrong_taxa_are_named(library):
    write, read = converters(library)
    tree = write(make_sample().tree(0), AWKWARD)
    with pytest.raises(InputError, match="'-1' is not one of the taxa"):
        read(tree, AWKWARD[:-1])
    with pytest.raises(InputError, match="lacks 'extra'"):
        read(tree, (*AWKWARD, "extra"))


def test_a_cycle_is_refused():
    tree = trees.to_biophylo(make_sample().tree(0), AWKWARD)
    tree.root.clades[-1].clades.append(tree.root)
    with pytest.raises(InputError, match="its own ancestor"):
        trees.from_biophylo(tree, AWKWARD)


def test_a_missing_or_unknown_library_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "ete3", None)
    with pytest.raises(ImportError, match=r"asmc-bridge\[ete3\]"):
        trees.consensus(make_result(), "ete3")
    with pytest.raises(InputError, match="one of dendropy, ete3, biophylo"):
        trees.consensus(make_result(), "ape")
