"""Splits and parameter means against a MrBayes MCMC, on a cut-down analysis of each data type."""

import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asmc_mrbayes.program.stones import read_stones
from benchmarks import common
from benchmarks.common import Row

_SAMPLES, _BURN_IN, _BATCHES = 4000, 0.25, 15
_RUN_COMMANDS = re.compile(r"^\s*(mcmcp?|sumt|sump)\b[^;]*;", re.IGNORECASE | re.MULTILINE)
_PROTEIN_MODELS = "Poisson Jones Dayhoff mtREV mtMam WAG rtREV cpREV VT Blosum"
_PARAMETER_NAMES = {"r": "Revmat", "pi": "Pi", "kappa": "Tratio"}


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


def portable(file: Path) -> str:
    """A NEXUS file's text, to be run from any folder."""
    return file.read_text().replace("execute ", f"execute {file.parent}/")


def mrbayes_log_evidences(folder: Path) -> tuple[float, ...]:
    """Each run's estimate from `ss`."""
    return read_stones(folder / "mb.ss").sums


def read_mrbayes_table(path: Path) -> list[dict[str, str]]:
    """MrBayes puts a line in brackets before the header, and pads columns with extra tabs."""
    header, *rows = (line.split() for line in path.read_text().splitlines() if line[:1] != "[")
    return [dict(zip(header, row, strict=False)) for row in rows if row]


def mrbayes_splits(folder: Path) -> dict[str, float]:
    """The inner splits that `sumt` found, with the first taxon on the `.` side."""
    patterns = {row["ID"]: row["Partition"] for row in read_mrbayes_table(folder / "mb.parts")}
    splits = {}
    for row in read_mrbayes_table(folder / "mb.tstat"):
        pattern = patterns[row["ID"]]
        if pattern.startswith("*"):
            pattern = pattern.translate(str.maketrans(".*", "*."))
        splits[pattern] = float(row["Probability(=s)"])
    return splits


def mrbayes_draws(folder: Path, partitions: list[str]) -> dict[str, NDArray[np.float64]]:
    """Runs by draws after burn-in, under the names of parameters.tsv without `{all}`."""
    runs = [read_mrbayes_table(folder / f"mb.run{run}.p") for run in (1, 2)]
    kept = int(len(runs[0]) * (1 - _BURN_IN)) // _BATCHES * _BATCHES
    draws = {}
    for column in runs[0][0]:
        found = re.fullmatch(r"(\w+)(\(.*\))?(\{.*\})?", column.replace("{all}", ""))
        if not found or found[1] in ("Gen", "LnL", "LnPr"):
            continue
        name, label, subset = found.groups("")
        values = np.array([[float(row[column]) for row in run[-kept:]] for run in runs])
        if name == "aamodel":
            for index, model in enumerate(_PROTEIN_MODELS.split()):
                # A rare model has too few visits for batch means to give its error.
                if 0.02 < np.mean(values == index) < 0.98:
                    draws[f"Aamodel{subset}={model}"] = (values == index).astype(np.float64)
        elif name == "m":
            draws[f"Ratemultiplier({partitions[int(subset[1:-1]) - 1]})"] = values
        else:
            name = _PARAMETER_NAMES.get(name, name[0].upper() + name[1:])
            draws[name + subset + label.replace("<->", "").replace("U", "T")] = values
    return draws


def compare_means(draws: dict[str, NDArray[np.float64]], out: Path) -> list[Row]:
    rows = common.read_tsv(out / "parameters.tsv")
    ours = {row["parameter"].replace("{all}", ""): row for row in rows}
    if missing := draws.keys() - ours.keys():
        raise ValueError(f"MrBayes has {sorted(missing)}, which are not among {list(ours)}")
    comparisons = []
    for name, values in draws.items():
        batch_means = values.reshape(2 * _BATCHES, -1).mean(axis=1)
        error = batch_means.std(ddof=1) / math.sqrt(len(batch_means))
        difference = float(ours[name]["mean"]) - values.mean()
        comparisons.append(
            {
                "parameter": name,
                "mean": float(ours[name]["mean"]),
                "mrbayes_mean": values.mean(),
                "in_errors": abs(difference)
                / math.hypot(error, float(ours[name]["standard_error"])),
                "in_sds": abs(difference) / values.std(),
            }
        )
    return comparisons


def measure(analyses: Path, task: Row) -> Row:
    case, generations = CASES[task["case"]], task["generations"]
    text = _RUN_COMMANDS.sub("", (analyses / case.file).read_text())
    text += f"\nbegin mrbayes;\n{case.commands}\nend;\n"
    burn_in = f"relburnin=yes burninfrac={_BURN_IN}"
    commands = "".join(
        f"propset {move}({name})$prob=10;\n"
        for name in case.simplexes
        for move in ("Dirichlet", "Slider")
    )
    commands += (
        f"mcmc ngen={generations} nruns=2 nchains=1 samplefreq={max(generations // _SAMPLES, 1)} "
        f"printfreq={generations} diagnfreq={generations} {burn_in} tunefreq=25 "
        "checkpoint=no filename=mb;\n"
        f"sump {burn_in};\nsumt {burn_in} minpartfreq=0.001;"
    )
    with common.scratch() as folder:
        finished, out = common.mrbayes(text, commands, folder), folder / "out"
        row = common.run_row(
            folder / "data.nex", out, seed=1, threads=1, tolerance=task["tolerance"]
        )
        splits = common.read_splits(out / "splits.tsv")
        draws = mrbayes_draws(folder, [name for name, _ in row["partitions"]])
        comparisons = compare_means(draws, out)
        deviations = re.findall(r"deviation of split frequencies: (\S+)", finished.output)
        return row | {
            "mrbayes_cpu_seconds": finished.cpu_seconds,
            "asdsf": float(deviations[-1]),
            "ess": min(2 * float(r["avgESS"]) for r in read_mrbayes_table(folder / "mb.pstat")),
            "split_difference": common.largest_split_difference(splits, mrbayes_splits(folder)),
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
        f"{_BURN_IN:.0%} burn-in; its ESS is of both, and its errors are by batch means. "
        f"Our tolerance: {args.tolerance or 'the default'}.",
    )
    log.report_failures("case")


if __name__ == "__main__":
    main()
