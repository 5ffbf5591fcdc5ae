"""Files of Newick or NEXUS trees that come with no parameter values."""

import math
import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from asmc_bridge.analysis.validation import check_taxa
from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.nexus_text import WORD, statements
from asmc_bridge.input.text import read_text
from asmc_bridge.trees.rooting import assemble
from asmc_bridge.trees.tree import Tree

_TREES_BLOCK = re.compile(r"\bbegin\s+trees\s*;", re.IGNORECASE)
_LONGEST_PLAIN_NAME = 99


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
        text = _trees_blocks(text, str(path))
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


def _trees_blocks(text: str, file: str) -> str:
    """Only the trees, on the lines that they were on, with a table of what their numbers mean.

    DendroPy never comes back from a taxa block that is cut short, so it is shown none.
    """
    kept, line = ["#NEXUS begin trees;"], 1
    of_taxa = table = shown = ""
    for name, rest, location in statements(text, file):
        if name == "taxlabels":
            labels = WORD.findall(rest)
            numbers = {str(number): label for number, label in enumerate(labels, 1)}
            numbers |= {label: label for label in labels if label.isdigit()}
            of_taxa = ", ".join(map(" ".join, numbers.items()))
        elif name in ("begin", "translate"):
            table = of_taxa if name == "begin" else rest.replace("\n", " ")
        elif name in ("tree", "utree"):
            if table != shown:
                kept.append("end; begin trees;" + f"translate {table};" * bool(table))
            start, shown = location.line or line, table
            kept.append("\n" * (start - line) + f"tree {rest};")
            line = start + rest.count("\n")
    return "".join([*kept, "end;"])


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


def _plainly(name: str) -> str:
    """About as a name is written for MrBayes, which has no quotes."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub("[^A-Za-z0-9]", "_", "".join(letters))[:_LONGEST_PLAIN_NAME]


def match_taxa(names: Sequence[str], taxa: Sequence[str]) -> list[int | None]:
    """The taxon of each name. Punctuation may differ, where that leaves no doubt."""
    found: list[int | None] = [None] * len(names)
    for form in (str, _spelling, _plainly):
        if None not in found:
            break
        free: dict[str, int | None] = {}
        for taxon in sorted(set(range(len(taxa))).difference(found)):
            key = form(taxa[taxon])
            free[key] = None if key in free else taxon
        found = [
            free.pop(form(n), None) if f is None else f for n, f in zip(names, found, strict=True)
        ]
    return found


def _convert(tree: Any, taxa: Sequence[str], which: str, location: Location) -> Tree:
    numbers = {node: number for number, node in enumerate(tree.preorder_node_iter())}
    leaves = list(tree.leaf_node_iter())
    names, tips = list(map(_name, leaves)), {}
    for leaf, name, taxon in zip(leaves, names, match_taxa(names, taxa), strict=True):
        if taxon is None:
            fault = "twice" if names.count(name) > 1 else "that the other tree lacks"
            raise InputError(f"{which} has a tip {name!r} {fault}", location)
        tips[numbers[leaf]] = taxon
    if unseen := set(range(len(taxa))).difference(tips.values()):
        raise InputError(f"{which} lacks the taxon {taxa[min(unseen)]!r}", location)
    children = [[numbers[child] for child in node.child_node_iter()] for node in numbers]
    lengths = [math.nan if node.edge_length is None else node.edge_length for node in numbers]
    return assemble(children, np.array([lengths], float), 0, tips)
