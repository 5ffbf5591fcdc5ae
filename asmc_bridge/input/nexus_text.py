"""As much of NEXUS's syntax as files of trees and of partitions need."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from asmc_bridge.errors import InputError, Location

_QUOTED = r"'(?:[^']|'')*+'"
# Inside a word, as in D'Urville, an apostrophe quotes nothing.
_SPECIAL = re.compile(rf"(?<!\w){_QUOTED}(?!\w)|[\[;]")
_BRACKET = re.compile(r"[\[\]]")
_START = re.compile(r"\s*(?:#\s*nexus\b\s*)?([A-Za-z]*)", re.IGNORECASE)

#: A name, in quotes or not.
WORD = re.compile(rf"{_QUOTED}|\"[^\"]*\"|[^\s,]+")


class Statement(NamedTuple):
    """A command's name, in lower case, and the rest of it with the comments blanked out."""

    name: str
    rest: str
    location: Location


def statements(text: str, file: str) -> Iterator[Statement]:
    """The last one may lack its semicolon."""
    pieces, line, start, position = [], 1, 0, 0
    while start <= len(text):
        special = _SPECIAL.search(text, position)
        at, position = special.span() if special else (len(text), len(text) + 1)
        if special and special[0] == "[":
            position = _end_of_comment(text, at, file)
            pieces += [text[start:at], "\n" * text.count("\n", at, position) or " "]
            start = position
        elif not special or special[0] == ";":
            body = "".join([*pieces, text[start:at]])
            head = _START.match(body)
            assert head is not None
            if head[1] or body[head.end() :].strip():
                location = Location(file, line + head[0].count("\n"))
                yield Statement(head[1].lower(), body[head.end() :], location)
            pieces, line, start = [], line + body.count("\n"), position


def unquote(word: str) -> str:
    word = word.strip()
    if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"":
        return word[1:-1].replace("''", "'")
    return word


def _end_of_comment(text: str, start: int, file: str) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.end()
    raise InputError("this comment is never closed", Location(file, 1 + text.count("\n", 0, start)))
