"""Tables 3, 5 and 6: the trees of annealed SMC and of MCMC, on simulated and on real data."""

import shutil
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from asmc_bridge.trees.distances import tree_distances
from asmc_bridge.trees.tree import Tree
from benchmarks import common
from benchmarks.common import Row
from benchmarks.paper import cells
from benchmarks.paper.lab import Experiment, Lab, Table
from benchmarks.paper.runs import Data, Run


class Published(NamedTuple):
    """A block of one of the paper's tables, under the names that our rows use."""

    proposals: float
    log_z: float | None
    consensus_log_likelihood: float
    best_log_likelihood: float | None
    partition_metric: int
    robinson_foulds: float
    kuhner_felsenstein: float
    error: None = None
    seconds: None = None


_TABLE_3 = {
    "ASMC": Published(54876 * 100, None, -72787.99, -72826.17, 0, 0.70623, 0.00990),
    "MCMC": Published(1e7, None, -72833.82, None, 0, 0.92031, 0.03138),
    "MCMC from ASMC's consensus": Published(5.49e6, None, -72784.86, None, 0, 0.73644, 0.01066),
}
_REAL = {
    "DS1": {
        "ASMC": Published(15706 * 500, -7103.73, -6892.16, -6901.31, 0, 0.01269, 5.55e-6),
        "MrBayes": Published(8e6, -7114.04, -6889.52, None, 0, 0.01832, 2.25e-5),
    },
    "DS7": {
        "ASMC": Published(17639 * 1000, -37542.25, -36972.513, -36991.443, 2, 0.13741, 3.95e-4),
        "MrBayes": Published(1.76e7, -37335.73, -36996.13, None, 16, 0.513285, 0.01137),
    },
}
#: Particles and β, scaled down and as in the paper.
_REAL_SIZES = {"DS1": ((8, 1.5), (500, 5.3)), "DS7": ((4, 1.5), (1000, 5))}


def _simulated(lab: Lab) -> list[Table]:
    run = lab.annealing(Data(50, 2000), (6, 1.5), (100, 6))
    found = lab.measure({"ASMC": run, cells.FITTED: Run(run.data).but(tolerance=0.5)})
    budget = 2 * found["ASMC"][0]["proposals"]
    found |= lab.measure({"MCMC": run.instead(method="mcmc", budget=budget)})
    ours = {method: found[method][0] for method in ("ASMC", "MCMC", cells.FITTED)}
    note = (
        f"ASMC: {cells.size(run)}. The data differ from the paper's, "
        "so log likelihoods compare only within our rows or within its."
    )
    return [Table(_lines(ours, _TABLE_3), note)]


def _real(lab: Lab) -> list[Table]:
    runs = {name: lab.annealing(name, *sizes) for name, sizes in _REAL_SIZES.items()}
    wanted = {(name, cells.FITTED): Run(name, {"moves": "auto"}) for name in runs}
    found = lab.measure(wanted | {(name, "ASMC"): run for name, run in runs.items()})
    if shutil.which("mb"):
        budgets = {name: found[name, "ASMC"][0]["proposals"] for name in runs}
        found |= lab.measure(
            {(n, "MrBayes"): Run(n).but(method="mrbayes", budget=budgets[n]) for n in runs}
        )
    return [
        _real_table(lab, name, run, {m: row for (n, m), (row,) in found.items() if n == name})
        for name, run in runs.items()
    ]


def _real_table(lab: Lab, name: str, run: Run, ours: dict[str, Row]) -> Table:
    reference = _consensus(ours[cells.FITTED])
    ours = {m: row | asdict(tree_distances(reference, _consensus(row))) for m, row in ours.items()}
    folder = lab.shared / "benchmarks"
    value, error = common.read_references(folder)[name]
    note = (
        f"{name}, whose reference log Z is {value:.2f} ± {error:.2f}. ASMC: {cells.size(run)}. "
        "Our distances are to the fitted run's consensus, and the paper's to long MrBayes runs."
    )
    if (path := folder / f"{name}.splits.tsv").exists():
        published = common.read_splits(path)
        gaps = (
            f"{method} {common.largest_split_difference(row['splits'], published):.2f}"
            for method, row in ours.items()
        )
        note += (
            f" The largest gap to long MrBayes runs in a split's probability: {', '.join(gaps)}."
        )
    return Table(_lines(ours, _REAL[name]), note)


def _consensus(row: Row) -> Tree:
    parents, lengths = row["consensus"]
    return Tree(np.array(parents, np.int32), np.array(lengths))


def _lines(ours: dict[str, Row], paper: dict[str, Published]) -> list[Row]:
    labelled = {f"Paper: {method}": block._asdict() for method, block in paper.items()} | ours
    return [
        {
            "Method": method,
            "Proposals": f"{row['proposals']:,.0f}",
            "Seconds": cells.spread([row], "seconds", ".0f"),
            "log Z": cells.log_z(row),
            "Consensus log L": cells.spread([row], "consensus_log_likelihood"),
            "Best log L": cells.spread([row], "best_log_likelihood"),
            **cells.distances([row]),
        }
        for method, row in labelled.items()
    ]


EXPERIMENTS = [
    Experiment(
        "trees",
        "Table 3: with twice the proposals, MCMC from a random tree gives a consensus 46 log "
        "units below ASMC's, and further from the true tree.",
        _simulated,
    ),
    Experiment(
        "real-data",
        "Tables 5 and 6: ASMC's consensus is nearer the reference than MrBayes's. Its log Z is 10 "
        "above MrBayes's on the first data set, and 207 below on the second.",
        _real,
        ("benchmarks/references.tsv", *(f"benchmarks/{name}.nex" for name in _REAL_SIZES)),
    ),
]
