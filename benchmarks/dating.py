"""Dated trees: errors and times on published analyses, and simulation-based calibration."""

import argparse
import json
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
# The priors in that of the root's age, the age of t1 and the clock rate.
_LAWS = stats.uniform(10, 10), stats.uniform(2, 6), stats.lognorm(0.5, scale=math.exp(-4))


def measure(folder: Path, index: dict[str, Row], task: Row) -> Row:
    """One seed of ours; or for seed 0, MrBayes."""
    entry, home = index[task["name"]], folder / task["name"]
    file, run_dir = home / entry["main_file"], home / entry["run_dir"]
    with common.scratch() as out:
        if task["seed"]:
            common.asmc_run(file, out / "compiling", run_dir, seed=0, threads=1, time_limit=1)
            out /= "measured"
            flags = {key: task[key] for key in ("seed", "time_limit", "moves") if task[key]}
            finished = common.asmc_run(file, out, run_dir, tolerance=TOLERANCE, threads=1, **flags)
            figures = json.loads((out / "result.json").read_text())["diagnostics"]
            return common.read_result(out) | {
                "cpu_seconds": finished.cpu_seconds,
                "constant_error": figures.get("log_prior_mass_error"),
            }
        converted = out / "analysis.toml"
        common.timed(
            [sys.executable, "-m", "asmc_bridge", "convert", file, "-o", converted], run_dir
        )
        timed = mrbayes.time_generations(converted, TIMED_GENERATIONS)
    return {"cpu_seconds": timed["cpu_seconds"] * GENERATIONS / TIMED_GENERATIONS}


def summarise(name: str, ours: list[Row], timed: list[Row]) -> Row:
    seconds = statistics.fmean(row["cpu_seconds"] for row in ours)
    of_constant = [row["constant_error"] or math.nan for row in ours]
    return {
        "Analysis": name,
        "log Z, by seed": ", ".join(f"{row['log_z']:.2f} ± {row['error']:.2f}" for row in ours),
        "Agreement": common.agreement(ours),
        "Error of the prior's constant": f"{common.rms(of_constant):.2f}",
        "CPU seconds": f"{seconds:.0f}",
        "Over MrBayes's": f"{seconds / timed[0]['cpu_seconds']:.2f}",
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


def calibrate(args: argparse.Namespace) -> None:
    """A tip's ranks are about as even as its true ages chanced to be, so those are tested too."""
    log, seeds = (
        common.Log("dating-ranks", args),
        range(args.first_seed, args.first_seed + args.ranks),
    )
    log.fill([{"seed": seed} for seed in seeds], ranks, 1)
    rows = [row for row in log.select() if row["seed"] in seeds]
    names = "the root's age", "a tip's age", "the clock rate"
    found = dict(zip(names, np.transpose([row["ranks"] for row in rows]), strict=False))
    truths = [simulate(np.random.default_rng(row["seed"]))[1] for row in rows]
    lines = [
        {
            "Of": name,
            "Mean rank": f"{own.mean():.3f}",
            "p": f"{stats.kstest(own, 'uniform')[1]:.2g}",
            "p of the true values, under their prior": f"{stats.kstest(true, law.cdf)[1]:.2g}",
        }
        for (name, own), true, law in zip(found.items(), np.transpose(truths), _LAWS, strict=False)
    ]
    common.print_table(lines, f"{len(rows)} data sets. p is Kolmogorov and Smirnov's.")


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", help="for each run: seconds, or 5m; by default, MrBayes's")
    parser.add_argument("--moves", help="a move set in place of the file's")
    parser.add_argument("--ranks", type=int, metavar="DATA_SETS", help="calibrate by simulation")
    parser.add_argument("--first-seed", type=int, default=1, help="of those data sets")
    args = parser.parse_args()
    if args.ranks:
        calibrate(args)
        return

    common.require_data(args.shared, "analyses/index.tsv")
    folder, log = args.shared / "analyses", common.Log("dating", args)
    entries = common.read_tsv(folder / "index.tsv")
    index = {
        e["name"]: e for e in entries if (e["needs"], e["mrbayes_accepts"]) == ("dating", "yes")
    }
    if unknown := set(args.only or []) - set(index):
        parser.error(f"no analysis {', '.join(sorted(unknown))}; there are {', '.join(index)}")
    names, run = args.only or list(index), partial(measure, folder, index)
    log.fill([{"name": name, "seed": 0} for name in names], run, 1)
    terms = {
        name: {"time_limit": args.time_limit or round(timed["cpu_seconds"]), "moves": args.moves}
        for name in names
        for timed in log.select(name=name, seed=0)
    }
    # Seed by seed, so that a benchmark that is cut short has covered the most analyses.
    seeds = range(1, args.seeds + 1)
    log.fill([{"name": name, "seed": s, **terms[name]} for s in seeds for name in terms], run, 1)
    ours = {name: log.select(name=name, **terms[name]) for name in terms}
    common.print_table(
        [summarise(name, own, log.select(name=name, seed=0)) for name, own in ours.items() if own],
        f"At --tolerance {TOLERANCE}, beside {GENERATIONS:,} generations of one MrBayes chain, "
        f"scaled up from {TIMED_GENERATIONS:,}. {common.machine()}",
    )
    log.report_failures("name", "seed")


if __name__ == "__main__":
    main()
