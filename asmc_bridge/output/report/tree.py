"""The consensus: a phylogram with a scale bar, or a dated tree over a time axis."""

import math
from collections.abc import Sequence

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.output.numbers import STRONG_SUPPORT, number, significant, support
from asmc_bridge.output.report.chart import (
    FAINT,
    GREY,
    HIDDEN,
    INK,
    WIDTH,
    Attributes,
    Chart,
    Panel,
    shortened,
    text_width,
)
from asmc_bridge.output.report.page import Figure
from asmc_bridge.summary.consensus import Consensus
from asmc_bridge.summary.estimates import Estimate
from asmc_bridge.trees.tree import Tree

# In pixels.
_LEFT, _TOP, _BOTTOM = 34, 10, 52
_WIDEST_NAME, _SUPPORT_WIDTH = 500, 32
MANY_TAXA = 40
# An age's bar has this colour, and this share of a row's height.
_AGE_BAR, _BAR = "rgba(31, 111, 178, 0.3)", 0.34
_HALO = ", ".join(["0 0 2px white"] * 3)
_FAIR_SUPPORT = 0.75
_DOTS = f"Dots are black from {STRONG_SUPPORT}, grey from {_FAIR_SUPPORT} and otherwise white."


def consensus_name(analysis: Analysis) -> str:
    extended = " with all compatible groups" * (analysis.consensus == "allcompat")
    return f"Majority-rule consensus{extended}"


def tree_figures(analysis: Analysis, consensus: Consensus, name: str, kind: str) -> list[Figure]:
    """One for each set of branch lengths. `kind` starts the caption."""
    supports = f"Numbers are posterior probabilities. {_DOTS}"
    if len(analysis.taxa) > MANY_TAXA:
        supports += " A dot without a number is 1.00."
    tree = consensus.tree
    if tree.ages is not None and is_measured(tree):
        caption = (
            f"{kind}. A node is at the mean age of its taxa's common ancestor, and its bar is the "
            f"95% interval of its age in the trees that have the clade, so a doubtful clade's bar "
            f"may miss its node. {supports}"
        )
        return [Figure(name, _dated_tree(analysis, consensus), caption)]
    sets = len(tree.lengths)
    kind += ", with mean branch lengths" if is_measured(tree) else ", of trees without lengths"
    if tree.ages is None:
        outgroup = analysis.taxa[analysis.outgroup]
        supports = f"The tree is unrooted, and drawn from {outgroup}. {supports}"
    return [
        Figure(
            f"{name}-{branch_set + 1}" if sets > 1 else name,
            _phylogram(analysis, consensus, branch_set),
            kind + f" (set {branch_set + 1} of {sets})" * (sets > 1) + f". {supports}",
        )
        for branch_set in range(sets)
    ]


def is_measured(tree: Tree) -> bool:
    return not math.isnan(tree.lengths[0, 0])


def _phylogram(analysis: Analysis, consensus: Consensus, branch_set: int) -> Chart:
    tree = consensus.tree
    depths = [0.0] * len(tree.parents)
    for node in reversed(range(len(depths) - 1)):
        length = float(tree.lengths[branch_set, node]) if is_measured(tree) else 1.0
        depths[node] = depths[tree.parents[node]] + length
    drawing = _Drawing(analysis, consensus, depths, max(depths) or 1.0)
    chart = drawing.chart(_TOP)
    panel = drawing.panel(chart, _TOP, HIDDEN | {"range": drawing.range}, extra_rows=2)
    if not is_measured(tree):
        drawing.draw(panel, [""] * len(depths))
        return chart
    lengths = [node.lengths[branch_set] for node in consensus.nodes]
    drawing.draw(panel, [interval_note("length", length) for length in lengths] + [""])

    bar, row = _round_below(drawing.span / 4), tree.taxa + 0.6
    panel.segments([(0, row, bar, row)], color=INK, width=1.4)
    drawing.write(panel, [bar], [row], [f" {bar:g} expected changes per site"], size=11)
    return chart


