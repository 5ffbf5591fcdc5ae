"""`asmc new-plugin` and the examples. `.ci/examples` also installs them for real."""

import subprocess
import sys

import pytest

from plugin_support import QUICK, asmc, install_project
from support import ROOT


def test_a_new_plugin_works_as_written(folder, monkeypatch):
    assert asmc("new-plugin my-slide") == 0
    install_project(folder / "my-slide", folder, monkeypatch)
    assert asmc("check-move my-slide --particles 500") == 0
    assert asmc(f"run five.fasta --model JC69 {QUICK} --move my-slide=1") == 0
    assert "my-slide(V)" in (folder / "five.asmc/result.json").read_text()


@pytest.mark.slow
def test_a_new_plugin_passes_its_own_test(folder):
    assert asmc("new-plugin fresh") == 0
    subprocess.run([sys.executable, "-m", "pytest", "-q", "fresh"], check=True)


@pytest.mark.parametrize("name", ["taken", "../up", "9lives", "a.b", "near_nni", "bridge", "moves"])
def test_a_name_that_would_do_harm_is_refused(folder, capsys, name):
    (folder / "taken").mkdir()
    assert asmc(f"new-plugin {name}") == 2
    assert name in capsys.readouterr().err
    assert sorted(path.name for path in folder.rglob("*")) == ["five.fasta", "taken"]


@pytest.mark.parametrize(
    ("example", "options", "trace"),
    [
        ("cousin_swap", "--model JC69 --move cousin_swap=1", "cousin_swap"),
        ("wide_exchange", "--model JC69 --move wide_exchange=0.1", "wide_exchange"),
        ("tn93", "--model TN93", "KappaCT"),
    ],
)
def test_an_example_runs(folder, monkeypatch, example, options, trace):
    install_project(ROOT / "plugins/examples" / example, folder, monkeypatch)
    assert asmc(f"run five.fasta {QUICK} {options}") == 0
    assert trace in (folder / "five.asmc/result.json").read_text()
