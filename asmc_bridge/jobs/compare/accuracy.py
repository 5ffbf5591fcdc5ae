"""How far runs are from the answer, for which one longer run of the default method stands.

## Error against time

The true answer is unknown, so one **long run** stands for it: the default method and moves, with
four times the first method's budget, or what it needs to fit a reference. Each method is also
repeated at a quarter and a sixteenth of its budget, where it can run on so little. The report plots
both errors against time, with 95% intervals from the repeats.

- The error of log Z is the root mean square, over the repeats, of the difference from the long
  run's.
- The error of splits is the root mean square, over the repeats, of the differences in the splits'
  probabilities. Their squares are summed over all splits, and divided by the number of inner
  branches in a tree.

The long run's own error is a part of each, and its warnings are shown. The extra runs add about a
third to the work, and four runs' worth more.
"""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.jobs.compare.equal_time import least_accepted
from asmc_bridge.jobs.compare.figures import split_difference, split_probabilities
from asmc_bridge.jobs.side_by_side.run_set import LabelledRun, RunSet
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import Accuracy, Interval
from asmc_bridge.settings import Settings
from asmc_bridge.summary.posterior import summarise

#: The long run has this many times the budget of the others, so about half their error.
LONGER = 4
# A run this far from the long one, besides three of that one's errors, would mislead its reader.
_FAR_LOG_Z, _FAR_SPLIT = 0.5, 0.15


def long_run(
    run_set: RunSet, analysis: Analysis, budget: int, options: Mapping[str, Any]
) -> Result:
    """It is longer still, if it needs that to fit a reference."""
    seed = run_set.seed_for("long run")

    def run(proposals: int) -> Result:
        settings = Settings(budget=proposals, reference="fitted", seed=seed, **shared(options))
        return run_set.run([LabelledRun("the long run", analysis, settings)])[0]

    return least_accepted(run, LONGER * budget)[1]


def shared(options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that say where and how likelihoods are computed, and so are for every run."""
    return {key: options[key] for key in options.keys() & {"threads", "likelihood"}}


def squared_errors(result: Result, long: Result) -> tuple[float | None, float]:
    """Of log Z; and of the splits' probabilities, summed, for each inner branch of a tree."""
    own, others = split_probabilities(result), split_probabilities(long)
    squares = sum((own.get(s, 0.0) - others.get(s, 0.0)) ** 2 for s in sorted({*own, *others}))
    branches = max(len(long.analysis.taxa) - 3 + bool(long.analysis.tree.clock), 1)
    log_z, answer = result.log_marginal_likelihood, long.log_marginal_likelihood
    return None if log_z is None or answer is None else (log_z - answer) ** 2, squares / branches


def accuracy(results: Sequence[Result], long: Result) -> Accuracy:
    of_log_z, of_splits = zip(*(squared_errors(result, long) for result in results), strict=True)
    return Accuracy(
        seconds=statistics.fmean(result.seconds for result in results),
        proposals=statistics.fmean(result.proposals for result in results),
        log_z_error=None if None in of_log_z else _root_mean(of_log_z),
        split_error=_root_mean(of_splits),
    )


def far_off(results: Sequence[Result], long: Result) -> Iterator[str]:
    """Runs can agree with each other and all be wrong."""
    error = accuracy(results, long).log_z_error
    if error and error.value > _FAR_LOG_Z + 3 * (long.standard_error or 0.0):
        yield f"its log Z is typically {error.value:.1f} from that of the long run"
    answer = split_probabilities(long)
    gap = statistics.fmean(
        split_difference(split_probabilities(r), answer).largest for r in results
    )
    errors = [split.standard_error or 0.0 for split in summarise(long).splits.inner]
    if gap > _FAR_SPLIT + 3 * max(errors, default=0.0):
        yield f"a split's probability is {gap:.2f} from that in the long run"


def t_quantile(chance: float, degrees: float) -> float:
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(degrees, chance))


def _root_mean(squares: Sequence[float]) -> Interval:
    """The interval is Student's, on the log of the mean."""
    count, mean = len(squares), statistics.fmean(squares)
    if count < 2 or not 0 < mean < math.inf:
        return Interval(math.sqrt(mean), None, None)
    error = float(np.std(squares, ddof=1)) / mean / math.sqrt(count)
    root, factor = math.sqrt(mean), math.exp(t_quantile(0.975, count - 1) * error / 2)
    return Interval(root, root / factor, root * factor)
