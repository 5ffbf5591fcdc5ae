"""Fixtures for every test, and the rule that CI skips nothing."""

import os
import sys

import pytest
from hypothesis import settings

from asmc_bridge.extension.registry import Registry
from plugin_support import FASTA

# The first example may have to compile, and a failure must be there again on the next run.
settings.register_profile("repeatable", deadline=None, derandomize=True, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def registry():
    return Registry()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An author's working folder. It holds `five.fasta`, and its modules can be imported."""
    (tmp_path / "five.fasta").write_text(FASTA)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture(autouse=True)
def brief_checks(tmp_path_factory, monkeypatch):
    """A run's check of a plugin's move is kept short, and its pass out of the user's cache."""
    passes = tmp_path_factory.getbasetemp() / "passes"
    monkeypatch.setattr("asmc_bridge.jobs.checks.passes_folder", lambda: passes)
    monkeypatch.setattr("asmc_bridge.testing.own_moves.CALLS", 700)


def _fail_if_skipped(report):
    """CI installs every tool that the tests use, so there a skip means that a check was lost."""
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"nothing may be skipped when CI=true. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))
