"""The report of `asmc compare`."""

import math
from collections.abc import Iterable
from statistics import fmean

import numpy as np

from asmc_bridge.output import accuracy
from asmc_bridge.output.model_text import model_name
from asmc_bridge.output.numbers import NONE, count, number
from asmc_bridge.output.report.accuracy import error_chart
from asmc_bridge.output.report.chart import (
    BLUE,
    GREY,
    INK,
    WIDTH,
    Chart,
    axis,
    rows_axis,
    text_width,
)
from asmc_bridge.output.report.methods import comparison_paragraphs, stated_budget
from asmc_bridge.output.report.page import Block, Figure, Page, Passage, Section, Table
from asmc_bridge.output.report.run import duration, folded_result, tree_blocks
from asmc_bridge.result.side_by_side import ComparedMethod, Comparison

_RAREST_SPLIT, _MOST_NAMES = 0.01, 6
_DISTANCES = {
    "partition_metric": ("Partition metric", 1),
    "robinson_foulds": ("Robinson-Foulds", 3),
    "kuhner_felsenstein": ("Kuhner-Felsenstein", 5),
}


def comparison_html(comparison: Comparison) -> str:
    return comparison_page(comparison).html()


def comparison_page(comparison: Comparison) -> Page:
    methods = list(comparison.methods.values())
    first = methods[0]
    return Page(
        kind="comparison of methods",
        analysis=comparison.analysis,
        subject=f"{model_name(comparison.analysis)} · a budget of {stated_budget(comparison)}",
        answer=[overview_table(methods)],
        warnings=comparison.warnings,
        sections=[
            Section("Error against time", _errors(comparison)),
            Section("Convergence of MCMC", _convergence(methods)),
            Section("Spread of log Z", _evidence(methods)),
            Section("Split against split", _splits(comparison)),
            Section(
                "Trees",
                [
                    _trees(methods),
                    Section(
                        f"The consensus of {first.name}'s first repeat",
                        tree_blocks(first.runs[0].result),
                    ),
                ],
            ),
            Section(
                "Each method",
                [folded_result(f"{m.name}: the first repeat", m.runs[0].result) for m in methods],
            ),
            Section("Methods", [Passage(text) for text in comparison_paragraphs(comparison)]),
        ],
    )


def _mean(values: Iterable[float | None]) -> float:
    known = [value for value in values if value is not None]
    return fmean(known) if known else math.nan


def overview_table(methods: list[ComparedMethod]) -> Table:
    rows = []
    for method in methods:
        results, spread = [run.result for run in method.runs], method.log_marginal_likelihood
        proposals = _mean(result.proposals for result in results)
        rows.append(
            [
                method.name,
                str(len(results)),
                number(spread.mean) if spread else NONE,
                number(spread.sd, 3) if spread else NONE,
                number(_mean(result.standard_error for result in results), 3),
                number(method.between_repeats.largest, 3) if method.between_repeats else NONE,
                f"{proposals:,.0f}" if proposals else NONE,
                duration(_mean(result.seconds for result in results)),
            ]
        )
    header = ["Method", "Repeats", "log Z", "SD of log Z", "Own error", "Split gap"]
    caption = (
        "Means over the repeats. The SD is between repeats; a method's own error is the standard "
        "error that one repeat reports. The split gap is the largest difference in a split's "
        "probability between two repeats, averaged over the pairs."
    )
    caption += "".join(f" {method.name}: {method.note}" for method in methods if method.note)
    return Table([*header, "Proposals", "Time"], rows, caption)


def _errors(comparison: Comparison) -> list[Block]:
    if comparison.long_run is None:
        return []
    curves = {name: method.curve for name, method in comparison.methods.items()}
    table = Table(
        ["Method", "Proposals", "Time", "Error of log Z", "Error of splits"],
        [
            [
                name,
                f"{point.proposals:,.0f}",
                duration(point.seconds),
                *map(accuracy.with_interval, (point.log_z_error, point.split_error)),
            ]
            for name, curve in curves.items()
            for point in curve
        ],
    )
    caption = (
        f"{accuracy.long_run_sentence(comparison.long_run)} Each dot is a method's repeats at one "
        "budget, with a 95% interval. The long run's own error is a part of each."
    )
    chart = error_chart(curves)
    figures = [Figure("errors", chart, caption)] if chart else []
    return [*figures, Section("The errors as a table", [table], folded=True)]


def _convergence(methods: list[ComparedMethod]) -> list[Block]:
    rows = accuracy.convergence_rows(methods)
    header = [word[0].upper() + word[1:] for word in accuracy.CONVERGENCE_HEADER]
    return [Table(header, rows, accuracy.CONVERGENCE)] if rows else []


