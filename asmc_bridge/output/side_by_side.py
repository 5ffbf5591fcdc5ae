"""The tables that a user reads when a comparison, a selection or a trial ends."""

import statistics
import textwrap
from collections.abc import Sequence

from asmc_bridge.output import accuracy
from asmc_bridge.output.numbers import format_duration, with_error
from asmc_bridge.output.screen import table_lines, warning_lines
from asmc_bridge.result.side_by_side import (
    ComparedMethod,
    Comparison,
    ModelSelection,
    MoveTrial,
    RankedModel,
    SideBySide,
    SplitDifference,
    Spread,
)
from asmc_bridge.summary.spread import spread

_UNKNOWN = "-"


def outcome_text(outcome: SideBySide) -> str:
    if isinstance(outcome, MoveTrial):
        return _trial(outcome)
    return _comparison(outcome) if isinstance(outcome, Comparison) else _selection(outcome)


def _comparison(comparison: Comparison) -> str:
    analysis, methods = comparison.analysis, list(comparison.methods.values())
    effort = f"{comparison.budget:,} proposals" if comparison.budget else ""
    header = ["method", "runs", "log Z", "proposals", "time", "consensus log L", "best log L"]
    lines = [
        f"{len(analysis.taxa):,} taxa, {analysis.sites:,} sites; "
        f"{effort or format_duration(comparison.seconds or 0)} for each run; "
        f"seed {comparison.seed}",
        "Means over the runs, ± the standard deviation between them.",
        *_table([header, *map(_method_row, methods)]),
    ]
    if comparison.true_tree is not None:
        header = ["to the true tree", "partition metric", "Robinson-Foulds", "Kuhner-Felsenstein"]
        lines += _table([header, *map(_distance_row, methods)])
    lines += [
        "",
        "Largest (mean) difference in a split's probability. On the diagonal: between runs.",
        *_table([["", *comparison.methods], *(_split_row(m, comparison) for m in methods)]),
    ]
    if rows := accuracy.convergence_rows(methods):
        lines += [*_paragraph(accuracy.CONVERGENCE), *_table([accuracy.CONVERGENCE_HEADER, *rows])]
    if comparison.long_run:
        lines += _paragraph(accuracy.long_run_sentence(comparison.long_run))
        lines += _table(
            [["method", "error of log Z", "error of splits"], *map(_error_row, methods)]
        )
    for method in methods:
        lines += _paragraph(f"{method.name}: {method.note}") if method.note else []
    return "\n".join([*lines, *warning_lines(comparison.warnings)])


def _method_row(method: ComparedMethod) -> list[str]:
    runs = method.runs
    seconds = spread([run.result.seconds for run in runs])
    return [
        method.name,
        str(len(runs)),
        _figure(method.log_marginal_likelihood, 2),
        f"{statistics.fmean(run.result.proposals for run in runs):,.0f}",
        format_duration(seconds.mean) if seconds else _UNKNOWN,
        _figure(spread([run.consensus_log_likelihood for run in runs]), 1),
        _figure(spread([run.best_log_likelihood for run in runs]), 1),
    ]


def _error_row(method: ComparedMethod) -> list[str]:
    full = method.curve[-1]
    return [method.name, *map(accuracy.with_interval, (full.log_z_error, full.split_error))]


def _distance_row(method: ComparedMethod) -> list[str]:
    by_metric = zip(*(run.distances.values() for run in method.runs), strict=True)
    return [method.name, *map(_figure, map(spread, by_metric), (1, 3, 4))]


def _split_row(method: ComparedMethod, comparison: Comparison) -> list[str]:
    above = [d for (_, second), d in comparison.between_methods.items() if second == method.name]
    return [method.name, *map(_difference, [*above, method.between_repeats])]


def _difference(difference: SplitDifference | None) -> str:
    return f"{difference.largest:.3f} ({difference.mean:.3f})" if difference else _UNKNOWN


def _figure(figure: Spread | None, decimals: int) -> str:
    return with_error(figure.mean, figure.sd, decimals) if figure else _UNKNOWN


def _selection(selection: ModelSelection) -> str:
    header = ["model", "log Z", "log Bayes factor", "probability", "95% range"]
    if any(model.tied_with for model in selection.models):
        header.append("too close to rank against")
    rows = [_model_row(model, model is selection.models[0]) for model in selection.models]
    return "\n".join(
        [
            f"± is the standard error; seed {selection.seed}",
            *_table([header, *rows]),
            *_paragraph(selection.verdict),
            *warning_lines(selection.warnings),
        ]
    )


def _model_row(model: RankedModel, best: bool) -> list[str]:
    result, interval = model.result, model.probability_interval
    assert result.log_marginal_likelihood is not None
    return [
        model.name,
        with_error(result.log_marginal_likelihood, result.standard_error, 2),
        "0" if best else with_error(model.log_bayes_factor, model.standard_error, 2),
        f"{model.probability:.3f}",
        f"{interval[0]:.3f} to {interval[1]:.3f}" if interval else _UNKNOWN,
        ", ".join(model.tied_with),
    ]


def _trial(trial: MoveTrial) -> str:
    return "\n".join(
        [
            f"{trial.move} among the moves of {trial.analysis.move_set}; "
            f"{len(trial.weights[0].runs)} runs of {trial.seconds:g} s at each weight; "
            f"seed {trial.seed}",
            *_table([accuracy.TRIAL_HEADER, *accuracy.trial_rows(trial)]),
            *_paragraph(f"{accuracy.long_run_sentence(trial.long_run)} {accuracy.GAIN}"),
            *warning_lines(trial.warnings),
            *_paragraph(accuracy.trial_verdict(trial)),
        ]
    )


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    return ["", *table_lines(rows)]


def _paragraph(text: str) -> list[str]:
    return ["", *textwrap.wrap(text, 100, break_long_words=False, break_on_hyphens=False)]
