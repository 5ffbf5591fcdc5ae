"""Runs killed with SIGKILL at random moments: does each resume to the uninterrupted result?

A second part measures what checkpoints cost, by `--pairs` default runs of `--file` with them and
without. `--pairs 0` leaves that part out, and `--kills 0` the first. A part is tabulated if it has
rows; for the second, those of the same `--file`.
"""

import hashlib
import json
import random
import signal
import statistics
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

from asmc_bridge.execution.checkpoint import Checkpoint
from benchmarks import common
from benchmarks.common import Row

ASMC = [sys.executable, "-m", "asmc_bridge"]
DNA, MIXED = (common.ROOT / "fixtures" / name for name in ("example.fasta", "nexus/mixed.nex"))
#: Each is sized to sample for about four seconds. `MIXED` has DNA, protein, restriction sites
#: and morphology in four partitions.
CASES = {
    "asmc, GTR+I+G": (DNA, "--model GTR+I+G --tolerance 0.12"),
    "asmc, relaxed clock": (DNA, "--model HKY --clock birthdeath --clock-rates igr --budget 6e5"),
    "asmc from the prior, mixed": (MIXED, "--reference prior --islands 2 --budget 1e5"),
    "dasmc, strict clock": (DNA, "--model K2P --clock uniform --method dasmc --budget 1e6"),
    "dsmc, mixed": (MIXED, "--method dsmc --budget 1e5"),
    "subsampling, HKY": (DNA, "--model HKY --method subsampling --budget 1e6"),
    "ss, HKY+G": (DNA, "--model HKY+G --method ss --budget 1e6"),
    "lis, JC69": (DNA, "--model JC69 --method lis --budget 15e5"),
    "mcmc, mixed": (MIXED, "--method mcmc --budget 1e5"),
    "csmc, JC69": (DNA, "--model JC69 --method csmc --budget 8e5"),
}


def command(case: str) -> list[str]:
    file, flags = CASES[case]
    return [*ASMC, "run", str(file), *flags.split(), "--seed=1", "--threads=1", "--out=out"]


def fingerprint(out: Path) -> tuple[str, float]:
    """A checksum of the files but for the run's time, which the report shows too; and that time."""
    record = json.loads((out / "result.json").read_text())
    seconds = record.pop("seconds")
    checksum = hashlib.sha256(json.dumps(record).encode())
    for name in sorted(set(record["files"]) - {"result.json", "report.html"}):
        checksum.update((out / name).read_bytes())
    return checksum.hexdigest(), seconds


@cache
def uninterrupted(case: str) -> tuple[str, float]:
    with common.scratch() as folder:
        common.timed([*command(case), "--no-checkpoint"], folder)
        return fingerprint(folder / "out")


def kill(case: str, folder: Path, seconds: float) -> bool:
    """Kill a run this long after it has stored its job. False if it had ended by then."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command(case), cwd=folder, **quiet) as process:
        while process.poll() is None and not (folder / "out/checkpoint/job.ckpt").exists():
            time.sleep(0.01)
        time.sleep(seconds)
        process.kill()
    return process.returncode == -signal.SIGKILL


def measure(task: Row) -> Row:
    expected, seconds = uninterrupted(task["case"])
    moments = random.Random(f"{task['case']} {task['kill']}")
    for _ in range(10):
        moment = moments.uniform(0, seconds)
        with common.scratch() as folder:
            if not kill(task["case"], folder, moment):
                continue
            with Checkpoint(folder / "out/checkpoint") as checkpoint:
                saved = checkpoint.seconds
            common.timed([*ASMC, "resume", "out"], folder)
            same = fingerprint(folder / "out")[0] == expected
        return {"seconds": seconds, "killed_at": moment, "saved": saved, "same": same}
    raise RuntimeError("the run always ended before it could be killed")


def measure_cost(task: Row) -> Row:
    flags = [] if task["checkpoint"] else ["--no-checkpoint"]
    with common.scratch() as folder:
        run = [*ASMC, "run", task["file"], "--seed=1", "--threads=1", *flags]
        return {"cpu_seconds": common.timed(run, folder).cpu_seconds}


def print_kills(rows: list[Row]) -> None:
    table = [
        {
            "Run": case,
            "Seconds": f"{kills[0]['seconds']:.1f}",
            "Killed at (saved up to)": ", ".join(
                f"{row['killed_at']:.1f} ({row['saved']:.1f})" for row in kills
            ),
            "Same files": common.share([row["same"] for row in kills]),
        }
        for (case,), kills in common.group(rows, "case").items()
    ]
    same = common.share([row["same"] for row in rows])
    common.print_table(table, f"Byte for byte the same, but for the time taken: {same}.")


def print_cost(rows: list[Row]) -> None:
    table = [
        {
            "Checkpoints": "on" if checkpoint else "off",
            "Median CPU seconds": f"{statistics.median(seconds):.2f}",
            "Range": f"{min(seconds):.2f} to {max(seconds):.2f}",
        }
        for (checkpoint,), runs in common.group(rows, "checkpoint").items()
        for seconds in [[row["cpu_seconds"] for row in runs]]
    ]
    common.print_table(table, f"A default run on one thread. {common.machine()}")


def main() -> int:
    parser = common.make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES, metavar="CASE")
    parser.add_argument("--kills", type=int, default=2, help="for each case")
    parser.add_argument("--pairs", type=int, default=3, help="runs with checkpoints and without")
    parser.add_argument(
        "--file", default=str(common.ROOT / "fixtures/example.nex"), help="for those"
    )
    args = parser.parse_args()
    kills, costs = common.Log("resume", args), common.Log("resume_cost", args)

    tasks = [{"case": case, "kill": kill} for case in args.only for kill in range(args.kills)]
    file = str(Path(args.file).resolve())
    pairs = [
        {"file": file, "pair": pair, "checkpoint": checkpoint}
        for pair in range(args.pairs)
        for checkpoint in (True, False)
    ]
    if kills.pending(tasks) or costs.pending(pairs):
        common.warm_up(DNA)
    kills.fill(tasks, measure)
    costs.fill(pairs, measure_cost)

    killed, timed = kills.select(), costs.select(file=file)
    if killed or not timed:  # with neither, it says that there are no rows
        print_kills(killed)
    if timed:
        print_cost(timed)
    kills.report_failures("case", "kill")
    costs.report_failures("pair", "checkpoint")
    return int(bool(kills.failures("case", "kill")) or not all(r["same"] for r in killed))


if __name__ == "__main__":
    sys.exit(main())
