"""The consensus as a table, for those who must quote a support or an age."""

from collections.abc import Iterator

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.output.numbers import decimals_for, number
from asmc_bridge.output.report.page import Block, Section, Table
from asmc_bridge.output.report.tree import is_measured
from asmc_bridge.summary.consensus import Consensus

_MOST_NAMES = 3


def clade_blocks(analysis: Analysis, consensus: Consensus) -> list[Block]:
    """From the root towards the tips, with ages if there are any, and otherwise lengths."""
    tree, dated = consensus.tree, consensus.tree.ages is not None
    children, clades = tree.children(), tree.clades()
    inner = list(enumerate(consensus.nodes))[tree.taxa :]
    rows = []
    for node, branch in sorted(inner, key=lambda each: -clades[each[0]].bit_count()):
        size = branch.age or branch.lengths[0]
        decimals = decimals_for(size.mean)
        rows.append(
            [
                _name(analysis, clades[node], [clades[child] for child in children[node]]),
                number(branch.probability, 3, branch.standard_error or None),
                number(size.mean, decimals, size.standard_error),
                f"{number(size.lower, decimals)} to {number(size.upper, decimals)}",
                f"{number(size.hpd_lower, decimals)} to {number(size.hpd_upper, decimals)}",
            ]
        )
    if not rows:
        return []
    if not is_measured(tree):
        table = Table(["Group", "Probability"], [row[:2] for row in rows])
        return [Section("Supports", [table], folded=True)]
    size_name = "Age" if dated else "Branch length" + " (set 1)" * (len(tree.lengths) > 1)
    caption = (
        "Means and intervals are over the trees that have the group, and ± is the Monte Carlo "
        "standard error. A + B is all that descends, in the figure, from the ancestor of A and B."
    )
    table = Table(["Group", "Probability", size_name, "95% interval", "95% HPD"], rows, caption)
    return [Section(f"Supports and {'ages' if dated else 'lengths'}", [table], folded=True)]


def _name(analysis: Analysis, clade: int, parts: list[int]) -> str:
    if clade.bit_count() <= _MOST_NAMES:
        return ", ".join(_members(analysis, clade))
    first, last = (next(_members(analysis, part)) for part in (parts[0], parts[-1]))
    return f"{first} + {last} ({clade.bit_count():,} taxa)"


def _members(analysis: Analysis, clade: int) -> Iterator[str]:
    while clade:
        yield analysis.taxa[(clade & -clade).bit_length() - 1]
        clade &= clade - 1
