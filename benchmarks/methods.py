"""Every method on the primates, and our stepping stone and MCMC against MrBayes's."""

import json
import math
from functools import partial
from pathlib import Path
from statistics import fmean, stdev

import asmc_bridge
from benchmarks import common, mrbayes
from benchmarks.common import Row

_ANALYSIS = "gtr-invgamma"
_BUDGET, _SS_GENERATIONS, _MCMC_GENERATIONS = 800_000, 250_000, 150_000
_SS_RUNS, _BURN_IN = 6, 0.25
_FROM_PRIOR = ("asmc", "dasmc", "dsmc", "subsampling", "ss", "lis")
_FROM_FIT = ("asmc", "ss", "lis")
# csmc needs fixed parameters, so it is checked under this model, against the default method.
_FIXED_MODEL = "JC69"


def measure_method(folder: Path, task: Row) -> Row:
    file = folder / ("primates.nex" if task["model"] else f"{_ANALYSIS}.nex")
    with common.scratch() as out:
        return common.run_row(file, out, threads=1, **task)


def measure_ss(folder: Path, task: Row) -> Row:
    """Both programs read the same command."""
    generations, text = task["generations"], mrbayes.model_of(folder / f"{_ANALYSIS}.nex")
    command = f"ss nsteps=50 nruns={_SS_RUNS} nchains=1 samplefreq=25"
    with common.scratch() as work:
        finished = mrbayes.run(work, text, command, generations)
        theirs = mrbayes.log_evidences(work)
        if len(theirs) != _SS_RUNS:
            raise ValueError(f"mb gave {len(theirs)} estimates, not {_SS_RUNS}")
        file = work / "ss.nex"
        file.write_text(f"{text}\nbegin mrbayes; {command} ngen={generations}; end;")
        flags = {"method": "ss", "moves": "mrbayes", "islands": _SS_RUNS, "seed": 1, "threads": 1}
        row = common.run_row(file, work / "out", **flags)
        record = json.loads((work / "out/result.json").read_text())
    return row | {
        "ours": record["island_log_evidence"],
        "theirs": list(theirs),
        "mrbayes_cpu_seconds": finished.cpu_seconds,
    }


def measure_mcmc(folder: Path, task: Row) -> Row:
    generations, file = task["generations"], folder / f"{_ANALYSIS}.nex"
    command = "mcmc nruns=2 nchains=2 samplefreq=50"
    with common.scratch() as work:
        finished = mrbayes.run(work, mrbayes.model_of(file), command, generations)
        runs = mrbayes.runs(work, asmc_bridge.load(file))
        flags = {"method": "mcmc", "islands": 2, "chains": 2, "seed": 1, "threads": 1}
        row = common.run_row(file, work / "out", budget=4 * generations, **flags)
        ours = common.read_splits(work / "out/splits.tsv")
    theirs = mrbayes.splits([run.after(_BURN_IN) for run in runs])
    return row | {
        "split_difference": common.largest_split_difference(ours, theirs),
        "mrbayes_cpu_seconds": finished.cpu_seconds,
    }


def method_tasks(budget: int, seeds: int) -> list[Row]:
    kinds = [
        *((None, method, "fitted") for method in _FROM_FIT),
        *((None, method, "prior") for method in _FROM_PRIOR),
        (_FIXED_MODEL, "asmc", "fitted"),
        (_FIXED_MODEL, "csmc", "prior"),
    ]
    return [
        {"model": model, "method": method, "reference": start, "budget": budget, "seed": seed}
        for seed in range(1, seeds + 1)
        for model, method, start in kinds
    ]


