r"""The tree files of a result. Each holds one tree for each set of branch lengths.

The branch lengths of a clock tree are written as durations.

## Trees

Unrooted trees are written from the outgroup. Clock trees are rooted, and their branch lengths are
durations. With unlinked branch lengths, each file has one tree for each set. In Newick files, a
name is quoted only if it has a blank or one of `()[]{},:;='"\`; in NEXUS, if it has anything but
ASCII letters, digits and `.`.

The consensus is weighted majority rule (`halfcompat`). With `allcompat` it also takes, in order,
each split in `splits.tsv` that fits. Its branch lengths are posterior means. Its log likelihood is
computed at the posterior means of the parameters, and the modes of discrete ones.

The maximum clade credibility (MCC) tree is the sampled topology with the highest product of its
splits' probabilities. Unlike the consensus, it keeps its doubtful splits. Its lengths and ages are
found as the consensus's are.

In `consensus.nex` and `mcc.nex` each branch has `prob`, `prob_standard_error`, `length_mean`,
`length_standard_error`, `length_median`, `length_interval` and `length_hpd` (both 95%). A clock
tree has the same five for `age` and `rate`. Its nodes stand at the mean age of their taxa's common
ancestor, so no child is older than its parent.
"""

import math
from collections.abc import Mapping, Sequence

from asmc_bridge.summary.consensus import Consensus
from asmc_bridge.summary.splits import SplitSummary
from asmc_bridge.trees.newick import format_newick, quote_label
from asmc_bridge.trees.rooting import in_time
from asmc_bridge.trees.tree import Tree


def newick_file(tree: Tree, taxa: Sequence[str], labels: Mapping[int, str] | None = None) -> str:
    return "".join(
        format_newick(tree, taxa, branch_set=branch_set, annotations=labels) + "\n"
        for branch_set in range(len(tree.lengths))
    )


def consensus_newick(consensus: Consensus, taxa: Sequence[str]) -> str:
    """Supports are the inner labels."""
    supports = consensus.supports
    labels = {
        node: f"{branch.probability:.6g}"
        for node, branch in enumerate(consensus.nodes)
        if branch.split in supports
    }
    return newick_file(in_time(consensus.tree), taxa, labels)


def consensus_nexus(consensus: Consensus, taxa: Sequence[str], title: str = "consensus") -> str:
    """Each branch's summary is in a `[&key=value]` comment, as FigTree and DendroPy read them."""
    names = [quote_label(name) for name in taxa]
    numbers = [str(number + 1) for number in range(len(taxa))]
    lines = [
        "#NEXUS",
        "begin taxa;",
        f"\tdimensions ntax={len(taxa)};",
        "\ttaxlabels",
        *(f"\t\t{name}" for name in names),
        "\t;",
        "end;",
        "begin trees;",
        "\ttranslate",
        ",\n".join(f"\t\t{number} {name}" for number, name in zip(numbers, names, strict=True)),
        "\t;",
    ]
    tree, branches = in_time(consensus.tree), consensus.nodes
    rooting = "[&U]" if tree.ages is None else "[&R]"
    for branch_set in range(len(tree.lengths)):
        comments = {node: _comment(branch, branch_set) for node, branch in enumerate(branches)}
        newick = format_newick(tree, numbers, branch_set=branch_set, annotations=comments)
        name = f"{title}{branch_set + 1}" if len(tree.lengths) > 1 else title
        lines.append(f"\ttree {name} = {rooting} {newick}")
    return "\n".join([*lines, "end;", ""])


def _comment(branch: SplitSummary, branch_set: int) -> str:
    numbers = {"prob": branch.probability, "prob_standard_error": branch.standard_error}
    pairs = _pairs(numbers | {"prob_ancestor": branch.ancestor})
    estimates = {"length": branch.lengths[branch_set], "age": branch.age, "rate": branch.rate}
    for name, estimate in estimates.items():
        if estimate is not None and not math.isnan(estimate.mean):
            statistics = ("mean", "standard_error", "median")
            pairs += _pairs({f"{name}_{each}": getattr(estimate, each) for each in statistics})
            pairs.append(f"{name}_interval={{{estimate.lower:.6g},{estimate.upper:.6g}}}")
            pairs.append(f"{name}_hpd={{{estimate.hpd_lower:.6g},{estimate.hpd_upper:.6g}}}")
    return f"[&{','.join(pairs)}]"


def _pairs(numbers: Mapping[str, float | None]) -> list[str]:
    return [f"{key}={value:.6g}" for key, value in numbers.items() if value is not None]
