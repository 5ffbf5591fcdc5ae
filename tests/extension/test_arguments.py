"""Every class that a plugin hands over explains a wrong argument."""

import pkgutil
from dataclasses import fields, is_dataclass
from importlib import import_module

import numpy as np
import pytest

from asmc_bridge import PluginError, plugin
from asmc_bridge.plugin import Constraint, Distribution, Parameter
from asmc_bridge.plugin import moves as m

# The host makes these, and hands them to plugins; a `Location` is part of any error.
OTHERS = {"Result", "Sample", "Patterns", "Location"}
MODULES = [plugin] + [
    import_module(found.name)
    for found in pkgutil.iter_modules(plugin.__path__, "asmc_bridge.plugin.")
]
CLASSES = {
    name: kind
    for module in MODULES
    for name in module.__all__
    if is_dataclass(kind := getattr(module, name)) and name not in OTHERS
}


@pytest.mark.parametrize("name", CLASSES)
def test_each_field_is_checked(name):
    for field in fields(CLASSES[name]):
        wrong = "yes" if field.type is bool else object()
        required = {f.name: wrong for f in fields(CLASSES[name]) if f.default is f.default_factory}
        with pytest.raises(PluginError, match=f"the `{field.name}` of {name} must be"):
            CLASSES[name](**{field.name: wrong} | required)
    with pytest.raises(TypeError, match=f"{name}: .*'nmae'; it takes"):
        CLASSES[name](nmae="x")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Constraint("apes", {"Homo", "Pan"}), "each item is a whole number"),
        (lambda: Constraint("apes"), "missing a required argument: 'taxa'; it takes name, taxa"),
        (lambda: Parameter("K", "k", 1, "gamma(1,1)"), "must be a Distribution"),
        (lambda: m.MoveSet("mine", list, "cyclic"), "one of 'mixture', 'cycle'"),
        (lambda: m.move("lengths", tuning=0.5)(len), "must be a Tuning or None"),
        (lambda: m.Tuning(5.0, high=4.0), "low <= initial <= high"),
        (lambda: m.Tuning(1.0, acceptance=35), "from 0 to 1"),
        (lambda: m.Weighted("near_nni", -1), "0 or more"),
    ],
)
def test_a_likely_mistake_is_explained(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_any_collection_or_kind_of_number_will_do():
    assert Constraint("c", np.array([1, 2])) == Constraint("c", frozenset({1, 2}))
    assert Distribution("gamma", (n for n in (1, np.float32(2)))).arguments == (1, 2)
