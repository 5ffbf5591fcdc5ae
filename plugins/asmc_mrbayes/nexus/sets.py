r"""Sets of characters or taxa, such as `1-.\3 stems 12`, and the names that they refer to."""

import difflib
import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import InputError, Location
from asmc_mrbayes.nexus.tokens import Tokens, excerpt, whole_number

T = TypeVar("T")
Indices = NDArray[np.int64]

_BARE = re.compile(r"(?:(?!\{[0-9.eE+-]+\})[^\s=(),:])+")
_OPERATOR = re.compile(r"([-\\])")


class Names(Generic[T]):
    """Things by name, in the order they were defined.

    A name that is not there as written is tried in any case, with blanks and underscores alike.
    """

    def __init__(self, items: Iterable[tuple[str, T]] = ()) -> None:
        self._exact: dict[str, T] = {}
        self._folded: dict[str, T] = {}
        for name, value in items:
            self[name] = value

    def __setitem__(self, name: str, value: T) -> None:
        self._exact[name] = self._folded[_fold(name)] = value

    def __iter__(self) -> Iterator[str]:
        return iter(self._exact)

    def __len__(self) -> int:
        return len(self._exact)

    def values(self) -> list[T]:
        return list(self._exact.values())

    def get(self, name: str) -> T | None:
        return self._exact.get(name, self._folded.get(_fold(name)))

    def find(self, word: str, kind: str, location: Location) -> T:
        """The thing with this name or, failing that, with this number."""
        value = self.get(word)
        if value is not None:
            return value
        number = whole_number(word)
        if number is not None and 1 <= number <= len(self):
            return self.values()[number - 1]
        raise unknown_name(word, kind, self, location)


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold().replace(" ", "_")


def unknown_name(word: str, kind: str, known: Iterable[str], location: Location) -> InputError:
    names = list(known)
    if close := difflib.get_close_matches(word[:200], names, n=1):
        advice = f"did you mean {excerpt(close[0])}?"
    elif names:
        advice = "there are " + ", ".join(map(excerpt, names[:5])) + " ..." * (len(names) > 5)
    else:
        advice = "none has been defined so far"
    return InputError(f"there is no {kind} named {excerpt(word)}; {advice}", location)


class _Atom(NamedTuple):
    text: str
    location: Location
    operator: bool = False
    quoted: bool = False


class Term(NamedTuple):
    """One number, range or name in a set."""

    text: str
    kind: Literal["numbers", "label", "set", "all"]
    members: slice | Indices


