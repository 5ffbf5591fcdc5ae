"""The public API is just what the docs name: modules, signatures, attributes and flags."""

import argparse
import inspect
import pkgutil
import re
from dataclasses import fields, is_dataclass
from importlib import import_module

import pytest

import asmc_bridge
from asmc_bridge import cli, plugin
from asmc_bridge.cli.settings_options import add_settings_options
from manual import DOCS
from manual.names import items
from manual.reference import filled_in

ITEMS = [
    item
    for name in ("python", "plugin-api")
    for item in items((DOCS / f"{name}.md").read_text("utf-8"))
]
COMMANDS = filled_in("commands.md")
MODULES = [
    "asmc_bridge",
    "asmc_bridge.plugin",
    *(module.name for module in pkgutil.iter_modules(plugin.__path__, "asmc_bridge.plugin.")),
    "asmc_bridge.testing",
    "asmc_interop.moves",
    "asmc_interop.trees",
]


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
def test_a_module_offers_what_its_list_says(name):
    named = {word for item in ITEMS if item.heading == name for word in item.names}
    assert named == set(import_module(name).__all__)


@pytest.mark.parametrize("heading", [*MODULES, "Hooks", "Attributes"])
def test_signatures_and_attributes_are_as_listed(heading):
    listed = [item for item in ITEMS if item.heading == heading]
    assert listed
    for item in listed:
        for name, entry in zip(item.names, item.entries, strict=True):
            offer = item.find(name)
            if entry != name and inspect.isclass(offer):
                stored, derived = attributes(offer)
                assert (entry, item.others) == (f"{name}({', '.join(stored)})", derived)
            elif entry != name:
                assert entry == call(name, offer)


def test_outcomes_have_the_methods_that_are_listed():
    listed = {item.names[0]: item for item in ITEMS if item.heading == "Methods"}
    assert listed.keys() == {"Result", "Comparison", "ModelSelection"}
    for name, item in listed.items():
        assert item.others == attributes(item.find(name))[1]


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
    section = COMMANDS.partition(f"\n## asmc {command}\n")[2].partition("\n## ")[0]
    module = import_module(f"asmc_bridge.cli.{command.replace('-', '_')}")
    assert section
    assert flags(module.configure).keys() <= set(re.findall(r"--[a-z][a-z-]*", section))


def test_an_unknown_parameter_is_a_key_error():
    with pytest.raises(KeyError, match="Omega"):
        asmc_bridge.Analysis("empty", (), ()).parameter("Omega")
