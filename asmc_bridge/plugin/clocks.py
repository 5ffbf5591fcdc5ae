"""The plugin API for clock trees: their priors, and the verbs that edit them.

## Verbs for clock trees

A clock tree is rooted, and is edited through its nodes. The host works out each branch's length as
its duration times the clock rate times the branch's own rate. Of the verbs for unrooted trees, use
only those for random numbers, `taxon_count` and `memory`.

Tip `t` is taxon `t`, and the other numbers mean nothing. When the tree is rearranged, a node keeps
its age and the rate of the branch above it. The host rejects a proposal that leaves a node no
younger than its parent, moves a root of fixed age, breaks a constraint, or takes a rate outside its
prior's bounds.

A tour comes to an inner node three times, and to a tip once. It is an error to ask for a tip's
`children` or the root's `sibling`. A sampled ancestor has no rate, and a proposal that parts it
from its parent is rejected. Neither node given to `exchange` may contain the other, and the target
of `reattach` must lie outside the subtree.

Where `rates_jump`, a branch without a jump takes its parent's rate once the move has returned. So
let no new rate depend on one that is not `has_own_rate`.
"""

from asmc_bridge.chain.clock_verbs import (
    NO_NODE,
    age,
    age_limits,
    carry_rates,
    children,
    clock_rate,
    exchange,
    has_own_rate,
    is_ancestor,
    is_relaxed,
    is_tip,
    make_ancestor,
    make_side_branch,
    node_count,
    parent,
    rate,
    rates_are_inherited,
    reattach,
    root,
    root_is_fixed,
    scale_ages,
    scale_clock_rate,
    scale_rates,
    set_age,
    set_rate,
    sibling,
)
from asmc_bridge.chain.jump_verbs import jump_count, rates_jump, set_jumps
from asmc_bridge.extension.clocks import AgePrior, DatedTree, RatePrior

__all__ = [
    "NO_NODE",
    "AgePrior",
    "DatedTree",
    "RatePrior",
    "age",
    "age_limits",
    "carry_rates",
    "children",
    "clock_rate",
    "exchange",
    "has_own_rate",
    "is_ancestor",
    "is_relaxed",
    "is_tip",
    "jump_count",
    "make_ancestor",
    "make_side_branch",
    "node_count",
    "parent",
    "rate",
    "rates_are_inherited",
    "rates_jump",
    "reattach",
    "root",
    "root_is_fixed",
    "scale_ages",
    "scale_clock_rate",
    "scale_rates",
    "set_age",
    "set_jumps",
    "set_rate",
    "sibling",
]
