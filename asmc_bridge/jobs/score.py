"""`score`: the log likelihood and log prior of the trees and values in files.

## What is scored

It evaluates each tree under the file's last analysis (or `--analysis`), in double precision, and
prints the columns `Gen`, `LnL` and `LnPr`. `--likelihood NAME` chooses the evaluator.

- `--trees X.t --params X.p`: The generations that are in both files. A half-written last line is
  skipped.
- `--trees` alone: Any Newick or NEXUS trees with branch lengths, rooted or not, at MrBayes's
  starting values: equal frequencies and rates, κ and shape 1, no invariable sites. Standard error
  lists the values. `--prior 'shape=fixed(0.5)'` sets another.
- `--trees X.tree1.t --trees X.tree2.t`: Unlinked branch lengths: one file for each set.

Tips that are numbers count in the tree file's own translation table, taxa block or matrix; with
none of these, in the data.

Under a clock, a tree must be rooted, with its tips level to 0.1% of its height. Its lengths are
durations, or durations times the rate in a leading `[&clockrate=0.01]`. A relaxed clock's lengths
are read from MrBayes's `[&B IgrBrlens 0.12]` comments; without them every branch has the clock
rate. Under `cpp`, tree files do not hold the sizes of the jumps, so `LnPr` is a strict clock's.

Under `ratepr=variable`, MrBayes samples a rate even for a subset that is alone, or unlinked from
the others. A run here holds it at 1, but scoring that NEXUS file uses the rates in the `.p` file,
and so gives MrBayes's `LnL`.

A `.p` file that lacks one of the analysis's free parameters, or has one more, is refused. For a
close comparison, run MrBayes with `set precision=15 beagleprecision=double`. In single precision,
its `LnL` was off by 0.16 under mtMam, which has rates of 0, on branches of 0.02.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asmc_bridge.analysis.description import Analysis, with_warning
from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.formats import Draw
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.input.text import read_text
from asmc_bridge.jobs.scorer import Scorer, unrooted
from asmc_bridge.trees.tree import Tree


@dataclass(frozen=True)
class Score:
    """`log_prior` is in the coordinates of the program that wrote the draw."""

    draw: Draw
    log_likelihood: float
    log_prior: float


def score_files(
    options: AnalysisOptions,
    trees: Sequence[Path],
    parameters: Path | None = None,
    likelihood: str = "native",
) -> tuple[Analysis, list[Score]]:
    """Under the file's last analysis. `trees` has one file, or one for each set of lengths."""
    registry = Registry(options.plugin)
    analysis = options.load(registry)[-1]
    draws = _read_draws(analysis, trees, parameters, registry)
    scorer, scores = Scorer(analysis, registry, likelihood), []
    for draw in draws:
        log_likelihood, log_prior = scorer.score(draw.tree, draw.values)
        scores.append(Score(draw, log_likelihood, log_prior + draw.log_jacobian))
    if any(draw.multipliers for draw in draws):
        scores = _with_multipliers(scores, analysis, registry, likelihood)
    if scorer.omits_jumps:
        analysis = with_warning(analysis, "trees do not hold jumps, so LnPr is a strict clock's")
    return analysis, scores


def _with_multipliers(
    scores: list[Score], analysis: Analysis, registry: Registry, likelihood: str
) -> list[Score]:
    """Each partition gets a copy of its lengths to multiply."""
    sets = [partition.branch_set for partition in analysis.partitions]
    apart = tuple(replace(p, branch_set=own) for own, p in enumerate(analysis.partitions))
    unlinked, kept = unrooted(replace(analysis, partitions=apart))
    scorer = Scorer(unlinked, registry, likelihood)

    def again(draw: Draw) -> float:
        lengths = draw.tree.lengths[sets] * np.reshape(draw.multipliers or 1.0, (-1, 1))
        return scorer.score(Tree(draw.tree.parents, lengths), draw.values[kept])[0]

    return [
        replace(score, log_likelihood=again(score.draw)) if score.log_prior > -math.inf else score
        for score in scores
    ]


def _read_draws(
    analysis: Analysis, trees: Sequence[Path], parameters: Path | None, registry: Registry
) -> Sequence[Draw]:
    sets = 1 if analysis.tree.clock else len(analysis.tree.branch_priors)
    if len(trees) != sets and (len(trees) > 1 or parameters is not None):
        raise InputError(
            f"the analysis has {sets} set(s) of branch lengths; "
            f"give --trees once for each, not {len(trees)} time(s)"
        )
    text = read_text(trees[0])
    for reader in registry.sample_readers:
        if reader.recognises(text):
            return reader.read(analysis, trees, parameters)
    raise InputError("expected trees in Newick or NEXUS format", Location(str(trees[0])))
