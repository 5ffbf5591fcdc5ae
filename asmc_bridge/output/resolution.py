"""How far the consensus is resolved, in the words of both the screen and the report."""

from asmc_bridge.output.numbers import STRONG_SUPPORT, count
from asmc_bridge.result import Result
from asmc_bridge.summary.posterior import summarise


def resolution(result: Result) -> tuple[str, str]:
    """Such as `7 of 9 splits` and `5 with probability 0.95 or more`."""
    supports = summarise(result).consensus.supports.values()
    taxa = len(result.analysis.taxa)
    possible = count(taxa - 2, "clade") if result.analysis.tree.clock else count(taxa - 3, "split")
    strong = sum(support >= STRONG_SUPPORT for support in supports)
    return (
        f"{len(supports):,} of {possible}",
        f"{strong:,} with probability {STRONG_SUPPORT} or more",
    )
