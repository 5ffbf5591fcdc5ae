"""One run, described as plain data, and the figures that are kept of it."""

import zlib
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.loading import load_all
from asmc_bridge.jobs.compare.figures import measure_run
from asmc_bridge.jobs.compare.outside import as_result
from asmc_bridge.jobs.inference import run_with
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.jobs.simulate.alignments import Simulated, simulate
from asmc_bridge.jobs.simulate.trees import TreeKind, random_tree
from asmc_bridge.result import Result
from asmc_bridge.settings import Settings
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.summary.splits import split_pattern
from benchmarks import common
from benchmarks.common import Row

_TRUE_VALUES = {
    "JC69": {},
    "K2P": {"tratio": "fixed(2)"},
    "GTR+G": {"statefreq": "dirichlet(10)", "revmat": "dirichlet(10)", "shape": "gamma(2,3)"},
}

registry = cache(Registry)


@dataclass(frozen=True)
class Data:
    """A simulated data set. Those that differ only in sites, model or replicate share a tree."""

    taxa: int
    sites: int
    model: str = "K2P"
    kind: TreeKind = "nonclock"
    tree: int = 0
    replicate: int = 0

    def simulate(self) -> Simulated:
        for_tree = _generator(self.taxa, self.kind, self.tree)
        tree = random_tree(self.taxa, for_tree, registry(), kind=self.kind)
        for_sites = _generator(*vars(self).values())
        priors = _TRUE_VALUES[self.model]
        return simulate(tree, self.sites, for_sites, registry(), model=self.model, priors=priors)


@dataclass(frozen=True)
class Run:
    """An analysis and its settings.

    Attributes:
        data: Simulated, or the name of one of the shared benchmark alignments.
        options: For `load_all`.
        settings: Fields of `Settings`. The method may also be `mrbayes`, with a budget.
    """

    data: Data | str
    options: Row = field(default_factory=dict)
    settings: Row = field(default_factory=dict)
    seed: int = 0

    def but(self, **settings: Any) -> Self:
        return replace(self, settings=self.settings | settings)

    def instead(self, **settings: Any) -> Self:
        """The same model, moves and seed, with these settings alone."""
        return replace(self, settings=settings)


def _generator(*key: object) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def measure(shared: Path, task: Row) -> Row:
    """Make the run that `task`, a `Run` as a dictionary, describes."""
    if isinstance(task["data"], str):
        true_tree = None
        analysis = _load(shared / "benchmarks" / f"{task['data']}.nex", task["options"])
    else:
        data = Data(**task["data"]).simulate()
        with common.scratch() as folder:
            (folder / "data.fasta").write_text(data.fasta)
            defaults = {"model": task["data"]["model"], "branch_prior": "exponential(10)"}
            true_tree, analysis = (
                data.tree,
                _load(folder / "data.fasta", defaults | task["options"]),
            )

    result = _infer(analysis, {"threads": 1, "seed": task["seed"], **task["settings"]})
    scored = measure_run(result, registry(), true_tree)
    return {
        "log_z": result.log_marginal_likelihood,
        "error": result.standard_error,
        "iterations": result.diagnostics.get("iterations"),
        "site_share": result.diagnostics.get("site_share"),
        "proposals": result.proposals,
        "seconds": result.seconds,
        "consensus_log_likelihood": scored.consensus_log_likelihood,
        "best_log_likelihood": scored.best_log_likelihood,
        "warnings": list(result.warnings),
        **(scored.distances or _trees(result)),
    }


def warm_up(shared: Path) -> None:
    """Load the compiled code, so that no run's time includes that."""
    measure(shared, asdict(Run(Data(5, 10)).but(tolerance=1)))


def _infer(analysis: Analysis, settings: Row) -> Result:
    if settings.get("method") != "mrbayes":
        return run_with(registry(), analysis, Settings(**settings), None)
    program, seed = registry().programs.get("mrbayes"), settings["seed"] + 1
    finished = program.run(analysis, settings["budget"], seed)
    scorer = Scorer(analysis, registry())
    return as_result(program.name, finished, analysis, Settings(seed=seed), scorer)


def _load(path: Path, options: Row) -> Analysis:
    (analysis,) = load_all(path, registry=registry(), **options)
    return analysis


def _trees(result: Result) -> Row:
    """With no true tree, what it takes to compare this run with another."""
    summary, taxa = summarise(result), len(result.analysis.taxa)
    tree = summary.consensus.tree
    return {
        "consensus": [tree.parents.tolist(), tree.lengths.tolist()],
        "splits": {split_pattern(s.split, taxa): s.probability for s in summary.splits.inner},
    }
