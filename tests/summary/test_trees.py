"""Topologies, the maximum clade credibility tree, tree space and uncertain taxa."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.output.resolution import credible_set_phrase
from asmc_bridge.summary.tree_space import displacements, tree_map
from asmc_bridge.summary.trees import summarise_trees
from asmc_bridge.trees.newick import parse_newick
from asmc_bridge.trees.rooting import reroot
from made_reports import dated_result
from made_results import AWKWARD, make_result, make_sample


def shape(tree, rooted):
    return frozenset(tree.clades() if rooted else tree.splits())


def result_of(newicks, taxa):
    tips = {name: taxon for taxon, name in enumerate(taxa)}
    parents = np.array([reroot(parse_newick(text, tips), 0).parents for text in newicks])
    weights = np.full(len(parents), 1 / len(parents))
    sample = replace(make_sample(len(taxa), len(parents)), parents=parents, weights=weights)
    return make_result(sample, tuple(taxa))


@pytest.fixture(params=[False, True], ids=["unrooted", "rooted"])
def rooted(request):
    return request.param


@pytest.fixture
def result(rooted):
    return dated_result(tuple(f"t{n}" for n in range(14))) if rooted else make_result(outgroup=3)


def test_topologies_match_a_count_tree_by_tree(result, rooted):
    sample, summary = result.sample, summarise_trees(result)
    shapes = [shape(sample.tree(particle), rooted) for particle in range(len(sample))]
    tips = {name: taxon for taxon, name in enumerate(result.analysis.taxa)}
    assert len(summary.topologies) == summary.credible_set.distinct == len(set(shapes)) > 2
    for row in summary.topologies:
        has = np.array([each == shape(parse_newick(row.newick, tips), rooted) for each in shapes])
        residuals = np.bincount(sample.islands, sample.weights * (has - row.probability))
        residuals /= 1 - np.bincount(sample.islands, sample.weights)
        assert row.probability == pytest.approx(sample.weights @ has)
        assert row.standard_error == pytest.approx(math.sqrt(3 / 4 * residuals @ residuals))
    totals = np.cumsum(sorted((row.probability for row in summary.topologies), reverse=True))
    assert [row.cumulative for row in summary.topologies] == pytest.approx(totals)
    assert summary.credible_set.size == 1 + np.sum(totals < 0.95)


def test_the_mcc_tree_has_the_highest_product(result, rooted):
    sample, mcc = result.sample, summarise_trees(result).mcc
    shapes = [shape(sample.tree(particle), rooted) for particle in range(len(sample))]
    supports = Counter()
    for splits, weight in zip(shapes, sample.weights, strict=True):
        supports.update(dict.fromkeys(splits, weight))
    assert shape(mcc.tree, rooted) == max(shapes, key=lambda s: math.prod(map(supports.get, s)))
    assert mcc.supports == pytest.approx({split: supports[split] for split in mcc.supports})


def test_a_topology_is_written_one_way():
    summary = summarise_trees(result_of(["(a,b,(c,(d,e)))", "((e,d),(b,a),c)"], "abcde"))
    assert [row.newick for row in summary.topologies] == ["(a,b,(c,(d,e)));"]
    assert credible_set_phrase(summary) == "1 in the 95% credible set; the most probable has 1"


def test_trees_that_are_sampled_once_leave_the_credible_set_open():
    trees = ["(a,b,(c,d))", "(a,c,(b,d))", "(a,d,(b,c))"]
    none = summarise_trees(result_of(trees, "abcd"))
    assert (none.topologies, none.credible_set.size) == ((), None)
    assert credible_set_phrase(none) == "no tree repeats among the 3 sampled"
    assert "at least 3 in" in credible_set_phrase(
        summarise_trees(result_of(trees + trees[:1], "abcd"))
    )


def test_the_map_keeps_the_distances_between_three_topologies():
    trees = ["(a,b,(c,(d,(e,f))))", "(a,c,(b,(d,(e,f))))", "(a,f,(c,(e,(b,d))))"]
    draws = summarise_trees(result_of(trees, "abcdef")).draws
    points, explained = tree_map(draws)
    splits = [set(row) for row in draws.split_keys()]
    assert explained == pytest.approx(1)
    for one, other in (0, 1), (0, 2), (1, 2):
        distance = len(splits[one] ^ splits[other])
        assert np.sum((points[one] - points[other]) ** 2) == pytest.approx(distance)


@pytest.mark.parametrize("rogue", [0, 69])
def test_a_wandering_taxon_is_the_least_certain(rogue):
    taxa = [f"t{n}" for n in range(70)]
    others = taxa[:rogue] + taxa[rogue + 1 :]

    def ladder(place):
        first, *rest = [*others[:place], taxa[rogue], *others[place:]]
        return "(" * len(rest) + first + "".join(f",{name})" for name in rest)

    summary = summarise_trees(result_of([ladder(10)] * 3 + [ladder(40)], taxa))
    moved = displacements(summary.draws, summary.mcc)
    # In a quarter of the trees it has crossed 30 branches. At either end a neighbour could have.
    assert moved.sum() == pytest.approx(30 / 4)
    assert moved[rogue] > 29 / 4


def test_three_taxa_have_one_topology():
    summary = summarise_trees(make_result(taxa=AWKWARD[:3]))
    assert [row.probability for row in summary.topologies] == [pytest.approx(1)]
    assert summary.mcc.supports == {}
