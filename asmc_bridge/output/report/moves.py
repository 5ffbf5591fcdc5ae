"""How often each move was accepted, and what it cost, along φ."""

from collections.abc import Callable, Sequence

from asmc_bridge.output.numbers import NONE, significant
from asmc_bridge.output.report.chart import (
    INK,
    WIDTH,
    Chart,
    axis,
    rows_axis,
    shortened,
    text_width,
)
from asmc_bridge.output.report.page import Block, Figure, Section, Table
from asmc_bridge.result import MoveBand, MoveRecord

_ROW, _GAP, _WIDEST_CELL = 22, 20, 110
_BLUES = [[0, "#f3f8fc"], [1, "#5b9fd6"]]
_ORANGES = [[0, "#fef7ef"], [1, "#ee9a4d"]]
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MANY_MOVES = 30
_WORK = "Work is a count of operations, weighted to be about microseconds on one core."
_TOTALS = (
    "A move declines a call when it returns REJECT or edits nothing, and its acceptance is among "
    "the other calls. The last two columns are for each millisecond of its own time: accepted "
    "changes of topology, and the sum of squared changes in log lengths, ages, rates and values."
)


def move_blocks(moves: Sequence[MoveRecord]) -> list[Block]:
    if not moves:
        return []
    totals = Section("Totals for each move", [move_totals(moves)], folded=True)
    used = [move for move in moves if move.bands]
    if all(band.phi == 1 for move in used for band in move.bands):  # There is no φ to go along.
        return [*totals.blocks]
    dearest = max(map(_cost, (band for move in used for band in move.bands)))
    acceptance = Figure(
        "acceptance",
        _grid(used, _acceptance, _percent, 100, _BLUES),
        "Proposals accepted, in percent, over all stages of the run. A column is a band of φ, "
        "named by its upper end. A blank means that the move was not tried there.",
    )
    cost = Figure(
        "cost",
        _grid(used, _cost, lambda value: significant(value, 2), dearest or 1, _ORANGES),
        f"Work for each proposal. {_WORK}",
    )
    return [
        Section("Acceptance along φ", [acceptance]),
        Section("Cost along φ", [cost], folded=len(used) > _MANY_MOVES),
        totals,
    ]


def _acceptance(counts: MoveBand) -> float:
    return 100 * counts.accepted / counts.proposed


def _cost(band: MoveBand) -> float:
    return band.work / band.proposed / 1000


def _percent(value: float) -> str:
    """Rarely is not never."""
    return "<0.1" if 0 < value < 0.1 else f"{value:.1f}" if 0 < value < 0.95 else f"{value:.0f}"


def _grid(
    moves: Sequence[MoveRecord],
    measure: Callable[[MoveBand], float],
    show: Callable[[float], str],
    most: float,
    colours: list[list[object]],
) -> Chart:
    """A block of columns for each path: from the prior, and from the fitted reference."""
    names = [shortened(move.name, 250) for move in moves]
    bands = [{(band.fitted, band.phi): band for band in move.bands} for move in moves]
    columns = sorted({key for row in bands for key in row})
    left = first = max(map(text_width, names)) + 12
    cell = min((WIDTH - left - _GAP) / len(columns), _WIDEST_CELL)
    chart = Chart(_ROW * len(moves) + 78)
    for fitted in sorted({fitted for fitted, _ in columns}):
        keys = [key for key in columns if key[0] == fitted]
        x = axis(
            "φ",
            tickvals=list(range(len(keys))),
            ticktext=[_phi(phi) for _, phi in keys],
            range=[-0.5, len(keys) - 0.5],
            showline=False,
            tickangle=0,
            tickfont={"size": 10},
            ticks="",
        )
        y = rows_axis(names) | {"showticklabels": left == first}
        panel = chart.panel(left, 30, cell * len(keys), _ROW * len(moves), x, y)
        panel.title("From the fitted reference" if fitted else "From the prior")
        cells = [
            (row, column, own[key])
            for row, own in enumerate(bands)
            for column, key in enumerate(keys)
            if key in own
        ]
        values = [measure(band) for _, _, band in cells]
        # Bars, because a heat map would be saved as a bitmap.
        panel.add(
            "bar",
            x=[column for _, column, _ in cells],
            base=[row - 0.47 for row, _, _ in cells],
            y=[0.94] * len(cells),
            width=1 - 1.5 / cell,
            marker={"color": values, "colorscale": colours, "cmin": 0, "cmax": most},
            text=[show(value) for value in values],
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            constraintext="none",
            textfont={"size": 11, "color": INK},
            hovertext=[_note(band) for _, _, band in cells],
        )
        left += cell * len(keys) + _GAP
    return chart


def _phi(phi: float) -> str:
    if phi >= 0.01:
        return f"{phi:.1g}"
    digit, power = f"{phi:.0e}".split("e")
    return ("" if digit == "1" else f"{digit}·") + "10" + str(int(power)).translate(_SUPERSCRIPTS)


def _note(band: MoveBand) -> str:
    return f"{band.accepted:,} of {band.proposed:,} accepted"


def move_totals(moves: Sequence[MoveRecord]) -> Table:
    seconds = sum(move.seconds or 0.0 for move in moves)

    def rate(amount: float | None, move: MoveRecord) -> str:
        if amount is None or not move.seconds:
            return NONE
        return significant(amount / move.seconds / 1000, 2) if amount else "0"

    return Table(
        [
            "Move",
            "Weight",
            "Proposed",
            "Declined",
            "Accepted, %",
            "Share of time, %",
            "New topologies",
            "Squared jump",
        ],
        [
            [
                move.name,
                f"{move.weight:.3g}",
                f"{move.proposed:,}",
                NONE if move.declined is None else f"{move.declined:,}",
                NONE if move.acceptance is None else _percent(100 * move.acceptance),
                _percent(100 * move.seconds / seconds) if move.seconds else NONE,
                rate(move.new_topologies, move),
                rate(move.squared_jump, move),
            ]
            for move in moves
        ],
        _TOTALS,
    )
