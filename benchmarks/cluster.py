"""Two Dask workers against one, and the tasks and messages that a default run makes."""

import time
from functools import partial
from pathlib import Path

import cloudpickle
from distributed import Client, LocalCluster

import asmc_bridge
from asmc_bridge.execution.packing import pack
from asmc_bridge.execution.runner import Batch, on_threads
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.inference import run_with
from benchmarks import common
from benchmarks.common import Row


def time_run(shared: Path, task: Row) -> Row:
    """Starting the workers and loading their compiled code are left out."""
    analysis = asmc_bridge.load(shared / task["file"], model=task["model"])
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=task["workers"], **options) as cluster, Client(cluster) as client:
        run = partial(asmc_bridge.run, analysis, client=client, seed=1, threads=1)
        run(tolerance=5)
        before = client.run(lambda dask_worker: dask_worker.state.executed_count)
        started = time.perf_counter()
        result = run(tolerance=task["tolerance"])
        seconds = time.perf_counter() - started
        after = client.run(lambda dask_worker: dask_worker.state.executed_count)
    requests = sum(after.values()) - sum(before.values())
    return {"seconds": seconds, "requests": requests, "log_z": result.log_marginal_likelihood}


def count_messages(shared: Path, task: Row) -> Row:
    """These are the same on any cluster, so the run is made on one thread."""
    analysis, batches = asmc_bridge.load(shared / task["file"], model=task["model"]), []

    def observe(batch: Batch) -> list:
        progresses = on_threads(batch)
        batches.append(
            {
                "stage": getattr(batch.task, "stage", "walk").rstrip("0123456789 "),
                "runs": len(progresses),
                "work": sum(progress.tally.work for progress in progresses),
                "task_bytes": len(cloudpickle.dumps(batch.task)),
                "state_bytes": max(len(pack(progress)) for progress in progresses),
            }
        )
        return progresses

    settings = asmc_bridge.Settings(seed=1, threads=1, tolerance=task["tolerance"])
    run_with(Registry(), analysis, settings, None, None, observe)
    return {"data_bytes": len(cloudpickle.dumps(analysis)), "batches": batches}


def print_speeds(rows: list[Row]) -> None:
    rows = sorted(rows, key=lambda row: row["workers"])
    table = [
        {
            "Workers": row["workers"],
            "Seconds": f"{row['seconds']:.1f}",
            "Speed": f"{rows[0]['seconds'] / row['seconds']:.2f}",
            "Dask tasks": row["requests"],
            "log Z": repr(row["log_z"]),
        }
        for row in rows
    ]
    common.print_table(table, f"One thread each, beside the scheduler. {common.machine()}")


def print_messages(row: Row) -> None:
    work = sum(batch["work"] for batch in row["batches"])
    table = [
        {
            "Stage": stage,
            "Batches": len(batches),
            "Runs in each": max(batch["runs"] for batch in batches),
            "Share of work": f"{sum(batch['work'] for batch in batches) / work:.0%}",
            "Task, kB": f"{max(batch['task_bytes'] for batch in batches) / 1e3:.0f}",
            "State, kB": f"{max(batch['state_bytes'] for batch in batches) / 1e3:.0f}",
        }
        for (stage,), batches in common.group(row["batches"], "stage").items()
    ]
    common.print_table(table, f"The largest of each. The data: {row['data_bytes'] / 1e3:.0f} kB.")


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--file", default="benchmarks/DS1.nex", help="in the data folder")
    parser.add_argument("--model", default="GTR+G")
    parser.add_argument("--tolerance", type=float, default=0.1)
    parser.add_argument("--workers", type=int, nargs="*", default=[1, 2])
    args = parser.parse_args()
    common.require_data(args.shared, args.file)
    speeds, messages = common.Log("cluster", args), common.Log("cluster_messages", args)

    run = {"file": args.file, "model": args.model, "tolerance": args.tolerance}
    messages.fill([run], partial(count_messages, args.shared))
    speeds.fill([run | {"workers": n} for n in args.workers], partial(time_run, args.shared))

    print_speeds(speeds.select(**run))
    for row in messages.select(**run):
        print_messages(row)
    speeds.report_failures(*run, "workers")
    messages.report_failures(*run)


if __name__ == "__main__":
    main()
