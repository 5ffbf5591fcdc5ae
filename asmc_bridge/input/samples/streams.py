"""Large files as streams of bytes, and of NEXUS or Newick statements."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple

from asmc_bridge.errors import InputError, Location

#: A comment, which may hold others; and a quoted word.
COMMENT = rb"\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]"
QUOTED = rb"'(?:[^']++|'')*+'"
# An apostrophe inside a word starts no quotation.
_BODY = re.compile(rb"(?:[^;'\[]++|(?<=[^\s(),;=\]])'|%s|%s)*+" % (QUOTED, COMMENT))
_STATEMENT = re.compile(_BODY.pattern + b";")
_BLANKS = re.compile(rb"\s*")
_BLOCK = 1 << 20


class Statement(NamedTuple):
    """`text` ends in its semicolon, unless the file has ended first."""

    text: bytes
    line: int


@contextmanager
def opened(path: Path) -> Iterator[BufferedIOBase]:
    """Decompressed, and past any byte order mark."""
    location = Location(str(path))
    if not path.exists():
        raise InputError("there is no such file", location)
    if not path.is_file():
        raise InputError("this is not a plain file, and it has to be read several times", location)
    try:
        with path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            if file.peek(3).startswith(codecs.BOM_UTF8):
                file.read(3)
            yield file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or cut short ({error})", location) from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}", location) from None


def statements(path: Path) -> Iterator[Statement]:
    """Each starts at its first character that is not blank."""
    text, start, line = b"", 0, 1

    def up_to(end: int) -> Statement:
        nonlocal start, line
        blanks = _BLANKS.match(text, start, end)
        assert blanks
        statement = Statement(text[blanks.end() : end], line + blanks.group().count(b"\n"))
        start, line = end, statement.line + statement.text.count(b"\n")
        return statement

    with opened(path) as file:
        while block := file.read(max(_BLOCK, len(text) - start)):
            text, start = text[start:] + block, 0
            while found := _STATEMENT.match(text, start):
                yield up_to(found.end())
    rest, first_line = up_to(len(text))
    if b";" in _BODY.sub(b"", rest, count=1):
        raise InputError(
            "a quotation or a comment is never closed", Location(str(path), first_line)
        )
    if rest := rest.rstrip(b"\x00\x1a \t\r\n"):
        yield Statement(rest, first_line)


def decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
