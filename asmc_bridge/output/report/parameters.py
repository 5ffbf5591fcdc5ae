"""The posteriors of the parameters: a panel for each, and a table."""

import re
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import STRICT, Analysis
from asmc_bridge.output.numbers import NONE, decimals_for, number
from asmc_bridge.output.report.chart import (
    BLUE,
    HIDDEN,
    INK,
    PALE_BLUE,
    WIDTH,
    Attributes,
    Chart,
    Panel,
    rows_axis,
    shortened,
    text_width,
)
from asmc_bridge.output.report.page import Block, Figure, Section, Table
from asmc_bridge.result import Result
from asmc_bridge.summary.estimates import Estimate, Weighting
from asmc_bridge.summary.parameters import Choice, ParameterTable
from asmc_bridge.summary.posterior import summarise

_MOST_PANELS, _MOST_ROWS, _MOST_CHOICES, _LONG_TABLE = 32, 20, 8, 16
_PRIOR_BINS, _PRIOR_LINE, _PRIOR_FILL = 12, "#616e7c", "rgba(123, 135, 148, 0.28)"


#: Gives the table of a sample from an analysis's prior, if one can be drawn.
PriorDrawer = Callable[[Analysis], ParameterTable | None]


def no_prior(analysis: Analysis) -> None:
    """The `PriorDrawer` of a page that shows no priors."""


def parameter_blocks(result: Result, draw_prior: PriorDrawer = no_prior) -> list[Block]:
    analysis, weights = result.analysis, Weighting.of(result.sample).weights
    summary, remark = summarise(result).parameters, _partition_key(analysis)
    if analysis.tree.clock and analysis.tree.clock.rates != STRICT:
        remark += " TL leaves out the branches' own rates, so it is not the sum of their lengths."
    return posterior_blocks(summary, weights, draw_prior(analysis), remark)


def posterior_blocks(
    summary: ParameterTable,
    weights: NDArray[np.float64],
    prior: ParameterTable | None = None,
    remark: str = "",
) -> list[Block]:
    """A figure and a table. `weights` are those of the draws, and `remark` ends the caption."""
    table = parameters_table(summary)
    folded = Section(f"All {len(table.rows)} values", [table], folded=True)
    figure = _figure(summary, weights, prior, remark)
    return [figure, table if len(table.rows) <= _LONG_TABLE else folded]


def parameters_table(summary: ParameterTable) -> Table:
    rows, sizes = [], summary.ess
    for name, each in summary.continuous.items():
        decimals = decimals_for(each.mean)
        rows.append(
            [
                name,
                number(each.mean, decimals, each.standard_error),
                number(each.sd, decimals),
                number(each.median, decimals),
                f"{number(each.lower, decimals)} to {number(each.upper, decimals)}",
                f"{number(each.hpd_lower, decimals)} to {number(each.hpd_upper, decimals)}",
                number(sizes[name], 0),
            ]
        )
    for name, choices in summary.discrete.items():
        rows += [
            [f"{name}={c.value}", number(c.probability, 3, c.standard_error), *[NONE] * 5]
            for c in choices[:_MOST_CHOICES]
        ]
    caption = (
        "± is the Monte Carlo standard error. The interval has equal tails, and the HPD interval "
        "is the shortest. ESS is the number of independent draws that would give as small an error."
    )
    if summary.discrete:
        caption += " A discrete value's mean is its probability."
    header = ["Parameter", "Mean", "SD", "Median", "95% interval", "95% HPD", "ESS"]
    return Table(header, rows, caption)


def _vectors(names: Iterable[str]) -> dict[str, dict[str, str]]:
    """For each vector, the full names of its values by their labels: `Pi(A)` is the A of Pi."""
    vectors: dict[str, dict[str, str]] = {}
    for name in names:
        if parts := re.fullmatch(r"(.+?)\((.*)\)(\{.*\})?", name, re.DOTALL):
            vectors.setdefault(parts[1] + (parts[3] or ""), {})[parts[2]] = name
    return {name: values for name, values in vectors.items() if len(values) > 1}


