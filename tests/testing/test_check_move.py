"""The check must reject subtly wrong moves, and pass their correct twins and every built-in."""

import math
import random
import re
from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.plugin import moves as m
from asmc_bridge.testing import assert_move_is_correct, check_move
from asmc_bridge.testing.drift import measure_drift
from asmc_bridge.testing.moves import THRESHOLD, MoveChecker
from asmc_bridge.testing.targets import Design, SmallTarget
from plugin_support import asmc
from twin_moves import (
    biased_neighbour,
    fixed_root_counted,
    inverted_ratio,
    is_internal,
    lopsided_step,
    missing_jacobian,
    missing_jacobian_of_a_value,
    one_branch_too_few,
    one_way,
    range_of_ages_forgotten,
    root_given_a_rate,
    switch,
    wrong_count_at_tips,
    wrong_dimension,
)


@pytest.fixture(scope="module")
def checker():
    return MoveChecker(Registry(), particles=3000)


@pytest.fixture(scope="module")
def hasty():
    return MoveChecker(Registry(), particles=100)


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
    report = hasty.check(m.move("lengths", name="faulty", memory=switch(0))(function))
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
