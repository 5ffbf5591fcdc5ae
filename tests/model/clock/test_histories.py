"""Labelled histories, against a list of them all."""

import math
from collections import Counter
from itertools import accumulate, combinations

import numpy as np
import pytest
from scipy.stats import chisquare

from asmc_bridge.errors import UnsupportedError
from asmc_bridge.model.clock.histories import Histories
from asmc_bridge.model.constraints import Nesting
from asmc_bridge.trees.tree import Tree


def mask(taxa):
    return sum(1 << taxon for taxon in taxa)


def histories_with(taxa, clades):
    nesting = Nesting([mask(clade) << 1 for clade in clades], taxa + 1)
    return Histories(taxa, [[part - 1 for part in parts] for parts in nesting.parts])


def every_history(taxa, clades):
    """Each is its clades, from the youngest. No join may straddle a required clade's edge."""
    required = [mask(clade) for clade in clades]

    def finish(lineages):
        if len(lineages) == 1:
            yield ()
        for a, b in combinations(lineages, 2):
            if all((a | b) & clade in (0, a | b, clade) for clade in required):
                yield from ((a | b, *rest) for rest in finish(lineages - {a, b} | {a | b}))

    return list(finish({1 << taxon for taxon in range(taxa)}))


@pytest.mark.parametrize(
    ("taxa", "clades"),
    [
        (3, []),
        (6, []),
        (7, [(0, 1, 2)]),
        (7, [(0, 1), (2, 3), (4, 5)]),
        (7, [(1, 4), (0, 2, 5)]),
        (8, [(0, 1, 2, 3), (4, 5, 6, 7)]),
        (8, [(0, 1), (0, 1, 2, 3), (5, 6, 7)]),
        (9, [(0, 1), (2, 3), (0, 1, 2, 3, 4), (5, 6, 7), (5, 6, 7, 8)]),
    ],
)
def test_the_count_is_exact(taxa, clades):
    expected = len(every_history(taxa, clades))
    assert math.exp(histories_with(taxa, clades).log_count) == pytest.approx(expected)


def test_the_count_does_not_overflow():
    expected = sum(math.log(math.comb(lineages, 2)) for lineages in range(2, 501))
    assert histories_with(500, []).log_count == pytest.approx(expected)


@pytest.mark.parametrize(
    ("taxa", "clades"),
    [
        (5, []),
        (6, [(1, 3, 4)]),
        (6, [(0, 1), (2, 3)]),
        (7, [(0, 1), (2, 3, 4), (0, 1, 5)]),
        (6, [(0, 1), (0, 1, 2), (3, 4), (3, 4, 5)]),
    ],
)
def test_draws_are_uniform_over_histories_and_not_over_topologies(taxa, clades):
    possible = every_history(taxa, clades)
    drawn = histories_with(taxa, clades).draw(np.random.default_rng(0), 30 * len(possible))
    seen = Counter(tuple(Tree(parents, None).clades()[taxa:]) for parents in drawn)
    assert seen.keys() == set(possible)
    counts = [seen[history] for history in possible]
    assert chisquare(counts).pvalue > 1e-3

    orders = Counter(map(frozenset, possible))
    if len(orders) > 1:
        shares = np.array([1 / orders[frozenset(history)] for history in possible])
        assert chisquare(counts, len(drawn) * shares / shares.sum()).pvalue < 1e-3


def test_too_many_sizes_of_clade_are_refused():
    ends = list(accumulate(range(2, 24), initial=0))
    with pytest.raises(UnsupportedError, match="21 different sizes"):
        histories_with(ends[-1], [range(ends[i], ends[i + 1]) for i in range(21)])
