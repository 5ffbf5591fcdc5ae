"""The public API is just what the docs name: modules, signatures, attributes and flags."""

import argparse
import inspect
import pkgutil
import re
from dataclasses import fields, is_dataclass
from importlib import import_module

import pytest

import asmc_bridge
from asmc_bridge import cli, plugin, result
from asmc_bridge.api import result as api_result
from asmc_bridge.api import scoring, simulating
from asmc_bridge.api.side_by_side import Comparison, ModelSelection
from asmc_bridge.cli.settings_options import add_settings_options
from asmc_bridge.result import side_by_side
from asmc_bridge.summary import consensus, estimates, marginals, parameters, posterior, splits
from support import ROOT

PAGES = "\n".join(
    (ROOT / f"docs/{name}.md").read_text("utf-8") for name in ("python", "plugin-api")
)
MODULES = [
    "asmc_bridge",
    "asmc_bridge.plugin",
    *(module.name for module in pkgutil.iter_modules(plugin.__path__, "asmc_bridge.plugin.")),
    "asmc_bridge.testing",
    "asmc_interop.moves",
    "asmc_interop.trees",
]


def table(heading):
    """For each row under a heading, what is in code type in each cell."""
    section = re.split(r"\n##+ ", PAGES.partition(f"## {heading}\n")[2])[0]
    rows = (line.split("|")[1:] for line in section.splitlines() if line.startswith("| `"))
    return [[re.findall(r"`(.+?)`", cell) for cell in row] for row in rows]


def call(name, function, skip=0):
    """As the docs write it."""
    shown = list(inspect.signature(function).parameters.values())[skip:]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in shown])
    return name + str(bare).replace("'", '"')


def attributes(kind):
    """The fields in order, and then the properties and methods."""
    stored = [f.name for f in fields(kind)] if is_dataclass(kind) else list(kind.__annotations__)
    return stored, [
        name if isinstance(value, property) else call(name, value, skip=1)
        for name, value in vars(kind).items()
        if name not in stored and not name.startswith("_")
        if isinstance(value, property) or inspect.isfunction(value)
    ]


@pytest.mark.parametrize("name", MODULES)
def test_a_module_offers_what_its_table_says(name):
    module, named = import_module(name), set()
    for entries, *_ in table(f"`{name}`"):
        others = [entry[1:] for entry in entries if entry.startswith(".")]
        for entry in (entry for entry in entries if not entry.startswith(".")):
            word, detailed, _ = entry.partition("(")
            named.add(word)
            offer = getattr(module, word)
            if detailed and inspect.isclass(offer):
                stored, derived = attributes(offer)
                assert (entry, others) == (f"{word}({', '.join(stored)})", derived)
            elif detailed:
                assert entry == call(word, offer)
    # tests/plugins/test_reference_page.py holds the verbs to their own tables.
    assert named == {
        word for word in module.__all__ if not hasattr(getattr(module, word), "py_func")
    }


def test_results_have_the_attributes_that_are_listed():
    homes = plugin, result, consensus, estimates, marginals, parameters, posterior, splits
    homes += side_by_side, api_result, scoring, simulating
    rows = table("Attributes")
    assert len(rows) > 10
    for (name,), listed, *_ in rows:
        stored, derived = attributes(next(vars(home)[name] for home in homes if name in vars(home)))
        assert listed == stored + derived


def test_outcomes_have_the_methods_that_are_listed():
    rows = table("Methods")
    for kind in asmc_bridge.Result, Comparison, ModelSelection:
        listed = [entry for (name,), (entry,), *_ in rows if name == kind.__name__]
        assert listed == attributes(kind)[1]


def flags(configure):
    parser = argparse.ArgumentParser(add_help=False)
    configure(parser)
    return {max(a.option_strings, key=len): a.dest for a in parser._actions if a.option_strings}


def test_the_settings_are_the_flags():
    assert set(flags(add_settings_options).values()) == {
        f.name for f in fields(asmc_bridge.Settings)
    }


@pytest.mark.parametrize("command", cli._COMMANDS)
def test_every_flag_is_in_the_docs(command):
    docs = " ".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    module = import_module(f"asmc_bridge.cli.{command.replace('-', '_')}")
    assert f"asmc {command}" in docs
    assert flags(module.configure).keys() <= set(re.findall(r"--[a-z][a-z-]*", docs))


def test_an_unknown_parameter_is_a_key_error():
    with pytest.raises(KeyError, match="Omega"):
        asmc_bridge.Analysis("empty", (), ()).parameter("Omega")
