"""The prior on trees: constraints, fixed trees, and the sets of branch lengths."""

from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from asmc_bridge.plugin import (
    BY_CLOCK,
    Clock,
    Constraint,
    Distribution,
    InputError,
    Tree,
    TreeModel,
)
from asmc_bridge.plugin.trees import reroot
from asmc_mrbayes.commands.priors import TreePrior
from asmc_mrbayes.commands.session import Data, Division, NamedConstraint, Refusal
from asmc_mrbayes.nexus.tokens import excerpt
from asmc_mrbayes.nexus.trees import UserTree

_DEFAULT_BRANCH_PRIOR = Distribution("gammadir", (1.0, 0.1, 1.0, 1.0))


def _topology(division: Division) -> TreePrior:
    return division.get("topologypr", TreePrior("uniform"))


def _lengths(division: Division) -> TreePrior:
    return division.get("brlenspr", TreePrior("unconstrained"))


def _branch_prior(division: Division) -> Distribution:
    if _lengths(division).kind == "fixed":
        return Distribution("fixed")
    if _lengths(division).kind == "clock":
        return BY_CLOCK[0]
    return division.get("unconstrained", _DEFAULT_BRANCH_PRIOR)


def tree_refusals(divisions: list[Division]) -> Iterator[Refusal]:
    first = divisions[0]
    for division in divisions:
        topology = _topology(division)
        if topology.kind == "speciestree":
            yield Refusal("species trees", division.settings["topologypr"].origin)
        if division.link("topology") != first.link("topology"):
            cause = division.links.get("topology") or first.links["topology"]
            yield Refusal("unlinked topologies", cause.origin)
        elif _identity(topology) != _identity(_topology(first)):
            cause = division.settings.get("topologypr") or first.settings["topologypr"]
            yield Refusal("topology priors that differ among partitions", cause.origin)


def _identity(prior: TreePrior) -> Hashable:
    return prior.kind, prior.tree, tuple(constraint.name for constraint in prior.constraints)


def branch_sets(divisions: list[Division]) -> dict[Division, int]:
    """Which set of branch lengths each division uses. Different priors unlink them."""
    numbers: dict[Hashable, int] = {}
    return {
        d: numbers.setdefault((d.link("brlens"), _branch_prior(d), _lengths(d).tree), len(numbers))
        for d in divisions
    }


def tree_model(
    data: Data, sets: dict[Division, int], clock: Clock | None, warnings: list[str]
) -> TreeModel:
    owners = list({number: division for division, number in sets.items()}.values())
    topology, rooted = _topology(owners[0]), clock is not None
    fixed = _binary_tree(data, topology.tree, rooted) if topology.tree else None
    lengths = [_fixed_lengths(data, division, fixed) for division in owners]
    of_kind = {
        kind: _constraints(
            data, (c for c in topology.constraints if c.kind == kind), clock, warnings
        )
        for kind in ("hard", "partial", "negative")
    }
    return TreeModel(
        tuple(_branch_prior(division) for division in owners),
        of_kind["hard"],
        fixed and Tree(fixed.parents, np.array(lengths)),
        clock,
        of_kind["partial"],
        of_kind["negative"],
    )


def _binary_tree(data: Data, user_tree: UserTree, rooted: bool = False) -> Tree:
    tree = user_tree.on(data.matrix.taxa, np.flatnonzero(~data.deleted).tolist())
    if not rooted:
        tree = reroot(tree, 0)
    elif len(tree.children()[-1]) > 2:
        raise InputError(
            f"the tree {excerpt(user_tree.name)} is unrooted, but the fixed topology of a clock "
            "tree needs a root with two children",
            user_tree.location,
        )
    if len(tree.parents) != 2 * tree.taxa - 2 + rooted:
        raise InputError(
            f"the tree {excerpt(user_tree.name)} has a polytomy, so it cannot be the fixed "
            "topology; resolve it, or make its clades constraints",
            user_tree.location,
        )
    return tree


def _fixed_lengths(data: Data, division: Division, topology: Tree | None) -> list[float]:
    """One branch set's row of the fixed tree. Where lengths are free they are only for show."""
    user_tree, rooted = _lengths(division).tree, _lengths(division).kind == "clock"
    if user_tree is None:
        return np.nan_to_num(topology.lengths[0]).tolist() if topology else []
    origin = division.settings["brlenspr"].origin
    tree, branches = _binary_tree(data, user_tree, rooted), Tree.clades if rooted else Tree.splits
    length_of = dict(zip(branches(tree), tree.lengths[0].tolist(), strict=False))
    if topology is None or set(branches(topology)) != set(length_of):
        raise InputError(
            f"{origin.text} needs the same topology: set topologypr=fixed({user_tree.name})",
            origin.location,
        )
    if np.isnan(tree.lengths[:, :-1]).any():
        raise InputError(f"{origin.text} needs a length on every branch", origin.location)
    return [*(length_of[b] for b in branches(topology)[: len(tree.parents) - 1]), 0.0]


def fixed_clock_lengths(data: Data, division: Division) -> Tree:
    """The tree of `clock:fixed`."""
    stated = _topology(division).tree
    topology = _binary_tree(data, stated, rooted=True) if stated else None
    lengths = _fixed_lengths(data, division, topology)
    assert topology is not None
    return Tree(topology.parents, np.array([lengths]))


def _constraints(
    data: Data, constraints: Iterable[NamedConstraint], clock: Clock | None, warnings: list[str]
) -> tuple[Constraint, ...]:
    """Those of one kind. On an unrooted tree a clade is a split. Idle ones are left out."""
    kept, rooted = ~data.deleted, clock is not None
    index = kept.cumsum() - 1
    everyone = frozenset(range(int(kept.sum())))
    dated = {clock.root_location, *(each.location for each in clock.calibrations)} if clock else ()
    calibrated = {node for node, age in data.calibrations.items() if age.origin.location in dated}
    found: dict[tuple[frozenset[int], frozenset[int]], Constraint] = {}
    for name, kind, members, origin, others in constraints:
        taxa = frozenset(index[members[kept[members]]].tolist())
        excluded = frozenset(() if others is None else index[others[kept[others]]].tolist())
        rest = excluded if kind == "partial" else everyone - taxa
        if len(taxa) < 2 or len(rest) < 2 - rooted:
            if kind == "negative" and taxa and rest:
                raise InputError(
                    f"every tree has the split that {excerpt(name)} forbids", origin.location
                )
            if name not in calibrated:
                warnings.append(
                    f"{origin.location}: every {'tree' if rooted else 'unrooted tree'} meets the "
                    f"constraint {excerpt(name)}, so it is left out"
                )
            continue
        side, rest = (rest, taxa) if 0 in taxa and not rooted else (taxa, rest)
        for (other, _), rival in found.items() if kind == "hard" else ():
            if not (side <= other or other <= side or side.isdisjoint(other)):
                raise InputError(
                    f"no tree meets both of the constraints {excerpt(rival.name)} and "
                    f"{excerpt(name)}; leave one out of topologypr "
                    f"(the first is at {rival.location})",
                    origin.location,
                )
        found.setdefault((side, rest), Constraint(name, taxa, excluded, origin.location))
    return tuple(found.values())
