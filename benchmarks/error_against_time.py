"""The error of log Z against time, beside MrBayes's stepping stone. It draws the manual's plot."""

from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks import common
from benchmarks.common import Row
from benchmarks.speed import mrbayes_errors

#: By title: the file, the folder and name of its reference, and our time limits in seconds.
_CASES = {
    "DS1: 27 taxa": ("benchmarks/DS1.nex", "benchmarks", "DS1", (0.5, 2, 8)),
    "COI: 185 taxa, 3 subsets": (
        "analyses/coi-partitionfinder/COI_Ali_comandos.nexus",
        "large-trees",
        "coi-partitionfinder",
        (5, 15, 45),
    ),
}
_GENERATIONS = 100_000, 300_000, 1_000_000
_OURS, _THEIRS = "asmc-bridge", "MrBayes, stepping stone"


def measure(shared: Path, task: Row) -> Row:
    if task["program"] == _THEIRS:
        return mrbayes_errors.stepping_stone(
            shared, task | {"model": None, "generations": task["size"]}
        )
    with common.scratch() as out:
        flags = {"seed": task["seed"], "threads": 1, "time_limit": task["size"]}
        return common.run_row(shared / task["file"], out, **flags)


def points(log: common.Log, shared: Path) -> list[Row]:
    """For each case, program and size: the mean time and the RMS error over the seeds."""
    found = []
    for title, (file, folder, name, _) in _CASES.items():
        truth, _ = common.read_references(shared / folder)[name]
        for (program, _), rows in sorted(
            common.group(log.select(file=file), "program", "size").items()
        ):
            seconds = fmean(row["cpu_seconds"] for row in rows)
            error = common.rms([row["log_z"] - truth for row in rows])
            found.append({"case": title, "program": program, "seconds": seconds, "error": error})
    return found


def draw(rows: list[Row], file: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    panels = dict(
        zip(_CASES, figure.subplots(1, len(_CASES), sharex=True, sharey=True), strict=True)
    )
    for (title, program), own in common.group(rows, "case", "program").items():
        style = {"color": "#1565c0" if program == _OURS else "#d95f02", "label": program}
        panels[title].loglog([r["seconds"] for r in own], [r["error"] for r in own], "o-", **style)
    for title, panel in panels.items():
        panel.set(title=title, xlabel="Seconds on one core")
        panel.grid(alpha=0.3)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    figure.axes[0].set_ylabel("Error of the log marginal likelihood")
    figure.axes[0].legend(frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "asmc"}):
        figure.savefig(file, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    parser.add_argument("--plot", type=Path, default=common.ROOT / "docs/error-against-time.svg")
    args = parser.parse_args()
    for file, folder, *_ in _CASES.values():
        common.require_data(args.shared, file, f"{folder}/references.tsv")
    log = common.Log("error_against_time", args)
    tasks = [
        {"file": file, "program": program, "size": size, "seed": seed + 1}
        for seed in range(args.seeds)
        for file, *_, limits in _CASES.values()
        for program, sizes in ((_OURS, limits), (_THEIRS, _GENERATIONS))
        for size in sizes
    ]
    if log.pending(tasks):
        common.warm_up(common.ROOT / "fixtures/example.nex")
    log.fill(tasks, partial(measure, args.shared), args.jobs)
    rows = points(log, args.shared)
    draw(rows, args.plot)
    shown = [
        row | {"seconds": f"{row['seconds']:.1f}", "error": f"{row['error']:.2f}"} for row in rows
    ]
    common.print_table(shown, common.machine())
    log.report_failures("file", "program", "size", "seed")


if __name__ == "__main__":
    main()
