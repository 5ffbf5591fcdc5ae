"""Files of Newick or NEXUS trees that come with no parameter values."""

import math
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from asmc_bridge.analysis.validation import check_taxa
from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.text import read_text
from asmc_bridge.trees.rooting import assemble
from asmc_bridge.trees.tree import Tree

_TREES_BLOCK = re.compile(r"\bbegin\s+trees\s*;", re.IGNORECASE)


def read_tree(path: Path, taxa: Sequence[str] | None = None) -> tuple[Sequence[str], Tree]:
    """A file's only tree, and its taxa: those given, or else its own in the order written."""
    first, *others = _parse(path)
    location = Location(str(path))
    if others:
        raise InputError(f"expected one tree, but the file holds {1 + len(others)}", location)
    if taxa is None:
        taxa = tuple(map(_name, first.leaf_node_iter()))
        check_taxa(taxa, location)
    return taxa, _convert(first, taxa, "the tree", location)


def read_trees(path: Path, taxa: Sequence[str]) -> list[Tree]:
    """All of a file's trees. Each must have just these taxa."""
    numbered = enumerate(_parse(path), 1)
    return [_convert(tree, taxa, f"tree {n}", Location(str(path))) for n, tree in numbered]


def _parse(path: Path) -> list[Any]:
    import dendropy

    text = read_text(path).rstrip()
    if block := _TREES_BLOCK.search(text):
        # DendroPy never comes back from a taxa block that is cut short, so it is shown none.
        text = "#NEXUS " + "\n" * text.count("\n", 0, block.start()) + text[block.start() :]
    elif not text.lstrip().startswith(("(", "[")):
        raise InputError("expected Newick trees or a NEXUS trees block", Location(str(path)))
    try:
        with _room_to_recurse(text.count("(")):
            trees = dendropy.TreeList.get(
                data=text if text.endswith(";") else text + ";",
                schema="nexus" if block else "newick",
                taxon_namespace=dendropy.TaxonNamespace(is_case_sensitive=True),
                case_sensitive_taxon_labels=True,
                extract_comment_metadata=False,
            )
    except dendropy.utility.error.DataParseError as error:
        # The rest of DendroPy's message is about its own options.
        reason = re.split(r"\.\s", error.message)[0]
        raise InputError(
            f"cannot read the tree: {reason}", Location(str(path), error.line_num)
        ) from None
    if not trees:
        raise InputError("the file holds no tree", Location(str(path)))
    return list(trees)


@contextmanager
def _room_to_recurse(depth: int) -> Iterator[None]:
    """DendroPy's parser calls itself at every bracket, and a ladder can have thousands."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + depth)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def _name(tip: Any) -> str:
    return _spelling(tip.taxon.label) if tip.taxon else ""


def _spelling(name: str) -> str:
    """Programs disagree on whether an underscore is a blank, so the two are not told apart."""
    return re.sub(r"\s", "_", name)


def _convert(tree: Any, taxa: Sequence[str], which: str, location: Location) -> Tree:
    numbers = {node: number for number, node in enumerate(tree.preorder_node_iter())}
    taxa = list(map(_spelling, taxa))
    unseen, tips = {name: taxon for taxon, name in enumerate(taxa)}, {}
    for tip in tree.leaf_node_iter():
        if (name := _name(tip)) not in unseen:
            fault = "twice" if name in taxa else "that the other tree lacks"
            raise InputError(f"{which} has a tip {name!r} {fault}", location)
        tips[numbers[tip]] = unseen.pop(name)
    if unseen:
        raise InputError(f"{which} lacks the taxon {next(iter(unseen))!r}", location)
    children = [[numbers[child] for child in node.child_node_iter()] for node in numbers]
    lengths = [math.nan if node.edge_length is None else node.edge_length for node in numbers]
    return assemble(children, np.array([lengths], float), 0, tips)
