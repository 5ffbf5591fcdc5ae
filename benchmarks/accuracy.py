"""Default runs on DS1 to DS8 against reference values, timed beside MrBayes."""

import argparse
import math
from pathlib import Path
from statistics import fmean

from benchmarks import common, mrbayes
from benchmarks.common import Z95, Row

DATA_SETS = [f"DS{number}" for number in range(1, 9)]
BUDGET_GENERATIONS = 500_000


def measure(folder: Path, task: Row) -> Row:
    name = task["data"]
    log_z, error = common.read_references(folder)[name]
    with common.scratch() as out:
        row = common.run_row(
            folder / f"{name}.nex", out, seed=task["seed"], threads=1, tolerance=task["tolerance"]
        )
        if (long_runs := folder / f"{name}.splits.tsv").exists():
            row["split_error"] = common.largest_split_difference(
                common.read_splits(out / "splits.tsv"), common.read_splits(long_runs)
            )
    return row | {"miss": row["log_z"] - log_z, "reference_error": error}


def summarise(name: str, rows: list[Row], generation_seconds: dict[str, float]) -> Row:
    misses, seconds = [row["miss"] for row in rows], [row["seconds"] for row in rows]
    splits = [row["split_error"] for row in rows if "split_error" in row]
    generations = [
        row["seconds"] / generation_seconds.get(row["data"], math.nan) / 1000 for row in rows
    ]
    budget = generation_seconds.get(name)
    return {
        "Data": name,
        "Runs": len(rows),
        "RMS error": f"{common.rms(misses):.3f}",
        "Mean error": f"{fmean(misses):+.3f}",
        "Reported error": f"{fmean(row['error'] for row in rows):.3f}",
        "Seconds, mean / worst": f"{fmean(seconds):.1f} / {max(seconds):.1f}",
        f"MrBayes seconds for {BUDGET_GENERATIONS:,}": (
            f"{budget * BUDGET_GENERATIONS:.1f}" if budget else ""
        ),
        "Worst in generations": f"{max(generations):,.0f}k",
        "Split error, mean / worst": f"{fmean(splits):.3f} / {max(splits):.3f}" if splits else "",
        "Covered": common.share([abs(row["miss"]) <= Z95 * row["error"] for row in rows]),
        "Covered jointly": common.share(
            [abs(r["miss"]) <= Z95 * math.hypot(r["error"], r["reference_error"]) for r in rows]
        ),
        "Warnings": common.warning_kinds(rows),
    }


def collect(args: argparse.Namespace) -> tuple[common.Log, dict[str, float]]:
    """Our runs, and the seconds of a MrBayes generation on each data set."""
    needed = ("references.tsv", *(f"{name}.nex" for name in args.only))
    common.require_data(args.shared, *(f"benchmarks/{name}" for name in needed))
    folder = args.shared / "benchmarks"

    # A file of its own, which --fresh spares: MrBayes's times do not change with our code.
    timings = common.Log("accuracy_mrbayes", args, keep=True)
    timings.fill(
        [{"data": name, "generations": args.generations, "jobs": args.jobs} for name in args.only],
        lambda task: mrbayes.time_generations(folder / f"{task['data']}.nex", args.generations),
        args.jobs,
    )
    generation_seconds = {
        row["data"]: row["microseconds"] / 1e6
        for row in timings.select(generations=args.generations, jobs=args.jobs)
    }

    log = common.Log("accuracy", args)
    tasks = [
        {"data": name, "seed": seed, "tolerance": args.tolerance}
        for seed in range(1, args.seeds + 1)
        for name in args.only
    ]
    if log.pending(tasks):
        common.warm_up(folder / f"{args.only[0]}.nex")
    log.fill(tasks, lambda task: measure(folder, task) | {"jobs": args.jobs}, args.jobs)
    return log, generation_seconds


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=DATA_SETS, default=DATA_SETS)
    parser.add_argument("--seeds", type=int, default=10, help="seeds 1 to this")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    parser.add_argument("--generations", type=int, default=100_000, help="to time MrBayes over")
    parser.add_argument("--tolerance", type=float, help="instead of the default")
    args = parser.parse_args()

    log, generation_seconds = collect(args)
    rows = log.select(tolerance=args.tolerance)
    groups = [(name, runs) for (name,), runs in sorted(common.group(rows, "data").items())]
    groups += [("All", rows)] * bool(rows)
    jobs = " or ".join(map(str, sorted({row["jobs"] for row in rows})))
    common.print_table(
        [summarise(name, runs, generation_seconds) for name, runs in groups],
        f"Tolerance: {args.tolerance or 'the default'}. Seconds are wall time on one thread, "
        f"start-up included, with {jobs} running at once. MrBayes's are CPU time, likewise, scaled "
        f"from {args.generations:,} generations. A run is covered if the reference is within "
        f"{Z95} reported errors; jointly adds the reference's own error. {common.machine()}",
    )
    log.report_failures("data", "seed")


if __name__ == "__main__":
    main()