def _dated_tree(analysis: Analysis, consensus: Consensus) -> Chart:
    tree = consensus.tree
    assert tree.ages is not None
    ages = {v: node.age for v, node in enumerate(consensus.nodes) if node.age and v >= tree.taxa}
    oldest = max(tree.ages[-1], *(age.upper for age in ages.values())) or 1.0
    drawing = _Drawing(analysis, consensus, (oldest - tree.ages).tolist(), oldest)
    step = _round_below(oldest / 4)
    ticks = [step * i for i in range(int(oldest / step) + 1)]
    time = {
        "range": drawing.range,
        "tickvals": [oldest - tick for tick in ticks],
        "ticktext": [f"{tick:g}" for tick in ticks],
        "showline": False,
        "showgrid": True,
    }
    tall = tree.taxa > MANY_TAXA
    top = _TOP + 20 * tall
    chart = drawing.chart(top)
    panel = drawing.panel(chart, top, time)
    panel.label_below(f"Age ({age_unit(analysis)})", oldest / 2)
    if tall:
        drawing.panel(chart, top, time | {"side": "top", "showgrid": False}).add(x=[], y=[])
    bottom = tree.taxa - 0.4
    panel.segments([(0, bottom, oldest, bottom)], color=GREY, width=2)
    rows = drawing.rows
    bars = [(oldest - a.upper, rows[v], oldest - a.lower, rows[v]) for v, a in ages.items()]
    panel.segments(bars, color=_AGE_BAR, width=drawing.row_height * _BAR)
    drawing.draw(panel, [""] * tree.taxa + [interval_note("age", age) for age in ages.values()])
    return chart


def age_unit(analysis: Analysis) -> str:
    if analysis.tree.clock is None:
        return "in the trees' unit of time"
    rate = analysis.parameter(analysis.tree.clock.parameters["clockrate"])
    if rate.fixed and rate.prior.arguments == (1,):
        return "expected changes per site"
    return "in the clock rate's unit of time"


class _Drawing:
    """Branches, supports and names, given each node's x between 0 and `span`."""

    def __init__(
        self, analysis: Analysis, consensus: Consensus, x: Sequence[float], span: float
    ) -> None:
        self.names, self.consensus, self.x, self.span = analysis.taxa, consensus, x, span
        self.tree = tree = consensus.tree
        self.row_height = min(max(900 / tree.taxa, 16), 28)
        self.size = 13 if self.row_height > 20 else 11
        widest = max(text_width(name, 1) for name in self.names) or 1
        self.name_size = min(self.size, max(_WIDEST_NAME / widest, 9))
        self.labels = [shortened(name, _WIDEST_NAME + 1, self.name_size) for name in self.names]
        # The tree is stretched until a name meets the edge.
        room = WIDTH - _LEFT - _SUPPORT_WIDTH - 6
        self.pixel = max(
            max(x[tip], span / 100) / (room - text_width(label, self.name_size))
            for tip, label in enumerate(self.labels)
        )
        self.range = [-_LEFT * self.pixel, (WIDTH - _LEFT) * self.pixel]
        self.rows = _rows(tree, analysis.outgroup, x, _SUPPORT_WIDTH * self.pixel)

    def chart(self, top: int) -> Chart:
        return Chart(top + self.row_height * (self.tree.taxa + 0.2) + _BOTTOM)

    def panel(self, chart: Chart, top: int, x: Attributes, extra_rows: int = 0) -> Panel:
        rows = self.tree.taxa + 0.2 + min(extra_rows, (_BOTTOM - 2) / self.row_height)
        y = HIDDEN | {"range": [rows - 0.6, -0.6]}
        return chart.panel(0, top, WIDTH, rows * self.row_height, x, y)

    def draw(self, panel: Panel, notes: Sequence[str]) -> None:
        """Each node's note shows under the pointer."""
        x, rows, tree = self.x, self.rows, self.tree
        parents = tree.parents[:-1].tolist()
        branches = [(x[up], rows[node], x[node], rows[node]) for node, up in enumerate(parents)]
        for node, below in enumerate(tree.children()):
            if below:
                ends = [rows[child] for child in below]
                branches.append((x[node], min(ends), x[node], max(ends)))
        panel.segments(branches, color=INK, width=1.2)
        self._supports(panel, notes)
        self._names(panel, notes)

    def write(
        self,
        panel: Panel,
        x: Sequence[float],
        y: Sequence[float],
        text: Sequence[str],
        side: str = "right",
        **font: object,
    ) -> None:
        panel.add(x=x, y=y, text=text, mode="text", textposition=f"middle {side}", textfont=font)

    def _supports(self, panel: Panel, notes: Sequence[str]) -> None:
        nodes = range(self.tree.taxa, len(self.x) - 1)
        branches = self.consensus.nodes[nodes.start : nodes.stop]
        x, y = [self.x[node] for node in nodes], [self.rows[node] for node in nodes]
        panel.dots(
            x,
            y,
            [
                f"probability {number(b.probability, 3, b.standard_error)}\n{notes[node]}"
                for node, b in zip(nodes, branches, strict=True)
            ],
            size=7 if self.row_height > 20 else 6,
            color=[_fill(branch.probability) for branch in branches],
            line={"color": INK, "width": 1},
        )
        text = [support(branch.probability) for branch in branches]
        if self.tree.taxa > MANY_TAXA:
            text = ["" if each == "1.00" else each for each in text]
        font: Attributes = {"size": self.size - 2, "color": "#9a4300", "shadow": _HALO}
        if self.tree.ages is None:
            self.write(panel, [each + 5 * self.pixel for each in x], y, text, **font)
        else:  # Clear of the age's bar, on the side away from the parent's line.
            step = (self.size / self.row_height + _BAR) / 2
            parents = [self.rows[self.tree.parents[node]] for node in nodes]
            y = [row + math.copysign(step, row - up) for row, up in zip(y, parents, strict=True)]
            self.write(panel, [each - 3 * self.pixel for each in x], y, text, "left", **font)
        if notes[-1]:
            panel.dots(self.x[-1:], self.rows[-1:], notes[-1:], color=INK, size=3)

    def _names(self, panel: Panel, notes: Sequence[str]) -> None:
        """A name that would run into a support starts after it, at the end of a faint line."""
        tips = range(self.tree.taxa)
        starts = [self.x[tip] for tip in tips]
        tip_in = {round(self.rows[tip]): tip for tip in tips}
        for node in range(len(tips), len(self.x) - 1) if self.tree.ages is None else ():
            for row in {math.floor(self.rows[node]), math.ceil(self.rows[node])}:
                clear = self.x[node] + (_SUPPORT_WIDTH - 2) * self.pixel
                starts[tip_in[row]] = max(starts[tip_in[row]], clear)
        rows = self.rows[: len(tips)]
        leaders = [(self.x[t], rows[t], starts[t], rows[t]) for t in tips if starts[t] > self.x[t]]
        panel.segments(leaders, color=GREY, width=1, dash="1px,2px")
        starts = [start + 4 * self.pixel for start in starts]
        self.write(panel, starts, rows, self.labels, size=self.name_size)
        hover = [f"{self.names[tip]}\n{notes[tip]}".strip() for tip in tips]
        panel.dots(starts, rows, hover, color=FAINT, opacity=0)


