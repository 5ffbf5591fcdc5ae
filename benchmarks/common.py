"""What the benchmarks share: options, a resumable log of rows, timed commands and tables."""

import argparse
import csv
import json
import math
import os
import platform
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

Row = dict[str, Any]

ROOT = Path(__file__).resolve().parents[1]
FORMAT_VERSION = 1
Z95 = 1.96

_WARNING_KINDS = {
    "too uneven": "uneven islands",
    "One particle holds": "one heavy particle",
    "Never moved": "never moved",
    "gave NaN": "invalid likelihood",
    "bounds on log Z are far": "bounds far apart",
    "chains disagree": "chains disagree",
    "tolerance was not reached": "tolerance not reached",
    "too little time": "too little time",
    "too small": "too small",
    "too short to mix": "short chains",
    "not converged": "not converged",
    "forests collapsed": "forests collapsed",
    "for a budget of": "budget missed",
}


def make_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the options that every benchmark has."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--shared", type=_absolute, default=ROOT.parent / "shared", help="the data folder")
    add("--rows", type=_absolute, default=ROOT / "benchmarks/out", help="the folder for raw rows")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--fresh", action="store_true", help="drop the saved rows instead of resuming")
    mode("--table", action="store_true", help="measure nothing; tabulate the saved rows")
    return parser


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time-limit", help="for each run: seconds, or 5m")
    parser.add_argument("--threads", type=int, default=1, help="for each run")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")


def run_options(args: argparse.Namespace) -> Row:
    return {"time_limit": args.time_limit, "threads": args.threads, "jobs": args.jobs}


def require_data(shared: Path, *names: str) -> None:
    """End the benchmark, before it measures anything, unless the data folder has these files."""
    if missing := [name for name in dict.fromkeys(names) if not (shared / name).exists()]:
        sys.exit(
            f"This benchmark needs data that are not in {shared}: {', '.join(missing)}.\n"
            'See "Getting the data" in docs/benchmarks.md, and name their folder with --shared.'
        )


def _absolute(text: str) -> Path:
    return Path(text).resolve()


class Log:
    """Rows in a file of JSON lines. A row is a task and what was measured on it."""

    def __init__(self, name: str, args: argparse.Namespace, keep: bool = False) -> None:
        args.rows.mkdir(parents=True, exist_ok=True)
        self._path: Path = args.rows / f"{name}.jsonl"
        self._read_only: bool = args.table
        if args.fresh and not keep:
            self._path.unlink(missing_ok=True)
        lines = self._path.read_text().splitlines() if self._path.exists() else []
        saved = (json.loads(line) for line in lines)
        self.rows: list[Row] = [row for row in saved if row["format_version"] == FORMAT_VERSION]

    def select(self, **fields: object) -> list[Row]:
        """The rows with these values, oldest first, without those that failed."""
        return [row for row in self.rows if "failure" not in row and fields.items() <= row.items()]

    def pending(self, tasks: Iterable[Row]) -> list[Row]:
        return [] if self._read_only else [task for task in tasks if not self.select(**task)]

    def fill(
        self,
        tasks: Iterable[Row],
        measure: Callable[[Row], Row],
        jobs: int = 1,
        executor: Callable[[int], Executor] = ThreadPoolExecutor,
    ) -> None:
        """Measure each task that has no row. A failure is saved, and tried again next time."""
        pool = executor(jobs)
        try:
            futures = {pool.submit(measure, task): task for task in self.pending(tasks)}
            for future in as_completed(futures):
                error = future.exception()
                found = (
                    {"failure": f"{type(error).__name__}: {error}"} if error else future.result()
                )
                self._add(futures[future] | found)
        finally:
            pool.shutdown(cancel_futures=True)

    def failures(self, *identity: str) -> list[Row]:
        """The tasks, told apart by these fields, whose latest attempt failed."""
        return [rows[-1] for rows in group(self.rows, *identity).values() if "failure" in rows[-1]]

    def report_failures(self, *identity: str) -> None:
        for row in self.failures(*identity):
            print(f"\nFailed, so not counted: {_describe(row)}")

    def _add(self, row: Row) -> None:
        print(_describe(row), flush=True)
        self.rows.append({"format_version": FORMAT_VERSION, **row})
        with self._path.open("a") as file:
            file.write(json.dumps(self.rows[-1]) + "\n")


def _describe(row: Row) -> str:
    shown = row | ({"warnings": warning_kinds([row])} if "warnings" in row else {})
    return "  ".join(
        f"{key}={round(value, 3) if isinstance(value, float) else value}"
        for key, value in shown.items()
        if key != "format_version" and not isinstance(value, list | dict | None)
    )


@dataclass(frozen=True)
class Finished:
    """A command that succeeded, and each line that it printed, with the seconds until then."""

    seconds: float
    cpu_seconds: float
    peak_mb: float
    lines: list[tuple[float, str]]

    @property
    def output(self) -> str:
        return "".join(line for _, line in self.lines)


def timed(command: Sequence[object], folder: Path, stop_at: str | None = None) -> Finished:
    """Run a command in a folder. Its CPU time is its own, whatever else runs at once.

    Args:
        stop_at: It is told to stop at the first line that starts with this.
    """
    started, lines, stopped = time.perf_counter(), [], False
    with subprocess.Popen(
        [str(word) for word in command],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    ) as process:
        assert process.stdout is not None
        for line in process.stdout:
            lines.append((time.perf_counter() - started, line))
            if stop_at and not stopped and (stopped := line.startswith(stop_at)):
                os.kill(process.pid, signal.SIGTERM)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    cpu_seconds, peak_mb = usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss / 1e6
    finished = Finished(time.perf_counter() - started, cpu_seconds, peak_mb, lines)
    if process.returncode and not stopped:
        raise RuntimeError(f"exit {process.returncode}: {' '.join(finished.output.split())[-400:]}")
    return finished