def _figure(
    summary: ParameterTable, weights: NDArray[np.float64], prior: ParameterTable | None, remark: str
) -> Figure:
    vectors = _vectors(summary.continuous)
    in_vectors = {name for values in vectors.values() for name in values.values()}
    scalars = [name for name in summary.continuous if name not in in_vectors]
    rows = dict.fromkeys(scalars, 0)
    rows |= {name: len(choices[:_MOST_CHOICES]) for name, choices in summary.discrete.items()}
    rows |= {name: len(values) for name, values in vectors.items()}
    shown = [name for name in rows if rows[name] <= _MOST_ROWS][:_MOST_PANELS]

    columns = 3 if len(shown) in (1, 2, 3, 5, 6, 9) else 4
    lines = [shown[start : start + columns] for start in range(0, len(shown), columns)]
    heights = [max(120, 16 * max(rows[name] for name in line)) for line in lines]
    chart, width = Chart(sum(heights) + 68 * len(lines) - 8), WIDTH / columns

    def panel(name: str, x: Attributes, labels: list[str] | None = None) -> Panel:
        line, column = divmod(shown.index(name), columns)
        labels = labels and [shortened(label, 100) for label in labels]
        indent = max(map(text_width, labels)) + 12 if labels else 14
        made = chart.panel(
            column * width + indent,
            sum(heights[:line]) + 68 * line + 30,
            width - indent - 22,
            heights[line],
            x | {"nticks": 5, "tickangle": 0},
            rows_axis(labels) | {"showgrid": True} if labels else HIDDEN,
        )
        made.title(shortened(name, 0.9 * (width - indent)))
        return made

    for name in shown:
        if name in scalars:
            before = prior.draws[name] if prior else None
            _histogram(
                panel(name, {}), summary.continuous[name], summary.draws[name], weights, before
            )
        elif name in vectors:
            values = vectors[name]
            _intervals(panel(name, {"rangemode": "tozero"}, list(values)), values, summary, prior)
        else:
            choices = summary.discrete[name][:_MOST_CHOICES]
            labels = [choice.value for choice in choices]
            _bars(
                panel(name, {"range": [0, 1]}, labels),
                choices,
                prior.discrete[name] if prior else (),
            )

    caption = "Histograms are darker within the 95% interval."
    caption += " A vector's values are shown by their means and 95% intervals." * bool(vectors)
    caption += " Bars give a discrete parameter's likeliest values." * bool(summary.discrete)
    if prior:
        caption += " The prior is grey, on the same scale: where it lies flat at the bottom, it"
        caption += " has little of its weight near the posterior."
    if any(name.startswith("TL") for name in scalars):
        caption += " TL is the tree's length" + (", and TH its height." if "TH" in scalars else ".")
    caption += remark
    if len(shown) < len(rows):
        caption += f" The table has {len(rows) - len(shown)} more."
    return Figure("parameters", chart, caption)


def _partition_key(analysis: Analysis) -> str:
    """MrBayes's names give a partition by its number."""
    names = [
        f"{number} is {partition.name}"
        for number, partition in enumerate(analysis.partitions, 1)
        if any(re.search(rf"[{{,]{number}[,}}]", name) for name in partition.parameters.values())
    ]
    return f" In braces are partitions: {', '.join(names)}." if names else ""


def _histogram(
    panel: Panel,
    estimate: Estimate,
    draws: NDArray[np.float64],
    weights: NDArray[np.float64],
    prior: NDArray[np.float64] | None,
) -> None:
    """A long tail is cut, so that it cannot squeeze the bulk into one bar."""
    reach = 0.5 * (estimate.upper - estimate.lower)
    low, high = max(draws.min(), estimate.lower - reach), min(draws.max(), estimate.upper + reach)
    if high - low <= 1e-9 * abs(high):
        panel.dots([estimate.mean], [0], [_note(estimate)], color=BLUE, size=8)
        return
    bins = int(np.clip(np.sum(weights**2) ** -0.5, 10, 32))
    heights, edges = np.histogram(draws, bins, (low, high), weights=weights)
    middles = (edges[1:] + edges[:-1]) / 2
    inside = (estimate.lower <= middles) & (middles <= estimate.upper)
    panel.add(
        "bar",
        x=middles,
        y=heights,
        width=edges[1] - edges[0],
        marker={"color": [BLUE if each else PALE_BLUE for each in inside]},
        hovertext=_note(estimate),
        name="posterior",
    )
    if prior is not None:
        # Wider bins than the posterior's, since few of the prior's draws may fall here.
        counts, wide = np.histogram(prior, _PRIOR_BINS, (low, high))
        shares = counts / len(prior) * _PRIOR_BINS / bins
        panel.add(
            x=np.r_[low, (wide[1:] + wide[:-1]) / 2, high],
            y=np.r_[shares[0], shares, shares[-1]],
            mode="lines",
            line={"color": _PRIOR_LINE, "width": 1.5},
            fill="tozeroy",
            fillcolor=_PRIOR_FILL,
            name="prior",
        )


def _intervals(
    panel: Panel, names: dict[str, str], summary: ParameterTable, prior: ParameterTable | None
) -> None:
    if prior:
        before = enumerate(prior.continuous[name] for name in names.values())
        panel.segments(
            [(e.lower, row, e.upper, row) for row, e in before], color=_PRIOR_FILL, width=9
        )
    estimates = [summary.continuous[name] for name in names.values()]
    ends = [(each.lower, row, each.upper, row) for row, each in enumerate(estimates)]
    panel.segments(ends, color=BLUE, width=3)
    notes = [f"{label}: {_note(summary.continuous[name])}" for label, name in names.items()]
    panel.dots([each.mean for each in estimates], np.arange(len(notes)), notes, color=INK, size=7)


def _bars(panel: Panel, choices: tuple[Choice, ...], prior: tuple[Choice, ...]) -> None:
    panel.add(
        "bar",
        orientation="h",
        x=[choice.probability for choice in choices],
        y=np.arange(len(choices)),
        width=min(0.7, 0.15 * len(choices)),
        marker={"color": BLUE},
        hovertext=[number(choice.probability, 3, choice.standard_error) for choice in choices],
    )
    if prior:
        chances = {choice.value: choice.probability for choice in prior}
        before = enumerate(chances.get(choice.value, 0.0) for choice in choices)
        ticks = [(chance, row - 0.4, chance, row + 0.4) for row, chance in before]
        panel.segments(ticks, color=_PRIOR_LINE, width=2)


def _note(estimate: Estimate) -> str:
    decimals = decimals_for(estimate.mean)
    mean, lower, upper = (
        number(value, decimals) for value in (estimate.mean, estimate.lower, estimate.upper)
    )
    return f"mean {mean} ({lower} to {upper})"
