"""Ways to cut a run short, and to tell whether two runs gave the same result."""

import json
from dataclasses import replace
from typing import get_args

from asmc_bridge.execution.packing import pack
from asmc_bridge.settings import Method
from made_analyses import partitioned, simulated
from made_clocks import clocked


def _case(make=lambda: simulated(5, 30), **settings):
    return lambda: (make(), {"seed": 1, "threads": 1} | settings)


_SMALL = {"budget": 4000, "islands": 2}
#: Each makes an analysis and the settings of a short run.
CASES = {
    **{method: _case(method=method, **_SMALL) for method in get_args(Method) if method != "asmc"},
    "asmc": _case(lambda: simulated(5, 30), tolerance=0.8),
    "partitioned": _case(
        lambda: partitioned(5), reference="prior", particles=4, beta=0.7, islands=2
    ),
    "cpp clock": _case(lambda: clocked(simulated(5, 30), rates="cpp"), tolerance=1),
    "relaxed clock": _case(lambda: clocked(simulated(5, 30), rates="igr"), budget=30_000),
}


class Cut(Exception):
    """Stands for whatever ends a run early."""


def cut_after(reports):
    """A progress callback that ends the run."""
    seen = []

    def progress(*_):
        seen.append(None)
        if len(seen) > reports:
            raise Cut

    return progress


def essence(result):
    """Every bit of a result but its time."""
    moves = tuple(replace(move, seconds=None) for move in result.moves)
    return pack(replace(result, seconds=0.0, moves=moves, analysis=None))


def written(folder):
    """The same of a result's files. The report shows the time, and is made from the others."""
    record = json.loads((folder / "result.json").read_text())
    others = set(record["files"]) - {"result.json", "report.html"}
    for move in record["moves"]["used"]:
        del move["seconds"]
    return record | {"seconds": 0}, {name: (folder / name).read_bytes() for name in others}


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
