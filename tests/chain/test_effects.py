"""What a result says of each move is what the move did."""

import math
import time

import numpy as np
import pytest

from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import Choice, Selection
from asmc_bridge.chain.state import ON_TREE
from asmc_bridge.chain.tally import BANDS, Tally
from asmc_bridge.execution.packing import pack, unpack
from asmc_bridge.jobs.move_records import move_records
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.plugin import moves as m
from made_analyses import simulated


def trail(registry, moves, count):
    """A chain's every state, and the records of its moves."""
    posterior = Posterior(simulated(6, 10), registry)
    choices = tuple(Choice(move, "V", ON_TREE, 1.0, 1.0, move.tuning) for move in moves)
    mover = Mover(posterior, Selection(choices, True, 18), "double", Workers(1))
    start = posterior.draw_from_prior(1, np.random.default_rng(0))
    states = start.take(np.zeros(count, np.int64))
    tally = mover.trail(states, Path(), 0.5, 1, mover.initial_steps, 1, reversible=True)
    return states.join([start, states]), move_records(mover.selection, tally, False)


def test_new_topologies_are_those_seen_along_the_chain(registry):
    states, (record,) = trail(registry, [registry.moves.get("near_spr")], 2000)
    sample = states.sample(np.ones(len(states)), np.zeros(len(states)))
    topologies = [set(sample.tree(i).splits()) for i in range(len(states))]
    assert record.new_topologies == sum(map(set.__ne__, topologies, topologies[1:])) > 50


def test_the_squared_jump_is_that_seen_along_the_chain(registry):
    states, (record,) = trail(registry, [registry.moves.get("branch_scale")], 60_000)
    steps = np.diff(np.log(states.lengths[:, 0, :-1]).sum(axis=1))
    assert record.squared_jump == pytest.approx(steps @ steps, rel=0.15)
    assert record.acceptance == np.mean(np.abs(steps) > 1e-12)
    assert record.new_topologies == record.declined == 0


def test_declined_calls_are_set_apart_and_time_is_measured(registry):
    calls = []

    @m.move("lengths")
    def fickle(state, edge, step):
        calls.append(kind := m.integer(state, 4))
        if kind > 1:
            m.set_length(state, edge, m.length(state, edge))
        time.sleep(1e-4)
        return m.REJECT if kind % 2 else 0.0

    _, (record,) = trail(registry, [fickle], 500)
    assert record.declined == len(calls) - calls.count(2)
    assert record.acceptance == 1.0
    assert 1e-4 * len(calls) <= record.seconds < math.inf


def test_a_stored_tally_with_no_effects_opens_and_leaves_them_unknown():
    counts = np.ones((3, len(BANDS), 2), np.int64)
    total = Tally.empty(2) + unpack(pack({"counts": counts, "work": 5, "invalid": 0}), Tally)
    assert (total.proposals, total.work, total.effects) == (2 * len(BANDS), 5, None)
