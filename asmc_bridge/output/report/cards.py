"""How Python shows analyses and their outcomes: in a line of text, and as HTML in a notebook."""

from collections.abc import Sequence

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.output.model_text import data_phrase, model_name, model_sentences
from asmc_bridge.output.numbers import count, with_error
from asmc_bridge.output.record import all_warnings
from asmc_bridge.output.report.comparison import overview_table
from asmc_bridge.output.report.page import Table, card_html
from asmc_bridge.output.report.run import headlines
from asmc_bridge.output.report.selection import ranking_table
from asmc_bridge.output.resolution import credible_set_phrase
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import Comparison, ModelSelection
from asmc_bridge.summary.trees import summarise_trees


def analysis_line(analysis: Analysis) -> str:
    return f"<Analysis {_subject(analysis)}{_warned(analysis.warnings)}>"


def analysis_card(analysis: Analysis) -> str:
    rows = [["Data", data_phrase(analysis)], ["Model", model_sentences(analysis)]]
    return card_html(f"Analysis {analysis.name}", [Table((), rows, wordy=True)], analysis.warnings)


def result_line(result: Result) -> str:
    estimate = result.log_marginal_likelihood
    answer = (
        "no log Z"
        if estimate is None
        else f"log Z {with_error(estimate, result.standard_error, 2)}"
    )
    warned = _warned(all_warnings(result))
    return f"<Result of {result.method} on {_subject(result.analysis)}; {answer}{warned}>"


def result_card(result: Result) -> str:
    rows = [[each.label, f"{each.value} ({each.detail})"] for each in headlines(result)]
    rows.insert(-1, ["Topologies", credible_set_phrase(summarise_trees(result))])
    title = f"Result of {result.method} on {_subject(result.analysis)}"
    return card_html(title, [Table((), rows, wordy=True)], all_warnings(result))


def comparison_line(comparison: Comparison) -> str:
    methods, subject = ", ".join(comparison.methods), _subject(comparison.analysis)
    return f"<Comparison of {methods} on {subject}{_warned(comparison.warnings)}>"


def comparison_card(comparison: Comparison) -> str:
    table = overview_table(list(comparison.methods.values()))
    return card_html(f"Comparison on {_subject(comparison.analysis)}", [table], comparison.warnings)


def selection_line(selection: ModelSelection) -> str:
    models, best = count(len(selection.models), "model"), selection.models[0]
    first = f"{best.name!r} is first, with probability {best.probability:.3f}"
    return f"<ModelSelection among {models}: {first}{_warned(selection.warnings)}>"


def selection_card(selection: ModelSelection) -> str:
    title = f"Selection among {count(len(selection.models), 'model')}"
    return card_html(
        title, [selection.verdict, ranking_table(selection.models)], selection.warnings
    )


def _subject(analysis: Analysis) -> str:
    size = f"{len(analysis.taxa):,} taxa, {count(analysis.sites, 'site')}"
    return f"{analysis.name}: {size}, {model_name(analysis)}"


def _warned(warnings: Sequence[str]) -> str:
    return f"; {count(len(warnings), 'warning')}" if warnings else ""
