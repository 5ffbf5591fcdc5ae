"""Rich models, a diffuse posterior and a large tree: do seeds agree within their error bars?"""

import argparse
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import chi2

from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.simulate.alignments import simulate
from asmc_bridge.jobs.simulate.trees import random_tree
from benchmarks import common
from benchmarks.common import Row

#: The file in the data folder, and the model if it is not the file's.
REAL = {
    "gtr-invgamma": ("primates/gtr-invgamma.nex", None),
    "by-position": ("primates/by-position.nex", None),
    "DS1": ("benchmarks/DS1.nex", "GTR+I+G"),
    "DS4": ("benchmarks/DS4.nex", "GTR+I+G"),
}
#: Taxa, sites and mean branch length, under JC69.
SIMULATED = {"diffuse": (70, 300, 0.0015), "hard": (200, 500, 0.03)}
CASES = [*REAL, *SIMULATED]


def files_of(cases: Sequence[str]) -> list[str]:
    """What these cases need in the data folder. Every run warms up on the primates."""
    real = [REAL[case][0] for case in ("gtr-invgamma", *cases) if case in REAL]
    return ["primates/primates.nex", *real]


def write_simulated(path: Path, taxa: int, sites: int, mean_length: float) -> int:
    """Write an alignment, the same each time, and count its parsimony-informative sites."""
    rng, registry = np.random.default_rng(0), Registry()
    data = simulate(random_tree(taxa, rng, registry, mean_length=mean_length), sites, rng, registry)
    path.write_text(data.fasta)
    masks = data.analysis.partitions[0].characters
    repeated_states = sum((masks == 1 << state).sum(axis=0) > 1 for state in range(4))
    return int(np.sum(repeated_states > 1))


def measure(shared: Path, task: Row) -> Row:
    flags = {key: task[key] for key in ("seed", "threads", "time_limit")}
    with common.scratch() as folder:
        if task["case"] in REAL:
            file, model = REAL[task["case"]]
            return common.run_row(shared / file, folder, model=model, **flags) | {"model": model}
        alignment = folder / "simulated.fasta"
        informative = write_simulated(alignment, *SIMULATED[task["case"]])
        row = common.run_row(alignment, folder / "out", model="JC69", **flags)
        return row | {"model": "JC69", "informative": informative}


def summarise(rows: list[Row], references: dict[str, tuple[float, float]]) -> Row:
    rows = sorted(rows, key=lambda row: row["seed"])
    first = rows[0]
    log_z, errors = np.array([[row["log_z"], row["error"]] for row in rows]).T
    precisions = errors**-2
    pooled, pooled_error = precisions @ log_z / precisions.sum(), precisions.sum() ** -0.5
    agreement = against = ""
    if len(rows) > 1:
        statistic = precisions @ (log_z - pooled) ** 2
        agreement = f"χ² = {statistic:.1f}, p = {chi2.sf(statistic, len(rows) - 1):.2g}"
    if first["case"] in references:
        value, error = references[first["case"]]
        z = (pooled - value) / math.hypot(error, pooled_error)
        against = f"{value:.2f} ± {error:.2f}, z = {z:+.1f}"
    informative = f" ({first['informative']} informative)" if "informative" in first else ""
    return {
        "Case": ", ".join(filter(None, [first["case"], first["model"]])),
        "Taxa × sites": f"{first['taxa']} × {first['sites']}{informative}",
        "log Z by seed": "<br>".join(f"{r['log_z']:.2f} ± {r['error']:.2f}" for r in rows),
        "Seconds": "<br>".join(f"{row['seconds']:.0f}" for row in rows),
        "Seeds agree?": agreement,
        "MrBayes": against,
        "Warnings": common.warning_kinds(rows),
        "Time limit": first["time_limit"] or "none",
        "Threads × jobs": f"{first['threads']} × {first['jobs']}",
    }


def collect(args: argparse.Namespace, cases: Sequence[str], seeds: int | None) -> common.Log:
    log, options = common.Log("hard_cases", args), common.run_options(args)

    tasks = [
        {"case": case, "seed": seed + 1, **options}
        for case in cases
        for seed in range(seeds or (2 if case in SIMULATED else 3))
    ]
    if log.pending(tasks):
        common.warm_up(args.shared / REAL["gtr-invgamma"][0])
    log.fill(sorted(tasks, key=lambda task: task["seed"]), partial(measure, args.shared), args.jobs)
    return log


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, help="default: 3, and 2 for the simulated cases")
    common.add_run_options(parser)
    args = parser.parse_args()

    common.require_data(args.shared, *files_of(args.only), "primates/references.tsv")
    log, options = collect(args, args.only, args.seeds), common.run_options(args)
    references = common.read_references(args.shared / "primates")
    rows = sorted(log.select(), key=lambda row: CASES.index(row["case"]))
    common.print_table(
        [summarise(runs, references) for runs in common.group(rows, "case", *options).values()],
        "A small p means that seeds differ by more than their errors. z is the seeds' weighted "
        f"mean less MrBayes's stepping stone, over their joint error. {common.machine()}",
    )
    log.report_failures("case", "seed")


if __name__ == "__main__":
    main()
