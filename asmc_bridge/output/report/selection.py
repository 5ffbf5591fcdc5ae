"""The report of `asmc select`."""

from collections.abc import Sequence
from functools import cache

from asmc_bridge.output.numbers import NONE, count, number
from asmc_bridge.output.report.chart import (
    BLUE,
    GREY,
    WIDTH,
    Chart,
    axis,
    rows_axis,
    shortened,
    text_width,
)
from asmc_bridge.output.report.methods import selection_paragraphs
from asmc_bridge.output.report.page import Figure, Page, Passage, Section, Table
from asmc_bridge.output.report.parameters import PriorDrawer, no_prior, parameter_blocks
from asmc_bridge.output.report.run import folded_result, tree_blocks
from asmc_bridge.result.side_by_side import ModelSelection, RankedModel


def selection_html(selection: ModelSelection, draw_prior: PriorDrawer = no_prior) -> str:
    return selection_page(selection, draw_prior).html()


def selection_page(selection: ModelSelection, draw_prior: PriorDrawer = no_prior) -> Page:
    draw_prior = cache(draw_prior)
    models = selection.models
    best = models[0]
    return Page(
        kind="selection of a model",
        analysis=best.result.analysis,
        subject=count(len(models), "model"),
        answer=[selection.verdict, ranking_table(models)],
        warnings=selection.warnings,
        sections=[
            Section("Bayes factors", [_figure(models)]),
            Section("Consensus tree", [f"Under {best.name}.", *tree_blocks(best.result)]),
            Section(
                "Parameters", [f"Under {best.name}.", *parameter_blocks(best.result, draw_prior)]
            ),
            Section("Each model", [folded_result(m.name, m.result, draw_prior) for m in models]),
            Section("Methods", [Passage(text) for text in selection_paragraphs(selection)]),
        ],
    )


def ranking_table(models: Sequence[RankedModel]) -> Table:
    rows = [
        [
            model.name,
            number(model.result.log_marginal_likelihood, 2, model.result.standard_error),
            number(model.log_bayes_factor, 2, model.standard_error or None),
            _probability(model.probability),
            _range(model.probability_interval),
        ]
        for model in models
    ]
    caption = (
        "Natural logs, ± the Monte Carlo standard error. Bayes factors are against the first "
        "model. Probabilities take the models to be equally probable beforehand, and their range "
        "is what the Monte Carlo errors leave open."
    )
    caption += "".join(
        f" {model.name} cannot be told apart from {other.name}."
        for rank, model in enumerate(models)
        for other in models[rank + 1 :]
        if other.name in model.tied_with
    )
    return Table(["Model", "log Z", "log Bayes factor", "Probability", "95% range"], rows, caption)


def _probability(value: float) -> str:
    return "<0.001" if value < 0.001 else ">0.999" if value > 0.999 else f"{value:.3f}"


def _range(interval: tuple[float, float] | None) -> str:
    return " to ".join(dict.fromkeys(map(_probability, interval))) if interval else NONE


def _figure(models: Sequence[RankedModel]) -> Figure:
    names = [shortened(model.name, 280) for model in models]
    left, height = max(map(text_width, names)) + 20, 32 * len(models)
    chart = Chart(height + 56)
    x = axis("log Bayes factor against the first model", tickformat="~f")
    y = rows_axis(names) | {"showgrid": True}
    panel = chart.panel(left, 6, WIDTH - left - 30, height, x, y)
    panel.band(0, 0, GREY)
    factors = [model.log_bayes_factor for model in models]
    reaches = [2 * (model.standard_error or 0) for model in models]
    ends = [(f - reaches[row], row, f + reaches[row], row) for row, f in enumerate(factors)]
    panel.segments(ends, color=BLUE, width=2.5)
    notes = [number(m.log_bayes_factor, 2, m.standard_error or None) for m in models]
    panel.dots(factors, list(range(len(models))), notes, color=BLUE, size=9)
    caption = "Bars are two standard errors on each side, and may be narrower than the dot."
    return Figure("bayes-factors", chart, caption)
