"""How close MrBayes comes in a given number of generations, and the CPU time that it takes."""

import math
from collections import Counter
from itertools import chain
from pathlib import Path

import dendropy

from benchmarks import common
from benchmarks.against_mrbayes import mrbayes_log_evidences, portable
from benchmarks.common import Row

MODELS = {None: "", "GTR+G": "lset nst=6 rates=gamma;", "GTR+I+G": "lset nst=6 rates=invgamma;"}
_STOPS, _BURN_IN = 50, 0.25


def analysis(file: Path, model: str | None = None) -> str:
    """The file's text, to be run from anywhere, with this model instead of its own if named."""
    free = "prset statefreqpr=dirichlet(1,1,1,1);" if model else ""
    return f"{portable(file)}\nbegin mrbayes; {MODELS[model]} {free} end;\n"


def _quiet(generations: int, seed: int) -> str:
    rarely = f"printfreq={generations} diagnfreq={generations} checkpoint=no filename=mb"
    return f"set seed={seed} swapseed={seed}; mcmcp ngen={generations} samplefreq=100 {rarely};"


def stepping_stone(shared: Path, task: Row) -> Row:
    """One chain, in MrBayes's default 50 steps."""
    commands = f"{_quiet(task['generations'], task['seed'])} ss nruns=1 nchains=1;"
    with common.scratch() as folder:
        finished = common.mrbayes(analysis(shared / task["file"], task["model"]), commands, folder)
        (log_z,) = mrbayes_log_evidences(folder)
    return {"log_z": log_z, "cpu_seconds": finished.cpu_seconds}


def _splits_of_trees(path: Path) -> list[list[str]]:
    """The inner splits of each sampled tree, with the first taxon on the `.` side."""
    trees = dendropy.Tree.yield_from_files([path], "nexus", rooting="force-unrooted")
    return [
        [
            split.split_as_bitstring(".", "*", reverse=True)
            for split in tree.encode_bipartitions()
            if not split.is_trivial()
        ]
        for tree in trees
    ]


def splits(shared: Path, task: Row) -> Row:
    """Its default two runs of four chains: the largest split error, had they stopped sooner."""
    file = shared / "benchmarks" / f"{task['data']}.nex"
    commands = f"{_quiet(task['generations'], task['seed'])} mcmc;"
    with common.scratch() as folder:
        finished = common.mrbayes(analysis(file), commands, folder)
        runs = [_splits_of_trees(path) for path in folder.glob("mb.run?.t")]
    long_runs, errors = common.read_splits(file.with_suffix(".splits.tsv")), []
    for stop in range(1, _STOPS + 1):
        end = len(runs[0]) * stop // _STOPS
        trees = [tree for run in runs for tree in run[int(_BURN_IN * end) : end]]
        found = {split: count / len(trees) for split, count in Counter(chain(*trees)).items()}
        errors.append(common.largest_split_difference(found, long_runs))
    return {"split_errors": errors, "cpu_seconds": finished.cpu_seconds}


def seconds_to_settle(row: Row, within: float) -> float:
    """The earliest stop from which the error stays this small, or infinity."""
    errors = row["split_errors"]
    settled = (stop for stop in range(len(errors)) if max(errors[stop:]) <= within)
    return float(row["cpu_seconds"]) * (next(settled, math.inf) + 1) / len(errors)
