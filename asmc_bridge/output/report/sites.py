"""Plots along the alignment of what was reported for each site."""

from collections.abc import Sequence

import numpy as np

from asmc_bridge.analysis.description import SITE_RATES
from asmc_bridge.output.numbers import number
from asmc_bridge.output.report.chart import (
    BLUE,
    PALE_BLUE,
    WIDTH,
    Chart,
    axis,
    rows_axis,
    shortened,
)
from asmc_bridge.output.report.page import Block, Figure, Table
from asmc_bridge.output.sites import (
    ANCESTORS,
    ANCESTRAL_STATES,
    SITES,
    mean_and_error,
    site_labels,
    state_labels,
)
from asmc_bridge.summary.sites import SiteSummary

_SELECTION = "possel"
_TITLES = {SITE_RATES: "Rate", "siteomega": "dN/dS", _SELECTION: "Probability that dN/dS > 1"}
_LIKELY, _MOST_LISTED = 0.5, 50
# The page has to stay small enough to open. The tables have everything.
_MOST_ANCESTORS, _MOST_CELLS = 30, 60_000
_LEFT, _RIGHT, _TOP, _BOTTOM, _HEIGHT, _ROW = 90, 20, 12, 48, 170, 16


def site_blocks(summaries: Sequence[SiteSummary]) -> list[Block]:
    names = dict.fromkeys(name for summary in summaries for name in summary.numbers)
    blocks: list[Block] = [
        _along(name, [summary for summary in summaries if name in summary.numbers])
        for name in names
    ]
    if _SELECTION in names:
        blocks.append(
            _selected([summary for summary in summaries if _SELECTION in summary.numbers])
        )
    if with_states := [summary for summary in summaries if summary.states]:
        blocks.append(_ancestral(with_states))
    return blocks


def _along(name: str, summaries: Sequence[SiteSummary]) -> Figure:
    title, chart = _TITLES.get(name, name), Chart(_TOP + _HEIGHT + _BOTTOM)
    x, y = axis("Site"), axis(title, rangemode="tozero")
    panel = chart.panel(_LEFT, _TOP, WIDTH - _LEFT - _RIGHT, _HEIGHT, x, y)
    for summary in summaries:
        means, columns = summary.numbers[name], summary.columns[:, 0]
        notes = [
            f"{summary.partition.name}, site {label}: {_with_error(mean_and_error(means, site))}"
            for site, label in enumerate(site_labels(summary))
        ]
        stems = zip(columns.tolist(), means.values.tolist(), strict=True)
        panel.segments(((at, 0, at, mean) for at, mean in stems), color=PALE_BLUE, width=1)
        panel.dots(columns, means.values, notes, color=BLUE, size=4)
    return Figure(name, chart, f"The posterior mean at each site, as in {SITES}.")


def _with_error(cells: Sequence[float | None]) -> str:
    return number(cells[0], 3, cells[1])


def _selected(summaries: Sequence[SiteSummary]) -> Block:
    likely = [
        (-probability, summary.partition.name, label, mean_and_error(means, site))
        for summary in summaries
        for means in [summary.numbers[_SELECTION]]
        for site, (label, probability) in enumerate(
            zip(site_labels(summary), means.values, strict=True)
        )
        if probability > _LIKELY
    ]
    if not likely:
        return "No site is more likely than not to be under positive selection."
    likely.sort(key=lambda row: row[0])
    return Table(
        ["Site", _TITLES[_SELECTION]],
        [
            [f"{name} {label}", _with_error(cells)]
            for _, name, label, cells in likely[:_MOST_LISTED]
        ],
        f"The likeliest of the {len(likely):,} sites that are probably under positive selection.",
    )


def _ancestral(summaries: Sequence[SiteSummary]) -> Figure:
    columns = np.concatenate([summary.columns[:, 0] for summary in summaries])
    order = np.argsort(columns)
    shown = list(summaries[0].states)[: min(_MOST_ANCESTORS, max(_MOST_CELLS // len(columns), 1))]
    chances, states = [], []
    for ancestor in shown:
        tables = [(each.states[ancestor].values, list(state_labels(each))) for each in summaries]
        chances.append(np.concatenate([t.max(axis=1) for t, _ in tables])[order].round(3))
        states.append(np.concatenate([np.take(n, t.argmax(axis=1)) for t, n in tables])[order])

    chart = Chart(_TOP + _ROW * len(shown) + _BOTTOM)
    rows = rows_axis([shortened(ancestor.name, _LEFT - 10) for ancestor in shown])
    panel = chart.panel(_LEFT, _TOP, WIDTH - _LEFT - _RIGHT, _ROW * len(shown), axis("Site"), rows)
    panel.add(
        "heatmap",
        x=columns[order],
        z=chances,
        text=states,
        hoverinfo="x+z+text",
        colorscale=[[0, "white"], [1, BLUE]],
        zmin=0,
        zmax=1,
        showscale=False,
        ygap=1,
    )
    caption = (
        "The probability of the likeliest state at each site, from 0 (white) to 1 (blue), for "
        f"{len(shown)} of the consensus's {len(summaries[0].states)} nodes. {ANCESTORS} says which "
        f"clade each is, and {ANCESTRAL_STATES} has all their states."
    )
    return Figure("ancstates", chart, caption)
