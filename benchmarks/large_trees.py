"""Trees of 50 to 500 taxa: log Z, its bounds and the splits, timed beside MrBayes."""

import argparse
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

import asmc_bridge
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.simulate.alignments import simulate
from asmc_bridge.jobs.simulate.trees import random_tree
from asmc_mrbayes.export import definition
from benchmarks import common, mrbayes
from benchmarks.common import Row

#: The file in `analyses/NAME`, and the tolerance.
PUBLISHED = {
    "mb31-avian": ("avian_ovomucoids.nex", 0.3),
    "sceloporus": ("sceloporus.nex", 0.3),
    "cirripectes": ("cirripectes-684-reduced.nex", 0.3),
    "coi-partitionfinder": ("COI_Ali_comandos.nexus", 0.3),
    "hfq-outgroup": ("hfq_aln_nr90_len50-150_with_outgroup.nex", 1.0),
    "fungi-7fam": ("7fam.nex", 1.0),
}
#: Taxa, sites and mean branch length under JC69, and the tolerance.
SIMULATED = {
    "diffuse": (70, 300, 0.0015, 1.0),
    **{f"{taxa}-taxa": (taxa, 500, 0.03, 0.3) for taxa in (50, 100, 200, 500)},
}
CASES = [*PUBLISHED, *SIMULATED]
_TIMED_GENERATIONS, _MRBAYES_SAMPLES = 50_000, 3000
_COMPARED_ABOVE = 0.1


def published_file(shared: Path, case: str) -> Path:
    return shared / "analyses" / case / PUBLISHED[case][0]


def measure(shared: Path, task: Row) -> Row:
    case, flags = task["case"], {key: task[key] for key in ("seed", "threads", "time_limit")}
    with common.scratch() as folder:
        if case in PUBLISHED:
            file, flags["tolerance"] = published_file(shared, case), PUBLISHED[case][1]
        else:
            taxa, sites, mean_length, flags["tolerance"] = SIMULATED[case]
            rng, registry, file = np.random.default_rng(0), Registry(), folder / "simulated.fasta"
            tree = random_tree(taxa, rng, registry, mean_length=mean_length)
            file.write_text(simulate(tree, sites, rng, registry).fasta)
            flags["model"] = "JC69"
        flags["tolerance"] = task["tolerance"] or flags["tolerance"]
        row = common.run_row(file, folder / "out", **flags)
        splits = common.read_splits(folder / "out/splits.tsv")
    return row | {"splits": _likely(splits)}


def split_errors(found: dict[str, float], expected: dict[str, float]) -> tuple[float, float]:
    """The largest and the mean difference, over the inner splits that are likely in either."""
    differences = [
        abs(found.get(split, 0) - expected.get(split, 0))
        for split in found | expected
        if max(found.get(split, 0), expected.get(split, 0)) >= _COMPARED_ABOVE
        and 1 < split.count("*") < len(split) - 1
    ]
    return max(differences), fmean(differences)


def summarise(shared: Path, rows: list[Row], timings: dict[str, float]) -> Row:
    rows = sorted(rows, key=lambda row: row["seed"])
    case, folder = rows[0]["case"], shared / "large-trees"
    reference = errors = ""
    if (table := folder / f"{case}.splits.tsv").exists():
        reference = "{:.2f} ± {:.2f}".format(*common.read_references(folder)[case])
        pairs = (split_errors(row["splits"], common.read_splits(table)) for row in rows)
        errors = "<br>".join("{:.3f} / {:.4f}".format(*pair) for pair in pairs)
    seconds = [row["cpu_seconds"] for row in rows]
    generations = f"{fmean(seconds) / timings[case]:.1f}" if case in timings else ""
    return {
        "Analysis": case,
        "Taxa": rows[0]["taxa"],
        "log Z by seed": "<br>".join(f"{r['log_z']:.2f} ± {r['error']:.2f}" for r in rows),
        "Bounds": "<br>".join("{lower:.1f} to {upper:.1f}".format(**r["bounds"]) for r in rows),
        "Seeds agree?": common.agreement(rows),
        "Reference": reference,
        "Split error, largest / mean": errors,
        "CPU seconds": "<br>".join(f"{each:.0f}" for each in seconds),
        "Mean, in millions of generations": generations,
        "Times left within a factor of 2": common.share(
            [0.5 <= said / left <= 2 for row in rows for said, left in row["forecasts"]]
        ),
        "Time limit": rows[0]["time_limit"] or "none",
        "Warnings": common.warning_kinds(rows),
    }


