"""The check must reject subtly wrong moves, and pass their correct twins and every built-in."""

import math
import random
import re
from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m
from asmc_bridge.testing import assert_move_is_correct, check_move
from asmc_bridge.testing.drift import measure_drift
from asmc_bridge.testing.moves import THRESHOLD, MoveChecker
from asmc_bridge.testing.targets import Design, SmallTarget
from plugin_support import asmc


@pytest.fixture(scope="module")
def checker():
    return MoveChecker(Registry(), particles=3000)


@pytest.fixture(scope="module")
def hasty():
    return MoveChecker(Registry(), particles=100)


def _switch(on):
    return lambda analysis: np.array([on])


def twins(changes, **options):
    """A move that is correct, or wrong, according to its memory. So the two share their code."""

    def decorate(function):
        return [
            m.move(changes, compiled=True, memory=_switch(wrong), **options)(function)
            for wrong in (0, 1)
        ]

    return decorate


@m.subroutine
def is_internal(state, edge):
    return not m.leaves_tip(state, edge) and not m.leaves_tip(state, m.reverse(state, edge))


@twins("lengths", at_cursor=True)
def missing_jacobian(state, edge, step):
    log_factor = 0.4 * (m.uniform(state) - 0.5)
    m.set_length(state, edge, m.length(state, edge) * math.exp(log_factor))
    return 0.0 if m.memory(state)[0] else log_factor


@twins("lengths")
def one_branch_too_few(state, edge, step):
    log_factor = m.uniform(state) - 0.5
    return m.scale_lengths(state, math.exp(log_factor)) - m.memory(state)[0] * log_factor


@twins("topology")
def inverted_ratio(state, edge, step):
    if m.leaves_tip(state, edge):
        return m.REJECT
    ahead = m.reverse(state, m.others(state, edge)[0])
    if m.leaves_tip(state, ahead):
        return m.REJECT
    log_jacobian = m.regraft(state, edge, m.others(state, ahead)[0], m.uniform(state))
    return -log_jacobian if m.memory(state)[0] else log_jacobian


@twins("topology", at_cursor=True)
def biased_neighbour(state, edge, step):
    if not is_internal(state, edge):
        return m.REJECT
    a, b = m.others(state, edge)
    x, y = m.others(state, m.reverse(state, edge))
    if m.memory(state)[0] and m.uniform(state) < 0.7:
        a = a if is_internal(state, a) else b
        x = y if is_internal(state, x) else x
    m.swap(state, a, x)
    return 0.0


@twins("topology")
def wrong_count_at_tips(state, edge, step):
    """A walk that must stop where it meets a tip is likelier than one that chose to."""
    if m.leaves_tip(state, edge):
        return m.REJECT
    target, behind = m.others(state, edge)
    if m.leaves_tip(state, m.reverse(state, target)):
        return m.REJECT
    while True:
        target = m.others(state, m.reverse(state, target))[0]
        forced = m.leaves_tip(state, m.reverse(state, target))
        if forced or m.uniform(state) < 0.5:
            break
    forced_back = m.leaves_tip(state, m.reverse(state, behind))
    log_ratio = 0.0 if m.memory(state)[0] else math.log(0.5) * (int(forced) - int(forced_back))
    return log_ratio + m.regraft(state, edge, target, m.uniform(state))


@twins("interval")
def missing_jacobian_of_a_value(state, parameter, step):
    log_factor = 0.5 * (m.uniform(state) - 0.5)
    m.set_value(state, parameter, 0, m.value(state, parameter, 0) * math.exp(log_factor))
    return 0.0 if m.memory(state)[0] else log_factor


@twins("simplex")
def wrong_dimension(state, parameter, step):
    count, log_factor = m.size(state, parameter), 2.0 * (m.uniform(state) - 0.5)
    total = 1.0 + m.value(state, parameter, 0) * math.expm1(log_factor)
    for index in range(count):
        factor = math.exp(log_factor) if index == 0 else 1.0
        m.set_value(state, parameter, index, m.value(state, parameter, index) * factor / total)
    return log_factor - (count - m.memory(state)[0]) * math.log(total)


@twins("discrete")
def lopsided_step(state, parameter, step):
    change = 1 if m.uniform(state) < 0.5 + 0.05 * m.memory(state)[0] else -1
    m.set_value(state, parameter, 0, m.value(state, parameter, 0) + change)
    return 0.0


@m.move("lengths", compiled=True)
def one_way(state, edge, step):
    """Lengthens a branch from one end and shortens it from the other, so is undone elsewhere."""
    log_factor = m.uniform(state) * (1 if edge < m.reverse(state, edge) else -1)
    m.set_length(state, edge, m.length(state, edge) * math.exp(log_factor))
    return log_factor


@twins("ages")
def fixed_root_counted(state, node, step):
    """It is wrong only when the root's age is fixed, and then by one node."""
    log_factor, root_age = 0.5 * (m.uniform(state) - 0.5), c.age(state, c.root(state))
    log_jacobian = c.scale_ages(state, math.exp(log_factor))
    if not c.root_is_fixed(state):
        return log_jacobian
    c.set_age(state, c.root(state), root_age)
    return log_jacobian - (1 - m.memory(state)[0]) * log_factor


@twins("clades", at_cursor=True)
def range_of_ages_forgotten(state, node, step):
    if c.is_tip(state, node) or node == c.root(state):
        return m.REJECT
    (leaving, staying), joining = c.children(state, node), c.sibling(state, node)
    above = c.age(state, c.parent(state, node))
    old = above - max(c.age(state, leaving), c.age(state, staying))
    new = above - max(c.age(state, joining), c.age(state, staying))
    c.exchange(state, leaving, joining)
    c.set_age(state, node, above - new * m.uniform(state))
    return 0.0 if m.memory(state)[0] else math.log(new / old)