def asmc(folder: Path, *words: object, stop_at: str | None = None) -> Finished:
    return timed([sys.executable, "-m", "asmc_bridge", *words], folder, stop_at)


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="asmc-benchmark-") as folder:
        yield Path(folder)


def asmc_run(file: Path, out: Path, folder: Path | None = None, **flags: object) -> Finished:
    """The real command, start-up included. A flag that is `None` is left out."""
    words = [f"--{k.replace('_', '-')}={value}" for k, value in flags.items() if value is not None]
    return asmc(folder or file.parent, "run", file, "--out", out, *words)


def warm_up(file: Path) -> None:
    """A short run that fills the cache of compiled code, so that no row pays for compiling."""
    with scratch() as out:
        asmc_run(file, out, seed=0, threads=1, tolerance=1)


def read_result(out: Path) -> Row:
    """The headline of a result folder. A missing error is NaN, so that it covers nothing."""
    record = json.loads((out / "result.json").read_text())
    error = record["standard_error"]
    return {
        "log_z": record["log_marginal_likelihood"],
        "error": math.nan if error is None else error,
        **{key: record[key] for key in ("taxa", "sites", "proposals", "warnings", "precision")},
        "run_seconds": record["seconds"],
        "bounds": record["bounds"],
    }


def run_row(file: Path, out: Path, **flags: object) -> Row:
    """Run a file that holds one analysis, and give its headline and times."""
    finished = asmc_run(file, out, None, **flags)
    costs = {key: getattr(finished, key) for key in ("seconds", "cpu_seconds", "peak_mb")}
    return read_result(out) | costs | {"forecasts": _forecasts(finished)}


def _forecasts(finished: Finished) -> list[tuple[float, float]]:
    """For each line of progress that gives a time left: that, and the seconds that were left."""
    units, found = {"h": 3600, "min": 60, "s": 1}, []
    for seconds, line in finished.lines:
        if stated := re.search(r"%, about (.+) left$", line):
            parts = re.findall(r"([\d.]+) (\w+)", stated[1])
            found.append((sum(float(n) * units[u] for n, u in parts), finished.seconds - seconds))
    return found


def read_tsv(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def read_references(folder: Path) -> dict[str, tuple[float, float]]:
    """log Z and its error, by analysis."""
    rows = read_tsv(folder / "references.tsv")
    return {row["analysis"]: (float(row["log_z"]), float(row["error"])) for row in rows}


def read_splits(path: Path) -> dict[str, float]:
    return {row["split"]: float(row["probability"]) for row in read_tsv(path)}


def largest_split_difference(first: dict[str, float], second: dict[str, float]) -> float:
    return max(abs(first.get(split, 0) - second.get(split, 0)) for split in first | second)


def rms(values: Sequence[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def agreement(rows: Sequence[Row]) -> str:
    """Whether runs' log Z differ as their errors say. A small p means that they differ by more."""
    from scipy.stats import chi2

    if len(rows) < 2:
        return ""
    precisions = [row["error"] ** -2 for row in rows]
    mean = fmean([row["log_z"] for row in rows], precisions)
    statistic = sum(((row["log_z"] - mean) / row["error"]) ** 2 for row in rows)
    return f"χ² = {statistic:.1f}, p = {chi2.sf(statistic, len(rows) - 1):.2g}"


def share(hits: Sequence[bool]) -> str:
    return f"{sum(hits)}/{len(hits)} ({sum(hits) / len(hits):.0%})" if hits else ""


def group(rows: Iterable[Row], *fields: str) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(field) for field in fields), []).append(row)
    return groups


def warning_kinds(rows: Sequence[Row]) -> str:
    """Each kind of warning, with the number of runs that gave it if there are several."""
    per_run = [{_warning_kind(text) for text in row["warnings"]} for row in rows]
    counts = {kind: sum(kind in run for run in per_run) for kind in sorted(set().union(*per_run))}
    return ", ".join(f"{k} ({n})" if len(rows) > 1 else k for k, n in counts.items()) or "none"


def _warning_kind(text: str) -> str:
    """The run's own warnings are all listed, so any other comes from the reader."""
    known = (kind for phrase, kind in _WARNING_KINDS.items() if phrase in text)
    return next(known, "about the input")


def format_table(rows: Sequence[Row]) -> str:
    """A Markdown table whose header is the first row's keys."""
    header = list(rows[0])
    lines = [header, ["---"] * len(header), *([r.get(k, "") for k in header] for r in rows)]
    cells = ([str(cell).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def print_table(rows: Sequence[Row], note: str) -> None:
    print(f"\n{format_table(rows)}\n\n{note}" if rows else "\nNo rows yet.", flush=True)


def machine() -> str:
    description = Path("/proc/cpuinfo")
    found = description.exists() and re.search(r"model name\s*: (.+)", description.read_text())
    processor = found[1] if found else platform.machine()
    return f"Measured on {processor}, {os.cpu_count()} cores, Python {platform.python_version()}."