def _rows(tree: Tree, outgroup: int, x: Sequence[float], support_width: float) -> list[float]:
    """Each node's place down the page. Smaller clades come first, and the outgroup leads."""
    children, clades = tree.children(), tree.clades()
    rows = [0.0] * len(children)
    waiting, placed = [len(children) - 1], 0
    while waiting:
        node = waiting.pop()
        if not children[node]:
            rows[node], placed = placed, placed + 1
        children[node].sort(key=lambda child: (clades[child].bit_count(), child != outgroup))
        waiting += reversed(children[node])
    for node in range(tree.taxa, len(children)):
        near = list(children[node])
        for other in near:
            if x[other] < x[node] + support_width:
                near += children[other]
        first, *_, last = children[node]
        rows[node] = _clear_row(rows[first], rows[last], [rows[other] for other in near])
    return rows


def _clear_row(top: float, bottom: float, branches: Sequence[float]) -> float:
    """The middle, or the place closest to it where no branch strikes through a support."""
    middle = (top + bottom) / 2
    branches = [row for row in branches if abs(row - middle) < 1.5]
    places = (middle + sign * step / 8 for step in range(9) for sign in (-1, 1))
    return max(
        (place for place in places if top <= place <= bottom),
        key=lambda place: min([0.5, *(abs(place - row) for row in branches)]),
    )


def _fill(probability: float) -> str:
    if probability >= STRONG_SUPPORT:
        return INK
    return "#b0b8c1" if probability >= _FAIR_SUPPORT else "white"


def interval_note(what: str, estimate: Estimate) -> str:
    mean, lower, upper = map(significant, (estimate.mean, estimate.lower, estimate.upper))
    return f"mean {what} {mean} ({lower} to {upper})"


def _round_below(value: float) -> float:
    """The largest 1, 2 or 5 times a power of ten that is no more than this."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((digit for digit in (2, 5) if digit * power <= value), default=1)
