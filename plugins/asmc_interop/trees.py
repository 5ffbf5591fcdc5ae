"""Trees to and from DendroPy, ETE3 and Bio.Phylo.

They are built node by node, never through Newick, so any name and every digit of a length
survives. In the `to_` functions, `supports` gives probabilities by split, as `Tree.splits`
makes them. A clock tree comes out rooted, with durations for lengths, and its supports are by
clade. The `from_` functions keep polytomies and a root with two children.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from asmc_bridge.plugin import InputError, Result, Tree
from asmc_bridge.plugin.trees import assemble, equally_weighted, in_time, reroot, summarise

__all__ = [
    "consensus",
    "from_biophylo",
    "from_dendropy",
    "from_ete3",
    "to_biophylo",
    "to_dendropy",
    "to_ete3",
    "trees",
]

Library = Literal["dendropy", "ete3", "biophylo"]
Supports = Mapping[int, float]


def consensus(result: Result, library: Library = "dendropy", *, branch_set: int = 0) -> Any:
    """The consensus, with supports and mean branch lengths, as a tree of that library."""
    convert = _converter(library)
    summary = summarise(result).consensus
    return convert(summary.tree, result.analysis.taxa, summary.supports, branch_set)


def trees(result: Result, count: int, library: Library = "dendropy", *, branch_set: int = 0) -> Any:
    """Equally weighted posterior trees: a DendroPy `TreeList`, or else a list.

    The same result always gives the same trees.
    """
    convert = _converter(library)
    if count < 1:
        raise InputError(f"the number of trees must be at least 1, not {count}")
    analysis, sample = result.analysis, result.sample
    particles = equally_weighted(sample, count, result.settings.seed)
    drawn = [sample.tree(particle) for particle in particles.tolist()]
    if sample.ages is None:
        drawn = [reroot(tree, analysis.outgroup) for tree in drawn]
    if library != "dendropy":
        return [convert(tree, analysis.taxa, None, branch_set) for tree in drawn]

    import dendropy

    namespace = _namespace(analysis.taxa)
    return dendropy.TreeList(
        [to_dendropy(tree, analysis.taxa, None, branch_set, namespace=namespace) for tree in drawn],
        taxon_namespace=namespace,
    )


def to_dendropy(
    tree: Tree,
    taxa: Sequence[str],
    supports: Supports | None = None,
    branch_set: int = 0,
    *,
    namespace: Any = None,
) -> Any:
    """A support is its node's `label`, and a number in its annotation `support`.

    Args:
        namespace: A `TaxonNamespace` with these taxa, for trees that are to be compared.
    """
    import dendropy

    if namespace is None:
        namespace = _namespace(taxa)
    by_label = {taxon.label: taxon for taxon in namespace}
    nodes: list[Any] = []
    for name, length, support, children in _nodes(tree, taxa, supports, branch_set):
        node = dendropy.Node(taxon=None if name is None else by_label[name], edge_length=length)
        if support is not None:
            node.label = f"{support:.6g}"
            node.annotations.add_new("support", support)
        for child in children:
            node.add_child(nodes[child])
        nodes.append(node)
    return dendropy.Tree(
        seed_node=nodes[-1], taxon_namespace=namespace, is_rooted=tree.ages is not None
    )


def to_ete3(
    tree: Tree, taxa: Sequence[str], supports: Supports | None = None, branch_set: int = 0
) -> Any:
    """A support is its node's `support`. ETE3 has no missing length, so one stays NaN."""
    try:
        import ete3
    except ImportError as error:
        raise ImportError(
            f"ETE3 could not be imported ({error}); install it with: "
            "pip install 'asmc-bridge[ete3]'"
        ) from error

    nodes: list[Any] = []
    for name, length, support, children in _nodes(tree, taxa, supports, branch_set):
        node = ete3.Tree(name=name, dist=math.nan if length is None else length, support=support)
        for child in children:
            node.add_child(nodes[child])
        nodes.append(node)
    nodes[-1].dist = 0.0
    return nodes[-1]


