"""Reads the trees of a Newick or NEXUS file, which a running program may still be writing."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from asmc_bridge.plugin import InputError, Location, Tree, UnsupportedError
from asmc_bridge.plugin.formats import read_text
from asmc_bridge.plugin.trees import parse_newick, unroot
from asmc_mrbayes.nexus.blocks import Layout
from asmc_mrbayes.nexus.matrix import read_matrix
from asmc_mrbayes.nexus.tokens import Tokens, split_commands
from asmc_mrbayes.nexus.trees import read_translation
from asmc_mrbayes.samples.dates import keep_dates, parse_dated
from asmc_mrbayes.samples.names import plain_names

_SIGN = re.compile(r"\A\s*(\(|\[|#NEXUS)|\bbegin\s+trees\s*;", re.IGNORECASE)
_KEYWORD = re.compile(r"(?:#NEXUS\s*)?[a-z]*", re.IGNORECASE)
_TREE_NAME = re.compile(r"[^=]*")
_CUT_COMMENT = re.compile(r"\[[^\[\]\n]*\Z")


class NamedTree(NamedTuple):
    name: str
    tree: Tree
    location: Location
    clock_rate: float | None = None


def recognises(text: str) -> bool:
    return _SIGN.search(text) is not None


def read_trees(
    path: Path, taxa: Sequence[str], dated: bool = False, level: bool = True
) -> list[NamedTree]:
    """The file's trees, unrooted unless dated. A last tree that was cut short is left out.

    Args:
        level: The tips of a dated tree are all of age 0.
    """
    numbers = {str(taxon + 1): taxon for taxon in range(len(taxa))}
    names = {name: taxon for form in (plain_names(taxa), taxa) for taxon, name in enumerate(form)}
    tips = numbers | names
    trees, layout = [], Layout()
    text = _CUT_COMMENT.sub("", read_text(path))
    for command in split_commands(keep_dates(text) if dated else text, str(path)):
        tokens = Tokens(command)
        location, name = tokens.location, ""
        # Plain Newick may lack its last semicolon; a tree that was cut short has open brackets.
        whole = tokens.at("(") and command.text.count("(") == command.text.count(")")
        if not (command.terminated or whole):
            break
        keyword = (tokens.take(_KEYWORD) or "").lower()
        if keyword.endswith("begin"):
            tips, layout = numbers | names, Layout(ntax=layout.ntax, taxa=layout.taxa)
        elif keyword in ("taxlabels", "dimensions", "format", "matrix"):
            if labels := _taxa_in(keyword, tokens, layout):
                numbers = _numbers(labels, names)
        elif keyword == "translate":
            tips = names | _translate(read_translation(tokens), names, location)
        elif keyword in ("tree", "utree"):
            name = (tokens.quoted() or tokens.take(_TREE_NAME) or "").strip("* \t\n")
            tokens.expect("=")
        if keyword in ("tree", "utree", "") and not tokens.done:
            given = command.text[tokens.position :], tips, location
            tree, rate = (
                parse_dated(*given, level) if dated else (unroot(parse_newick(*given)), None)
            )
            trees.append(NamedTree(name, tree, location, rate))
    if not trees:
        raise InputError("the file holds no complete tree", Location(str(path)))
    return trees


def _taxa_in(keyword: str, tokens: Tokens, layout: Layout) -> Sequence[str]:
    """The taxa, if this command names those that the file's own numbers count."""
    with suppress(InputError, UnsupportedError):  # the trees may not need them
        if keyword == "taxlabels":
            layout.ntax = None
            return layout.read_taxlabels(tokens)
        if keyword == "matrix":
            return read_matrix(tokens, layout, tokens.location).taxa
        (layout.read_dimensions if keyword == "dimensions" else layout.read_format)(tokens)
    return ()


def _numbers(labels: Sequence[str], names: Mapping[str, int]) -> dict[str, int]:
    loosely = {_loose(name): taxon for name, taxon in names.items()}
    taxa = (names.get(label, loosely.get(_loose(label))) for label in labels)
    return {str(number): taxon for number, taxon in enumerate(taxa, 1) if taxon is not None}


def _translate(
    table: Mapping[str, str], names: Mapping[str, int], location: Location
) -> dict[str, int]:
    loosely = {_loose(name): taxon for name, taxon in names.items()}
    tips = {}
    for label, name in table.items():
        taxon = names.get(name, loosely.get(_loose(name)))
        if taxon is None:
            raise InputError(f"the trees have a taxon {name!r}, which the analysis lacks", location)
        tips[label] = taxon
    return tips


def _loose(name: str) -> str:
    return name.replace(" ", "_").casefold()
