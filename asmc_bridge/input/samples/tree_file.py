"""Finds the trees in a NEXUS or Newick file, and what their tips' labels stand for."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from asmc_bridge.errors import InputError, Location, UnsupportedError
from asmc_bridge.input.samples.streams import COMMENT, QUOTED, decoded, statements

_BARE = rb"[^\s(),:;\[\]]++"
_KEYWORD = re.compile(rb"(?:\s|%s|#nexus)*+([a-z]*)" % COMMENT, re.IGNORECASE)
_BEFORE_TREE = re.compile(rb"(?:[^(\['\"]++|%s|%s|\"[^\"]*\"|')*+(?=\()" % (COMMENT, QUOTED))
_WORD = re.compile(rb"%s|(%s|%s|,)" % (COMMENT, QUOTED, _BARE))
_TOKEN = re.compile(rb"%s|(%s|%s|[(),:])" % (COMMENT, QUOTED, _BARE))
_WEIGHT = re.compile(rb"\[&W\s+(?!1(?:\.0*)?\s*\])", re.IGNORECASE)
_TREE_PARAMETER = re.compile(rb"\[Param: ([^\]]*)\]")


class WrittenTree(NamedTuple):
    """A tree that is not yet parsed.

    Attributes:
        head: What comes before its first bracket.
        labels: The name that each label stands for. Trees that share them share this object.
    """

    head: bytes
    newick: bytes
    line: int
    labels: dict[bytes, bytes]


class TreeFile:
    """Looks through a file once, to count its trees.

    Attributes:
        cut_short: Whether a last tree was half written, and is left out.
        parameter: Which of an analysis's trees MrBayes says that these are, if it does.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.cut_short = False
        self.parameter: str | None = None
        self.count = 0
        for tree in self:
            if not self.count:
                self.first = tree
            self.count += 1
            if _WEIGHT.search(tree.head):
                raise UnsupportedError(
                    "trees with weights ([&W …]) are not supported; "
                    "give the sampled trees themselves, such as MrBayes's .t files",
                    self.location(tree),
                )
        if not self.count:
            raise InputError(
                "found no complete tree; expected NEXUS or Newick trees, or a table of parameter "
                "values such as MrBayes's .p file, as UTF-8 text",
                Location(str(path)),
            )

    def __iter__(self) -> Iterator[WrittenTree]:
        declared: dict[bytes, bytes] = {}
        labels = declared
        for text, line in statements(self.path):
            found = _KEYWORD.match(text)
            assert found
            keyword, whole = found[1].lower(), text.endswith(b";")
            bare = not keyword and text.startswith(b"(", found.end())
            if bare or keyword in (b"tree", b"utree"):
                head = _BEFORE_TREE.match(text)
                # Plain Newick may lack its last semicolon.
                if not (whole or (bare and _is_balanced(text))):
                    self.cut_short = True
                elif head is None:
                    raise InputError("expected a tree", Location(str(self.path), line))
                else:
                    newick = text[head.end() :] + b";" * (not whole)
                    yield WrittenTree(head[0], newick, line + head[0].count(b"\n"), labels)
            elif keyword == b"taxlabels":
                names = _words(text[found.end() :])
                labels = declared = {name: name for name in names}
                for number, name in enumerate(names, 1):
                    declared.setdefault(b"%d" % number, name)
            elif keyword == b"translate" and whole:
                labels = self._translation(text[found.end() :], line)
            elif keyword == b"begin":
                labels = declared
                if stated := _TREE_PARAMETER.search(text):
                    self.parameter = decoded(stated[1])
            elif not keyword and whole and text[found.end() :] != b";":
                raise InputError("expected a tree or a command", Location(str(self.path), line))

    def location(self, tree: WrittenTree) -> Location:
        return Location(str(self.path), tree.line)

    @property
    def taxa(self) -> list[bytes]:
        """In the order in which they are declared, or else written in the first tree."""
        if self.first.labels:
            return list(dict.fromkeys(self.first.labels.values()))
        tokens = [token for token in _TOKEN.findall(self.first.newick) if token]
        pairs = pairwise(tokens)
        return [
            _unquoted(word) for before, word in pairs if before in b"(," and word not in b"(),:"
        ]

    def _translation(self, text: bytes, line: int) -> dict[bytes, bytes]:
        words = _words(text)
        if words[-1:] != [b","]:
            words.append(b",")
        if words[2::3] != [b","] * (len(words) // 3) or len(words) % 3:
            raise InputError(
                "expected a label and a name between the commas of the translation",
                Location(str(self.path), line),
            )
        return dict(zip(words[::3], words[1::3], strict=True))


def _is_balanced(newick: bytes) -> bool:
    tokens = _TOKEN.findall(newick)
    return tokens.count(b"(") == tokens.count(b")")


def _words(text: bytes) -> list[bytes]:
    return [_unquoted(word) for word in _WORD.findall(text) if word]


def _unquoted(word: bytes) -> bytes:
    return word[1:-1].replace(b"''", b"'") if word.startswith(b"'") else word
