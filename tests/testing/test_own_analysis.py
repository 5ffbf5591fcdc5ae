"""The checks that a run makes tell wrong moves and priors from right ones."""

import math
from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge import load
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.provenance import parts_in_use
from asmc_bridge.plugin import MoveSetting
from asmc_bridge.plugin import moves as m
from asmc_bridge.settings import Settings
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.testing import own_moves, priors
from asmc_bridge.testing.finding import Finding
from asmc_bridge.testing.own_targets import OwnTargets
from made_analyses import simulated
from support import FIXTURES
from twin_moves import (
    biased_neighbour,
    inverted_ratio,
    one_branch_too_few,
    range_of_ages_forgotten,
    root_given_a_rate,
    wrong_count_at_tips,
    wrong_dimension,
)

EXAMPLE = FIXTURES / "example.fasta"
JC69, RELAXED = {"model": "JC69"}, {"model": "JC69", "clock_rates": "igr"}


def finding(move, analysis):
    registry = Registry([move])
    targets = OwnTargets(analysis, registry, Stream(0))
    analysis = replace(analysis, move_settings=(MoveSetting(move.name, 1.0),))
    choices = select_moves(analysis, targets.posterior.free, registry).choices
    return own_moves.check_uses(targets, [c for c in choices if c.move is move], Stream(0))


@pytest.mark.parametrize(
    ("pair", "options", "calls"),
    [
        (inverted_ratio, JC69, 3000),
        pytest.param(biased_neighbour, JC69, 50_000, marks=pytest.mark.slow),
        pytest.param(wrong_count_at_tips, JC69, 50_000, marks=pytest.mark.slow),
        pytest.param(one_branch_too_few, JC69, 50_000, marks=pytest.mark.slow),
        pytest.param(wrong_dimension, {"model": "HKY"}, 50_000, marks=pytest.mark.slow),
        pytest.param(range_of_ages_forgotten, RELAXED, 50_000, marks=pytest.mark.slow),
        pytest.param(root_given_a_rate, RELAXED, 50_000, marks=pytest.mark.slow),
    ],
    ids=lambda value: value[0].name if isinstance(value, list) else "",
)
def test_a_wrong_move_fails_and_its_twin_passes(pair, options, calls, monkeypatch):
    monkeypatch.setattr(own_moves, "CALLS", calls)
    right, wrong = (finding(move, load(EXAMPLE, **options)) for move in pair)
    assert right == Finding()
    assert "should keep their distribution" in wrong.fault


def test_a_tree_may_have_more_taxa_than_a_word_has_bits():
    def scaling(most):
        def scale(state, edge, step):
            log_factor = m.uniform(state) - 0.5
            m.scale_lengths(state, math.exp(log_factor))
            return min(m.edge_count(state) // 2, most) * log_factor

        return m.move("lengths")(scale)

    assert finding(scaling(math.inf), simulated(70, 5)) == Finding()
    assert finding(scaling(100), simulated(70, 5)).fault


def test_a_prior_that_overflows_is_not_blamed_on_the_move():
    @m.move("lengths")
    def leap(state, edge, step):
        """Now and then, to where the tree's length is infinite."""
        if m.uniform(state) < 0.002:
            for branch in range(m.edge_count(state)):
                m.set_length(state, branch, 1e308)
            return 0.0
        return m.scale_lengths(state, math.exp(m.uniform(state) - 0.5))

    assert finding(leap, load(EXAMPLE, **JC69)) == Finding()


@pytest.mark.slow
def test_rounding_under_an_extreme_prior_is_not_blamed_on_the_move(monkeypatch):
    monkeypatch.setattr(own_moves, "CALLS", 50_000)
    analysis = load(EXAMPLE, model="JC69", branch_prior="gammadir(1,0.1,0.02,1)")
    found = finding(wrong_count_at_tips[0], analysis)
    assert (found.fault, "extreme" in found.doubt) == ("", True)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "HKY+I", "priors": {"tratio": "offsetgamma(1,3,1)"}},
        pytest.param({"model": "GTR-mixed"}, marks=pytest.mark.slow),
        pytest.param(RELAXED | {"clock": "birthdeath"}, marks=pytest.mark.slow),
        pytest.param(JC69 | {"clock": "coalescence"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_built_in_prior_passes_and_fails_once_its_draws_are_skewed(options, registry):
    def skewed(prior):
        """Of two draws, it keeps the one whose first value is larger."""

        def draw(*arguments):
            a, b = prior.draw(*arguments), prior.draw(*arguments)
            return np.where(a[:, :1] > b[:, :1], a, b)

        return replace(prior, draw=draw)

    analysis, generator = load(EXAMPLE, **options), np.random.default_rng(0)
    items = [part.item for part in parts_in_use(analysis, Settings(), registry)]
    checked = [item for item in items if isinstance(item, priors.AnyPrior)]
    assert len(checked) > 1
    for prior in checked:
        assert priors.check_prior(prior, analysis, registry, generator) == Finding()
        assert "disagree" in priors.check_prior(skewed(prior), analysis, registry, generator).fault
