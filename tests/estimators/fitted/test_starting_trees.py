"""Distance trees, against the trees that the distances came from."""

import time
from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.chain.selection import select_moves
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.fitted.starting_trees import bootstrap_distances, join, starting_states
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.constraints import Nesting
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import Settings
from asmc_bridge.trees.distances import split_lengths
from asmc_bridge.trees.tree import Tree
from made_analyses import genes
from nexus_support import data_block, read
from simulation import make_analysis, random_tree, simulate


def path_lengths(tree, taxa):
    sides = split_lengths(tree, 0)
    apart = np.array([[split >> taxon & 1 for taxon in range(taxa)] for split in sides])
    return np.tensordot(list(sides.values()), apart[:, :, None] != apart[:, None], 1)


def joined(distances, clades=(), rooted=False):
    parents, lengths = join(distances, Nesting(clades, len(distances)).parts, rooted)
    assert (parents[:-1] > np.arange(len(parents) - 1)).all()
    assert parents[0] == len(parents) - 1
    return Tree(parents, lengths[None])


@pytest.mark.parametrize("taxa", [3, 4, 5, 9, 30])
def test_neighbour_joining_recovers_a_tree_from_its_path_lengths(taxa):
    for seed in range(6):
        tree = random_tree(taxa, np.random.default_rng(seed))
        found = joined(path_lengths(tree, taxa))
        assert split_lengths(found, 0) == pytest.approx(split_lengths(tree, 0))


def test_average_linkage_recovers_a_clock_tree():
    """Tips 1 to 4 are (((1, 3), 4), 2), with nodes at heights 1, 2 and 5."""
    distances = np.zeros((5, 5))
    distances[1:, 1:] = [[0, 10, 2, 4], [10, 0, 10, 10], [2, 10, 0, 4], [4, 10, 4, 0]]
    tree = joined(distances, rooted=True)
    assert tree.parents.tolist() == [7, 5, 7, 5, 6, 6, 7, -1]
    assert tree.lengths[0, 1:-1].tolist() == [1, 5, 1, 2, 1, 3]


@pytest.mark.parametrize("rooted", [False, True])
def test_constraints_win_over_the_distances(rooted):
    distances = path_lengths(random_tree(12, np.random.default_rng(0)), 12)
    clades = {0b100100100100, 0b100000000100, 0b000010000010}
    assert not clades & set(joined(distances, rooted=rooted).splits())
    assert clades <= set(joined(distances, clades, rooted).splits())


def test_distances_are_those_of_jc69_and_need_no_sites_in_common(registry):
    rng = np.random.default_rng(0)
    tree = random_tree(6, rng)
    masks = simulate(tree, 16_000, rng)
    masks[0, :8000] = masks[1, 8000:] = 15
    distances, _ = bootstrap_distances(Posterior(make_analysis(masks), registry), rng)
    assert distances[1:, 1:] == pytest.approx(path_lengths(tree, 6)[1:, 1:], rel=0.15, abs=0.01)
    assert distances[2:, 2:].max() > distances[0, 1] > 0


def test_one_gene_that_conflicts_with_the_rest_does_not_decide_every_tree(registry):
    analysis = genes(4, [40] * 10, "JC69")
    agreeing = np.array([[1, 1, 2, 2]] * 2 + [[8] * 4] * 38, np.uint32).T.copy()
    conflicting = np.array([[1, 2, 1, 2]] * 40, np.uint32).T.copy()
    partitions = (
        replace(gene, characters=agreeing if number else conflicting)
        for number, gene in enumerate(analysis.partitions)
    )
    posterior = Posterior(replace(analysis, partitions=tuple(partitions)), registry)
    rng = np.random.default_rng(0)
    distances = np.array([bootstrap_distances(posterior, rng)[0] for _ in range(100)])
    assert 35 < (distances[:, 0, 1] < distances[:, 0, 2]).sum() < 65


def test_the_age_priors_parameters_start_where_they_suit_the_tree(registry):
    commands = "prset brlenspr=clock:coalescence clockratepr=exp(1000); calibrate t1=fixed(5000);"
    analysis = read(data_block(["ACGT", "ACGA", "ACTA", "AGTA", "CGTA"]) + commands)
    posterior = Posterior(analysis, registry)
    selection = select_moves(analysis, posterior.free, registry)
    engine = Engine(posterior, selection, Settings(seed=1), Workers(1), None, time.perf_counter)
    sizes = starting_states(engine, 8).values[:, analysis.slices()["Popsize"].start]
    assert sizes.min() > 5  # its prior has a mean of 0.1
