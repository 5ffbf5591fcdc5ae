"""Many subsets and many sites: time to an error of 0.3, its growth, and the likelihood's speed."""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import asmc_bridge
from asmc_bridge.analysis.characters import decode
from benchmarks import common, genome_data, mrbayes
from benchmarks.common import Row
from benchmarks.speed import kernel

#: Taxa, sites and subsets.
SIMULATED = {
    "65-subsets": (15, 65_000, 65),
    "110-taxa": (110, 26_000, 20),
    "7-subsets": (15, 7000, 7),
    "70-subsets": (15, 70_000, 70),
    **{f"{sites}-sites": (10, sites, 1) for sites in (10_000, 100_000, 1_000_000)},
}
#: A file in `analyses/`, and the equal stretches that its alignment is cut into.
REAL = {
    "finch": ("mb-finch/finch.nex", 30),
    "vibrio": ("vibrio-rscs/Vfischeri_rscS_DNA-clustal-aligned.nex", 20),
}
#: The generations that MrBayes is timed over.
_TIMED = {"65-subsets": 20_000, "110-taxa": 3000, "finch": 50_000, "vibrio": 50_000}
_SERIES = [("7-subsets", "70-subsets"), ("10000-sites", "100000-sites", "1000000-sites")]
_TOLERANCE, _EARLY = 0.3, "110-taxa"


def data_file(args: argparse.Namespace, case: str) -> Path:
    """Made once, in a process of its own: a child's peak memory starts from its parent's."""
    file = args.rows / f"genome-{case}.nex"
    if not file.exists():
        with ProcessPoolExecutor(1) as pool:
            pool.submit(_write, args.shared, case, file).result()
    return file


def _write(shared: Path, case: str, file: Path) -> None:
    if case in SIMULATED:
        genome_data.write_simulated(file, *SIMULATED[case])
        return
    name, subsets = REAL[case]
    with common.scratch() as folder:
        text = (shared / "analyses" / name).read_text()
        (folder / "data.nex").write_text(re.split(r"(?i)begin\s+mrbayes", text)[0])
        analysis = asmc_bridge.load(folder / "data.nex")
    rows = {f"t{number}": row for number, row in enumerate(decode(analysis.partitions[0]))}
    sizes = [len(range(first, analysis.sites, subsets)) for first in range(subsets)]
    genome_data.write_partitioned(file, rows, sizes)


def measure(args: argparse.Namespace, task: Row) -> Row:
    """One case is stopped after its first round, for the consensus so far, and then resumed."""
    file, flags = data_file(args, task["case"]), {"seed": task["seed"], "tolerance": _TOLERANCE}
    with common.scratch() as folder:
        if task["case"] != _EARLY:
            return common.run_row(file, folder / "out", threads=1, **flags)
        words = [f"--{name}={value}" for name, value in flags.items()]
        parts = [
            common.asmc(folder, "run", file, "--out=out", "--threads=1", *words, stop_at="round 2"),
            common.asmc(folder, "resume", "out", "--so-far"),
        ]
        early = common.read_splits(folder / "out/splits.tsv")
        parts.append(common.asmc(folder, "resume", "out", "--threads=1"))
        final = common.read_splits(folder / "out/splits.tsv")
        consensus = [{split for split, p in each.items() if p > 0.5} for each in (early, final)]
        return common.read_result(folder / "out") | {
            "cpu_seconds": sum(part.cpu_seconds for part in parts),
            "peak_mb": max(part.peak_mb for part in parts),
            "early_seconds": sum(part.cpu_seconds for part in parts[:2]),
            "early_difference": common.largest_split_difference(early, final),
            "early_splits": f"{len(consensus[0] & consensus[1])} of {len(consensus[1])}",
        }


def summarise(rows: list[Row], microseconds: float | None) -> Row:
    first, seconds = rows[0], fmean(row["cpu_seconds"] for row in rows)
    return {
        "Case": first["case"],
        "Taxa × sites": f"{first['taxa']} × {first['sites']:,}",
        "log Z by seed": "<br>".join(f"{r['log_z']:.2f} ± {r['error']:.2f}" for r in rows),
        "Seeds agree?": common.agreement(rows),
        "CPU seconds": f"{seconds:.0f}",
        "In generations": f"{1000 * seconds / microseconds:,.0f}k" if microseconds else "",
        "Peak MB": f"{max(row['peak_mb'] for row in rows):.0f}",
        "Precision": first["precision"],
        "Warnings": common.warning_kinds(rows),
    }


def report(log: common.Log, timings: dict[str, float]) -> None:
    cases = {case: rows for case in [*SIMULATED, *REAL] if (rows := log.select(case=case))}
    common.print_table(
        [summarise(rows, timings.get(case)) for case, rows in cases.items()],
        f"GTR+G for each subset, at --tolerance {_TOLERANCE} on one thread. {common.machine()}",
    )
    for row in cases.get(_EARLY, []):
        print(
            f"\n{_EARLY}: after {row['early_seconds']:.0f} s, the consensus had "
            f"{row['early_splits']} final splits, and no support was off by more than "
            f"{row['early_difference']:.2f}."
        )
    for small, large in (pair for series in _SERIES for pair in pairwise(series)):
        if small in cases and large in cases:
            time, memory = (
                cases[large][0][k] / cases[small][0][k] for k in ("cpu_seconds", "peak_mb")
            )
            print(
                f"\nFrom {small} to {large}, time grows {time:.1f} times, and memory {memory:.1f}."
            )


def report_likelihood(log: common.Log) -> None:
    table = [
        {
            "Taxa × patterns": f"{row['taxa']} × {row['patterns']:,}",
            "Precision": row["precision"],
            "Here, ms": f"{1000 * row['seconds']:.1f}",
            "BEAGLE's best, ms": f"{1000 * row['beagle_seconds']:.1f} ({row['beagle_path']})",
            "IQ-TREE, ms": f"{1000 * row['iqtree_seconds']:.1f}",
        }
        for row in log.select()
    ]
    common.print_table(table, "One whole-tree likelihood under GTR+G, on one thread.")


def main() -> None:
    parser, cases = common.make_parser(__doc__), [*SIMULATED, *REAL]
    parser.add_argument("--only", nargs="*", choices=cases, default=cases)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    parser.add_argument(
        "--likelihood", action="store_true", help="time it alone, at 1,000,000 sites"
    )
    args = parser.parse_args()
    if args.likelihood:
        log, task = common.Log("genome_likelihood", args), {"states": 4, "taxa": 15, "sites": 10**6}
        log.fill(
            [task | {"precision": p, "iqtree": True} for p in ("single", "double")], kernel.measure
        )
        report_likelihood(log)
        return
    common.require_data(args.shared, *(f"analyses/{REAL[c][0]}" for c in args.only if c in REAL))

    peers, log = common.Log("genome_mrbayes", args, keep=True), common.Log("genome", args)
    peers.fill(
        [{"case": case} for case in args.only if case in _TIMED],
        lambda task: mrbayes.time_generations(data_file(args, task["case"]), _TIMED[task["case"]]),
    )
    tasks = [{"case": case, "seed": seed + 1} for seed in range(args.seeds) for case in args.only]
    for task in log.pending(tasks):
        data_file(args, task["case"])
    if log.pending(tasks):
        common.warm_up(common.ROOT / "fixtures/example.nex")
    log.fill(tasks, partial(measure, args), args.jobs)
    report(log, {row["case"]: row["microseconds"] for row in peers.select()})
    log.report_failures("case", "seed")


if __name__ == "__main__":
    main()
