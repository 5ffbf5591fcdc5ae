"""How time and memory grow with taxa, sites and particles; and the largest inputs. Linux only."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import asmc_bridge
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.footprint import estimate_footprint
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import Settings, sizes
from benchmarks import common, mrbayes
from benchmarks.common import Row

_SERIES = {"taxa": (50, 150, 500), "sites": (2000, 20_000, 200_000), "particles": (1000, 10_000)}
# MrBayes is timed only up to this many sites.
_MOST_MRBAYES_SITES = 20_000


def simulate(folder: Path, model: str, *options: str) -> common.Finished:
    """Into `alignment.fasta` and `true.nwk`, with a sequence on each line."""
    return common.asmc(folder, "simulate", f"--model={model}", "--seed=1", "--out=data", *options)


def alignment(folder: Path, task: Row) -> Path:
    shape = ["--prior=shape=fixed(1)"] * ("+G" in task["model"])
    simulate(folder, task["model"], f"--taxa={task['taxa']}", f"--sites={task['sites']}", *shape)
    return folder / "data/alignment.fasta"


def estimated_peak(analysis: asmc_bridge.Analysis, settings: Settings) -> int:
    registry = Registry()
    posterior = Posterior(analysis, registry)
    selection, threads = select_moves(analysis, posterior.free, registry), settings.threads or 1
    in_use = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    return in_use + estimate_footprint(posterior, selection, settings).total(threads)


def peak_mb() -> float:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure_run(task: Row) -> Row:
    """In a new process: load, run with a checkpoint, and write. Only annealing is timed."""
    options = {"method": "dsmc", "seed": 1, **task["settings"]}
    reports: dict[str, float] = {}

    def progress(stage: str, fraction: float, seconds_left: float | None) -> None:
        reports[stage] = time.process_time()

    with common.scratch() as folder:
        analysis = asmc_bridge.load(alignment(folder, task), model=task["model"])
        estimate = estimated_peak(analysis, Settings(**options))
        result = asmc_bridge.run(analysis, progress=progress, checkpoint=folder / "kept", **options)
        running_mb = peak_mb()
        asmc_bridge.save(result, folder / "out")
    seconds, proposals = (
        reports["annealing"] - reports["tuning"],
        result.proposals / (1 + sizes.TUNING_SHARE),
    )
    return {
        "microseconds": 1e6 * seconds / proposals,
        "running_mb": running_mb,
        "peak_mb": peak_mb(),
        "estimate_mb": estimate / 1e6,
        "precision": result.precision,
    }


def measure_mrbayes(task: Row) -> Row:
    """The difference between a long chain and a short one leaves out setting a chain up."""
    with common.scratch() as folder:
        file, model, generations = alignment(folder, task), task["model"], task["generations"]
        short, long = (mrbayes.time_generations(file, n, model) for n in (10, 10 + generations))
    return {"microseconds": 1e6 * (long["cpu_seconds"] - short["cpu_seconds"]) / generations}


def measure_input(task: Row) -> Row:
    """Simulate on a ladder, which reads and writes it; then score it, natively and by numpy."""
    rungs = "".join(f":0.05,t{taxon}:0.05)" for taxon in range(1, task["taxa"]))
    with common.scratch() as folder:
        (folder / "ladder.nwk").write_text(f"{'(' * (task['taxa'] - 1)}t0{rungs};")
        written = simulate(folder, "JC69", "--tree=ladder.nwk", f"--sites={task['sites']}")
        score = partial(
            common.asmc, folder / "data", "score", "alignment.fasta", "--trees=true.nwk"
        )
        scored, twin = (score("--model=JC69", f"--likelihood={n}") for n in ("native", "numpy"))
    own, other = (float(finished.output.split()[-2]) for finished in (scored, twin))
    return {
        "simulate_seconds": written.seconds,
        "score_seconds": scored.seconds,
        "log_likelihood": own,
        "difference": own - other,
    }


def run_task(part: str, taxa: int, sites: int, model: str = "HKY", **settings: object) -> Row:
    usual = {"particles": 4, "steps": 2, "precision": "double", "threads": 1}
    return {
        "part": part,
        "taxa": taxa,
        "sites": sites,
        "model": model,
        "settings": usual | settings,
    }


def series_task(part: str, size: int, scale: float) -> Row:
    """Smaller data gets more iterations, of one tour each, so that all can be timed."""
    sizes = {name: series[0] for name, series in _SERIES.items()} | {part: size}
    taxa, sites = sizes["taxa"], round(scale * sizes["sites"])
    if part == "particles":
        return run_task(part, taxa, sites, particles=round(scale * size), sweeps=10)
    return run_task(part, taxa, sites, steps=max(100 * _SERIES[part][0] // size, 2))


def peer_task(task: Row) -> Row:
    data = {key: task[key] for key in ("taxa", "sites", "model")}
    cells = task["taxa"] * task["sites"]
    return {"part": "mrbayes", **data, "generations": min(10**9 // cells, 10_000)}


def report_series(log: common.Log, tasks: list[Row], idle_mb: float) -> None:
    table = []
    rows = [row for task in tasks for row in log.select(**task)]
    for (part,), runs in common.group(rows, "part").items():
        sizes = [(row | row["settings"])[part] for row in runs]
        for size, row in zip(sizes, runs, strict=True):
            peers = [] if part == "particles" else log.select(**peer_task(row))
            held, first_held = (each["running_mb"] - idle_mb for each in (row, runs[0]))
            table.append(
                {
                    "Job": f"{size:,} {part}",
                    "Growth": f"{size / sizes[0]:g}",
                    "CPU µs a proposal": f"{row['microseconds']:.1f}",
                    "Its growth": f"{row['microseconds'] / runs[0]['microseconds']:.2f}",
                    "MB over idle": f"{held:.0f}",
                    "Their growth": f"{held / first_held:.2f}",
                    "Peak MB": f"{row['peak_mb']:.0f}",
                    "Estimated MB": f"{row['estimate_mb']:.0f}",
                    "MrBayes, µs a generation": f"{peers[0]['microseconds']:.1f}" if peers else "",
                }
            )
    common.print_table(
        table,
        f"HKY, double precision, one thread. Each series starts from {tasks[0]['taxa']} taxa and "
        f"{tasks[0]['sites']:,} sites; in that of particles each gets only 10 moves an iteration. "
        f"Idle is a run on 4 taxa and 10 sites, {idle_mb:.0f} MB. Only the peak includes writing.",
    )


def report_large(runs: list[Row], inputs: list[Row]) -> None:
    table = [
        {
            "Run": f"{row['taxa']} taxa, {row['sites']:,} sites, {row['model']}, two threads",
            "Precision chosen": row["precision"],
            "Peak MB": f"{row['peak_mb']:.0f}",
            "Estimated MB": f"{row['estimate_mb']:.0f}",
        }
        for row in runs
    ]
    common.print_table(table, "A run of a few proposals, from loading to writing.")
    table = [
        {
            "Ladder": f"{row['taxa']:,} taxa, {row['sites']:,} sites",
            "`asmc simulate`, s": f"{row['simulate_seconds']:.1f}",
            "`asmc score`, s": f"{row['score_seconds']:.1f}",
            "Log likelihood": f"{row['log_likelihood']:.3f}",
            "Less the numpy twin's": f"{row['difference']:.1e}",
        }
        for row in inputs
    ]
    common.print_table(table, f"Wall time of the whole command. {common.machine()}")


def measure_all(log: common.Log, args: argparse.Namespace) -> None:
    def scaled(sites: int) -> int:
        return round(args.scale * sites)

    idle = run_task("idle", 4, 10)
    series = [series_task(part, n, args.scale) for part, sizes in _SERIES.items() for n in sizes]
    large = run_task("large", 500, scaled(20_000), "GTR+G", sweeps=5, precision="auto", threads=2)
    inputs = [
        {"part": "input", "taxa": taxa, "sites": scaled(sites)}
        for taxa, sites in [(5000, 1000), (4, 1_000_000)]
    ]
    for model in ("HKY", "GTR+G") if log.pending([idle, *series, large]) else ():
        with ProcessPoolExecutor(1) as pool:  # compiling would count towards a peak
            pool.submit(measure_run, run_task("", 4, 10, model, precision="auto")).result()
    afresh = partial(ProcessPoolExecutor, max_tasks_per_child=1)
    log.fill([idle, *series, large], measure_run, executor=afresh)
    log.fill(inputs, measure_input)
    for task in series:
        if task["part"] != "particles" and task["sites"] <= scaled(_MOST_MRBAYES_SITES):
            log.fill([peer_task(task)], measure_mrbayes)

    for row in log.select(**idle):
        report_series(log, series, row["running_mb"])
    report_large(log.select(**large), [row for task in inputs for row in log.select(**task)])


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies sites and particles")
    args = parser.parse_args()
    log = common.Log("scaling", args)
    measure_all(log, args)
    log.report_failures("part", "taxa", "sites")


if __name__ == "__main__":
    main()
