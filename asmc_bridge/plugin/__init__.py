"""The public plugin API. A plugin imports from this package and from nowhere else in the host.

This module holds the plain data. What needs numba is in `moves`, `clocks`, `whole_tree`, `models`
and `likelihood`; what concerns files is in `formats`, `trees` and `programs`.
"""

from asmc_bridge.analysis.description import (
    ALPHABETS,
    BY_CLOCK,
    STRICT,
    Analysis,
    Calibration,
    Clock,
    CommandNote,
    Constraint,
    DataType,
    Distribution,
    MoveSetting,
    Parameter,
    Partition,
    SteppingStone,
    TreeModel,
    Unobservable,
)
from asmc_bridge.analysis.groupings import RATE_GROUPINGS
from asmc_bridge.analysis.no_data import without_data
from asmc_bridge.errors import InputError, Location, UnsupportedError
from asmc_bridge.extension.hookspecs import hookimpl
from asmc_bridge.result import Result
from asmc_bridge.result.sample import Sample
from asmc_bridge.trees.tree import Tree

__all__ = [
    "ALPHABETS",
    "BY_CLOCK",
    "RATE_GROUPINGS",
    "STRICT",
    "Analysis",
    "Calibration",
    "Clock",
    "CommandNote",
    "Constraint",
    "DataType",
    "Distribution",
    "InputError",
    "Location",
    "MoveSetting",
    "Parameter",
    "Partition",
    "Result",
    "Sample",
    "SteppingStone",
    "Tree",
    "TreeModel",
    "Unobservable",
    "UnsupportedError",
    "hookimpl",
    "without_data",
]
