import json
import re
import sys

import pytest

from asmc_bridge.cli import main

PLUGIN = '''
from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin.formats import Writer

def write(result):
    """A note for the lab book.

    More detail.
    """
    return {}

@hookimpl
def asmc_writers():
    return [Writer("note", write)]
'''


@pytest.fixture
def options(tmp_path):
    paths = [tmp_path / "first.py", tmp_path / "second.py"]
    for path in paths:
        path.write_text(PLUGIN)
    return [f"--plugin={path}" for path in paths]


def test_entries_have_an_origin_and_a_description(options, capsys):
    assert main(["plugins", "--json", options[0]]) == 0
    listed = json.loads(capsys.readouterr().out)
    (note,) = [writer for writer in listed["writers"] if writer["name"] == "note"]
    assert (note["plugin"], note["description"]) == ("first", "A note for the lab book.")
    assert {"native", "mrbayes"} <= {plugin["plugin"] for plugin in listed["plugins"]}
    assert listed["clashes"] == listed["failures"] == []


def test_clashes_and_failures_are_listed(options, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "asmc_native", None)
    assert main(["plugins", *options]) == 0
    text = capsys.readouterr().out
    assert re.search(r"note +first \(.*\) +A note for the lab book\.\n", text)
    assert re.search("WARNING: the writer 'note' is defined by first .* and second", text)
    assert re.search("WARNING: the plugin native .* import of asmc_native halted", text)
