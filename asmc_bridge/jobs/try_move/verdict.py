"""From the errors of runs with and without a move to whether it helps.

## Reading the table

A trial takes about 45 times `--seconds`, and needs an idle machine. By default its weights give the
move about 10%, 30% and 60% of the time, but none is above the other moves' total. If the move is
already in the set, it is first taken out.

- **share of time**: The move's, among all the moves.
- **error of log Z, error of splits**: [As in `asmc compare`](commands.md#error-against-time), from
  one long run. That has the default moves and yours.
- **gain**: How many times sooner a run is as accurate as one without the move. At 2, the move
  halves the time; below 1, it costs time.

| Verdict | When |
|---|---|
| `helps` | At some weight, the gain's whole interval is above 1 |
| `hurts` | Every gain is below 1, and at some weight so is its whole interval |
| `unclear` | Otherwise. Four times the `--repeats` halve an interval's width, on a log scale |

The exit status is 0 for all three. A verdict is about this analysis, these moves and runs of this
length.

For the gain, each run gets one score: its two squared errors, each over the median of all the
runs', are added, and multiplied by its time. The gain is a ratio of the scores' geometric means.
The intervals are Welch's, widened so that all hold together with a chance of 95%. A move that makes
no difference is then said to help in about one trial in 40. Where the times came out unequal, an
interval is wider still: it allows for an error that does not fall with time, and for one that falls
three times as steeply as usual.
"""

import math
from collections.abc import Sequence

import numpy as np

from asmc_bridge.compiled.record import Floats
from asmc_bridge.jobs.compare.accuracy import t_quantile
from asmc_bridge.result.side_by_side import Interval, Verdict

# An error below this, in log Z or in a probability, is as good as none.
_NEGLIGIBLE = 1e-3
_RISK = 0.05
# Times are only about equal. A squared error falls as 1 / time, but a bias does not fall, and the
# error of a run that is mostly spent on starting falls faster. An interval covers these powers.
_POWERS = (0, 3)


def gains(
    squared_errors: Sequence[Sequence[Sequence[float | None]]], seconds: Sequence[Sequence[float]]
) -> list[Interval]:
    """For each group of runs but the first: how many times sooner than that it is as accurate.

    A run's score is the sum of its squared errors, each over the median of all the runs'. The
    gain is the ratio of the geometric means of score times time. The intervals are Welch's, and
    hold all together.

    Args:
        squared_errors: Groups by runs by measures; `None` for one that the method does not give.
    """
    squares = np.array(squared_errors, float) + _NEGLIGIBLE**2
    squares = squares[:, :, ~np.isnan(squares).any(axis=(0, 1))]
    scores = np.log((squares / np.median(squares, axis=(0, 1))).sum(axis=2))
    times = np.log(np.maximum(seconds, 1e-9))
    chance = 1 - _RISK / (2 * (len(scores) - 1))
    found = []
    for group in range(1, len(scores)):
        low, high = _difference(scores[0], scores[group], chance)
        saved = times[0].mean() - times[group].mean()
        shifts = [power * saved for power in _POWERS]
        logs = (low + high) / 2 + saved, low + min(shifts), high + max(shifts)
        found.append(Interval(*map(math.exp, logs)))
    return found


def verdict(found: Sequence[Interval]) -> tuple[Verdict, int]:
    """With the index of the best gain: among those that are surely above 1, if there are any."""
    sure = [i for i, gain in enumerate(found) if gain.low is not None and gain.low > 1]
    best = max(sure or range(len(found)), key=lambda i: found[i].value)
    if sure:
        return "helps", best
    if found[best].value < 1 and any(gain.high is not None and gain.high < 1 for gain in found):
        return "hurts", best
    return "unclear", best


def _difference(first: Floats, second: Floats, chance: float) -> tuple[float, float]:
    """The ends of an interval for the first's mean less the second's. They are of one length."""
    a, b = (max(values.var(ddof=1) / len(values), 1e-12) for values in (first, second))
    degrees = (len(first) - 1) * (a + b) ** 2 / (a**2 + b**2)
    centre, half = first.mean() - second.mean(), t_quantile(chance, degrees) * math.sqrt(a + b)
    return centre - half, centre + half
