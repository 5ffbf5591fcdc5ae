"""The section of a report that shows the summary trees."""

from asmc_bridge.output.report.clades import clade_blocks
from asmc_bridge.output.report.page import Block, Passage, Section
from asmc_bridge.output.report.tree import MANY_TAXA, consensus_name, tree_figures
from asmc_bridge.output.report.viewer import tree_viewer
from asmc_bridge.output.trees import consensus_newick
from asmc_bridge.summary.trees import TreeSummary

_MCC = "Maximum clade credibility tree"
_ABOUT_MCC = (
    "Of the sampled trees, this one has the highest product of its groups' probabilities. "
    "Unlike the consensus, it keeps its doubtful groups."
)


def consensus_blocks(summary: TreeSummary) -> list[Block]:
    """A tree that is taller than the screen comes first in the viewer, and then as a figure."""
    analysis, consensus, kind = (
        summary.analysis,
        summary.consensus,
        consensus_name(summary.analysis),
    )
    figures = tree_figures(analysis, consensus, "consensus", kind)
    viewer = tree_viewer(analysis, {kind: consensus, _MCC: summary.mcc})
    first: list[Block] = [*figures, Section("Search, zoom and reroot", [viewer], folded=True)]
    if len(analysis.taxa) > MANY_TAXA:
        first = [viewer, Section("The whole tree as one figure", figures, folded=True)]
    newick = Passage(consensus_newick(consensus, analysis.taxa).strip(), code=True)
    return [
        *first,
        *clade_blocks(analysis, consensus),
        Section("As Newick", [newick], folded=True),
        Section(_MCC, [_ABOUT_MCC, *tree_figures(analysis, summary.mcc, "mcc", _MCC)], folded=True),
    ]
