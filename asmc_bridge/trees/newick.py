"""Newick text to and from `Tree`. Nothing recurses, so a ladder of any height is fine."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NoReturn

import numpy as np

from asmc_bridge.errors import InputError, Location
from asmc_bridge.trees.rooting import assemble
from asmc_bridge.trees.tree import Tree

_TOKEN = re.compile(r"\s+|'(?:[^']|'')*'|[^\s()\[\],:;'][^\s()\[\],:;]*|.", re.DOTALL)
_BRACKET = re.compile(r"[\[\]]")
_PLAIN_LABEL = re.compile(r"[A-Za-z0-9.]+")
# Some readers take quotes for a part of the name, so plain Newick has them only where it must.
_BARE_IN_NEWICK = re.compile(r"""[^\s()\[\]{},:;='"\\]+""")
_PUNCTUATION = frozenset("(),:;")


def parse_newick(text: str, tips: Mapping[str, int], location: Location | None = None) -> Tree:
    """Read one tree that holds every taxon once.

    Comments and inner labels are skipped, nodes with one child are merged away, and a missing
    length is NaN. Polytomies and a root with two children are kept.

    Args:
        tips: The taxon, by index, that each label stands for. Several labels may share one.
            A label that is not there as written is tried with blanks and underscores alike.
        location: Where the tree is, for errors.
    """
    return _Parser(text, tips, location).parse()


def format_newick(
    tree: Tree,
    labels: Sequence[str],
    *,
    branch_set: int = 0,
    digits: int | None = None,
    annotations: Mapping[int, str] | None = None,
) -> str:
    """Write a tree, with its closing semicolon. Lengths that are NaN are left out.

    Args:
        labels: One for each taxon; quoted where needed.
        digits: Significant digits of the lengths; by default, enough to read them back exactly.
        annotations: Text to put, as it is, before a node's length: an inner label or a comment.
    """
    children = tree.children()
    lengths = tree.lengths[branch_set].tolist()
    root = len(children) - 1

    def tail(node: int) -> str:
        note = annotations.get(node, "") if annotations else ""
        length = lengths[node]
        if node == root or math.isnan(length):
            return note
        return f"{note}:{length!r}" if digits is None else f"{note}:{length:.{digits}g}"

    parts = []
    pending: list[int | str] = [";", root]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            parts.append(item)
        elif children[item]:
            pending.append(")" + tail(item))
            for child in reversed(children[item]):
                pending += [child, ","]
            pending[-1] = "("
        else:
            label = labels[item]
            parts.append(
                (label if _BARE_IN_NEWICK.fullmatch(label) else quote_label(label)) + tail(item)
            )
    return "".join(parts)


def quote_label(label: str) -> str:
    """A label as one NEXUS word. Unquoted, an underscore would be read as a blank."""
    return label if _PLAIN_LABEL.fullmatch(label) else "'" + label.replace("'", "''") + "'"


class _Parser:
    """Numbers inner nodes as their brackets close, which puts children before parents."""

    def __init__(self, text: str, tips: Mapping[str, int], location: Location | None) -> None:
        self.text = text
        self.tips = tips
        self.location = location
        self.taxa = max(tips.values(), default=-1) + 1
        self.children: list[list[int]] = [[] for _ in range(self.taxa)]
        self.lengths = [math.nan] * self.taxa
        self.unseen = set(range(self.taxa))
        self.position = 0
        self.tokens = self._tokenise()
        self.token = next(self.tokens, "")

    def parse(self) -> Tree:
        if self.token != "(":
            self._expected("'(' to start the tree")
        unclosed: list[list[int]] = []
        while True:
            while self._accept("("):
                unclosed.append([])
            node = self._tip()
            self._read_length(node)
            while unclosed and self._accept(")"):
                node = self._inner([*unclosed.pop(), node])
                self._read_length(node)
            if not unclosed:
                return self._finish(node)
            if not self._accept(","):
                self._expected("',' or ')'")
            unclosed[-1].append(node)

    def _tip(self) -> int:
        if not self._at_word():
            self._expected("a taxon or '('")
        word = self._advance()
        label = word[1:-1].replace("''", "'") if word.startswith("'") else word
        spellings = (label, label.replace("_", " "), label.replace(" ", "_"))
        taxon = next((self.tips[name] for name in spellings if name in self.tips), None)
        if taxon is None:
            self._fail(f"the tree has a tip {label!r}, which is not one of the taxa")
        if taxon not in self.unseen:
            self._fail(f"the taxon {label!r} is in the tree twice")
        self.unseen.remove(taxon)
        return taxon

    def _inner(self, children: list[int]) -> int:
        if self._at_word():
            self._advance()
        self.children.append(children)
        self.lengths.append(math.nan)
        return len(self.children) - 1

    def _read_length(self, node: int) -> None:
        if not self._accept(":"):
            return
        try:
            length = float(self.token)
        except ValueError:
            length = math.nan
        if not 0 <= length < math.inf:
            self._expected("a branch length of 0 or more")
        self.lengths[node] = length
        self._advance()

    def _finish(self, root: int) -> Tree:
        self._accept(";")
        if self.token:
            self._expected("the end of the tree")
        if self.unseen:
            # Of a taxon's labels, a name says more than the number that translates to it.
            ranked = sorted(self.tips.items(), key=lambda tip: not tip[0].isdigit())
            names = {taxon: label for label, taxon in ranked}
            missing = [repr(names.get(taxon, taxon + 1)) for taxon in sorted(self.unseen)]
            more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
            self._fail(f"the tree must hold every taxon, but lacks {', '.join(missing[:5])}{more}")
        if self.taxa < 2:
            self._fail("a tree needs at least two taxa")
        tips = {taxon: taxon for taxon in range(self.taxa)}
        return assemble(self.children, np.array([self.lengths]), root, tips)

    def _at_word(self) -> bool:
        return bool(self.token) and self.token not in _PUNCTUATION

    def _accept(self, token: str) -> bool:
        return self.token == token and bool(self._advance())

    def _advance(self) -> str:
        token, self.token = self.token, next(self.tokens, "")
        return token

    def _tokenise(self) -> Iterator[str]:
        while match := _TOKEN.match(self.text, self.position):
            token, self.position = match.group(), match.end()
            if token == "[":
                self._skip_comment()
            elif token == "'":
                self._fail("a quoted label in the tree is never closed")
            elif token == "]":
                self._fail("the tree has a ']' that closes no comment")
            elif not token.isspace():
                yield token

    def _skip_comment(self) -> None:
        depth = 1
        for bracket in _BRACKET.finditer(self.text, self.position):
            depth += 1 if bracket.group() == "[" else -1
            if depth == 0:
                self.position = bracket.end()
                return
        self._fail("a comment in the tree is never closed with ']'")

    def _expected(self, wanted: str) -> NoReturn:
        found = repr(self.token) if self.token else "the end of the text"
        context = self.text[max(0, self.position - 30) : self.position].strip()
        self._fail(f"expected {wanted}, but found {found} in the tree at {context!r}")

    def _fail(self, message: str) -> NoReturn:
        raise InputError(message, self.location)
