"""MrBayes as a peer. It is run and read by the code behind `asmc compare`."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import asmc_bridge
from asmc_bridge.analysis.description import Analysis
from asmc_bridge.extension.formats import Draw
from asmc_bridge.result.sample import Sample
from asmc_bridge.summary.splits import split_frequencies, split_pattern
from asmc_bridge.trees.rooting import reroot
from asmc_mrbayes.export import definition
from asmc_mrbayes.program.driver import Finished, run_mb
from asmc_mrbayes.program.files import Run, read_runs
from asmc_mrbayes.program.stones import read_stones
from benchmarks import common
from benchmarks.common import Row

#: The name under which `run` leaves the data in its folder.
DATA = "data.nex"
_RUN_COMMANDS = re.compile(r"^\s*(mcmcp?|sumt|sump)\b[^;]*;", re.IGNORECASE | re.MULTILINE)


def model_of(file: Path) -> str:
    """A NEXUS file's text without the commands that run it, to be read from any folder."""
    return _RUN_COMMANDS.sub("", file.read_text()).replace("execute ", f"execute {file.parent}/")


def run(folder: Path, data: str, command: str, generations: int, seed: int = 1) -> Finished:
    """Read the text of a NEXUS file, and run an `mcmc` or `ss` that writes little but samples."""
    (folder / DATA).write_text(data)
    quiet = f"printfreq={generations} mcmcdiagn=no checkpoint=no filename=mb"
    return run_mb(folder, f"execute {DATA};\n{command} ngen={generations} {quiet};", seed)


def time_generations(file: Path, generations: int, model: str | None = None) -> Row:
    """The CPU time of one chain on a file's analysis: in all, and for each generation."""
    data = definition(asmc_bridge.load(file, model=model))
    command = f"mcmc nruns=1 nchains=1 samplefreq={generations}"
    with common.scratch() as folder:
        cpu_seconds = run(folder, data, command, generations).cpu_seconds
    return {"cpu_seconds": cpu_seconds, "microseconds": 1e6 * cpu_seconds / generations}


def log_evidences(folder: Path) -> tuple[float, ...]:
    """Each run's estimate from `ss`."""
    return read_stones(folder / "mb.ss").sums


def runs(folder: Path, analysis: Analysis) -> list[Run]:
    return read_runs(analysis, folder / "mb")


def as_sample(groups: Sequence[Sequence[Draw]]) -> Sample:
    """Draws of unrooted trees, unscored. The spread between the groups gives their errors."""
    draws = [draw for group in groups for draw in group]
    trees, unscored = [reroot(draw.tree, 0) for draw in draws], np.full(len(draws), np.nan)
    return Sample(
        parents=np.array([tree.parents for tree in trees]),
        lengths=np.array([tree.lengths for tree in trees]),
        values=np.array([draw.values for draw in draws]),
        log_likelihood=unscored,
        log_prior=unscored,
        weights=np.full(len(draws), 1 / len(draws)),
        islands=np.repeat(np.arange(len(groups)), [len(group) for group in groups]),
    )


def splits(groups: Sequence[Sequence[Draw]]) -> dict[str, float]:
    """The probability of each inner split, named as in splits.tsv."""
    taxa = groups[0][0].tree.taxa
    found, probabilities, _ = split_frequencies(as_sample(groups))
    return {split_pattern(s, taxa): float(p) for s, p in zip(found, probabilities, strict=True)}
