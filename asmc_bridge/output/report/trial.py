"""The report of `asmc try-move`."""

from asmc_bridge.output.accuracy import (
    GAIN,
    TRIAL_HEADER,
    long_run_sentence,
    trial_rows,
    trial_verdict,
)
from asmc_bridge.output.model_text import model_name
from asmc_bridge.output.report.accuracy import add_curve, error_chart, log_axis
from asmc_bridge.output.report.chart import BLUE, GREY, WIDTH, Chart
from asmc_bridge.output.report.methods import trial_paragraph
from asmc_bridge.output.report.moves import move_totals
from asmc_bridge.output.report.page import Block, Figure, Headline, Page, Passage, Section, Table
from asmc_bridge.result.side_by_side import MoveTrial


def trial_html(trial: MoveTrial) -> str:
    analysis, header = trial.analysis, [word[0].upper() + word[1:] for word in TRIAL_HEADER]
    totals = [
        Section(f"At weight {t.weight:g}: the first repeat", [move_totals(t.runs[0].moves)], True)
        for t in trial.weights
    ]
    return Page(
        kind="trial of a move",
        analysis=analysis,
        subject=f"{trial.move} among the moves of {analysis.move_set} · {model_name(analysis)}",
        headlines=[
            Headline("Verdict", trial.verdict, f"in runs of {trial.seconds:g} s"),
            Headline("Best weight", f"{trial.best_weight:g}", "of those tried"),
        ],
        answer=[
            trial_verdict(trial),
            Table(header, trial_rows(trial), f"{long_run_sentence(trial.long_run)} {GAIN}"),
        ],
        warnings=trial.warnings,
        sections=[
            Section("Gain against weight", [_gains(trial)]),
            Section("Error against time", _errors(trial)),
            Section("Moves", totals),
            Section("Methods", [Passage(trial_paragraph(trial))]),
        ],
    ).html()


def _gains(trial: MoveTrial) -> Figure:
    chart, points = Chart(340), [(tried.weight, tried.gain) for tried in trial.weights[1:]]
    panel = chart.panel(72, 10, WIDTH - 100, 280, log_axis("weight"), log_axis("gain"))
    panel.segments([(points[0][0] / 2, 1, points[-1][0] * 2, 1)], color=GREY, width=1, dash="dot")
    add_curve(panel, trial.move, points, BLUE)
    caption = "The move helps where a whole interval is above the dotted line."
    return Figure("gain", chart, caption)


def _errors(trial: MoveTrial) -> list[Block]:
    chart = error_chart({f"weight {t.weight:g}": [t.accuracy] for t in trial.weights})
    caption = "Each dot is one weight's repeats, with a 95% interval. Lower is better."
    return [Figure("errors", chart, caption)] if chart else []