def _trees(methods: list[ComparedMethod]) -> Table:
    metrics = list(methods[0].runs[0].distances)
    rows = [
        [
            method.name,
            number(_mean(run.consensus_log_likelihood for run in method.runs)),
            number(_mean(run.best_log_likelihood for run in method.runs)),
            *(
                number(_mean(run.distances[metric] for run in method.runs), _DISTANCES[metric][1])
                for metric in metrics
            ),
        ]
        for method in methods
    ]
    header = ["Method", "Consensus, log likelihood", "Best tree, log likelihood"]
    caption = "Means over the repeats. The best tree is the sampled one of highest density."
    caption += " Distances are from the consensus to the true tree." * bool(metrics)
    return Table([*header, *(_DISTANCES[metric][0] for metric in metrics)], rows, caption)


def _evidence(methods: list[ComparedMethod]) -> list[Block]:
    spreads = [(m, m.log_marginal_likelihood) for m in methods if m.log_marginal_likelihood]
    if not spreads:
        return []
    names = [method.name for method, _ in spreads]
    left, height = max(map(text_width, names)) + 20, 52 * len(names)
    chart = Chart(height + 56)
    x = axis("log marginal likelihood", tickformat="~f", showgrid=True)
    panel = chart.panel(left, 6, WIDTH - left - 30, height, x, rows_axis(names))
    for row, (method, spread) in enumerate(spreads):
        runs = [(r.result.log_marginal_likelihood, r.result.standard_error) for r in method.runs]
        places = row + np.linspace(-0.38, 0.38, len(runs) + 2)[1:-1]
        panel.segments([(spread.mean, row - 0.38, spread.mean, row + 0.38)], color=INK, width=2)
        panel.segments(
            (
                (value - 2 * error, y, value + 2 * error, y)
                for (value, error), y in zip(runs, places, strict=True)
                if value is not None and error is not None
            ),
            color=BLUE,
            width=1,
        )
        notes = [number(value, 2, error) for value, error in runs]
        panel.dots([value for value, _ in runs], places, notes, color=BLUE, size=7)
    caption = (
        "Each dot is a repeat, with two of its own standard errors on each side if it has any. "
        "The black line is their mean."
    )
    return [Figure("log-z", chart, caption)]


def _splits(comparison: Comparison) -> list[Block]:
    pairs = comparison.between_methods
    if not pairs:
        return []
    columns = 3 if len(pairs) <= 6 else 4
    cell = WIDTH / columns
    chart = Chart(math.ceil(len(pairs) / columns) * (cell - 6))
    scale = {"range": [-0.04, 1.04], "dtick": 0.25 if columns == 3 else 0.5}
    for place, (first, second) in enumerate(pairs):
        line, column = divmod(place, columns)
        side = cell - 74
        panel = chart.panel(
            column * cell + 60,
            line * (cell - 6) + 14,
            side,
            side,
            axis(first, **scale),
            axis(second, **scale),
        )
        panel.segments([(0, 0, 1, 1)], color=GREY, width=1, dash="dot")
        ours, theirs = comparison.methods[first].splits, comparison.methods[second].splits
        points = {s: (ours.get(s, 0.0), theirs.get(s, 0.0)) for s in sorted({*ours, *theirs})}
        points = {split: xy for split, xy in points.items() if max(xy) >= _RAREST_SPLIT}
        notes = [
            f"{_members(comparison, split)}\n{first} {x:.3f}, {second} {y:.3f}"
            for split, (x, y) in points.items()
        ]
        x, y = np.reshape(list(points.values()), (-1, 2)).T
        panel.dots(x, y, notes, color=BLUE, size=7, opacity=0.6)
    caption = (
        f"The probability of each split that reaches {_RAREST_SPLIT}, averaged over a method's "
        "repeats. Methods that agree put it on the diagonal. Point at a dot to see its taxa."
    )
    table = Table(
        ["Methods", "Largest difference", "Mean difference"],
        [
            [" and ".join(p), number(gap.largest, 3), number(gap.mean, 3)]
            for p, gap in pairs.items()
        ],
        "The mean is over the splits that reach 0.1 in either method.",
    )
    return [Figure("splits", chart, caption), table]


def _members(comparison: Comparison, split: int) -> str:
    """A clade, or the smaller side of a split."""
    taxa = comparison.analysis.taxa
    if not comparison.analysis.tree.clock and 2 * split.bit_count() > len(taxa):
        split = ~split
    names = [name for taxon, name in enumerate(taxa) if split >> taxon & 1]
    rest = [f"and {count(len(names) - _MOST_NAMES, 'other')}"] * (len(names) > _MOST_NAMES)
    return "\n".join([*(name[:60] for name in names[:_MOST_NAMES]), *rest])