@twins("rates")
def root_given_a_rate(state, node, step):
    """The Jacobian counts a rate for every node, though the root has none."""
    log_factor = 0.4 * (m.uniform(state) - 0.5)
    for other in range(c.node_count(state)):
        if other != c.root(state):
            c.set_rate(state, other, c.rate(state, other) * math.exp(log_factor))
    return (c.node_count(state) - 1 + m.memory(state)[0]) * log_factor


TWINS = [
    range_of_ages_forgotten,
    pytest.param(fixed_root_counted, marks=pytest.mark.slow),
    pytest.param(root_given_a_rate, marks=pytest.mark.slow),
    missing_jacobian,
    one_branch_too_few,
    inverted_ratio,
    biased_neighbour,
    wrong_count_at_tips,
    pytest.param(missing_jacobian_of_a_value, marks=pytest.mark.slow),
    pytest.param(wrong_dimension, marks=pytest.mark.slow),
    pytest.param(lopsided_step, marks=pytest.mark.slow),
    [one_way, replace(one_way, at_cursor=True)],
]


@pytest.mark.parametrize("pair", TWINS, ids=lambda pair: pair[0].name)
def test_a_subtle_error_is_caught_and_its_twin_passes(checker, pair):
    right, wrong = map(checker.check, pair)
    assert right.passed, right
    assert "Drift when run" in str(wrong)


@pytest.mark.slow
def test_every_built_in_move_passes(capsys):
    status, count = asmc("check-move --all"), len(list(Registry().moves))
    printed = capsys.readouterr().out
    assert status == 0, printed
    assert f"{count} of {count} moves passed" in printed
    statistics = [int(found) for found in re.findall(r"the largest of (\d+) drifts", printed)]
    false_alarm = math.erfc(THRESHOLD / math.sqrt(2))
    assert max(statistics) * false_alarm < 1 / 5000
    assert sum(statistics) * false_alarm < 0.01


def test_the_draws_follow_the_tempered_posterior_and_not_the_prior():
    registry = Registry()
    tempered, weights = SmallTarget(Design(5, phi=0.3), "topology", registry, 0).draws(1500)
    target = SmallTarget(Design(5), "topology", registry, 1)
    prior, _ = target.draws(15000)

    def mean_and_error(particles, weights):
        values, shares = particles.log_densities[:, 0], weights / weights.sum()
        return shares @ values, np.linalg.norm(shares * (values - shares @ values))

    ours, error = mean_and_error(tempered, weights)
    expected, its_error = mean_and_error(prior, np.exp(0.3 * prior.log_densities[:, 0]))
    assert abs(ours - expected) < 4 * math.hypot(error, its_error)
    drifts = measure_drift(
        target.posterior, prior.take(np.arange(len(tempered))), tempered, weights
    )
    assert max(drift.z for drift in drifts) > THRESHOLD


def _shift(state, edge, uniform):
    m.set_length(state, edge, m.length(state, edge) + 0.1 * (uniform - 0.5))
    return 0.0


def _counting(state, edge, step):
    m.memory(state)[0] += 1
    return _shift(state, edge, m.uniform(state)) if m.memory(state)[0] % 7 else m.REJECT


def _hopeless(state, edge, step):
    m.set_length(state, edge, -1.0)
    return 0.0


def _interchange(state, edge, step):
    if not is_internal(state, edge):
        return m.REJECT
    m.swap(state, m.others(state, edge)[0], m.others(state, m.reverse(state, edge))[0])
    return 0.0


def _behind_the_verbs(state, edge, step):
    state.lengths[:] *= 1.01
    return 0.0


@pytest.mark.parametrize(
    ("function", "account"),
    [
        (lambda state, edge, _: _shift(state, edge, random.random()), "same seed gave two"),
        (lambda state, edge, _: _shift(state, edge, np.random.random()), "same seed gave two"),
        (_counting, "depends on earlier proposals"),
        (lambda *_: m.REJECT, "never proposed"),
        (_hopeless, "Only 0 of its"),
        (lambda *_: 0.0, "but never did"),
        (_interchange, "changed topologies"),
        (_behind_the_verbs, "only through the verbs"),
        (lambda *_: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_other_faults_are_explained(hasty, function, account):
    report = hasty.check(m.move("lengths", name="faulty", memory=_switch(0))(function))
    assert str(report).startswith("faulty: FAILED")
    assert account in str(report)


def test_the_command_and_the_assertion_report_a_failure(folder, capsys):
    (folder / "idle.py").write_text(
        "from asmc_bridge.plugin import moves as m\n"
        "idle = m.move('lengths', name='idle')(lambda *_: m.REJECT)\n"
    )
    assert asmc("check-move idle --plugin idle.py --particles 100") == 1
    assert "idle: FAILED" in capsys.readouterr().out
    with pytest.raises(AssertionError, match="never proposed"):
        assert_move_is_correct("idle", plugins=["idle.py"], particles=100)


@pytest.mark.parametrize("options", ["", "nothing", "near_nni --all", "near_nni --particles 5"])
def test_bad_usage(options, capsys):
    assert asmc(f"check-move {options}") == 2
    assert "error" in capsys.readouterr().err


def test_a_bare_function_is_refused():
    with pytest.raises(InputError, match="decorate it"):
        check_move(_hopeless)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_drift_is_measured_on_a_tree_with_no_internal_branch():
    target = SmallTarget(Design(3), "lengths", Registry(), 0)
    before, weights = target.draws(200)
    after = before.copy()
    after.lengths[:] *= 2
    assert measure_drift(target.posterior, before, before, weights) == []
    assert max(d.z for d in measure_drift(target.posterior, before, after, weights)) > THRESHOLD
