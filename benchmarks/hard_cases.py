"""Rich models: do seeds agree within their error bars?"""

import argparse
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import common
from benchmarks.common import Row

#: The file in the data folder, and the model if it is not the file's.
REAL = {
    "gtr-invgamma": ("primates/gtr-invgamma.nex", None),
    "by-position": ("primates/by-position.nex", None),
    "DS1": ("benchmarks/DS1.nex", "GTR+I+G"),
    "DS4": ("benchmarks/DS4.nex", "GTR+I+G"),
}
CASES = list(REAL)


def files_of(cases: Sequence[str]) -> list[str]:
    """What these cases need in the data folder. Every run warms up on the primates."""
    real = [REAL[case][0] for case in ("gtr-invgamma", *cases)]
    return ["primates/primates.nex", *real]


def measure(shared: Path, task: Row) -> Row:
    flags = {key: task[key] for key in ("seed", "threads", "time_limit")}
    with common.scratch() as folder:
        file, model = REAL[task["case"]]
        return common.run_row(shared / file, folder, model=model, **flags) | {"model": model}


def summarise(rows: list[Row], references: dict[str, tuple[float, float]]) -> Row:
    rows = sorted(rows, key=lambda row: row["seed"])
    first = rows[0]
    log_z, errors = np.array([[row["log_z"], row["error"]] for row in rows]).T
    precisions = errors**-2
    pooled, pooled_error = precisions @ log_z / precisions.sum(), precisions.sum() ** -0.5
    against = ""
    if first["case"] in references:
        value, error = references[first["case"]]
        z = (pooled - value) / math.hypot(error, pooled_error)
        against = f"{value:.2f} ± {error:.2f}, z = {z:+.1f}"
    return {
        "Case": ", ".join(filter(None, [first["case"], first["model"]])),
        "Taxa × sites": f"{first['taxa']} × {first['sites']}",
        "log Z by seed": "<br>".join(f"{r['log_z']:.2f} ± {r['error']:.2f}" for r in rows),
        "Seconds": "<br>".join(f"{row['seconds']:.0f}" for row in rows),
        "Seeds agree?": common.agreement(rows),
        "MrBayes": against,
        "Warnings": common.warning_kinds(rows),
        "Time limit": first["time_limit"] or "none",
        "Threads × jobs": f"{first['threads']} × {first['jobs']}",
    }


def collect(args: argparse.Namespace, cases: Sequence[str], seeds: int | None) -> common.Log:
    log, options = common.Log("hard_cases", args), common.run_options(args)

    tasks = [
        {"case": case, "seed": seed + 1, **options} for case in cases for seed in range(seeds or 3)
    ]
    if log.pending(tasks):
        common.warm_up(args.shared / REAL["gtr-invgamma"][0])
    log.fill(sorted(tasks, key=lambda task: task["seed"]), partial(measure, args.shared), args.jobs)
    return log


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, help="default: 3")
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
