"""The speed targets, as ratios beside their peers. It shares rows with accuracy and hard_cases."""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from operator import itemgetter
from statistics import fmean, geometric_mean, median_low

from benchmarks import accuracy, cluster, common, hard_cases, mrbayes, proposal_cost
from benchmarks.common import Log, Row
from benchmarks.speed import kernel, mrbayes_errors, overheads

_RICH = ("DS1", "DS4", "by-position")
_SPLITS_WITHIN, _SPLITS_FACTOR = 0.03, 10
_GENERATIONS, _TURNS = 200_000, 3
#: The data that a part needs besides those of `accuracy`.
_NEEDS = {
    "against_stepping_stone_on_rich_models": hard_cases.files_of(_RICH),
    "splits": ["benchmarks/DS1.splits.tsv", "benchmarks/DS4.splits.tsv"],
    "rich_runs": hard_cases.files_of(_RICH[:2]),
}

#: By file and model: our runs, the true log Z, and our errors.
Cases = dict[tuple[str, str | None], tuple[list[Row], float, list[float]]]


def _line(what: str, target: str, measured: str, met: bool) -> Row:
    return {"What": what, "Target": target, "Measured": measured, "Met": "yes" if met else "no"}


def _least(rows: list[Row], key: str) -> float:
    return float(min(row[key] for row in rows))


