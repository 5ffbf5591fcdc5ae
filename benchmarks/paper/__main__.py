"""Run the paper's experiments, and set each result beside the paper's."""

import argparse
import multiprocessing
import sys
from concurrent.futures import Executor, ProcessPoolExecutor

from asmc_bridge.machine.workers import available_cores
from benchmarks import common
from benchmarks.paper import (
    against_mcmc,
    combinatorial,
    degeneracy,
    estimators,
    iterations,
    runs,
    selection,
    subsampling,
    tuning,
)
from benchmarks.paper.lab import Experiment, Lab, Unfinished

_MODULES = (
    iterations,
    selection,
    estimators,
    against_mcmc,
    tuning,
    subsampling,
    degeneracy,
    combinatorial,
)
EXPERIMENTS = {each.name: each for module in _MODULES for each in module.EXPERIMENTS}


def report(experiment: Experiment, args: argparse.Namespace, pool: Executor) -> str:
    """The paper's finding and our tables, as Markdown."""
    log = common.Log(f"paper-{experiment.name}", args)
    tables = experiment.perform(Lab(log, pool, args.shared, args.full, args.scale))
    texts = [f"{common.format_table(table.rows)}\n\n{table.note}" for table in tables]
    return "\n\n".join([f"**The paper.** {experiment.finding}", *texts])


def main() -> int:
    parser = common.make_parser(__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS), metavar="NAME")
    add("--jobs", type=int, default=available_cores(), help="runs at once (default: all cores)")
    add("--scale", type=float, default=1.0, help="multiply the numbers of repeats")
    add("--full", action="store_true", help="at the paper's sizes, with its moves")
    parser.epilog = f"The experiments are {', '.join(EXPERIMENTS)}."
    args = parser.parse_args()
    if args.jobs < 1 or not args.scale > 0:
        parser.error("--jobs and --scale must be positive")
    common.require_data(args.shared, *(f for name in args.only for f in EXPERIMENTS[name].needs))

    texts, unfinished = {}, {}
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(args.jobs, context, runs.warm_up, (args.shared,))
    try:
        for name in args.only:
            try:
                texts[name] = report(EXPERIMENTS[name], args, pool)
            except Unfinished as reason:
                unfinished[name] = reason
    finally:
        pool.shutdown(cancel_futures=True)

    for name, text in texts.items():
        print(f"\n## {name}\n\n{text}")
    print(f"\n{common.machine()}")
    for name, reason in unfinished.items():
        print(f"{name} is unfinished: {reason}", file=sys.stderr)
    return 1 if unfinished else 0


if __name__ == "__main__":
    sys.exit(main())
