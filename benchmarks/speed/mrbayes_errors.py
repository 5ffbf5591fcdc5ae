"""How close MrBayes comes in a given number of generations, and the CPU time that it takes."""

import math
from pathlib import Path

import asmc_bridge
from asmc_mrbayes.export import definition
from benchmarks import common, mrbayes
from benchmarks.common import Row

_STOPS, _BURN_IN = 50, 0.25


def stepping_stone(shared: Path, task: Row) -> Row:
    """One chain, in MrBayes's default 50 steps."""
    data = definition(asmc_bridge.load(shared / task["file"], model=task["model"]))
    command = "ss nruns=1 nchains=1 samplefreq=100"
    with common.scratch() as folder:
        finished = mrbayes.run(folder, data, command, task["generations"], task["seed"])
        (log_z,) = mrbayes.log_evidences(folder)
    return {"log_z": log_z, "cpu_seconds": finished.cpu_seconds}


def splits(shared: Path, task: Row) -> Row:
    """Its default two runs of four chains: the largest split error, had they stopped sooner."""
    file = shared / "benchmarks" / f"{task['data']}.nex"
    analysis, command = asmc_bridge.load(file), "mcmc samplefreq=100"
    with common.scratch() as folder:
        data = definition(analysis)
        finished = mrbayes.run(folder, data, command, task["generations"], task["seed"])
        runs = mrbayes.runs(folder, analysis)
    long_runs, errors = common.read_splits(file.with_suffix(".splits.tsv")), []
    for stop in range(1, _STOPS + 1):
        end = len(runs[0].draws) * stop // _STOPS
        found = mrbayes.splits([run.draws[int(_BURN_IN * end) : end] for run in runs])
        errors.append(common.largest_split_difference(found, long_runs))
    return {"split_errors": errors, "cpu_seconds": finished.cpu_seconds}


def seconds_to_settle(row: Row, within: float) -> float:
    """The earliest stop from which the error stays this small, or infinity."""
    errors = row["split_errors"]
    settled = (stop for stop in range(len(errors)) if max(errors[stop:]) <= within)
    return float(row["cpu_seconds"]) * (next(settled, math.inf) + 1) / len(errors)