def time_mrbayes(args: argparse.Namespace, cases: list[str]) -> dict[str, float]:
    """Microseconds for a generation, by case."""
    log = common.Log("large_trees_mrbayes", args)
    log.fill(
        [{"case": case} for case in cases],
        lambda task: mrbayes.time_generations(
            published_file(args.shared, task["case"]), _TIMED_GENERATIONS
        ),
    )
    return {row["case"]: row["microseconds"] for row in log.select()}


def long_mrbayes_run(shared: Path, task: Row) -> Row:
    """One chain, less its first quarter."""
    analysis = asmc_bridge.load(published_file(shared, task["case"]))
    command = f"mcmc nruns=1 nchains=1 samplefreq={task['generations'] // _MRBAYES_SAMPLES}"
    with common.scratch() as folder:
        finished = mrbayes.run(folder, definition(analysis), command, task["generations"])
        (run,) = mrbayes.runs(folder, analysis)
    splits = mrbayes.splits([run.draws[len(run.draws) // 4 :]])
    return {"cpu_seconds": finished.cpu_seconds, "splits": _likely(splits)}


def against_mrbayes(args: argparse.Namespace, cases: list[str], ours: common.Log) -> None:
    log = common.Log("large_trees_long_mrbayes", args)
    tasks = [{"case": case, "generations": args.long_mrbayes} for case in cases]
    log.fill(tasks if args.long_mrbayes else [], partial(long_mrbayes_run, args.shared), args.jobs)
    rows = [
        {
            "Analysis": row["case"],
            "MrBayes generations": f"{row['generations']:,}",
            "Its CPU seconds": f"{row['cpu_seconds']:.0f}",
            "Split difference from each seed, largest / mean": "<br>".join(
                "{:.3f} / {:.4f}".format(*split_errors(own["splits"], row["splits"]))
                for own in ours.select(case=row["case"])
            ),
        }
        for row in log.select()
    ]
    if rows:
        common.print_table(rows, "One chain, with 25% burn-in.")


def _likely(splits: dict[str, float]) -> dict[str, float]:
    return {split: p for split, p in splits.items() if p >= _COMPARED_ABOVE / 5}


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--long-mrbayes", type=int, metavar="GENERATIONS", help="compare splits")
    parser.add_argument("--tolerance", type=float, help="instead of each case's own")
    common.add_run_options(parser)
    args = parser.parse_args()
    published = [case for case in args.only if case in PUBLISHED]
    common.require_data(args.shared, *(str(published_file(Path(), case)) for case in published))

    log, options = common.Log("large_trees", args), common.run_options(args)
    options["tolerance"] = args.tolerance
    del options["jobs"]
    tasks = [
        {"case": case, "seed": seed + 1, **options}
        for seed in range(args.seeds)
        for case in args.only
    ]
    if log.pending(tasks):
        common.warm_up(common.ROOT / "fixtures/example.nex")
    timings = time_mrbayes(args, published)
    log.fill(tasks, partial(measure, args.shared), args.jobs)
    rows = sorted(log.select(tolerance=args.tolerance), key=lambda row: CASES.index(row["case"]))
    common.print_table(
        [summarise(args.shared, runs, timings) for runs in common.group(rows, "case").values()],
        f"Splits are compared if either side gives them {_COMPARED_ABOVE}. A generation is of one "
        f"MrBayes chain, timed over {_TIMED_GENERATIONS:,}. {common.machine()}",
    )
    against_mrbayes(args, published, log)
    log.report_failures("case", "seed")


if __name__ == "__main__":
    main()
