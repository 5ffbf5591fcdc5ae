"""The words and table rows on errors and convergence that the screen and the reports share."""

import math
from collections.abc import Iterable

from asmc_bridge.output.numbers import NONE, format_duration, number, significant
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import ComparedMethod, Interval, MoveTrial

# Past this, digits say nothing: something is stuck.
_VAST = 10_000

TRIAL_HEADER = ["weight", "share of time", "time", "error of log Z", "error of splits", "gain"]
GAIN = (
    "The gain is how many times sooner a run is as accurate as one without the move. "
    "In brackets: 95% intervals."
)
CONVERGENCE_HEADER = ["chains of", "ASDSF", "largest SDSF", "least ESS", "largest PSRF"]
CONVERGENCE = (
    "In the worst repeat: the average and largest standard deviation of split frequencies, "
    "the effective sample size, and the potential scale reduction factor."
)


def with_interval(figure: Interval | None) -> str:
    if figure is None or not math.isfinite(figure.value):
        return NONE
    if figure.low is not None and figure.low > _VAST:
        return f"over {_VAST:,}"
    if figure.low is None or figure.high is None:
        return significant(figure.value, 2)
    value, low, high = (significant(x, 2) for x in (figure.value, figure.low, figure.high))
    return f"{value} ({low} to {high})"


def long_run_sentence(long: Result) -> str:
    log_z = number(long.log_marginal_likelihood, 2, long.standard_error)
    return (
        "Errors are root mean square differences from a long run of the default method "
        f"({long.proposals:,} proposals, log Z {log_z})."
    )


def convergence_rows(methods: Iterable[ComparedMethod]) -> list[list[str]]:
    return [
        [
            method.name,
            number(found.asdsf, 4),
            number(found.max_sdsf, 4),
            f"{found.min_ess:,.0f}",
            number(found.max_psrf, 3),
        ]
        for method in methods
        if (found := method.convergence)
    ]


def trial_rows(trial: MoveTrial) -> list[list[str]]:
    return [
        [
            f"{tried.weight:g}",
            NONE if tried.time_share is None else f"{tried.time_share:.0%}",
            format_duration(tried.accuracy.seconds),
            *map(
                with_interval, (tried.accuracy.log_z_error, tried.accuracy.split_error, tried.gain)
            ),
        ]
        for tried in trial.weights
    ]


def trial_verdict(trial: MoveTrial) -> str:
    if trial.verdict == "hurts":
        return f"{trial.move} hurts: the analysis is more accurate for its time without it."
    gain = with_interval(next(t.gain for t in trial.weights if t.weight == trial.best_weight))
    if trial.verdict == "helps":
        return (
            f"{trial.move} helps: at its best weight the gain is {gain}. "
            f"Use it with --move {trial.move}={trial.best_weight:g}."
        )
    return (
        f"It is unclear whether {trial.move} helps: at its best weight, {trial.best_weight:g}, "
        f"the gain is {gain}. More --repeats narrow that."
    )
