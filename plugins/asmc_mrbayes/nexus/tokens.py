"""From a file's text to its commands, and from a command to its words and numbers."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NoReturn

from asmc_bridge.plugin import InputError, Location

MAX_COMMENT_DEPTH = 100

_SPECIAL = re.compile(r"""[\[;'"]""")
_BRACKET = re.compile(r"[\[\]]")
# A quote that its line does not close may be a stray one. It runs on only to a quote that ends a
# word, and never past the end of its block.
_IN_BLOCK = r"(?!\n\s*(?i:end|endblock)\s*;)"
_QUOTED = re.compile(
    r"""'(?:[^'\n]|'')*+'|"[^"\n]*+"|"""
    rf"""'(?:{_IN_BLOCK}[^']|'')*+'(?!\w)|"(?:{_IN_BLOCK}[^"])*+"(?!\w)"""
)
_LIKE_A_CELL = re.compile(r"\[\w(?:[ ,]?\w){1,9}\]")
_SPACE = re.compile(r"\s*")
_WORD = re.compile(r"[A-Za-z0-9_]+")
_NAME = re.compile(r"[^\s=(),:]+")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WHOLE_NUMBER = re.compile(r"[0-9]{1,18}")
_PARENTHESISED = re.compile(r"\([^()]*\)")

#: Everything up to the next blank.
RUN = re.compile(r"\S+")


@dataclass(frozen=True, eq=False)
class Command:
    """The text up to a semicolon. Comments are blanked out, and line breaks are kept.

    Attributes:
        line: The line on which `text` starts.
        terminated: False for whatever follows a file's last semicolon.
        short_comments: Those that look like cells of several states, with their lines.
    """

    text: str
    file: str
    line: int
    terminated: bool = True
    short_comments: tuple[tuple[int, str], ...] = ()


def split_commands(text: str, file: str) -> Iterator[Command]:
    """A file's commands, one at a time, so that nothing after a `quit` is looked at."""
    line, breaks = 1, 0
    pieces: list[str] = []
    short: list[tuple[int, str]] = []
    start = position = 0
    while special := _SPECIAL.search(text, position):
        at, position = special.span()
        if special.group() == ";":
            body = "".join([*pieces, text[start:at]])
            yield Command(body, file, line, short_comments=tuple(short))
            line += body.count("\n")
            pieces, short, breaks, start = [], [], 0, position
        elif special.group() == "[":
            position = _end_of_comment(text, at, file)
            pieces += [text[start:at], "\n" * text.count("\n", at, position) or " "]
            breaks += text.count("\n", start, position)
            if _LIKE_A_CELL.fullmatch(text, at, position):
                short.append((line + breaks, text[at:position]))
            start = position
        # Inside a word, as in D'Urville, an apostrophe quotes nothing.
        elif not text[at - 1 : at].isalnum() and (quoted := _QUOTED.match(text, at)):
            position = quoted.end()
    yield Command("".join([*pieces, text[start:]]), file, line, terminated=False)


def _end_of_comment(text: str, start: int, file: str) -> int:
    depth = 0
    problem = "this comment is never closed; comments nest, so every '[' needs its own ']'"
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket.group() == "[" else -1
        if depth == 0:
            return bracket.end()
        if depth > MAX_COMMENT_DEPTH:
            problem = f"comments may be nested at most {MAX_COMMENT_DEPTH} deep"
            break
    raise InputError(problem, Location(file, 1 + text.count("\n", 0, start)))


def completions(word: str, names: Collection[str]) -> list[str]:
    """The names that a word may stand for, in any case. An exact match hides longer names."""
    word = word.lower()
    exact = [name for name in names if name.lower() == word]
    return exact or [name for name in names if name.lower().startswith(word)]


def whole_number(word: str) -> int | None:
    return int(word) if _WHOLE_NUMBER.fullmatch(word) else None


def excerpt(text: str) -> str:
    """Some of the user's text, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Tokens:
    """A cursor in one command. Between calls it rests on a token or at the end.

    What a token is depends on what is asked for: `a-b` is one name, but `1-5` is a range.
    """

    def __init__(self, command: Command) -> None:
        self.command = command
        self.text = command.text
        self.position = 0
        self._counted, self._line = 0, command.line
        self.move_to(0)

    @property
    def done(self) -> bool:
        return self.position == len(self.text)

    @property
    def location(self) -> Location:
        return self.location_at(self.position)

    def location_at(self, position: int) -> Location:
        if position < self._counted:
            self._counted, self._line = 0, self.command.line
        self._line += self.text.count("\n", self._counted, position)
        self._counted = position
        return Location(self.command.file, self._line)

    def move_to(self, position: int) -> None:
        """Go to the first token at or after a position."""
        space = _SPACE.match(self.text, position)
        self.position = space.end() if space else position

    def since(self, position: int) -> str:
        """What has been read since a position, on one line."""
        return " ".join(self.text[position : self.position].split())

    def take(self, pattern: re.Pattern[str]) -> str | None:
        match = pattern.match(self.text, self.position)
        if match is None:
            return None
        self.move_to(match.end())
        return match.group()

    def at(self, *punctuation: str) -> bool:
        return self.text.startswith(punctuation, self.position)

    def accept(self, punctuation: str) -> bool:
        found = self.at(punctuation)
        if found:
            self.move_to(self.position + len(punctuation))
        return found

    def expect(self, punctuation: str) -> None:
        if not self.accept(punctuation):
            self.expected(f"'{punctuation}'")

    def finish(self) -> None:
        if not self.done:
            self.expected("';'")

    def skip_parentheses(self) -> bool:
        return self.take(_PARENTHESISED) is not None

    def quoted(self) -> str | None:
        """The inside of a quoted token, if one comes next."""
        token = self.take(_QUOTED)
        return None if token is None else token[1:-1].replace(token[0] * 2, token[0])

    def name(self, wanted: str, pattern: re.Pattern[str] = _NAME) -> str:
        """A name that the user chose: quoted, or bare and matching `pattern`."""
        name = self.quoted()
        return (self.take(pattern) if name is None else name) or self.expected(wanted)

    def word(self, wanted: str) -> str:
        return self.take(_WORD) or self.expected(wanted)

    def keyword(self, names: Collection[str], kind: str, *, suffixes: bool = False) -> str:
        """One of `names`, from any unique abbreviation of it.

        Args:
            suffixes: Also take a word that goes on after a name, as `blosum62` does.
        """
        start = self.position
        word = self.word(kind)
        matches = completions(word, names)
        if suffixes and not matches:
            matches = [name for name in names if word.lower().startswith(name.lower())]
        if len(matches) == 1:
            return matches[0]
        if matches:
            problem = f"{excerpt(word)} is ambiguous: it could be {' or '.join(matches)}"
        else:
            problem = f"{excerpt(word)} is not {kind}; use one of {', '.join(names)}"
        raise InputError(problem, self.location_at(start))

    def number(self) -> float:
        start = self.position
        number = float(self.take(_NUMBER) or self.expected("a number"))
        if not math.isfinite(number):
            raise InputError(f"{excerpt(self.since(start))} is too large", self.location_at(start))
        return number

    def numbers(self) -> tuple[float, ...]:
        """Numbers with commas between them."""
        numbers = [self.number()]
        while self.accept(","):
            numbers.append(self.number())
        return tuple(numbers)

    def integer(self, kind: str, least: int, most: int) -> int:
        start = self.position
        number = whole_number(self.take(_WORD) or "")
        if number is None or not least <= number <= most:
            self.position = start
            self.expected(f"{kind} from {least} to {most}")
        return number

    def expected(self, wanted: str) -> NoReturn:
        run = RUN.match(self.text, self.position)
        found = excerpt(run.group()) if run else "the end of the command"
        raise InputError(f"expected {wanted}, but found {found}", self.location)
