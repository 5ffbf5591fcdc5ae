"""Two Dask workers against one, and the tasks and messages that a default run makes."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import cloudpickle
import dask
from distributed import Client, LocalCluster

import asmc_bridge
from asmc_bridge.execution.cluster import Cluster
from asmc_bridge.execution.packing import pack
from asmc_bridge.execution.runner import Batch
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.inference import run_with
from benchmarks import common
from benchmarks.common import Row

RUN = {"file": "benchmarks/DS1.nex", "model": "GTR+G", "tolerance": 0.1}


def two_against_one(shared: Path, run: Row = RUN) -> float:
    """How many times as fast a default run is on two workers as on one."""
    one, two = (time_run(shared, run | {"workers": workers}) for workers in (1, 2))
    return one["seconds"] / two["seconds"]


def time_run(shared: Path, task: Row) -> Row:
    """Starting the workers and loading their compiled code are left out."""
    analysis = asmc_bridge.load(shared / task["file"], model=task["model"])
    settings = asmc_bridge.Settings(seed=1, threads=1, tolerance=task["tolerance"])
    batches = []

    def observe(batch: Batch) -> list:
        started = time.perf_counter()
        progresses = executor(batch)
        batches.append((batch.task, progresses, time.perf_counter() - started))
        return progresses

    with _client(task["workers"]) as client:
        asmc_bridge.run(analysis, client=client, seed=1, threads=1, budget=20_000)
        before, started = _requests(client), time.perf_counter()
        with closing(Cluster(client, ())) as executor:
            result = run_with(Registry(), analysis, settings, None, None, observe)
        seconds, requests = time.perf_counter() - started, _requests(client) - before
    return {
        "seconds": seconds,
        "requests": requests,
        "log_z": result.log_marginal_likelihood,
        "data_bytes": len(cloudpickle.dumps(analysis)),
        "batches": [_describe(*batch) for batch in batches],
    }


@contextmanager
def _client(workers: int) -> Iterator[Client]:
    """With no dashboard, nor the profiler that feeds it."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(n_workers=workers, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def _requests(client: Client) -> int:
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def _describe(task: object, progresses: list, seconds: float) -> Row:
    return {
        "task": type(task).__name__,
        "runs": len(progresses),
        "seconds": seconds,
        "task_bytes": len(cloudpickle.dumps(task)),
        "state_bytes": max(len(pack(progress)) for progress in progresses),
    }


def print_speeds(rows: list[Row]) -> None:
    table = [
        {
            "Workers": row["workers"],
            "Seconds": f"{row['seconds']:.1f}",
            "On the client alone": f"{row['seconds'] - _seconds(row['batches']):.1f}",
            "Speed": f"{rows[0]['seconds'] / row['seconds']:.2f}",
            "Dask tasks": row["requests"],
            "log Z": repr(row["log_z"]),
        }
        for row in rows
    ]
    common.print_table(table, f"One thread each, beside the scheduler. {common.machine()}")


def print_messages(rows: list[Row]) -> None:
    """Only the seconds depend on the number of workers."""
    by_task = [common.group(row["batches"], "task") for row in rows]
    table = [
        {
            "Task": key[0],
            "Batches": len(batches),
            "Runs in each": ", ".join(str(batch["runs"]) for batch in batches),
            "Seconds, by workers": ", ".join(f"{_seconds(each[key]):.1f}" for each in by_task),
            "Task, kB": f"{max(batch['task_bytes'] for batch in batches) / 1e3:.0f}",
            "State, kB": f"{max(batch['state_bytes'] for batch in batches) / 1e3:.0f}",
        }
        for key, batches in by_task[0].items()
    ]
    data = rows[0]["data_bytes"] / 1e3
    common.print_table(table, f"The largest task and state of each. The data: {data:.0f} kB.")


def _seconds(batches: list[Row]) -> float:
    return sum(batch["seconds"] for batch in batches)


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--file", default=RUN["file"], help="in the data folder")
    parser.add_argument("--model", default=RUN["model"])
    parser.add_argument("--tolerance", type=float, default=RUN["tolerance"])
    parser.add_argument("--workers", type=int, nargs="*", default=[1, 2])
    args = parser.parse_args()
    common.require_data(args.shared, args.file)
    log, run = common.Log("cluster_runs", args), {name: getattr(args, name) for name in RUN}

    log.fill([run | {"workers": n} for n in args.workers], partial(time_run, args.shared))

    rows = sorted(log.select(**run), key=lambda row: row["workers"])
    print_speeds(rows)
    if rows:
        print_messages(rows)
    log.report_failures(*run, "workers")


if __name__ == "__main__":
    main()
