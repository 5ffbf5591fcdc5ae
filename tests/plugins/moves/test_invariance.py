"""Each move keeps priors and small posteriors, and would not with a slip in its ratio."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chisquare

from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import Choice, Selection, select_moves
from asmc_bridge.chain.state import ON_TREE
from asmc_bridge.compiled.jit import compiled
from asmc_bridge.extension.registry import Registry
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.plugin import moves as m
from asmc_bridge.testing import assert_move_is_correct
from asmc_bridge.testing.drift import measure_drift
from asmc_bridge.testing.moves import THRESHOLD, MoveChecker
from asmc_moves.mrbayes import MOVES
from nexus_support import data_block, read

BY_NAME = {move.name: move for move in MOVES}
REGISTRY = Registry()


def with_step(name, step):
    move = BY_NAME[name]
    return replace(move, tuning=replace(move.tuning, initial=step))


def without_ratio(move):
    """The same proposal, passed off as symmetric."""
    propose = compiled(move.function, allocates=True)

    def twin(state, where, step):
        return 0.0 if propose(state, where, step) > m.REJECT else m.REJECT

    return replace(move, function=twin)


def posterior_of(data, commands=""):
    analysis = read(f"{data}begin mrbayes; {commands} end;")
    return Posterior(replace(analysis, move_set="mrbayes"), REGISTRY)


def alone(move, parameter=ON_TREE):
    return Selection((Choice(move, "", parameter, 1.0, 1.0, move.tuning),), False, 0)


def move_prior_draws(posterior, selection, count, moves):
    mover = Mover(posterior, selection, "double", Workers(1))
    before = posterior.draw_from_prior(count, np.random.default_rng(0))
    mover.evaluate(before, Path())
    after = before.copy()
    tally = mover.move(after, Path(), 0.0, moves, mover.initial_steps, 1)
    assert tally.accepted.min() > 100
    return before, after


def largest_drift(posterior, selection):
    before, after = move_prior_draws(posterior, selection, 2500, 40)
    return max(drift.z for drift in measure_drift(posterior, before, after, np.ones(len(before))))


@pytest.fixture(scope="module")
def checker():
    return MoveChecker(REGISTRY, particles=1000)


@pytest.mark.parametrize("name", BY_NAME)
def test_a_move_keeps_its_target(checker, name):
    if name in ("AddBranch", "DelBranch"):  # few of their proposals are accepted
        checker = MoveChecker(REGISTRY, particles=2500)
    report = checker.check(BY_NAME[name])
    assert report.passed, str(report)


@pytest.mark.slow
@pytest.mark.parametrize("name", BY_NAME)
def test_a_move_keeps_its_target_to_finer_limits(name):
    assert_move_is_correct(name, seed=1, particles=4000)


@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("Nodeslider", 1.0),
        ("ParsSPR", 0.5),
        pytest.param("Local", 1.0, marks=pytest.mark.slow),
        pytest.param("Dirichlet.simplex", 5.0, marks=pytest.mark.slow),
        pytest.param("Dirichlet.interval", 5.0, marks=pytest.mark.slow),
    ],
)
def test_a_bold_move_passes_only_with_its_ratio(checker, name, step):
    move = with_step(name, step)
    report = checker.check(move)
    assert report.passed, str(report)
    assert "Drift" in str(checker.check(without_ratio(move)))


@pytest.mark.parametrize("name", ["ExtSPR", "ExtTBR"])
def test_a_long_walk_keeps_tree_shapes_only_with_its_ratio(name):
    """The walk's ratio is 1 at the default p_ext, and small trees have too few shapes to tell."""
    posterior, move = posterior_of(data_block(["AC", "CA"] * 7)), with_step(name, 0.95)
    assert largest_drift(posterior, alone(move)) < THRESHOLD
    assert largest_drift(posterior, alone(without_ratio(move))) > THRESHOLD


@pytest.mark.parametrize("name", ["Splitmerge1", "Splitmerge2"])
def test_groupings_stay_uniform_only_with_the_ratio(name):
    posterior = posterior_of(data_block(["AC", "CA"] * 2), "lset nst=mixed;")
    index = [free.parameter.role for free in posterior.free].index("revmat_model")

    def p_value(move):
        _, after = move_prior_draws(posterior, alone(move, index), 10_000, 5)
        groupings = after.values[:, posterior.slots[index].start].astype(int)
        return chisquare(np.bincount(groupings, minlength=203)).pvalue

    assert p_value(BY_NAME[name]) > 1e-4 > p_value(without_ratio(BY_NAME[name]))


DNA = data_block(["ACGTAC", "ACGAAC", "ACTTAG", "AGGTCC", "CCGTAC", "ACGGAT", "CGGGAT"])
HALVES = "charset a=1-2; charset b=3-6; partition p=2:a,b; set partition=p;"
CLADE = "constraint c = 2 3 4; prset topologypr=constraints(c);"
EVERY_REARRANGEMENT = "propset Local$prob=5 ExtSS$prob=5 ExtTBR$p_ext=0.8;"


@pytest.mark.parametrize(
    ("data", "commands"),
    [
        (DNA, CLADE + "lset nst=2 rates=invgamma;" + EVERY_REARRANGEMENT),
        (DNA, HALVES + "lset nst=mixed; prset ratepr=variable;"),
        (DNA, HALVES + CLADE + "unlink brlens=(all); propset ParsSPR$prob=9 ExtTBR$prob=9;"),
        (data_block(["ARND", "ARNE", "AKND", "SKND", "SRNE"], "protein"), "prset aamodelpr=mixed;"),
    ],
    ids=["constraint", "partitions", "unlinked lengths", "protein"],
)
def test_the_whole_set_keeps_the_prior(data, commands):
    posterior = posterior_of(data, commands)
    selection = select_moves(posterior.analysis, posterior.free, REGISTRY)
    assert largest_drift(posterior, selection) < THRESHOLD
