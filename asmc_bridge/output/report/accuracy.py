"""Errors against time, or against any other positive quantity."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from asmc_bridge.output.accuracy import with_interval
from asmc_bridge.output.report.chart import (
    BLUE,
    GREY,
    ORANGE,
    WIDTH,
    Attributes,
    Chart,
    Panel,
    axis,
    shortened,
    text_width,
)
from asmc_bridge.result.side_by_side import Accuracy, Interval

_COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", GREY)
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross")
_MEASURES = {"log_z_error": "error of log Z", "split_error": "error of split probabilities"}
_HEIGHT, _LINE = 300, 20


def log_axis(title: str) -> Attributes:
    return axis(
        title, type="log", showgrid=True, nticks=5, exponentformat="none", minorloglabels="complete"
    )


def error_chart(curves: Mapping[str, Sequence[Accuracy]]) -> Chart | None:
    """A panel for each measure that has anything to show, and one key for both."""
    shown = {
        title: {name: [(p.seconds, getattr(p, key)) for p in own] for name, own in curves.items()}
        for key, title in _MEASURES.items()
    }
    shown = {
        title: lines
        for title, lines in shown.items()
        if any(_drawable(*point) for points in lines.values() for point in points)
    }
    if not shown:
        return None
    labels = [shortened(name, 160) for name in curves]
    key_width = max(map(text_width, labels)) + 40
    cell, chart = (WIDTH - key_width) / len(shown), Chart(max(_HEIGHT + 60, _LINE * len(labels)))
    styles = list(zip(curves, itertools.cycle(_COLOURS), itertools.cycle(_SYMBOLS), strict=False))
    for place, (title, lines) in enumerate(shown.items()):
        x, y = log_axis("seconds"), log_axis(title)
        panel = chart.panel(place * cell + 72, 10, cell - 92, _HEIGHT, x, y)
        for name, colour, symbol in styles:
            add_curve(panel, name, lines[name], colour, symbol)
    hidden: dict[str, Any] = {"visible": False}
    x, y = hidden | {"range": [-0.1, 1]}, hidden | {"range": [len(labels) - 0.5, -0.5]}
    chart.panel(WIDTH - key_width, 0, key_width, _LINE * len(labels), x, y).add(
        x=[0] * len(labels),
        y=list(range(len(labels))),
        mode="markers+text",
        text=labels,
        textposition="middle right",
        marker={"color": [s[1] for s in styles], "symbol": [s[2] for s in styles], "size": 8},
        cliponaxis=False,
    )
    return chart


def add_curve(
    panel: Panel,
    name: str,
    points: Sequence[tuple[float, Interval | None]],
    colour: str,
    symbol: str = "circle",
) -> None:
    """Joined dots with their intervals, less those that log axes cannot show."""
    kept = [(x, y) for x, y in points if y and _drawable(x, y)]
    if not kept:
        return
    panel.add(
        x=[x for x, _ in kept],
        y=[y.value for _, y in kept],
        error_y={
            "array": [(y.high or y.value) - y.value for _, y in kept],
            "arrayminus": [y.value - (y.low or y.value) for _, y in kept],
            "color": colour,
            "thickness": 0.7,
            "width": 0,
        },
        mode="lines+markers",
        line={"color": colour, "width": 1.5},
        marker={"color": colour, "symbol": symbol, "size": 8},
        hovertext=[f"{name}\n{with_interval(y)}" for _, y in kept],
    )


def _drawable(x: float, y: Interval | None) -> bool:
    return y is not None and x > 0 and 0 < y.value < math.inf
