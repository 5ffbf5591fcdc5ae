"""Plotly figures of a fixed size, with panels placed in pixels, so a saved one looks the same."""

import html
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

WIDTH = 920
FONT_SIZE = 12

INK, GREY, FAINT = "#1f2933", "#7b8794", "#e4e7eb"
BLUE, PALE_BLUE, ORANGE = "#1f6fb2", "#b5d2ea", "#d55e00"

_RUN_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555", "#999")

Attributes = dict[str, Any]

_AXIS: Attributes = {
    "type": "linear",
    "showline": True,
    "linecolor": GREY,
    "ticks": "outside",
    "ticklen": 4,
    "tickcolor": GREY,
    "tickfont": {"size": 11},
    "showgrid": False,
    "gridcolor": FAINT,
    "zeroline": False,
    "fixedrange": True,
    "exponentformat": "power",
}
HIDDEN: Attributes = {"visible": False}


class Chart:
    """Every string in it is shown as it is, never as markup. A newline starts a new line."""

    def __init__(self, height: float) -> None:
        self.width, self.height = WIDTH, round(height)
        self.traces: list[Attributes] = []
        self.shapes: list[Attributes] = []
        self.annotations: list[Attributes] = []
        self._axes: Attributes = {}

    def panel(
        self, left: float, top: float, width: float, height: float, x: Attributes, y: Attributes
    ) -> "Panel":
        number = str(len(self._axes) // 2 + 1) if self._axes else ""
        # Plotly refuses a domain that rounding has put past the edge.
        across = [left / self.width, min((left + width) / self.width, 1)]
        up = [max(1 - (top + height) / self.height, 0), 1 - top / self.height]
        self._axes[f"xaxis{number}"] = _AXIS | x | {"domain": across, "anchor": f"y{number}"}
        self._axes[f"yaxis{number}"] = _AXIS | y | {"domain": up, "anchor": f"x{number}"}
        return Panel(self, f"x{number}", f"y{number}")

    def json(self) -> str:
        layout = {
            "width": self.width,
            "height": self.height,
            "margin": {"l": 0, "r": 0, "t": 0, "b": 0, "autoexpand": False},
            "font": {"family": "Helvetica, Arial, sans-serif", "size": FONT_SIZE, "color": INK},
            "plot_bgcolor": "rgba(0, 0, 0, 0)",  # One panel may lie over another.
            "showlegend": False,
            "hovermode": "closest",
            "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}},
            "shapes": self.shapes,
            "annotations": self.annotations,
            **self._axes,
        }
        return embedded_json(_literal({"data": self.traces, "layout": layout}))


@dataclass(frozen=True)
class Panel:
    """One pair of axes. Keywords are Plotly's attributes."""

    chart: Chart
    x: str
    y: str

    def add(self, type: str = "scatter", **trace: Any) -> None:
        hover = "text" if "hovertext" in trace else "skip"
        self.chart.traces.append(
            {"type": type, "xaxis": self.x, "yaxis": self.y, "hoverinfo": hover} | trace
        )

    def segments(self, ends: Iterable[tuple[float, float, float, float]], **line: Any) -> None:
        """Straight lines, each given as `x0, y0, x1, y1`."""
        xs: list[float | None] = []
        ys: list[float | None] = []
        for x0, y0, x1, y1 in ends:
            xs += x0, x1, None
            ys += y0, y1, None
        self.add(x=xs, y=ys, mode="lines", line=line)

    def dots(self, x: Any, y: Any, notes: Sequence[str], **marker: Any) -> None:
        """Each shows its note under the pointer."""
        self.add(x=x, y=y, mode="markers", hovertext=notes, marker=marker, cliponaxis=False)

    def band(self, low: float, high: float, colour: str) -> None:
        """Shade these values of x from top to bottom. With no width, it is a line."""
        self.chart.shapes.append(
            {"type": "rect", "layer": "below", "fillcolor": colour}
            | {"line": {"color": colour, "width": 1.5}}
            | {"xref": self.x, "x0": low, "x1": high, "yref": f"{self.y} domain", "y0": 0, "y1": 1}
        )

    def title(self, text: str, gap: int = 6) -> None:
        self.chart.annotations.append(
            {"text": text, "showarrow": False, "font": {"weight": "bold"}, "yshift": gap}
            | {"xref": f"{self.x} domain", "x": 0, "xanchor": "left"}
            | {"yref": f"{self.y} domain", "y": 1, "yanchor": "bottom"}
        )

    def key(self, colours: Mapping[str, str]) -> None:
        """Labels in their colours, down the top right corner."""
        for row, (text, colour) in enumerate(colours.items()):
            self.chart.annotations.append(
                {"text": f"● {text}", "showarrow": False, "font": {"color": colour}}
                | {"xref": f"{self.x} domain", "x": 1, "xanchor": "right"}
                | {"yref": f"{self.y} domain", "y": 1, "yanchor": "top", "yshift": -16 * row}
            )

    def label_below(self, text: str, x: float) -> None:
        """A title for an axis that fills only part of the panel."""
        self.chart.annotations.append(
            {"text": text, "showarrow": False, "yshift": -24, "xref": self.x, "x": x}
            | {"yref": f"{self.y} domain", "y": 0, "yanchor": "top"}
        )


def embedded_json(value: object) -> str:
    """It has no `<` outside escapes, so it cannot end the script element that holds it."""
    encoded = msgspec.json.encode(value, enc_hook=lambda array: array.tolist())
    return encoded.decode().replace("<", "\\u003c")


def axis(title: str, **attributes: Any) -> Attributes:
    return {"title": {"text": title, "standoff": 8, "font": {"size": FONT_SIZE}}} | attributes


def rows_axis(names: Sequence[str]) -> Attributes:
    """Row `i` is at y = `i`, counted from the top."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": list(names),
        "range": [len(names) - 0.5, -0.5],
        "showline": False,
        "ticks": "",
        "ticklabelstandoff": 6,
    }


def run_colours(count: int) -> list[str]:
    """A few that the colour-blind tell apart, or else hues that are far from their neighbours'."""
    if count <= len(_RUN_COLOURS):
        return list(_RUN_COLOURS[:count])
    return [f"hsl({137.5 * run % 360:.0f}, 65%, {35 + 12 * (run % 3)}%)" for run in range(count)]


def text_width(text: str, size: float = FONT_SIZE) -> float:
    """In pixels, erring on the wide side. The reader's fonts are not known here."""
    return size * sum(map(_character_width, text))


def shortened(name: str, width: float, size: float = FONT_SIZE) -> str:
    """On one line, and without its middle if it is too wide: names often differ at the end."""
    name, kept = name.replace("\n", " "), min(len(name), int(width)) // 2
    label = name
    while text_width(label, size) > width and kept > 1:
        kept -= 1
        label = f"{name[:kept]}…{name[-kept:]}"
    return label


def _character_width(character: str) -> float:
    if character in " !'(),./:;I[]fijlrt|":
        return 0.34
    if character in "%@MWmw":
        return 1.02
    if character.isascii():
        return 0.78 if character.isupper() else 0.59
    return 1.3 if unicodedata.east_asian_width(character) in "WF" else 0.9


def _literal(value: Any) -> Any:
    """Plotly reads tags, entities and `$` in any text, and SVG cannot hold control characters."""
    if isinstance(value, str):
        plain = "".join(c if c.isprintable() or c == "\n" else " " for c in value)
        return html.escape(plain, quote=False).replace("\n", "<br>").replace("$", "&#36;")
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_literal(item) for item in value]
    return value