class Targets:
    """Each public method measures what it lacks, and gives lines of the table."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.args, self.log = args, Log("speed", args)
        log, self.generation_seconds = accuracy.collect(args)
        self.runs = {
            name: rows for (name,), rows in common.group(log.select(tolerance=None), "data").items()
        }
        self.details: list[Row] = []

    def default_runs(self) -> Iterator[Row]:
        generations = {
            name: fmean(row["seconds"] for row in rows) / self.generation_seconds[name]
            for name, rows in sorted(self.runs.items())
        }
        shown = ", ".join(f"{name} {count / 1000:.0f}k" for name, count in generations.items())
        met = max(generations.values()) <= _GENERATIONS
        yield _line("Mean default run, in MrBayes generations", f"≤ {_GENERATIONS:,}", shown, met)
        error = common.rms([row["miss"] for rows in self.runs.values() for row in rows])
        yield _line("Its RMS error over DS1 to DS8", "≤ 0.07", f"{error:.3f}", error <= 0.07)

    def rich_runs(self) -> Iterator[Row]:
        log, shared = hard_cases.collect(self.args, _RICH[:2], self.args.seeds), self.args.shared
        for name in _RICH[:2]:
            file, model = hard_cases.REAL[name]
            task = {"part": "generation", "file": file, "model": model}
            self.log.fill(
                [task], lambda t: mrbayes.time_generations(shared / t["file"], 50_000, t["model"])
            )
            rows = log.select(case=name, **common.run_options(self.args))
            seconds = fmean(row["seconds"] for row in rows)
            count = 1e6 * seconds / self.log.select(**task)[-1]["microseconds"]
            shown = f"{count / 1000:.0f}k ({seconds:.0f} s)"
            yield _line(
                f"{name} under {model}, likewise",
                f"≤ {_GENERATIONS:,}",
                shown,
                count <= _GENERATIONS,
            )

    def against_stepping_stone(self) -> Iterator[Row]:
        references = common.read_references(self.args.shared / "benchmarks")
        cases = {
            (f"benchmarks/{name}.nex", None): (rows, references[name][0], [r["miss"] for r in rows])
            for name, rows in sorted(self.runs.items())
        }
        gain = geometric_mean(self._gains(cases))
        what = "Squared error × time of MrBayes `ss` over ours"
        yield _line(f"{what}, DS1 to DS8", "≥ 2,000", f"{gain:,.0f}", gain >= 2000)

    def against_stepping_stone_on_rich_models(self) -> Iterator[Row]:
        """These have no reference, so our seeds' mean is one, and our errors are those reported."""
        log, cases = hard_cases.collect(self.args, _RICH, self.args.seeds), {}
        for name in _RICH:
            rows = log.select(case=name, **common.run_options(self.args))
            mean = fmean(row["log_z"] for row in rows)
            cases[hard_cases.REAL[name]] = rows, mean, [row["error"] for row in rows]
        gains = self._gains(cases)
        shown = ", ".join(f"{name} {gain:,.0f}" for name, gain in zip(_RICH, gains, strict=True))
        yield _line("The same under GTR+I+G, and partitioned", "≥ 100", shown, min(gains) >= 100)

    def splits(self) -> Iterator[Row]:
        """MrBayes gets over ten times our time. If that is too little, the ratio is a bound."""
        ours, tasks = {}, []
        for name in ("DS1", "DS4"):
            good = sum(row["split_error"] <= _SPLITS_WITHIN for row in self.runs[name])
            ours[name] = sum(row["seconds"] for row in self.runs[name]) / good
            generations = 1.2 * _SPLITS_FACTOR * ours[name] / (8 * self.generation_seconds[name])
            tasks += [
                {"data": name, "generations": 10_000 * math.ceil(generations / 10_000), "seed": n}
                for n in range(1, self.args.mrbayes_seeds + 1)
            ]
        self.log.fill(tasks, partial(mrbayes_errors.splits, self.args.shared), self.args.jobs)
        for name, seconds in ours.items():
            rows = [self.log.select(**task)[-1] for task in tasks if task["data"] == name]
            theirs = sorted(mrbayes_errors.seconds_to_settle(row, _SPLITS_WITHIN) for row in rows)
            longest = min(row["cpu_seconds"] for row in rows)
            shown = ", ".join(f"{s:.0f}" if s < math.inf else f"over {longest:.0f}" for s in theirs)
            middle = median_low(theirs)
            factor = (middle if middle < math.inf else longest) / seconds
            yield _line(
                f"Every split of {name} within {_SPLITS_WITHIN}, against 2 × 4 chains",
                f"≥ {_SPLITS_FACTOR} times sooner",
                f"{'over ' * (middle == math.inf)}{factor:.1f} ({seconds:.0f} s; MrBayes {shown})",
                factor >= _SPLITS_FACTOR,
            )

    def proposals(self) -> Iterator[Row]:
        file = self.args.shared / "benchmarks/DS1.nex"
        propose = partial(proposal_cost.measure, file, self.args.rows)
        task = {"part": "proposal", "beta": 1.0}

        def generate(task: Row) -> Row:
            return mrbayes.time_generations(file, 100_000, task["model"])

        for model, particles in [(None, 30), ("GTR+G", 6)]:
            ours, theirs = self._in_turns(
                (propose, task | {"model": model, "moves": "mrbayes", "particles": particles}),
                (generate, {"part": "generation", "model": model}),
            )
            one, other = _least(ours, "microseconds"), _least(theirs, "microseconds")
            what = f"A generation over a proposal of `--moves mrbayes`, {model or 'JC69'}"
            shown = f"{other / one:.1f} ({other:.0f} and {one:.0f} µs)"
            yield _line(what, "≥ 3", shown, other >= 3 * one)

    def whole_tree(self) -> Iterator[Row]:
        for states, model in kernel.MODELS.items():
            (rows,) = self._in_turns((kernel.measure, {"part": "kernel", "states": states}))
            best, seconds = min(rows, key=itemgetter("beagle_seconds")), _least(rows, "seconds")
            ratio = best["beagle_seconds"] / seconds
            shown = f"{ratio:.1f} (its best is {best['beagle_path']})"
            yield _line(f"BEAGLE's best over our whole tree, {model}", "≥ 2", shown, ratio >= 2)
            share = _least(rows, "limit_seconds") / seconds
            yield _line("Our share of the arithmetic limit", "≥ 65%", f"{share:.0%}", share >= 0.65)

    def workers(self) -> Iterator[Row]:
        task = {"part": "workers"}
        self.log.fill([task], lambda _: {"gain": cluster.two_against_one(self.args.shared)})
        gain = self.log.select(**task)[-1]["gain"]
        yield _line("Two Dask workers against one", "≥ 1.8", f"{gain:.2f}", gain >= 1.8)

    def threads(self) -> Iterator[Row]:
        file = self.args.shared / "benchmarks/DS7.nex"
        (rows,) = self._in_turns((lambda _: overheads.threads(file), {"part": "threads"}))
        gain = _least(rows, "one") / _least(rows, "two")
        yield _line("Two threads against one, DS7", "≥ 1.8", f"{gain:.2f}", gain >= 1.8)

    def start_up(self) -> Iterator[Row]:
        self.log.fill([{"part": "start-up"}], lambda _: overheads.start_up())
        row = self.log.select(part="start-up")[-1]
        for key, what, most in [
            ("help", "`asmc --help`", 0.3),
            ("start", "The smallest run, with all its output", 2),
            ("first", "The first run after installing, to a result", 20),
        ]:
            yield _line(what, f"≤ {most} s", f"{row[key]:.2f} s", row[key] <= most)

    def _gains(self, cases: Cases) -> list[float]:
        task, seeds = {"generations": 1_000_000}, range(1, self.args.mrbayes_seeds + 1)
        tasks = [task | {"file": f, "model": m, "seed": n} for f, m in cases for n in seeds]
        self.log.fill(
            tasks, partial(mrbayes_errors.stepping_stone, self.args.shared), self.args.jobs
        )
        gains = []
        for (file, model), (rows, truth, errors) in cases.items():
            theirs = self.log.select(**task, file=file, model=model)
            error, seconds = common.rms(errors), fmean(row["seconds"] for row in rows)
            their_error = common.rms([row["log_z"] - truth for row in theirs])
            their_seconds = fmean(row["cpu_seconds"] for row in theirs)
            gains.append((their_error / error) ** 2 * their_seconds / seconds)
            self.details.append(
                {
                    "Analysis": ", ".join(filter(None, [file.split("/")[1][:-4], model])),
                    "Our error": f"{error:.3f}",
                    "Seconds": f"{seconds:.0f}",
                    "MrBayes's error": f"{their_error:.2f}",
                    "Its seconds": f"{their_seconds:.0f}",
                    "Squared error × time, ratio": f"{gains[-1]:,.0f}",
                }
            )
        return gains

    def _in_turns(self, *sides: tuple[Callable[[Row], Row], Row]) -> list[list[Row]]:
        """Each side's rows. They take turns, because a shared host's speed drifts."""
        for turn, (measure, task) in product(range(_TURNS), sides):
            self.log.fill([task | {"turn": turn}], measure)
        return [[self.log.select(**task, turn=n)[-1] for n in range(_TURNS)] for _, task in sides]


PARTS = [name for name in vars(Targets) if not name.startswith("_")]
_USUAL = ["default_runs", "rich_runs", "splits", "whole_tree", "workers", "start_up"]


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=_USUAL)
    parser.add_argument("--seeds", type=int, default=10, help="of ours")
    parser.add_argument("--mrbayes-seeds", type=int, default=2)
    parser.add_argument("--jobs", type=int, default=1, help="long runs at once")
    parser.set_defaults(only=accuracy.DATA_SETS, generations=100_000, tolerance=None)
    parser.set_defaults(threads=1, time_limit=None)
    args = parser.parse_args()

    common.require_data(args.shared, *(name for p in args.parts for name in _NEEDS.get(p, ())))
    targets = Targets(args)
    lines = [line for part in args.parts for line in getattr(targets, part)()]
    common.print_table(lines, common.machine())
    if targets.details:
        note = f"MrBayes: {args.mrbayes_seeds} seed(s) of 1,000,000 generations in one chain."
        common.print_table(targets.details, note)


if __name__ == "__main__":
    main()
