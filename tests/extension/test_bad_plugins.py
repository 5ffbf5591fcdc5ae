"""A bad plugin is named, writes no result, stops only the runs that use it, and is never stale."""

import subprocess
import sys
from textwrap import indent

import pytest

from plugin_support import QUICK, asmc, install

HEADER = """\
import math
import numpy as np
from asmc_bridge.plugin import Distribution, Parameter, hookimpl
from asmc_bridge.plugin import moves as m
from asmc_bridge.plugin.models import *
"""


def move(body, changes="topology", compiled=False, name="culprit"):
    decorator = f"@m.move({changes!r}, name={name!r}, compiled={compiled})"
    return f"{decorator}\ndef function(state, where, step):\n{indent(body, '    ')}\n"


def refused(folder, capsys, source, options):
    """The message of a run that must fail. An exception that escaped would fail the test."""
    (folder / "bad.py").write_text(HEADER + source)
    assert asmc(f"run five.fasta {QUICK} --plugin bad.py --out out {options}") == 2
    assert not (folder / "out").exists()
    message = capsys.readouterr().err
    assert "Traceback" not in message
    return message


@pytest.mark.parametrize(
    "source",
    [
        "import no_such_module",
        "def (:",
        "raise SystemExit(0)",
        "@m.move\ndef function(state, edge, step): return 0.0",
        "@hookimpl\ndef asmc_moves(): raise RuntimeError",
        "@hookimpl\ndef asmc_moves(): return [len]",
        "@hookimpl\ndef asmc_movez(): return []",
        "",
    ],
)
def test_a_file_that_does_not_load(folder, capsys, source):
    assert "bad.py" in refused(folder, capsys, source, "")


KNOT = """\
if m.leaves_tip(state, where) or m.leaves_tip(state, m.reverse(state, where)):
    return m.REJECT
m.swap(state, where, m.others(state, m.reverse(state, where))[0])
return 0.0"""


@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("changes", "body", "complaint"),
    [
        ("topology", "if where >= 0: raise ValueError('oops')\nreturn 0.0", "oops|raised"),
        ("topology", "return math.nan", "NaN"),
        ("topology", "return math.inf", "+inf"),
        ("topology", KNOT, "broke the tree"),
        ("topology", "m.swap(state, where, m.reverse(state, where))\nreturn 0.0", "broke the tree"),
        ("lengths", "return m.length(state, 10**6)", "does not exist"),
        ("lengths", "m.set_length(state, where, math.nan)\nreturn 0.0", "NaN"),
        ("lengths", "m.set_length(state, where, 0.1)", "None|return a float"),
        ("simplex", "m.set_value(state, where, 0, 0.9)\nreturn 0.0", "summing to 1"),
    ],
)
def test_a_move_that_misbehaves(folder, capsys, changes, body, complaint, compiled):
    message = refused(folder, capsys, move(body, changes, compiled), "--model F81 --move culprit=1")
    assert "the move 'culprit'" in message
    assert any(words in message for words in complaint.split("|"))


@pytest.mark.parametrize(
    "body", ["return open('x').read()", "return undefined", "import os\nreturn 0.0", "return 'x'"]
)
def test_a_move_that_does_not_compile(folder, capsys, body):
    message = refused(folder, capsys, move(body, compiled=True), "--model JC69 --move culprit=1")
    assert "the move 'culprit'" in message


def test_a_name_that_is_taken(folder, capsys):
    message = refused(folder, capsys, move("return 0.0", name="Near_NNI"), "--model JC69")
    assert "bad.py" in message
    assert "near_nni" in message


@pytest.mark.parametrize(
    "body", ["rates[0] = math.nan", "frequencies[0] = -1.0", "raise ValueError", "undefined()"]
)
def test_a_bad_model(folder, capsys, body):
    source = f"def fill(values, rates, frequencies): {body}\n"
    source += "model = SubstitutionModel('culprit', 'dna', (), fill)"
    assert "'culprit'" in refused(folder, capsys, source, "--model culprit")


