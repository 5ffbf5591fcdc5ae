"""The guided moves propose what they claim to. Invariance alone would hold with any guide."""

from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import Choice, Selection
from asmc_bridge.chain.state import ON_TREE
from asmc_bridge.extension.registry import Registry
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.plugin import RATE_GROUPINGS
from asmc_bridge.plugin import moves as m
from asmc_moves.mrbayes import MOVES
from asmc_moves.mrbayes.parsimony import parsimony_spr
from asmc_moves.mrbayes.steps import inner_edge
from asmc_moves.steps import carry
from nexus_support import data_block, read


def tree_changes(state, characters):
    """Fitch's count, a site at a time."""

    def down(edge):
        beyond = m.reverse(state, edge)
        if m.leaves_tip(state, beyond):
            return characters[m.taxon(state, beyond)], 0
        return joined(*map(down, m.others(state, beyond)))

    def joined(left, right):
        shared = left[0] & right[0]
        return np.where(shared, shared, left[0] | right[0]), left[1] + right[1] + sum(shared == 0)

    return joined(down(0), down(m.reverse(state, 0)))[1]


def edges_beyond(state, edge):
    beyond = m.reverse(state, edge)
    if m.leaves_tip(state, beyond):
        return []
    return [e for child in m.others(state, beyond) for e in (child, *edges_beyond(state, child))]


@pytest.mark.parametrize(
    ("datatype", "symbols"),
    [("dna", "ACGTRY-"), ("protein", "ARNDWYV?"), ("restriction", "01?"), ("standard", "0123?")],
)
def test_a_steep_parsimony_spr_finds_the_best_other_place(datatype, symbols):
    generator = np.random.default_rng(0)
    rows = ["".join(row) for row in generator.choice([*symbols], (8, 150))]
    analysis = read(data_block(rows, datatype))
    characters, found, best = analysis.partitions[0].characters, [], []

    def compare(state, edge, step):
        edge, counts = inner_edge(state, edge), []
        sides = m.others(state, edge)
        for ahead, behind in (sides, sides[::-1]):
            for target in edges_beyond(state, ahead):
                vacated = m.reverse(state, ahead)
                carry(state, ahead, behind, target)
                counts.append(tree_changes(state, characters))
                carry(state, ahead, behind, vacated)
        if counts:
            parsimony_spr.function(state, edge, 100.0)
            found.append(tree_changes(state, characters))
            best.append(min(counts))
        return m.REJECT

    posterior = Posterior(analysis, Registry())
    choice = Choice(
        replace(parsimony_spr, function=compare, compiled=False), "", ON_TREE, 1, 1, None
    )
    mover = Mover(posterior, Selection((choice,), False, 0), "double", Workers(1))
    mover.move(posterior.draw_from_prior(10, generator), Path(), 0.0, 2, mover.initial_steps, 0)
    assert len(set(best)) > 5
    assert found == best


def neighbours(name, grouping):
    """Under the model's own numbering of the groupings."""
    labels = ["".join(map(str, row)) for row in RATE_GROUPINGS]
    table, at = (
        next(move for move in MOVES if move.name == name).memory(None),
        labels.index(grouping),
    )
    return {labels[index] for index in table.reshape(-1, len(labels))[1 + at, : table[at]]}


def test_splitmerge1_splits_a_group_or_merges_two():
    assert neighbours("Splitmerge1", "001122") == {
        *("012233", "001233", "001123"),
        *("000011", "001100", "001111"),
    }
    assert len(neighbours("Splitmerge1", "000000")) == 2**5 - 1


def test_splitmerge2_moves_one_rate():
    assert neighbours("Splitmerge2", "000001") == {
        *("011110", "010001", "001001", "000101", "000011"),
        *("011112", "010002", "001002", "000102", "000012"),
        "000000",
    }
