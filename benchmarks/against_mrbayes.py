"""Splits and parameter means against a MrBayes MCMC, on a cut-down analysis of each data type."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean, stdev

import asmc_bridge
from asmc_bridge.analysis.description import Analysis
from asmc_bridge.extension.formats import Draw
from asmc_bridge.summary.parameters import parameter_table
from benchmarks import common, mrbayes
from benchmarks.common import Row

_SAMPLES, _BURN_IN, _BATCHES = 4000, 0.25, 15


@dataclass(frozen=True)
class Case:
    """A file in the folder of analyses, the commands that cut it down, and MrBayes's length.

    Attributes:
        simplexes: Parameters that MrBayes, left alone, moves too seldom for a short run.
    """

    file: str
    commands: str
    generations: int
    simplexes: tuple[str, ...] = ()


CASES = {
    "dna": Case("wbyu-primates/primates.nex", "exclude 301-898;", 240_000, ("Revmat",)),
    "protein": Case("mb31-avian/avian_ovomucoids.nex", "delete 11-89;", 100_000),
    "standard": Case(
        "homo-nonclock/data_disc.nex",
        # MrBayes acts on ctype only when a later command makes it set the model up again.
        "ctype ordered: 5 7 9 17 20 22 23 25 30 46 47; delete 11-55; exclude 101-634;",
        300_000,
    ),
    "restriction": Case("cbc-issr/issr_mrbayes.nex", "delete 11-29;", 500_000),
    "mixed": Case(
        "mb31-cynmix/cynmix.nex",
        "set partition=Nopart; delete 9-32; exclude 81-166 317-3246; "
        "lset applyto=(2) nst=6 rates=gamma; unlink shape=(all); "
        "prset applyto=(all) ratepr=variable;",
        280_000,
        ("Revmat{2}", "Pi{2}"),
    ),
}


def in_batches(draws: Sequence[Draw]) -> list[Sequence[Draw]]:
    size = len(draws) // _BATCHES
    return [draws[start : start + size] for start in range(len(draws) % _BATCHES, len(draws), size)]


def split_deviation(runs: Sequence[Sequence[Draw]]) -> float:
    """The ASDSF: the mean standard deviation between runs, over splits that reach 0.1 in one."""
    each = [mrbayes.splits([run]) for run in runs]
    frequent = {split for found in each for split, share in found.items() if share >= 0.1}
    return fmean(stdev(found.get(split, 0.0) for found in each) for split in frequent)


def compare_means(analysis: Analysis, batches: Sequence[Sequence[Draw]], out: Path) -> list[Row]:
    table = parameter_table(analysis, mrbayes.as_sample(batches))
    theirs = {name: (e.mean, e.standard_error, e.sd) for name, e in table.continuous.items()}
    theirs |= {
        f"{name}={choice.value}": (share, choice.standard_error, math.sqrt(share * (1 - share)))
        for name, choices in table.discrete.items()
        for choice in choices
        # A rare value has too few visits for batch means to give its error.
        if 0.02 < (share := choice.probability) < 0.98
    }
    ours = {row["parameter"]: row for row in common.read_tsv(out / "parameters.tsv")}
    comparisons = []
    for name, (mean, error, sd) in theirs.items():
        difference = abs(float(ours[name]["mean"]) - mean)
        comparisons.append(
            {
                "parameter": name,
                "mean": float(ours[name]["mean"]),
                "mrbayes_mean": mean,
                "mrbayes_ess": (sd / error) ** 2,
                "in_errors": difference / math.hypot(error, float(ours[name]["standard_error"])),
                "in_sds": difference / sd,
            }
        )
    return comparisons


def measure(analyses: Path, task: Row) -> Row:
    case, generations = CASES[task["case"]], task["generations"]
    text = f"{mrbayes.model_of(analyses / case.file)}\nbegin mrbayes;\n{case.commands}\nend;\n"
    command = "".join(
        f"propset {move}({name})$prob=10;\n"
        for name in case.simplexes
        for move in ("Dirichlet", "Slider")
    )
    command += f"mcmc nruns=2 nchains=1 samplefreq={max(generations // _SAMPLES, 1)} tunefreq=25"
    with common.scratch() as folder:
        finished = mrbayes.run(folder, text, command, generations)
        file, out = folder / mrbayes.DATA, folder / "out"
        row = common.run_row(file, out, seed=1, threads=1, tolerance=task["tolerance"])
        analysis = asmc_bridge.load(file)
        runs = [run.after(_BURN_IN) for run in mrbayes.runs(folder, analysis)]
        comparisons = compare_means(analysis, [b for run in runs for b in in_batches(run)], out)
        splits = common.read_splits(out / "splits.tsv")
    return row | {
        "mrbayes_cpu_seconds": finished.cpu_seconds,
        "asdsf": split_deviation(runs),
        "ess": min(comparison["mrbayes_ess"] for comparison in comparisons),
        "split_difference": common.largest_split_difference(splits, mrbayes.splits(runs)),
        "in_errors": max(comparison["in_errors"] for comparison in comparisons),
        "in_sds": max(comparison["in_sds"] for comparison in comparisons),
        "parameters": comparisons,
    }


def summarise(row: Row) -> Row:
    def largest(unit: str) -> str:
        worst = max(row["parameters"], key=lambda comparison: comparison[unit])
        return f"{worst[unit]:.2f}, `{worst['parameter']}`"

    return {
        "Data": row["case"],
        "Cut down from": Path(CASES[row["case"]].file).parts[0],
        "To taxa × sites": f"{row['taxa']} × {row['sites']}",
        "MrBayes generations": f"{row['generations']:,}",
        "ASDSF": f"{row['asdsf']:.4f}",
        "Least ESS": f"{row['ess']:.0f}",
        "Largest split difference": f"{row['split_difference']:.3f}",
        "Means compared": len(row["parameters"]),
        "Largest difference in joint errors": largest("in_errors"),
        "In posterior sds": largest("in_sds"),
        "Warnings": common.warning_kinds([row]),
    }


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the generations")
    parser.add_argument("--tolerance", type=float, help="instead of the default")
    parser.add_argument("--jobs", type=int, default=1, help="cases at once")
    args = parser.parse_args()
    common.require_data(args.shared, *(f"analyses/{CASES[name].file}" for name in args.only))
    log = common.Log("against_mrbayes", args)

    lengths = {name: round(CASES[name].generations * args.scale) for name in args.only}
    tasks = [{"case": k, "generations": n, "tolerance": args.tolerance} for k, n in lengths.items()]
    log.fill(tasks, partial(measure, args.shared / "analyses"), args.jobs)

    latest = {row["case"]: row for row in log.select(tolerance=args.tolerance)}
    common.print_table(
        [summarise(latest[name]) for name in CASES if name in latest],
        "Each published analysis is cut down with `delete` and `exclude`, so that MrBayes "
        "converges in seconds; its moves on DNA rates and frequencies get extra weight. "
        "It makes two runs of one chain, with "
        f"{_BURN_IN:.0%} burn-in; its errors, and the ESS of both, are by batch means. "
        f"Our tolerance: {args.tolerance or 'the default'}.",
    )
    log.report_failures("case")


if __name__ == "__main__":
    main()