def to_biophylo(
    tree: Tree, taxa: Sequence[str], supports: Supports | None = None, branch_set: int = 0
) -> Any:
    """A support is its clade's `confidence`."""
    from Bio.Phylo import BaseTree

    nodes: list[Any] = []
    for name, length, support, children in _nodes(tree, taxa, supports, branch_set):
        clades = [nodes[child] for child in children]
        nodes.append(BaseTree.Clade(length, name, clades, confidence=support))
    return BaseTree.Tree(nodes[-1], rooted=tree.ages is not None)


def from_dendropy(tree: Any, taxa: Sequence[str]) -> Tree:
    """A `Tree` from a DendroPy tree."""

    def describe(node: Any) -> tuple[str | None, float | None, Sequence[Any]]:
        name = node.label if node.taxon is None else node.taxon.label
        return name, node.edge.length, node.child_nodes()

    return _read(tree.seed_node, taxa, describe)


def from_ete3(tree: Any, taxa: Sequence[str]) -> Tree:
    """A `Tree` from an ETE3 tree."""
    return _read(tree, taxa, attrgetter("name", "dist", "children"))


def from_biophylo(tree: Any, taxa: Sequence[str]) -> Tree:
    """A `Tree` from a Bio.Phylo tree."""
    return _read(tree.root, taxa, attrgetter("name", "branch_length", "clades"))


def _converter(library: str) -> Callable[[Tree, Sequence[str], Supports | None, int], Any]:
    converters: dict[str, Callable[..., Any]] = {
        "dendropy": to_dendropy,
        "ete3": to_ete3,
        "biophylo": to_biophylo,
    }
    if library not in converters:
        raise InputError(f"library must be one of {', '.join(converters)}, not {library!r}")
    return converters[library]


def _namespace(taxa: Sequence[str]) -> Any:
    """DendroPy's usual namespace ignores case, unless that would merge two of the taxa."""
    import dendropy

    needs_case = len({name.lower() for name in taxa}) < len(taxa)
    return dendropy.TaxonNamespace(taxa, is_case_sensitive=needs_case)


def _nodes(
    tree: Tree, taxa: Sequence[str], supports: Supports | None, branch_set: int
) -> Iterator[tuple[str | None, float | None, float | None, list[int]]]:
    """Each node's name, length, support and children. Children come before their parents."""
    *children, top = tree.children()
    lengths = in_time(tree).lengths[branch_set].tolist()
    splits = [] if not supports else tree.splits() if tree.ages is None else tree.clades()
    for node, below in enumerate(children):
        length = None if math.isnan(lengths[node]) else lengths[node]
        support = supports.get(splits[node]) if supports and below else None
        yield None if below else taxa[node], length, support, below
    yield None, None, None, top


def _read(
    root: Any,
    taxa: Sequence[str],
    describe: Callable[[Any], tuple[str | None, float | None, Sequence[Any]]],
) -> Tree:
    """Walk a foreign tree, given a way to get a node's name, length and children."""
    unseen: dict[str | None, int] = {name: taxon for taxon, name in enumerate(taxa)}
    nodes, visited = [root], set()
    children, lengths, tips = [], [], {}
    for number, node in enumerate(nodes):
        if id(node) in visited:
            raise InputError("the tree is broken: a node has two parents or is its own ancestor")
        visited.add(id(node))
        name, length, below = describe(node)
        children.append(range(len(nodes), len(nodes) + len(below)))
        lengths.append(math.nan if length is None else length)
        nodes.extend(below)
        if below:
            continue
        if name not in unseen:
            fault = "is in the tree twice" if name in taxa else "is not one of the taxa"
            raise InputError(f"the tip {name!r} {fault}")
        tips[number] = unseen.pop(name)
    if unseen:
        raise InputError(f"the tree must hold every taxon, but lacks {next(iter(unseen))!r}")
    return assemble(children, np.array([lengths], dtype=np.float64), 0, tips)
