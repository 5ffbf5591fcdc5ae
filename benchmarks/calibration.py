"""Error bars against exact answers, and simulation-based calibration under GTR+I+G."""

import math
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from statistics import fmean

import numpy as np
from scipy.stats import kstest

import asmc_bridge
from asmc_bridge.analysis.description import Analysis
from asmc_bridge.summary.splits import split_frequencies
from asmc_bridge.trees.tree import Tree
from benchmarks import common
from benchmarks.common import Z95, Row
from tests.exact import exact
from tests.simulation import make_analysis, simulate

_BRANCH_RATE = 10.0
#: The cost of an exact answer grows as sites ** (2 * taxa - 2).
_EXACT_SITES = {4: (8, 30), 5: (5, 11)}
_RANK_TAXA, _RANK_SITES = 6, 100
_LABELS = {"Revmat": ["AC", "AG", "AT", "CG", "CT", "GT"], "Pi": list("ACGT")}
_BIN_EDGES = [0.0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0]


def uniform_tree(taxa: int, rng: np.random.Generator, mean_length: float) -> Tree:
    """Each taxon joins a branch chosen at random, so all topologies are equally likely."""
    above = dict.fromkeys(range(3), taxa)
    for taxon in range(3, taxa):
        below, joint = list(above)[rng.integers(len(above))], taxa + taxon - 2
        above |= {joint: above[below], below: joint, taxon: joint}

    def depth(node: int) -> int:
        return 1 + depth(above[node]) if node in above else 0

    order = [*range(taxa), *sorted(range(taxa, 2 * taxa - 2), key=depth, reverse=True)]
    parents = [order.index(above[node]) for node in order[:-1]]
    lengths = np.append(rng.exponential(mean_length, len(parents)), 0.0)
    return Tree(np.array([*parents, -1], np.int32), lengths[None])


def infer(analysis: Analysis, task: Row) -> tuple[asmc_bridge.Result, Row]:
    given = {"tolerance": task["tolerance"]} if task["tolerance"] else {}
    result = asmc_bridge.run(analysis, seed=task["problem"], threads=1, **given)
    error = math.nan if result.standard_error is None else result.standard_error
    return result, {"error": error, "seconds": result.seconds, "warnings": list(result.warnings)}


def measure_exact(task: Row) -> Row:
    rng = np.random.default_rng([0, task["problem"]])
    taxa = 4 + task["problem"] % 2
    sites = int(rng.integers(*_EXACT_SITES[taxa], endpoint=True))
    masks = simulate(uniform_tree(taxa, rng, rng.choice([0.03, 0.1, 0.3])), sites, rng)
    log_z, truth = exact(masks, _BRANCH_RATE)
    result, row = infer(make_analysis(masks), task)
    splits, probabilities, errors = split_frequencies(result.sample)
    errors = np.zeros(len(splits)) if errors is None else errors
    found = dict(zip(splits, np.column_stack([probabilities, errors]).tolist(), strict=True))
    return row | {
        "taxa": taxa,
        "sites": sites,
        "miss": result.log_marginal_likelihood - log_z,
        "splits": [[true, *found.get(split, [0.0, 0.0])] for split, true in truth.items()],
    }


def measure_ranks(task: Row) -> Row:
    rng = np.random.default_rng([1, task["problem"]])
    tree = uniform_tree(_RANK_TAXA, rng, 1 / _BRANCH_RATE)
    rates, frequencies = rng.dirichlet(np.ones(6)), rng.dirichlet(np.ones(4))
    shape, pinvar = rng.exponential(), rng.random()
    masks = simulate(tree, _RANK_SITES, rng, rates, frequencies, shape, pinvar)
    analysis = make_analysis(masks, "GTR+I+G")
    result, row = infer(analysis, task)

    sample = result.sample
    tree_lengths = sample.lengths[:, 0, :-1].sum(axis=1)
    ranks = {"TL": float(sample.weights @ (tree_lengths < tree.lengths.sum()))}
    for name, true in {
        "Revmat": rates,
        "Pi": frequencies,
        "Alpha": shape,
        "Pinvar": pinvar,
    }.items():
        below = sample.weights @ (sample.values[:, analysis.slices()[name]] < np.asarray(true))
        names = [f"{name}({label})" for label in _LABELS.get(name, [])] or [name]
        ranks |= zip(names, below.tolist(), strict=True)

    splits, probabilities, _ = split_frequencies(sample)
    found, true_splits = dict(zip(splits, probabilities.tolist(), strict=True)), tree.splits()
    inner = [s for s in range(0, 1 << _RANK_TAXA, 2) if 1 < s.bit_count() < _RANK_TAXA - 1]
    return row | {"ranks": ranks, "splits": [[found.get(s, 0.0), s in true_splits] for s in inner]}


