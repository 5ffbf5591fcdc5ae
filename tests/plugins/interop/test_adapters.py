"""Moves written against DendroPy, ETE3 and Bio.Phylo."""

import math
from dataclasses import replace

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.analysis.description import Distribution, TreeModel
from asmc_bridge.extension.registry import Registry
from asmc_bridge.plugin import Tree
from asmc_bridge.plugin.moves import Tuning
from asmc_bridge.testing.moves import MoveChecker
from asmc_interop.moves import biophylo_move, dendropy_move, ete3_move

QUICK = {"reference": "prior", "particles": 4, "beta": 0.5, "islands": 1, "seed": 1, "threads": 1}


def at_the_root(tree, rng):
    """Valid only if the root and the order of children are uniformly random."""
    first, second, _ = tree.seed_node.child_nodes()
    if first.is_leaf():
        return -math.inf
    nephew = first.remove_child(first.child_nodes()[0])
    first.add_child(tree.seed_node.remove_child(second))
    tree.seed_node.add_child(nephew)
    return 0.0


def ete3_regraft(tree, rng):
    """Leaves a node with one child, or a root with two, for the adapter to remove."""
    tip = rng.choice(tree.get_leaves())
    joint = tip.up
    tip.detach()
    beside = joint.children + ([joint] if joint.up else [])
    target = rng.choice([node for node in tree.iter_descendants() if node not in beside])
    cut, share = target.dist, rng.random()
    new = target.up.add_child(dist=share * cut)
    new.add_child(target.detach(), dist=(1 - share) * cut)
    new.add_child(tip)
    return math.log(cut / sum(node.dist for node in beside))


def biophylo_scale(tree, rng, step):
    log_factor = step * (rng.random() - 0.5)
    tree.root.clades[0].branch_length *= math.exp(log_factor)
    return log_factor


def no_jacobian(tree, rng, step):
    biophylo_scale(tree, rng, step)
    return 0.0


@pytest.mark.slow
def test_a_wrong_ratio_is_caught_through_an_adapter():
    checker = MoveChecker(Registry(), particles=100)
    right, wrong = (
        checker.check(biophylo_move(function, changes="lengths", tuning=Tuning(2.0)))
        for function in (biophylo_scale, no_jacobian)
    )
    assert right.passed, right
    assert "Drift" in str(wrong)


@pytest.mark.slow
@pytest.mark.parametrize(
    "move", [dendropy_move(at_the_root), ete3_move(ete3_regraft)], ids=lambda move: move.name
)
def test_natural_moves_are_valid(move):
    report = MoveChecker(Registry(), particles=150).check(move)
    assert report.passed, report


def run(move, **changes):
    analysis = asmc_bridge.load("five.fasta", model="JC69", move_weights={move.name: 0.3})
    return asmc_bridge.run(replace(analysis, **changes), plugins=[move], **QUICK)


def test_the_function_sees_the_names_of_the_taxa(folder):
    names, seen = ("Ünï", "it's", "a b", "A B", "(x,y)"), set()

    def look(tree, rng):
        seen.add(frozenset(tree.get_leaf_names()))
        return -math.inf

    run(ete3_move(look), taxa=names)
    assert seen == {frozenset(names)}


def _returning_zero(edit):
    return lambda tree, rng: (edit(tree), 0.0)[1]


def _inner(tree):
    return next(node for node in tree.children if node.children)


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        (_returning_zero(lambda tree: (tree & "c").delete()), "lacks 'c'"),
        (_returning_zero(lambda tree: setattr(tree & "c", "name", "d")), "twice"),
        (_returning_zero(lambda tree: _inner(tree).delete()), "polytomy"),
        (_returning_zero(lambda tree: setattr(tree & "c", "dist", math.inf)), "infinite"),
        (_returning_zero(lambda tree: _inner(tree).children.append(tree)), "own ancestor"),
        (lambda tree, rng: None, "returned None"),
        (lambda tree, rng: math.nan, "NaN"),
        (lambda tree, rng: tree.nonsense, r"AttributeError.*test_adapters\.py, line"),
    ],
)
def test_a_broken_tree_names_the_move(folder, function, complaint):
    with pytest.raises(asmc_bridge.PluginError, match=f"the move 'clumsy'.*{complaint}"):
        run(ete3_move(function, name="clumsy"))


def test_a_move_on_lengths_must_keep_the_topology(folder):
    with pytest.raises(asmc_bridge.PluginError, match="changed the topology"):
        run(dendropy_move(at_the_root, changes="lengths"))


def test_a_negative_length_is_rejected(folder):
    negative = _returning_zero(lambda tree: setattr(tree & "c", "dist", -0.1))
    (record,) = [r for r in run(ete3_move(negative, name="bad")).moves if r.name.startswith("bad")]
    assert record.proposed > 0 == record.accepted


def test_a_fixed_tree_refuses_what_it_cannot_use(folder):
    tree = Tree(np.array([7, 7, 6, 5, 5, 6, 7, -1], np.int32), np.array([[0.1] * 7 + [0]]))
    scale = biophylo_move(biophylo_scale, changes="lengths", tuning=Tuning(1.0))
    result = run(scale, tree=TreeModel(fixed_tree=tree))
    assert set(result.sample.tree(0).splits()) == set(tree.splits())
    with pytest.raises(asmc_bridge.InputError, match="at_the_root has nothing to move"):
        run(dendropy_move(at_the_root), tree=TreeModel(fixed_tree=tree))
    with pytest.raises(asmc_bridge.InputError, match="biophylo_scale has nothing to move"):
        run(scale, tree=TreeModel((Distribution("fixed"),), fixed_tree=tree))
