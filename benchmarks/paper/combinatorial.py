"""Figure 10: annealed against combinatorial SMC, on data from three kinds of tree."""

from dataclasses import replace
from typing import get_args

from asmc_bridge.jobs.simulate.trees import TreeKind
from benchmarks.paper import cells
from benchmarks.paper.lab import Experiment, Lab, Table, seeded
from benchmarks.paper.runs import Data, Run


def _methods(lab: Lab, data: Data) -> dict[str, Run]:
    annealed = lab.annealing(data, (20, 1.5), (100, 5))
    return {
        "ASMC": annealed,
        "DASMC": annealed.but(method="dasmc"),
        "CSMC": Run(data).but(method="csmc", particles=lab.pick(10_000, 100_000), islands=1),
        "ASMC, strict clock": replace(
            annealed, options=annealed.options | {"branch_prior": None, "clock": "uniform"}
        ),
    }


def _combinatorial(lab: Lab) -> list[Table]:
    trees, replicates, seeds = lab.repeats(5, 10), lab.pick(1, 3), lab.pick(1, 3)
    groups: dict[tuple[str, str], list[Run]] = {}
    for kind in get_args(TreeKind):
        for tree in range(trees):
            for replicate in range(replicates):
                methods = _methods(lab, Data(10, 500, "JC69", kind, tree, replicate))
                for method, run in methods.items():
                    groups.setdefault((kind, method), []).extend(seeded(run, seeds))
    found = lab.measure_groups(groups)

    rows = []
    for (kind, method), group in found.items():
        gaps = [
            {figure: row[figure] - base[figure] for figure in ("log_z", "consensus_log_likelihood")}
            for row, base in zip(group, found[kind, "ASMC"], strict=True)
        ]
        rows.append(
            {
                "True tree": kind,
                "Method": method,
                "log Z less ASMC's": cells.spread(gaps, "log_z", "+.1f"),
                "Consensus log L less ASMC's": cells.spread(
                    gaps, "consensus_log_likelihood", "+.1f"
                ),
                **cells.distances(group),
                "Seconds": cells.spread(group, "seconds"),
            }
        )
    note = (
        f"ASMC: {cells.size(methods['ASMC'])}. "
        f"CSMC: K = {methods['CSMC'].settings['particles']:,}. "
        f"{trees} trees of each kind, {replicates} data set(s) on each and {seeds} seed(s)."
    )
    return [Table(rows, note)]


EXPERIMENTS = [
    Experiment(
        "csmc",
        "Figure 10: CSMC does well on clock and relaxed-clock trees. ASMC does well on all three "
        "kinds, and clearly better than CSMC on non-clock trees.",
        _combinatorial,
    )
]