BAD_PRIORS = [
    {"check": "1 / 0"},
    {"draw": "1 / 0"},
    {"draw": "np.ones(3)"},
    {"draw": "GOOD * math.nan"},
    {"draw": "-GOOD"},
    {"density": "math.nan"},
    {"density": "undefined"},
]


@pytest.mark.parametrize("fault", BAD_PRIORS, ids=str)
def test_a_bad_prior(folder, capsys, fault):
    parts = {"check": "Support('interval', 0.0, 1.0)", "draw": "GOOD", "density": "0.0"} | fault
    source = (
        "prior = Prior('culprit', lambda *_: {check}, lambda rng, _, shape: {draw},"
        " lambda values, arguments: {density})"
    ).format(**parts)
    source = source.replace("GOOD", "rng.random(shape)")
    assert "culprit" in refused(folder, capsys, source, "--model K2P --prior tratio=culprit(1)")


@pytest.mark.parametrize("fault", BAD_PRIORS, ids=str)
def test_a_bad_branch_prior(folder, capsys, fault):
    parts = {"check": "None", "draw": "GOOD", "density": "0.0"} | fault
    source = (
        "prior = BranchPrior('culprit', lambda _: {check}, lambda rng, _, count, taxa: {draw},"
        " lambda branches, arguments: {density})"
    ).format(**parts)
    source = source.replace("GOOD", "rng.random((count, 2 * taxa - 3))")
    assert "culprit" in refused(folder, capsys, source, "--model JC69 --branch-prior culprit(1)")


def test_plugins_that_are_not_in_use_change_nothing(folder, capsys):
    assert asmc(f"run five.fasta --model JC69 {QUICK} --out alone") == 0
    sources = {
        "unimportable": "import no_such_module",
        "raising": "@hookimpl\ndef asmc_moves(): raise RuntimeError",
        "uncompilable": move("return undefined", compiled=True),
        "namesake": move("return 0.0", name="paper_nni"),
    }
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(HEADER + source)
        install(folder, name, name)
    assert asmc(f"run five.fasta --model JC69 {QUICK} --out crowded") == 0
    assert "unimportable" in capsys.readouterr().err
    alone, crowded = (folder / out / "splits.tsv" for out in ("alone", "crowded"))
    assert alone.read_text() == crowded.read_text()

    assert asmc(f"run five.fasta --model JC69 {QUICK} --move its_move=1") == 2
    assert "no_such_module" in capsys.readouterr().err


EDITED = """\
from asmc_bridge.plugin import moves as m
from helper import ratio
OWN = {}
@m.move("lengths", compiled=True)
def edited(state, edge, step):
    return ratio() + OWN
"""
HELPER = """\
import math
from asmc_bridge.plugin import moves as m
@m.subroutine
def ratio():
    return {}
"""
RUN_EDITED = f"run five.fasta --model JC69 {QUICK} --force --plugin edited.py --move edited=1"


def test_an_edit_within_one_process_is_noticed(folder):
    (folder / "helper.py").write_text(HELPER.format("0.0"))
    for own, status in [("0e999", 0), ("1e999", 2), ("0e999", 0)]:
        (folder / "edited.py").write_text(EDITED.format(own))
        assert asmc(RUN_EDITED) == status


@pytest.mark.slow
def test_an_edit_to_a_helper_module_is_noticed(folder):
    (folder / "edited.py").write_text(EDITED.format("0.0"))
    program = "import sys; from asmc_bridge.cli import main; sys.exit(main())"
    for ratio, status in [("0.0", 0), ("math.nan", 2)]:
        (folder / "helper.py").write_text(HELPER.format(ratio))
        done = subprocess.run([sys.executable, "-c", program, *RUN_EDITED.split()])
        assert done.returncode == status