@dataclass(frozen=True)
class Universe:
    """What sets are drawn from. Members are counted from 1 in a file and from 0 here.

    As in MrBayes, a bare number is a position though it be a label too, and a label comes before
    a set of the same name.

    Attributes:
        kind: What a member is called in messages.
        labels: The names of single members.
        sets: The sets that have been given names.
        skipped: Why each set that could not be read was not.
    """

    kind: str
    size: int
    labels: Names[int] = field(default_factory=Names)
    sets: Names[Indices] = field(default_factory=Names)
    skipped: Names[str] = field(default_factory=Names)

    def read_set(self, tokens: Tokens) -> Indices:
        """The members of a set, sorted. It ends at punctuation or with the command."""
        return self.members(self.read_terms(tokens, lambda message: None))

    def members(self, terms: Iterable[Term]) -> Indices:
        members = np.zeros(self.size, dtype=np.bool_)
        for term in terms:
            members[term.members] = True
        return np.flatnonzero(members)

    def read_terms(self, tokens: Tokens, warn: Callable[[str], None]) -> list[Term]:
        """`warn` is told of each word that has two meanings."""
        atoms = deque(self._atoms(tokens))
        if not atoms:
            tokens.expected(f"a {self.kind}, a range or the name of a set")
        terms = []
        while atoms:
            atom = atoms.popleft()
            named, labelled = self.sets.get(atom.text), self.labels.get(atom.text) is not None
            if last := _operand("-", atoms):
                span = self._range(atom, last, _operand("\\", atoms), warn)
                terms.append(Term(f"{atom.text}-{last.text}", "numbers", span))
            elif named is not None and not labelled:
                terms.append(Term(atom.text, "set", named))
            elif atom.text.lower() == "all" and not labelled:
                terms.append(Term(atom.text, "all", slice(None)))
            else:
                if named is not None:
                    warn(
                        f"{excerpt(atom.text)} names both a {self.kind} and a set; "
                        f"as in MrBayes, it is the {self.kind} here"
                    )
                member = self._position(atom, warn)
                by_label = member == self.labels.get(atom.text) and not atom.text.isdigit()
                terms.append(
                    Term(atom.text, "label" if by_label else "numbers", slice(member, member + 1))
                )
        return terms

    def _position(self, atom: _Atom, warn: Callable[[str], None]) -> int:
        number, member = whole_number(atom.text), self.member(atom.text, atom.location)
        if atom.quoted or number is None or not 1 <= number <= self.size or number == member + 1:
            return member
        warn(
            f"{number} is both a {self.kind}'s name and a position; as in MrBayes it is the "
            f"position, that of {excerpt(list(self.labels)[number - 1])}. For the name, "
            f"write '{atom.text}'"
        )
        return number - 1

    def member(self, word: str, location: Location) -> int:
        """One member, from its label, its number, or `.` for the last."""
        labelled = self.labels.get(word)
        if labelled is not None:
            return labelled
        if reason := self.skipped.get(word):
            raise InputError(f"the set {excerpt(word)} was skipped ({reason})", location)
        number = self.size if word == "." else whole_number(word)
        if number is None:
            kind = f"{self.kind} or set"
            raise unknown_name(word, kind, [*self.labels, *self.sets], location)
        if not 1 <= number <= self.size:
            raise InputError(
                f"there is no {self.kind} {number}; they run from 1 to {self.size}", location
            )
        return number - 1

    def _atoms(self, tokens: Tokens) -> Iterator[_Atom]:
        while not (tokens.done or tokens.at(*"=(),:")):
            location = tokens.location
            if (quoted := tokens.quoted()) is not None:
                yield _Atom(quoted, location, quoted=True)
                continue
            if (word := tokens.take(_BARE)) is None:  # a tree length, as IQ-TREE writes it
                return
            pieces = [piece for piece in _OPERATOR.split(word) if piece]
            # A hyphen makes a range, unless the whole is a name or could not be anything else.
            if self._is_name(word) or not any(map(self._is_position, pieces[:2])):
                yield _Atom(word, location, word in ("-", "\\"))
            else:
                yield from (_Atom(piece, location, piece in "-\\") for piece in pieces)

    def _is_name(self, word: str) -> bool:
        return self.labels.get(word) is not None or self.sets.get(word) is not None

    def _is_position(self, word: str) -> bool:
        return word == "." or word.isdigit() or self.labels.get(word) is not None

    def _range(
        self, first: _Atom, last: _Atom, step: _Atom | None, warn: Callable[[str], None]
    ) -> slice:
        start, stop = (self._position(atom, warn) for atom in (first, last))
        if start > stop:
            raise InputError(f"the range {first.text}-{last.text} runs backwards", first.location)
        every = whole_number(step.text) if step else 1
        if not every:
            raise InputError("the step after '\\' must be a whole number above 0", last.location)
        return slice(start, stop + 1, every)


def _operand(operator: str, atoms: deque[_Atom]) -> _Atom | None:
    """If an operator comes next, take it and return what follows it."""
    if not (atoms and atoms[0].operator and atoms[0].text == operator):
        return None
    location = atoms.popleft().location
    if not atoms:
        raise InputError(f"a number must follow '{operator}'", location)
    return atoms.popleft()


def check_cover(subsets: list[Indices], size: int, what: str, location: Location) -> None:
    """Insist that every character is in exactly one of the subsets."""
    counts = np.zeros(size, dtype=np.int32)
    for subset in subsets:
        counts[subset] += 1
    for wrong, problem in ((counts > 1, "more than once"), (counts == 0, "nowhere")):
        if wrong.any():
            others = f" (and {wrong.sum() - 1} more)" if wrong.sum() > 1 else ""
            raise InputError(
                f"{what} lists character {wrong.argmax() + 1}{others} {problem}; "
                f"each of the {size} characters must be there once",
                location,
            )
