"""The primates under a strict and a relaxed clock, against MrBayes.

log Z is set against MrBayes's stepping stone, and clades and the root's age against its MCMC.
The difference between the two log Z is also set against a bridge between those MCMC samples.
"""

import math
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np

import asmc_bridge
from asmc_bridge.summary.estimates import Weighting
from asmc_bridge.trees.tree import Tree
from benchmarks import clock_priors, common, mrbayes
from benchmarks.clock_bridge import Draws, log_bayes_factor
from benchmarks.clock_priors import Floats
from benchmarks.common import Row

STRICT, RELAXED = "strict-clock", "relaxed-clock"


def measure(folder: Path, task: Row) -> Row:
    strict = _mrbayes_draws(folder, STRICT, task["generations"] // 3)
    relaxed = _mrbayes_draws(folder, RELAXED, task["generations"])
    return {
        STRICT: _compare(strict),
        RELAXED: _compare(relaxed),
        "bridge": log_bayes_factor(strict, relaxed),
    }


def _mrbayes_draws(folder: Path, name: str, generations: int) -> Draws:
    file = folder / f"{name}.nex"
    analysis = asmc_bridge.load(file)
    return analysis, *clock_priors.mrbayes_sample(analysis, mrbayes.model_of(file), generations)


def _compare(draws: Draws) -> Row:
    analysis, trees, _ = draws
    result = asmc_bridge.run(analysis, seed=1, threads=1)
    sample, weighting = result.sample, Weighting.of(result.sample)
    assert sample.ages is not None
    root_age = weighting.estimate(sample.ages[weighting.particles, -1])
    ours = _clades(list(map(sample.tree, weighting.particles)), weighting.weights)
    theirs = _clades(trees, np.full(len(trees), 1 / len(trees)))
    return {
        "log_z": result.log_marginal_likelihood,
        "error": result.standard_error,
        "seconds": result.seconds,
        "warnings": list(result.warnings),
        "clade_difference": common.largest_split_difference(ours, theirs),
        "root_age": (root_age.mean, root_age.standard_error),
        "mb_root_age": clock_priors.means(clock_priors.statistics(*draws))["root age"],
    }


def _clades(trees: list[Tree], weights: Floats) -> dict[str, float]:
    found: defaultdict[str, float] = defaultdict(float)
    for tree, weight in zip(trees, weights.tolist(), strict=True):
        for clade in tree.clades():
            found[f"{clade:b}"] += weight
    return found


def line(name: str, row: Row, reference: tuple[float, float]) -> Row:
    gap = (row["log_z"] - reference[0]) / math.hypot(row["error"], reference[1])
    return {
        "Analysis": name,
        "log Z": f"{row['log_z']:.2f} ± {row['error']:.2f}",
        "Stepping stone in mb": "{:.2f} ± {:.2f}".format(*reference),
        "Gap in joint errors": f"{gap:+.1f}",
        "Root age": "{:.4f} ± {:.4f}".format(*row["root_age"]),
        "Root age in mb": "{:.4f} ± {:.4f}".format(*row["mb_root_age"]),
        "Largest clade difference": f"{row['clade_difference']:.3f}",
        "Seconds": f"{row['seconds']:.1f}",
        "Warnings": common.warning_kinds([row]),
    }


def bayes_factors(row: Row, references: dict[str, tuple[float, float]]) -> list[Row]:
    def difference(found: dict[str, tuple[float, float]]) -> tuple[float, float]:
        (strict, strict_error), (relaxed, relaxed_error) = found[STRICT], found[RELAXED]
        return relaxed - strict, math.hypot(strict_error, relaxed_error)

    ours = {name: (row[name]["log_z"], row[name]["error"]) for name in (STRICT, RELAXED)}
    ways = {
        "asmc": difference(ours),
        "Bridge between mb's samples": row["bridge"],
        "Stepping stone in mb": difference(references),
    }
    return [
        {"Way": way, "log Bayes factor": "{:.2f} ± {:.2f}".format(*found)}
        for way, found in ways.items()
    ]


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument(
        "--generations", type=int, default=1_800_000, help="relaxed; the strict chain has a third"
    )
    args = parser.parse_args()
    needed = ("primates.nex", f"{STRICT}.nex", f"{RELAXED}.nex", "references.tsv")
    common.require_data(args.shared, *(f"primates/{name}" for name in needed))
    log, primates = common.Log("clocks", args), args.shared / "primates"
    task, references = {"generations": args.generations}, common.read_references(primates)
    if log.pending([task]):
        common.warm_up(primates / f"{RELAXED}.nex")
    log.fill([task], partial(measure, primates))
    for row in log.select(**task):
        lines = [line(name, row[name], references[name]) for name in (STRICT, RELAXED)]
        common.print_table(lines, common.machine())
        common.print_table(bayes_factors(row, references), "Of the relaxed clock over the strict.")
    log.report_failures("generations")


if __name__ == "__main__":
    main()
