"""Start-up, compiling, and a second thread."""

import os
from pathlib import Path
from unittest.mock import patch

from benchmarks import common
from benchmarks.common import Row

_EXAMPLE = common.ROOT / "fixtures/example.nex"


def _tiny_run() -> float:
    with common.scratch() as out:
        sizes = {"particles": 2, "beta": 0.1, "sweeps": 1}
        return common.asmc_run(_EXAMPLE, out, reference="prior", seed=1, **sizes).seconds


def start_up() -> Row:
    """One default run that must compile; and the least of five warm starts, with their output."""
    with common.scratch() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=str(cache)):
        return {
            "first": common.asmc_run(_EXAMPLE, cache / "out", seed=1, threads=1).seconds,
            "start": min(_tiny_run() for _ in range(5)),
            "help": min(common.asmc(cache, "--help").seconds for _ in range(5)),
        }


def threads(file: Path) -> Row:
    """Wall seconds of the same default run."""
    seconds = {}
    for name, count in {"one": 1, "two": 2}.items():
        with common.scratch() as out:
            seconds[name] = common.asmc_run(file, out, seed=1, threads=count).seconds
    return seconds
