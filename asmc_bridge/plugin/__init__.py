"""The public plugin API. A plugin imports from this package and from nowhere else in the host.

This module holds the plain data. What needs numba is in `moves`, `clocks`, `whole_tree`, `models`
and `likelihood`; what concerns files is in `formats`, `trees` and `programs`.

## Loading a plugin

- **Installed**: An entry point in the group `asmc_bridge` that names a module.
  `asmc new-plugin NAME` writes such a package. If it fails to load, it is left out with a note.
  Only a run that needs it stops.
- **File**: `--plugin my_move.py`, or the path in `plugins=[...]`. If it fails to load, that is an
  error.
- **Object**: A module, move, model, prior or evaluator in `plugins=[...]` of `load`, `run`, `save`
  and `check_move`. If it fails to load, that is an error.

A module with no [hooks](plugin-api.md#hooks) offers every move, model, prior, evaluator and format
among its globals. A file's folder is not put on `sys.path`: install a helper module, or set
`PYTHONPATH`. Names match in any case, and a name that two plugins share is an error when it is
used; but a plugin's substitution model takes the place of a built-in one. `asmc plugins` lists
everything on offer, and with `--json` does so for a program to read.

A plugin that raises, does not compile, returns NaN or breaks the tree stops the run with status 2
and a message that names it. No result is written. A class that is given a wrong argument raises a
`PluginError`, which is also a `TypeError` and a `ValueError`, and says what the argument must be.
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
