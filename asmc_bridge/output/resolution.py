"""How well the tree is known, in the words of both the screen and the report."""

from asmc_bridge.output.numbers import STRONG_SUPPORT, count
from asmc_bridge.result import Result
from asmc_bridge.summary.consensus import Consensus
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.summary.trees import TreeSummary


def resolution(result: Result) -> tuple[str, str]:
    return consensus_resolution(summarise(result).consensus)


def consensus_resolution(consensus: Consensus) -> tuple[str, str]:
    """Such as `7 of 9 splits` and `5 with probability 0.95 or more`."""
    supports, tree = consensus.supports.values(), consensus.tree
    possible = count(tree.taxa - 3, "split") if tree.ages is None else count(tree.taxa - 2, "clade")
    strong = sum(support >= STRONG_SUPPORT for support in supports)
    return (
        f"{len(supports):,} of {possible}",
        f"{strong:,} with probability {STRONG_SUPPORT} or more",
    )


def credible_set_phrase(summary: TreeSummary) -> str:
    """Such as `41 in the 95% credible set; the most probable has 0.28`."""
    credible = summary.credible_set
    if credible.size is None:
        return f"no tree repeats among the {credible.trees:,} sampled"
    return (
        f"{'at least ' * credible.is_lower_bound}{credible.size:,} in the 95% credible set; "
        f"the most probable has {summary.topologies[0].probability:.3g}"
    )
