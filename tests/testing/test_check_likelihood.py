"""`asmc check-likelihood` passes right evaluators, and says where wrong ones go wrong."""

import re
from dataclasses import replace

import pytest

from asmc_bridge.cli import main
from asmc_bridge.plugin.likelihood import TreeEvaluator, twin_log_likelihood
from asmc_bridge.testing import check_likelihood
from manual import DOCS
from manual.blocks import blocks
from support import needs_beagle

#: The whole-tree evaluator that the manual shows.
EXAMPLE = blocks((DOCS / "likelihood.md").read_text("utf-8"))[0].text


def only_k2p(patterns):
    return None if patterns.model == "K2P" else "it does K2P only"


def check_file(source, folder, capsys):
    (folder / "pruning.py").write_text(source)
    status = main(["check-likelihood", "pruning", "--plugin", str(folder / "pruning.py")])
    return status, capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("name", ["native", pytest.param("beagle", marks=needs_beagle)])
def test_the_built_in_evaluators_pass_and_refuse_nothing(name):
    report = check_likelihood(name)
    assert report.passed, str(report)
    assert not report.refused
    assert {"GTR+M10", "Poisson+Cov", "Mk+Beta", "GTR+AdG", "GTR+I+R3"} <= {
        case.partition(",")[0] for case in report.agreed
    }


def test_an_evaluator_that_says_it_chains_rates_and_does_not_is_found():
    def independent(patterns, process, tree):
        return twin_log_likelihood(replace(patterns, sequence=patterns.sequence[:0]), process, tree)

    def only_chains(patterns):
        return None if len(patterns.sequence) else "no chain"

    report = check_likelihood(TreeEvaluator("flat", independent, only_chains, chains_rates=True))
    assert "GTR+AdG, double precision: on a fresh tree" in str(report)


def test_the_manuals_evaluator_passes(tmp_path, capsys):
    status, account = check_file(EXAMPLE, tmp_path, capsys)
    assert status == 0, account
    assert "pruning: ok" in account
    assert "cases refused: it does DNA with one rate only" in account


@pytest.mark.parametrize(
    ("right", "wrong", "exposed_by", "hidden_from"),
    [
        ("@ transition.T", "@ transition", "F81, double", "JC69"),
        ("partials[parent].max(axis=1)", "np.ones(len(log_scales))", "on 700 taxa", "branches"),
        ("tree.lengths[0, node]", "max(tree.lengths[0, node], 1e-6)", "short branches", "long"),
    ],
    ids=["transposed", "never rescaled", "lengths clamped"],
)
@pytest.mark.filterwarnings("ignore:divide by zero")
def test_a_subtle_mistake_is_found(right, wrong, exposed_by, hidden_from, tmp_path, capsys):
    assert right in EXAMPLE
    status, account = check_file(EXAMPLE.replace(right, wrong), tmp_path, capsys)
    assert status == 1
    assert "pruning: FAILED" in account
    assert exposed_by in account
    assert hidden_from not in account


def test_a_stale_result_is_found_after_moves():
    remembered = {}

    def forgets_lengths(patterns, process, tree):
        key = frozenset(tree.splits()), *process.exchangeabilities
        return remembered.setdefault(key, twin_log_likelihood(patterns, process, tree))

    report = check_likelihood(TreeEvaluator("stale", forgets_lengths, only_k2p))
    assert not report.passed
    assert re.search(r"K2P, double precision: after \d+ moves it gave", str(report))


def test_an_exception_is_a_failure_that_is_described():
    report = check_likelihood(TreeEvaluator("raises", lambda *_: 1 / 0))
    assert not report.passed
    assert "ZeroDivisionError" in str(report)


def test_refusing_everything_is_not_a_pass():
    report = check_likelihood(TreeEvaluator("idle", twin_log_likelihood, lambda _: "no"))
    assert not report.passed
    assert "it refused every case" in str(report)


def test_an_unknown_name_is_bad_usage(capsys):
    assert main(["check-likelihood", "nativ"]) == 2
    assert "did you mean native" in capsys.readouterr().err
