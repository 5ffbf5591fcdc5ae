"""The time and standard error of a default run of each published MrBayes analysis."""

import math
from functools import partial
from pathlib import Path

from benchmarks import common
from benchmarks.common import Row


def measure(folder: Path, index: dict[str, Row], task: Row) -> Row:
    entry, home = index[task["name"]], folder / task["name"]
    flags = {key: task[key] for key in ("seed", "threads", "time_limit")}
    with common.scratch() as out:
        finished = common.asmc_run(home / entry["main_file"], out, home / entry["run_dir"], **flags)
        paths = sorted(out.rglob("result.json"))
        results = [common.read_result(path.parent) | {"label": path.parent.name} for path in paths]
    if len(results) == 1:
        results[0] |= {"label": "", "run_seconds": finished.seconds}
    return {
        "seconds": finished.seconds,
        "cpu_seconds": finished.cpu_seconds,
        "error": max(result["error"] for result in results),
        "warnings": [text for result in results for text in result["warnings"]],
        "results": results,
    }


def summarise(entry: Row, row: Row) -> list[Row]:
    """A line for each analysis in the file."""
    lines = []
    for result in row.get("results", [{}]):
        lines.append(
            {
                "Analysis": ": ".join(filter(None, [row["name"], result.get("label")])),
                "Taxa": result.get("taxa", entry["taxa"]),
                "Sites": result.get("sites", entry["sites"]),
                "Data": entry["datatype"],
                "Seconds": f"{result['run_seconds']:.0f}" if result else "",
                "log Z": f"{result['log_z']:.2f}" if result else "failed",
                "Standard error": f"{result['error']:.2f}" if result else "",
                "Warnings": common.warning_kinds([result]) if result else "",
                "Time limit": row["time_limit"] or "none",
                "Threads × jobs": f"{row['threads']} × {row['jobs']}",
            }
        )
    return lines


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--min-taxa", type=int, default=0)
    parser.add_argument("--max-taxa", type=int, default=math.inf)
    common.add_run_options(parser)
    args = parser.parse_args()
    needed = ("analyses/index.tsv", "primates/primates.nex", "primates/gtr-invgamma.nex")
    common.require_data(args.shared, *needed)
    folder = args.shared / "analyses"

    entries = [e for e in common.read_tsv(folder / "index.tsv") if e["expected"] == "runs"]
    entries.sort(key=lambda entry: (int(entry["taxa"]), int(entry["sites"])))
    index = {entry["name"]: entry for entry in entries}
    if unknown := set(args.only or []) - set(index):
        parser.error(f"no analysis {', '.join(sorted(unknown))}; there are {', '.join(index)}")

    log = common.Log("analyses", args)
    tasks = [
        {"name": name, "seed": 1, **common.run_options(args)}
        for name, entry in index.items()
        if name in (args.only or index) and args.min_taxa <= int(entry["taxa"]) <= args.max_taxa
    ]
    files = (f"analyses/{task['name']}/{index[task['name']]['main_file']}" for task in tasks)
    common.require_data(args.shared, *files)
    if log.pending(tasks):
        common.warm_up(args.shared / "primates/gtr-invgamma.nex")
    log.fill(tasks, partial(measure, folder, index), args.jobs)

    latest = {row["name"]: row for row in log.rows}
    common.print_table(
        [line for name in index if name in latest for line in summarise(index[name], latest[name])],
        f"The latest run of {len(latest)} of the {len(index)} files. Seconds are wall time, with "
        f"start-up unless the file holds several analyses. {common.machine()}",
    )
    log.report_failures("name")


if __name__ == "__main__":
    main()
