"""What is measured of each run, each method and each pair of methods."""

import itertools
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict

from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.save import consensus_log_likelihood
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import ComparedMethod, ComparedRun, SplitDifference
from asmc_bridge.settings import sizes
from asmc_bridge.summary.chains import RAREST_COMPARED
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.summary.spread import spread
from asmc_bridge.trees.distances import tree_distances
from asmc_bridge.trees.tree import Tree

# How far from its time a run may be before the comparison is called unequal.
_TIME_SLACK = 0.25
# For two runs, this mean difference is a standard deviation of split frequencies of 0.05.
_DISCORD = 0.07


def measure(
    name: str, note: str, results: Sequence[Result], registry: Registry, true_tree: Tree | None
) -> ComparedMethod:
    tables = list(map(split_probabilities, results))
    totals: Counter[int] = Counter()
    for table in tables:
        totals.update(table)
    pairs = list(itertools.starmap(split_difference, itertools.combinations(tables, 2)))
    between_repeats = None
    if pairs:
        between_repeats = SplitDifference(
            statistics.fmean(pair.largest for pair in pairs),
            statistics.fmean(pair.mean for pair in pairs),
        )
    return ComparedMethod(
        name=name,
        note=note,
        runs=tuple(measure_run(result, registry, true_tree) for result in results),
        log_marginal_likelihood=spread([result.log_marginal_likelihood for result in results]),
        splits={split: total / len(tables) for split, total in totals.most_common()},
        between_repeats=between_repeats,
    )


def measure_run(result: Result, registry: Registry, true_tree: Tree | None) -> ComparedRun:
    summary = summarise(result)
    consensus = summary.consensus.tree
    return ComparedRun(
        result=result,
        consensus_log_likelihood=consensus_log_likelihood(result, registry),
        best_log_likelihood=float(result.sample.log_likelihood[summary.best_particle]),
        distances={} if true_tree is None else asdict(tree_distances(consensus, true_tree)),
    )


def split_probabilities(result: Result) -> dict[int, float]:
    return {each.split: each.probability for each in summarise(result).splits.inner}


def split_difference(first: Mapping[int, float], second: Mapping[int, float]) -> SplitDifference:
    pairs = [(first.get(split, 0.0), second.get(split, 0.0)) for split in {*first, *second}]
    # Rarer splits are many and agree trivially, so they would drown a mean.
    common = [abs(a - b) for a, b in pairs if max(a, b) >= RAREST_COMPARED]
    return SplitDifference(
        largest=max((abs(a - b) for a, b in pairs), default=0.0),
        mean=statistics.fmean(common) if common else 0.0,
    )


def discord(methods: Iterable[ComparedMethod]) -> Iterator[str]:
    """A warning for each method whose repeats have not found the same posterior."""
    for method in methods:
        if (between := method.between_repeats) and between.mean > _DISCORD:
            yield (
                f"{method.name}: Its runs differ by {between.mean:.2f} on average in the "
                "probability of a split, so they are too short to be relied on."
            )


def unequal_effort(
    runs: Mapping[str, Sequence[Result]], budget: int | None, seconds: float | None
) -> Iterator[str]:
    """A warning for each method that did not use what it was given."""
    for name, results in runs.items():
        if seconds is None:
            assert budget is not None
            worst = max((result.proposals for result in results), key=lambda n: abs(n - budget))
            if abs(worst / budget - 1) > sizes.LEEWAY:
                yield f"{name}: A run made {worst:,} proposals, so it is not equal to {budget:,}."
        else:
            taken = max((result.seconds for result in results), key=lambda t: abs(t - seconds))
            if abs(taken / seconds - 1) > _TIME_SLACK:
                yield (
                    f"{name}: A run took {taken:.1f} s, not {seconds:g} s. "
                    "The time is too short for the method, or the machine's load changed."
                )
