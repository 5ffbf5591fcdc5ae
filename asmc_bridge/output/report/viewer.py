"""The data from which assets/viewer.js draws trees that the reader can rearrange."""

from collections.abc import Mapping
from typing import Any

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.output.numbers import support
from asmc_bridge.output.report.chart import embedded_json
from asmc_bridge.output.report.page import Viewer
from asmc_bridge.output.report.tree import age_unit, interval_note, is_measured
from asmc_bridge.summary.consensus import Consensus
from asmc_bridge.trees.rooting import in_time


def tree_viewer(analysis: Analysis, trees: Mapping[str, Consensus]) -> Viewer:
    """The trees are of one kind, and are offered by their titles."""
    tree = next(iter(trees.values())).tree
    rooted = tree.ages is not None
    unit = age_unit(analysis) if rooted else "expected changes per site"
    data = {
        "taxa": [name.encode(errors="replace").decode() for name in analysis.taxa],
        "rooted": rooted,
        "unit": unit if is_measured(tree) else None,
        "trees": [_tree(title, consensus) for title, consensus in trees.items()],
    }
    caption = (
        "Enter goes to the next taxon found. Click a branch or a name to select it. Collapsing "
        "removes the branches of lower probability, and leaves the other nodes in place."
    )
    caption += " The root is the model's, and cannot be moved." * rooted
    caption += " Lengths are those of set 1." * (len(tree.lengths) > 1)
    return Viewer(embedded_json(data), caption)


def _tree(title: str, consensus: Consensus) -> dict[str, Any]:
    """Each list but `parents` is of the branch above a node."""
    tree, branches = in_time(consensus.tree), consensus.nodes[: len(consensus.tree.parents) - 1]
    lengths, notes = [1.0] * len(branches), [""] * len(branches)
    if is_measured(tree):
        lengths = tree.lengths[0, :-1].tolist()
        notes = [
            interval_note("age", b.age) if b.age else interval_note("length", b.lengths[0])
            for b in branches
        ]
    return {
        "title": title,
        "parents": tree.parents,
        "lengths": lengths,
        "supports": [branch.probability for branch in branches],
        "labels": [support(branch.probability) for branch in branches],
        "notes": notes,
    }
