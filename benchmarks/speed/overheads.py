"""Start-up, compiling, a second thread, and the cost of a proposal beside the sketch's."""

import os
import re
import sys
import time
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
    """The least of five warm starts, each with its output written; and one cold default run."""
    command = [sys.executable, "-m", "asmc_bridge", "--help"]
    with common.scratch() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=str(cache)):
        times = [time.perf_counter()]
        for _ in range(2):
            common.warm_up(_EXAMPLE)
            times.append(time.perf_counter())
        return {
            "compile": (times[1] - times[0]) - (times[2] - times[1]),
            "start": min(_tiny_run() for _ in range(5)),
            "help": min(common.timed(command, cache).seconds for _ in range(5)),
        }


def threads(file: Path) -> Row:
    """Wall seconds of the same default run."""
    seconds = {}
    for name, count in {"one": 1, "two": 2}.items():
        with common.scratch() as out:
            seconds[name] = common.asmc_run(file, out, seed=1, threads=count).seconds
    return seconds


def sketch(shared: Path, cache: Path, seed: int) -> Row:
    """Its default run on DS1, once compiled. It times the proposals of its run from the prior."""
    command = [sys.executable, "-B", "anneal.py", "../benchmarks/DS1.fasta", "--seed", seed]
    tiny = ["--pilot", 2, "--pilot-beta", 0.5, "--tours", 20, "--particles", 2]
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(cache)):
        common.timed([*command, *tiny], shared / "sketch")
        finished = common.timed(command, shared / "sketch")
    (microseconds,) = re.findall(r"([\d.]+) us/proposal", finished.output)
    (log_z,) = re.findall(r"from the fit: +(\S+)", finished.output)
    return {"microseconds": float(microseconds), "log_z": float(log_z), "seconds": finished.seconds}
