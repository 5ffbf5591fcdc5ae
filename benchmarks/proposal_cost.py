"""The CPU time of a proposal on DS1, on one thread, beside that of a MrBayes generation."""

import inspect
import time
from functools import partial
from pathlib import Path
from statistics import median

import asmc_bridge
from asmc_moves import topology
from benchmarks import common, mrbayes
from benchmarks.common import Row

_EVALUATORS = [("native", "single"), ("native", "double"), ("beagle", "double")]
_BUILT_IN, _COPY = "near_spr", "copied_spr"


def measure(file: Path, plugin: Path, task: Row) -> Row:
    """All the CPU time of a run from the prior, over its proposals."""
    plugins: list[Path] = []
    weights: dict[str, float] = {}
    if "move" in task:
        # With only branch_walk beside it, either move has the same place in the cycle, so the
        # two runs draw the same random numbers and do the same work.
        plugins = [plugin] * (task["move"] == _COPY)
        weights = dict.fromkeys(["branch_scale", "tree_scale", "near_nni", "far_spr"], 0.0)
        weights |= {_BUILT_IN: 0.0, "branch_walk": 0.25} | {task["move"]: 2.0}
    analysis = asmc_bridge.load(
        file,
        model=task.get("model"),
        moves=task.get("moves"),
        move_weights=weights,
        plugins=plugins,
    )
    run = partial(
        asmc_bridge.run,
        analysis,
        plugins=plugins,
        reference="prior",
        seed=1,
        threads=1,
        likelihood=task.get("likelihood", "native"),
        precision=task.get("precision", "auto"),
    )
    run(particles=2, beta=0.1, sweeps=10)  # loads the compiled code
    started = time.process_time()
    result = run(particles=task["particles"], beta=task["beta"])
    cpu_seconds = time.process_time() - started
    return {
        "proposals": result.proposals,
        "cpu_seconds": cpu_seconds,
        "microseconds": 1e6 * cpu_seconds / result.proposals,
        "log_z": result.log_marginal_likelihood,
    }


def report_move_sets(rows: list[Row], baseline: list[Row]) -> None:
    if not baseline:
        return
    generation = baseline[-1]["microseconds"]
    steps = [(f"MrBayes generation ({baseline[-1]['generations']:,}, one chain)", generation)]
    steps += [(f"Proposal, `--moves {row['moves']}`", row["microseconds"]) for row in rows]
    table = [
        {"DS1, JC69": name, "CPU µs": f"{cost:.2f}", "Generations": f"{cost / generation:.3f}"}
        for name, cost in steps
    ]
    common.print_table(table, "A proposal's cost is a whole run from the prior over its proposals.")


def report_evaluators(rows: list[Row]) -> None:
    table = [
        {"Model": model}
        | {f"{r['likelihood']}, {r['precision']}": f"{r['microseconds']:.2f}" for r in runs}
        for (model,), runs in common.group(rows, "model").items()
    ]
    common.print_table(table, "CPU µs for each proposal on DS1, with the default moves.")


def report_copy(rows: list[Row]) -> None:
    costs = {
        move: [row["microseconds"] for row in runs]
        for (move,), runs in common.group(rows, "move").items()
    }
    table = [
        {
            f"`{_BUILT_IN}`": "built in" if move == _BUILT_IN else "its source, as a plugin file",
            "Repeats": len(times),
            "Least CPU µs": f"{min(times):.2f}",
            "Median": f"{median(times):.2f}",
            "Least, over the built-in's": f"{min(times) / min(costs.get(_BUILT_IN, times)):.3f}",
        }
        for move, times in costs.items()
    ]
    same = "the same" if len({row["log_z"] for row in rows}) == 1 else "not the same"
    note = f"The move makes 8 in 9 proposals. Repeats are interleaved; log Z was {same} in all."
    common.print_table(table, f"{note} {common.machine()}")


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--generations", type=int, default=100_000, help="of MrBayes")
    parser.add_argument("--repeats", type=int, default=5, help="of the copied and built-in move")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the particles")
    args = parser.parse_args()
    common.require_data(args.shared, "benchmarks/DS1.nex")
    log, file = common.Log("proposal_cost", args), args.shared / "benchmarks/DS1.nex"

    # At a lasting path, because compiled code is cached by file.
    plugin = args.rows / "copied_moves.py"
    source = inspect.getsource(topology)
    plugin.write_text(source.replace("near_", "copied_").replace("far_", "copied_far_"))

    def task(part: str, particles: int, beta: float, **fields: object) -> Row:
        scaled = max(2, round(particles * args.scale))
        return {"part": part, "scale": args.scale, **fields, "particles": scaled, "beta": beta}

    baseline = {"part": "mrbayes", "generations": args.generations}
    log.fill([baseline], lambda _: mrbayes.time_generations(file, args.generations))
    tasks = [task("moves", 100, 1.0, moves="auto"), task("moves", 30, 1.0, moves="mrbayes")]
    tasks += [
        task("evaluator", particles, beta, model=model, likelihood=name, precision=precision)
        for model, particles, beta in [("JC69", 20, 0.5), ("GTR+I+G", 6, 0.5)]
        for name, precision in _EVALUATORS
    ]
    tasks += [
        task("copy", 40, 0.5, move=move, repeat=repeat)
        for repeat in range(args.repeats)
        for move in (_BUILT_IN, _COPY)
    ]
    log.fill(tasks, partial(measure, file, plugin))

    report_move_sets(log.select(part="moves", scale=args.scale), log.select(**baseline))
    report_evaluators(log.select(part="evaluator", scale=args.scale))
    report_copy(log.select(part="copy", scale=args.scale))
    log.report_failures("part", "moves", "model", "likelihood", "precision", "move")


if __name__ == "__main__":
    main()
