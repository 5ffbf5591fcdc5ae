"""The report of `asmc summarise`."""

import math

import numpy as np

from asmc_bridge.output.numbers import count, number
from asmc_bridge.output.report.chart import BLUE, GREY, WIDTH, Chart, axis, run_colours, shortened
from asmc_bridge.output.report.consensus import consensus_blocks
from asmc_bridge.output.report.page import Block, Figure, Headline, Page, Section, Table
from asmc_bridge.output.report.parameters import posterior_blocks
from asmc_bridge.output.report.topologies import topology_blocks
from asmc_bridge.output.resolution import consensus_resolution
from asmc_bridge.summary.chains import RAREST_COMPARED
from asmc_bridge.summary.files import FileSummary
from asmc_bridge.summary.splits import split_names

_MOST_POINTS, _MOST_NAMES = 1000, 6
_LIKELIHOODS = ("lnl", "lnlike", "likelihood")


def file_summary_html(summary: FileSummary) -> str:
    trees, runs = summary.trees, count(len(summary.tree_files), "run")
    files = [
        [file.path, f"{file.samples:,}", f"{file.burn_in:,}", f"{file.kept:,}"]
        for file in (*summary.tree_files, *summary.parameter_files)
    ]
    return Page(
        kind="summary of samples",
        analysis=trees.analysis,
        subject=f"{count(trees.credible_set.trees, 'tree')} from {runs}",
        headlines=_headlines(summary),
        warnings=summary.warnings,
        sections=[
            Section("Consensus tree", consensus_blocks(trees)),
            Section("Topologies", topology_blocks(trees)),
            Section("Parameters", _parameters(summary)),
            Section("Runs", [*_splits(summary), *_chains(summary)]),
            Section("Files", [Table(["File", "Samples", "Burn-in", "Kept"], files)]),
        ],
    ).html()


def _headlines(summary: FileSummary) -> list[Headline]:
    known = summary.diagnostics
    found = [Headline("Resolved in the consensus", *consensus_resolution(summary.trees.consensus))]
    if "asdsf" in known:
        detail = f"The largest is {known['max_sdsf']:.3f}"
        found.append(Headline("Mean SD of splits between runs", f"{known['asdsf']:.4f}", detail))
    if "min_ess" in known:
        psrf = known.get("max_psrf")
        detail = f"The largest PSRF is {number(psrf, 3)}" if psrf else "One run, so no PSRF"
        found.append(Headline("Least ESS", f"{known['min_ess']:,.0f}", detail))
    return found


def _parameters(summary: FileSummary) -> list[Block]:
    if not (summary.parameters.continuous or summary.parameters.discrete):
        return []
    draws = sum(file.kept for file in summary.parameter_files)
    return posterior_blocks(summary.parameters, np.full(draws, 1 / draws))


def _splits(summary: FileSummary) -> list[Block]:
    agreement, trees = summary.agreement, summary.trees
    if agreement is None or not agreement.splits:
        return []
    frequencies = agreement.frequencies
    titles, (x, y) = ("Run 1", "Run 2"), frequencies.T[:2]
    if len(summary.tree_files) > 2:
        titles = "Lowest in any run", "Highest in any run"
        x, y = frequencies.min(axis=1), frequencies.max(axis=1)
    chart = Chart(360)
    panel = chart.panel(310, 8, 300, 300, *(axis(title, range=[-0.04, 1.04]) for title in titles))
    panel.segments([(0, 0, 1, 1)], color=GREY, width=1, dash="dot")
    notes = []
    for split in agreement.splits:
        names = split_names(split, trees.analysis.taxa, trees.splits.root is not None)
        more = [f"and {count(len(names) - _MOST_NAMES, 'other')}"] * (len(names) > _MOST_NAMES)
        notes.append("\n".join([*(shortened(name, 400) for name in names[:_MOST_NAMES]), *more]))
    panel.dots(x, y, notes, color=BLUE, size=7, opacity=0.6)
    caption = (
        f"The frequency of each split that reaches {RAREST_COMPARED} in some run. Runs that agree "
        "put it on the diagonal. Point at a dot to see its taxa."
    )
    return [Figure("splits", chart, caption)]


def _chains(summary: FileSummary) -> list[Block]:
    draws = summary.parameters.draws
    name = next((name for name in draws if name.casefold() in _LIKELIHOODS), None)
    if name is None:
        return []
    chart, files = Chart(270), summary.parameter_files
    y = axis("log likelihood", tickformat="~f", showgrid=True)
    panel = chart.panel(80, 10, WIDTH - 100, 210, axis("Sample"), y)
    runs = np.split(draws[name], np.cumsum([file.kept for file in files[:-1]], dtype=np.intp))
    for file, values, colour in zip(files, runs, run_colours(len(files)), strict=True):
        kept = np.arange(0, len(values), math.ceil(len(values) / _MOST_POINTS))
        line = {"color": colour, "width": 0.8}
        panel.add(x=file.burn_in + kept + 1, y=values[kept], mode="lines", line=line, opacity=0.7)
    caption = "Each run after its burn-in. They should overlap, and show no trend."
    return [Figure("chains", chart, caption)]