def summarise_method(rows: list[Row], reference: float) -> Row:
    first, misses = rows[0], [row["log_z"] - reference for row in rows]
    error = common.rms([row["error"] for row in rows])
    return {
        "Model": first["model"] or "GTR+I+G",
        "Method": f"`{first['method']}`",
        "From": first["reference"],
        "Mean log Z − reference": f"{fmean(misses):+.2f}",
        "RMS error": f"{common.rms(misses):.2f}",
        "Reported error": "none" if math.isnan(error) else f"{error:.2f}",
        "Worst miss of budget": f"{max(abs(r['proposals'] / r['budget'] - 1) for r in rows):.1%}",
        "CPU s": f"{fmean(row['cpu_seconds'] for row in rows):.1f}",
        "Warnings": common.warning_kinds(rows),
    }


def print_methods(rows: list[Row], reference: tuple[float, float], budget: int) -> None:
    groups = common.group(rows, "model", "method", "reference")
    fixed = [row["log_z"] for row in groups.get((_FIXED_MODEL, "asmc", "fitted"), [])]
    references = {None: reference[0], _FIXED_MODEL: fmean(fixed) if fixed else math.nan}
    common.print_table(
        [summarise_method(own, references[model]) for (model, *_), own in groups.items()],
        f"Primates; {budget:,} proposals, {len({row['seed'] for row in rows})} seeds, one thread, "
        f"start-up included. The reference is {reference[0]} ± {reference[1]}, or under "
        f"{_FIXED_MODEL} the mean of `asmc`. {common.machine()}",
    )


def summarise_ss(row: Row) -> Row:
    ours, theirs = row["ours"], row["theirs"]
    errors = [stdev(runs) / math.sqrt(len(runs)) for runs in (ours, theirs)]
    return {
        "Ours": f"{fmean(ours):.2f} ± {errors[0]:.2f}",
        "MrBayes's": f"{fmean(theirs):.2f} ± {errors[1]:.2f}",
        "Difference in joint errors": f"{(fmean(ours) - fmean(theirs)) / math.hypot(*errors):+.1f}",
        **_costs(row),
    }


def summarise_mcmc(row: Row) -> Row:
    return {"Largest split difference": f"{row['split_difference']:.3f}", **_costs(row)}


def _costs(row: Row) -> Row:
    return {
        "Generations": f"{row['generations']:,}",
        "Our CPU s": f"{row['cpu_seconds']:.0f}",
        "MrBayes's CPU s": f"{row['mrbayes_cpu_seconds']:.0f}",
        "Warnings": common.warning_kinds([row]),
    }


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every run's length")
    parser.add_argument("--seeds", type=int, default=3, help="for each method")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    args = parser.parse_args()
    needed = ("primates.nex", f"{_ANALYSIS}.nex", "references.tsv")
    common.require_data(args.shared, *(f"primates/{name}" for name in needed))
    log, folder = common.Log("methods", args), args.shared / "primates"

    budget = round(_BUDGET * args.scale)
    tasks = method_tasks(budget, args.seeds)
    ss = {"against": "ss", "generations": round(_SS_GENERATIONS * args.scale)}
    mcmc = {"against": "mcmc", "generations": round(_MCMC_GENERATIONS * args.scale)}
    if log.pending(tasks):
        common.warm_up(folder / f"{_ANALYSIS}.nex")
    log.fill(tasks, partial(measure_method, folder), args.jobs)
    log.fill([ss], partial(measure_ss, folder))
    log.fill([mcmc], partial(measure_mcmc, folder))

    rows = [row for task in tasks for row in log.select(**task)]
    print_methods(rows, common.read_references(folder)[_ANALYSIS], budget)
    common.print_table(
        [summarise_ss(row) for row in log.select(**ss)],
        f"`ss --moves mrbayes` against MrBayes's `ss`: the mean log Z of {_SS_RUNS} runs of one "
        "chain, with 50 steps.",
    )
    common.print_table(
        [summarise_mcmc(row) for row in log.select(**mcmc)],
        "`mcmc` against MrBayes's: two runs of two chains, each with its own moves.",
    )
    log.report_failures("against", "model", "method", "reference", "seed")


if __name__ == "__main__":
    main()