def summarise_exact(name: str, rows: list[Row]) -> Row:
    splits = [split for row in rows for split in row["splits"]]
    open_splits = [(p - true, error) for true, p, error in splits if 0.01 < true < 0.99]
    return {
        "Taxa": name,
        "Problems": len(rows),
        "RMS error of log Z": f"{common.rms([row['miss'] for row in rows]):.4f}",
        "Mean error": f"{fmean(row['miss'] for row in rows):+.4f}",
        "Reported error": f"{fmean(row['error'] for row in rows):.4f}",
        "log Z covered": common.share([abs(row["miss"]) <= Z95 * row["error"] for row in rows]),
        "Splits covered": common.share([abs(miss) <= Z95 * error for miss, error in open_splits]),
        "Largest split error": f"{max(abs(p - true) for true, p, _ in splits):.3f}",
        "Warnings": common.warning_kinds(rows),
    }


def report_exact(rows: list[Row], tolerance: str) -> None:
    groups = [(str(taxa), runs) for (taxa,), runs in sorted(common.group(rows, "taxa").items())]
    common.print_table(
        [summarise_exact(name, runs) for name, runs in [*groups, ("All", rows)]],
        f"JC69 at {tolerance}. Covered: the exact value is within {Z95} reported errors. Coverage "
        "of splits counts those whose exact probability is between 0.01 and 0.99.",
    )


def report_ranks(rows: list[Row], tolerance: str) -> None:
    ranks = {name: np.array([row["ranks"][name] for row in rows]) for name in rows[0]["ranks"]}
    common.print_table(
        [
            {
                "Quantity": name,
                "Mean rank": f"{values.mean():.3f}",
                "In the central 90%": f"{np.mean(abs(values - 0.5) <= 0.45):.0%}",
                "Uniformity p": f"{kstest(values, 'uniform').pvalue:.3f}",
            }
            for name, values in ranks.items()
        ],
        f"{len(rows)} draws from the prior of GTR+I+G, {_RANK_TAXA} taxa and {_RANK_SITES} sites, "
        f"at {tolerance}. A rank is the posterior weight below the true value. The p-values are "
        f"Kolmogorov-Smirnov's, not corrected for {len(ranks)} tests. "
        f"Warnings: {common.warning_kinds(rows)}.",
    )
    probabilities, is_true = np.array([split for row in rows for split in row["splits"]]).T
    bins = np.digitize(probabilities, _BIN_EDGES[1:-1])
    table = []
    for index, (low, high) in enumerate(pairwise(_BIN_EDGES)):
        if len(p := probabilities[bins == index]):
            table.append(
                {
                    "Split probability": f"{low:g} to {high:g}",
                    "Splits": len(p),
                    "Mean probability": f"{p.mean():.3f}",
                    "Share that are true": f"{is_true[bins == index].mean():.3f}",
                    "Standard error": f"{math.sqrt(p @ (1 - p)) / len(p):.3f}",
                }
            )
    common.print_table(table, "The error is that of the share, were the splits independent.")


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--problems", type=int, default=100, help="with exact answers")
    parser.add_argument("--replicates", type=int, default=100, help="drawn from the prior")
    parser.add_argument(
        "--tolerance", type=float, help="for the replicates, instead of the default"
    )
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    args = parser.parse_args()
    log = common.Log("calibration", args)

    # Spawned processes read this as they start, and then do not fight for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    processes = partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn"))
    parts = [
        ("exact", args.problems, None, measure_exact, report_exact),
        ("ranks", args.replicates, args.tolerance, measure_ranks, report_ranks),
    ]
    for part, count, tolerance, measure, _ in parts:
        tasks = [{"part": part, "problem": n + 1, "tolerance": tolerance} for n in range(count)]
        log.fill(tasks, measure, args.jobs, processes)
    for part, _, tolerance, _, report in parts:
        if rows := log.select(part=part, tolerance=tolerance):
            report(rows, f"a tolerance of {tolerance:g}" if tolerance else "default settings")
    log.report_failures("part", "problem")


if __name__ == "__main__":
    main()
