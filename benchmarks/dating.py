"""Dated trees: errors and times on published analyses, and simulation-based calibration."""

import math
import statistics
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import asmc_bridge
from benchmarks import common, mrbayes
from benchmarks.common import Row

GENERATIONS, TIMED_GENERATIONS, TOLERANCE = 3_000_000, 30_000, 0.3
_SITES, _LIVING = 60, 4
_MODEL = """begin mrbayes; prset statefreqpr=fixed(equal);
calibrate t1=uniform(2,8) t2=fixed(4); prset brlenspr=clock:uniform treeagepr=uniform(10,20);
prset clockratepr=lognormal(-4,0.5) clockvarpr=tk02 tk02varpr=uniform(0.01,0.2); end;"""


def measure(folder: Path, index: dict[str, Row], task: Row) -> Row:
    """One seed of ours; or for seed 0, MrBayes."""
    entry, home = index[task["name"]], folder / task["name"]
    file, run_dir = home / entry["main_file"], home / entry["run_dir"]
    with common.scratch() as out:
        if task["seed"]:
            flags = {"seed": task["seed"], "threads": 1, "time_limit": task["time_limit"]}
            finished = common.asmc_run(file, out, run_dir, tolerance=TOLERANCE, **flags)
            return common.read_result(out) | {"cpu_seconds": finished.cpu_seconds}
        converted = out / "analysis.toml"
        common.timed(
            [sys.executable, "-m", "asmc_bridge", "convert", file, "-o", converted], run_dir
        )
        timed = mrbayes.time_generations(converted, TIMED_GENERATIONS)
    return {"cpu_seconds": timed["cpu_seconds"] * GENERATIONS / TIMED_GENERATIONS}


def summarise(name: str, rows: list[Row]) -> Row:
    ours = [row for row in rows if row["seed"]]
    theirs = next((row["cpu_seconds"] for row in rows if not row["seed"]), math.nan)
    seconds = statistics.fmean(row["cpu_seconds"] for row in ours)
    return {
        "Analysis": name,
        "log Z, by seed": ", ".join(f"{row['log_z']:.2f} ± {row['error']:.2f}" for row in ours),
        "CPU seconds": f"{seconds:.0f}",
        "Over MrBayes's": "it fails" if math.isnan(theirs) else f"{seconds / theirs:.2f}",
        "Warnings": common.warning_kinds(ours),
    }


def simulate(rng: np.random.Generator) -> tuple[list[str], tuple[float, float, float]]:
    """Sequences under `_MODEL`, and the true root age, age of t1 and clock rate."""
    tips = [rng.uniform(2, 8), 4.0, *[0.0] * _LIVING]
    root, clock_rate, variance = rng.uniform(10, 20), rng.lognormal(-4, 0.5), rng.uniform(0.01, 0.2)
    ages = [*tips, *sorted(rng.uniform(tip, root) for tip in sorted(tips)[1:-1]), root]
    parents: dict[int, int] = {}
    for node in range(len(tips), len(ages)):
        present = [n for n in range(node) if n not in parents and ages[n] < ages[node]]
        parents |= dict.fromkeys(rng.choice(present, 2, replace=False).tolist(), node)
    rates, bases = {len(ages) - 1: 1.0}, {len(ages) - 1: rng.integers(4, size=_SITES)}
    for node in reversed(range(len(ages) - 1)):
        above, span = rates[parents[node]], (ages[parents[node]] - ages[node]) * clock_rate
        spread = math.log1p(variance * span / above**2)
        rates[node] = above * rng.lognormal(-spread / 2, math.sqrt(spread))
        kept = rng.random(_SITES) < math.exp(-4 / 3 * span * (above + rates[node]) / 2)
        bases[node] = np.where(kept, bases[parents[node]], rng.integers(4, size=_SITES))
    rows = ["".join("ACGT"[base] for base in bases[tip]) for tip in range(len(tips))]
    return rows, (root, tips[0], clock_rate)


def ranks(task: Row) -> Row:
    """The posterior probability that each of three numbers is below its true value."""
    rows, truth = simulate(np.random.default_rng(task["seed"]))
    matrix = "".join(f"t{number} {row}\n" for number, row in enumerate(rows, 1))
    with common.scratch() as folder:
        (folder / "in.nex").write_text(
            f"#NEXUS\nbegin data; dimensions ntax={len(rows)} nchar={_SITES}; "
            f"format datatype=dna; matrix\n{matrix}; end;\n{_MODEL}\n"
        )
        result = asmc_bridge.run(folder / "in.nex", seed=task["seed"], threads=1, tolerance=1)
    sample, rate = result.sample, result.analysis.slices()["Clockrate"].start
    assert sample.ages is not None
    drawn = sample.ages[:, -1], sample.ages[:, 0], sample.values[:, rate]
    return {
        "ranks": [float(sample.weights @ (x < true)) for x, true in zip(drawn, truth, strict=True)]
    }


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", help="for each run: seconds, or 5m")
    parser.add_argument("--ranks", type=int, metavar="DATA_SETS", help="calibrate by simulation")
    args = parser.parse_args()
    if args.ranks:
        log = common.Log("dating-ranks", args)
        log.fill([{"seed": seed} for seed in range(1, args.ranks + 1)], ranks, 1)
        found = np.transpose([row["ranks"] for row in log.select()])
        lines = [
            {
                "Of": name,
                "Mean rank": f"{own.mean():.3f}",
                "p": f"{stats.kstest(own, 'uniform')[1]:.2f}",
            }
            for name, own in zip(
                ("the root's age", "a tip's age", "the clock rate"), found, strict=True
            )
        ]
        common.print_table(lines, f"{found.shape[1]} data sets. p is Kolmogorov and Smirnov's.")
        return

    common.require_data(args.shared, "analyses/index.tsv", "small-models/fbd-ancestors.nex")
    folder, log = args.shared / "analyses", common.Log("dating", args)
    entries = common.read_tsv(folder / "index.tsv")
    index = {
        e["name"]: e for e in entries if (e["needs"], e["mrbayes_accepts"]) == ("dating", "yes")
    }
    if unknown := set(args.only or []) - set(index):
        parser.error(f"no analysis {', '.join(sorted(unknown))}; there are {', '.join(index)}")
    tasks = [
        {"name": name, "seed": seed, "time_limit": args.time_limit}
        for name in args.only or index
        for seed in range(args.seeds + 1)
    ]
    if log.pending(tasks):
        common.warm_up(args.shared / "small-models/fbd-ancestors.nex")
    log.fill(tasks, partial(measure, folder, index), 1)
    rows = {name: log.select(name=name, time_limit=args.time_limit) for name in index}
    common.print_table(
        [summarise(name, own) for name, own in rows.items() if any(row["seed"] for row in own)],
        f"At --tolerance {TOLERANCE}, beside {GENERATIONS:,} generations of one MrBayes chain, "
        f"scaled up from {TIMED_GENERATIONS:,}. {common.machine()}",
    )
    log.report_failures("name")


if __name__ == "__main__":
    main()
