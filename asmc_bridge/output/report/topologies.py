"""The section of a report on whole trees: the likeliest, a map of them all, and uncertain taxa.

## Tree space, uncertain taxa and priors

- **Tree space**: Each dot is one of up to 400 sampled trees, coloured by its independent run. The
  axes are the first two principal components of which splits a tree has. A group apart is a peak of
  the posterior. If one has only some of the colours, the runs disagree.
- **Taxa whose place is least certain**: For each group of the maximum clade credibility tree, the
  fewest taxa are found that must move for a sampled tree to have it. A taxon's bar counts the
  groups for which it must move, in an average tree. The ten longest bars are shown.
- **Parameters**: The prior is grey, on the same scale as the posterior. If it lies flat at the
  bottom, the data have decided. If the two look alike, the data say little. It comes from up to
  10,000 exact draws, so under a clock it is the prior [in
  effect](priors.md#where-mrbayes-does-not-normalise). The report of `compare` leaves it out.
"""

import numpy as np

from asmc_bridge.output.numbers import count, number
from asmc_bridge.output.report.chart import (
    BLUE,
    WIDTH,
    Chart,
    axis,
    rows_axis,
    run_colours,
    shortened,
    text_width,
)
from asmc_bridge.output.report.page import Block, Figure, Passage, Section, Table
from asmc_bridge.summary.tree_space import displacements, tree_map
from asmc_bridge.summary.trees import TreeSummary

_MOST_ROWS, _MOST_TAXA, _LEAST_DISPLACEMENT = 5, 10, 0.02
_MAP_HEIGHT, _MOST_IN_KEY = 400, 8
# Trees of one topology are scattered over a disc, whose radius is this share of the map's width.
_SCATTER = 0.03


def topology_blocks(summary: TreeSummary) -> list[Block]:
    if summary.credible_set.distinct == 1:
        return ["Every sampled tree has the same topology."]
    return [*_likeliest(summary), _map(summary), *_least_certain(summary)]


def _likeliest(summary: TreeSummary) -> list[Block]:
    credible, shown = summary.credible_set, summary.topologies[:_MOST_ROWS]
    if credible.size is None:
        return [
            f"No tree repeats: each of the {credible.trees:,} sampled has a topology of its own, "
            "so none can be given a probability. That is usual with many taxa, and does not "
            "harm the probabilities of splits."
        ]
    text = (
        f"The {credible.trees:,} sampled trees have {credible.distinct:,} topologies. The 95% "
        f"credible set holds {'at least ' * credible.is_lower_bound}{credible.size:,}."
    )
    if credible.is_lower_bound:
        text += " It takes trees that were sampled just once, so a larger sample would find more."
    table = Table(
        ["Topology", "Probability", "Cumulative"],
        [
            [str(rank), number(row.probability, 3, row.standard_error), number(row.cumulative, 3)]
            for rank, row in enumerate(shown, 1)
        ],
    )
    newicks = Passage("\n".join(row.newick for row in shown), code=True)
    return [text, table, Section("These as Newick", [newicks], folded=True)]


def _map(summary: TreeSummary) -> Figure:
    points, explained = tree_map(summary.draws)
    generator = np.random.default_rng(0)
    radii = _SCATTER * max(np.ptp(points[:, 0]), 1) * np.sqrt(generator.random(len(points)))
    angles = generator.uniform(0, 2 * np.pi, len(points))
    x, y = points[:, 0] + radii * np.cos(angles), points[:, 1] + radii * np.sin(angles)

    chart = Chart(_MAP_HEIGHT + 56)
    up = axis("Second component", scaleanchor="x")
    panel = chart.panel(60, 8, WIDTH - 90, _MAP_HEIGHT, axis("First component"), up)
    runs, numbers = np.unique(summary.runs, return_inverse=True)
    colours = run_colours(len(runs))
    # In one trace and in no order, so that no run hides the others.
    order = generator.permutation(len(points))
    notes = [f"run {run + 1}" for run in summary.runs[order]]
    marker = {"color": [colours[each] for each in numbers[order]], "size": 7, "opacity": 0.7}
    panel.dots(x[order], y[order], notes, **marker)
    if 1 < len(runs) <= _MOST_IN_KEY:
        panel.key({f"run {run + 1}": colour for run, colour in zip(runs, colours, strict=True)})
    caption = (
        f"Tree space: {count(len(points), 'sampled tree')}, placed so that those which share more "
        f"splits lie closer. The two principal components show {explained:.0%} of the variation. "
        "Trees of one topology form a small disc, and a group apart is a peak of the posterior."
    )
    if len(runs) > 1:
        caption += (
            f" Colours are the {len(runs):,} independent runs. If they do not mix within the "
            "groups, the runs disagree, and the weight of each peak is in doubt."
        )
    return Figure("tree-space", chart, caption)


def _least_certain(summary: TreeSummary) -> list[Block]:
    moved = displacements(summary.draws, summary.mcc)
    ranked = np.argsort(-moved, kind="stable")[:_MOST_TAXA]
    ranked = ranked[moved[ranked] >= _LEAST_DISPLACEMENT]
    if not len(ranked):
        return []
    names = [summary.analysis.taxa[taxon] for taxon in ranked]
    labels = [shortened(name, 500) for name in names]
    left, height = max(map(text_width, labels)) + 20, 22 * len(names)
    chart = Chart(height + 56)
    x = axis("Groups that the taxon is on the wrong side of", rangemode="tozero", showgrid=True)
    chart.panel(left, 6, WIDTH - left - 30, height, x, rows_axis(labels)).add(
        "bar",
        orientation="h",
        x=moved[ranked],
        y=np.arange(len(names)),
        width=0.6,
        marker={"color": BLUE},
        hovertext=[
            f"{name}: {moved[taxon]:.2f}" for name, taxon in zip(names, ranked, strict=True)
        ],
    )
    caption = (
        "For each group of the maximum clade credibility tree, the fewest taxa are found that "
        "must move for a sampled tree to have it. Bars count those moves, for an average tree. "
        "A taxon that is far above the rest lowers the support of many groups."
    )
    text = f"From the least certain: {', '.join(names)}."
    return [Section("Taxa whose place is least certain", [text, Figure("taxa", chart, caption)])]
