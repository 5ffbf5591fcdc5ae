"""How a run went: its schedule, its effective sample size, and how its islands differ."""

import itertools
import math
import re
from typing import get_args

import numpy as np

from asmc_bridge.output.numbers import count, number
from asmc_bridge.output.report.chart import (
    BLUE,
    HIDDEN,
    INK,
    ORANGE,
    WIDTH,
    Attributes,
    Chart,
    axis,
)
from asmc_bridge.output.report.page import Block, Figure
from asmc_bridge.result import Result, TraceRow
from asmc_bridge.settings import Method

_MOST_RUNS, _MOST_POINTS = 8, 1000
_LINE = "rgba(31, 111, 178, 0.6)"
_RUN_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555", "#999")

_ESS = "the effective sample size as a share of the"
_ANNEALING = ("Iteration", f"The annealing parameter φ, and {_ESS} particles.")
_STONES = ("Step", f"The power φ, and {_ESS} draws, by their weights for the step alone.")
#: What a method's trace is counted in, and its caption, where it is not plain annealing.
_ABOUT = {"ss": _STONES, "lis": _STONES, "csmc": ("Merge", f"After each merge, {_ESS} forests.")}


def schedule_blocks(result: Result) -> list[Block]:
    """A column for each stage, with φ above and the effective sample size below."""
    stages: dict[str, dict[tuple[str, int], list[TraceRow]]] = {}
    for row in result.trace:
        # A stage that was repeated has a number, which means nothing to a reader.
        runs = stages.setdefault(re.sub(r" \d+$", "", row.stage), {})
        runs.setdefault((row.stage, row.run), []).append(row)
    if not stages:
        return []
    step, caption = _ABOUT.get(result.method, _ANNEALING)
    annealed = result.method != "csmc"  # whose φ only counts the merges
    top = 224 if annealed else 28
    chart, width = Chart(top + 188), WIDTH / len(stages)
    resampled = False
    for column, (stage, runs) in enumerate(stages.items()):
        shown = list(runs.values())[:: -1 if result.bounds else 1][:_MOST_RUNS]
        rows = [row for run in shown for row in run]
        left, across = column * width + 62, width - 78
        last = max(row.iteration for row in rows)
        x: Attributes = {"range": [0, 1.04 * last], "tickformat": ",d"}
        x |= {"dtick": 1} if last < 8 else {"nticks": 6}
        across_steps, least = axis(step, **x), min(row.relative_ess for row in rows)
        ess = chart.panel(left, top, across, 140, across_steps, _shares("Relative ESS", least))
        panels = {"relative_ess": ess}
        if annealed:
            least = min((row.phi for row in rows if row.phi > 0), default=1)
            panels["phi"] = chart.panel(left, 28, across, 160, x, _shares("φ", least))
        panels.get("phi", ess).title(f"{stage.capitalize()}{'s' * (len(runs) > 1)}")
        for (field, panel), run in itertools.product(panels.items(), shown):
            panel.add(
                x=[row.iteration for row in run],
                y=[getattr(row, field) for row in run],
                mode="lines" if len(run) > 25 else "lines+markers",
                line={"color": _LINE, "width": 1.2},
                marker={"size": 4},
            )
        events = [row for row in rows if row.resampled]
        resampled |= bool(events)
        ess.dots(
            [row.iteration for row in events],
            [row.relative_ess for row in events],
            [f"resampled at an ESS of {row.relative_ess:.3g}" for row in events],
            color=ORANGE,
            size=4,
        )
    if result.bounds:
        caption += " Each line is one round, whose particles are all its forward runs."
    else:
        caption += f" An island is an independent run, and up to {_MOST_RUNS} are shown."
    if len(stages) > 1:
        caption += " Only the islands count towards the estimates: earlier stages prepare them."
    return [Figure("schedule", chart, caption + " Orange dots mark resampling." * resampled)]


def _shares(title: str, least: float) -> Attributes:
    """An axis up to 1, which is logarithmic if small values would be lost on it."""
    if 0 < least < 0.005:
        return axis(title, type="log", showgrid=True, dtick=math.ceil(-math.log10(least) / 5))
    return axis(title, range=[0, 1.04], showgrid=True)


def evidence_blocks(result: Result) -> list[Block]:
    """The islands' own estimates around the one that they make together."""
    estimate, error = result.log_marginal_likelihood, result.standard_error
    islands = np.array(result.island_log_evidence)
    (alive,) = np.nonzero(np.isfinite(islands))
    if estimate is None or len(alive) < 2:
        return []
    height = min(30 + 2 * len(alive), 120)
    chart = Chart(height + 56)
    x = axis("log marginal likelihood", tickformat="~f")
    panel = chart.panel(30, 6, WIDTH - 60, height, x, HIDDEN | {"range": [len(alive), -1]})
    caption = f"Each dot is one of {count(len(islands), 'independent run')}, and the line is "
    caption += "the estimate from all of them"
    if result.bounds:
        caption = "Each dot is the estimate from one chain's forward runs, and the line is "
        caption += "the estimate from all runs in both directions"
    if error is not None and math.isfinite(error):
        panel.band(estimate - 2 * error, estimate + 2 * error, "#dcebf7")
        caption += ", with two standard errors on each side"
    panel.band(estimate, estimate, INK)
    notes = [f"run {island}: {number(islands[island])}" for island in alive]
    panel.dots(islands[alive], np.arange(len(alive)), notes, color=BLUE, size=7, opacity=0.8)
    caption += ". Z is averaged, not log Z."
    if bounds := result.bounds:
        for bound in (bounds.lower, bounds.upper):
            panel.band(bound, bound, ORANGE)
        caption += " The orange lines are the forward and the reverse bound."
    if dead := len(islands) - len(alive):
        caption += f" Not shown: {count(dead, 'run')} with Z = 0."
    return [Figure("log-z", chart, caption)]


def chain_blocks(result: Result) -> list[Block]:
    """The log likelihood along each chain, if the sample is from chains."""
    if result.method != "mcmc" and result.method in get_args(Method) and not result.bounds:
        return []
    sample, chart = result.sample, Chart(270)
    y = axis("log likelihood", tickformat="~f", showgrid=True)
    panel = chart.panel(80, 10, WIDTH - 100, 210, axis("Sample, after the burn-in"), y)
    for island, colour in zip(np.unique(sample.islands), _RUN_COLOURS, strict=False):
        values = sample.log_likelihood[sample.islands == island]
        kept = np.arange(0, len(values), math.ceil(len(values) / _MOST_POINTS))
        panel.add(
            x=kept + 1,
            y=values[kept],
            mode="lines",
            line={"color": colour, "width": 0.8},
            opacity=0.7,
        )
    caption = (
        f"Up to {len(_RUN_COLOURS)} independent chains at the posterior. "
        "They should overlap, and show no trend."
    )
    return [Figure("chains", chart, caption)]
