"""The `matrix` command. Rows are cut out as text and translated by table, never cell by cell."""

import re
import string
from dataclasses import dataclass, field, replace
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import ALPHABETS, DataType, InputError, Location
from asmc_bridge.plugin.formats import check_matrix, encode, symbol_masks
from asmc_mrbayes.nexus.blocks import Layout
from asmc_mrbayes.nexus.sets import Indices, Names
from asmc_mrbayes.nexus.tokens import RUN, Tokens, excerpt

# Cells that are not sets of states. MrBayes tells a gap from a missing cell when it decides
# which characters are the same, so both are kept.
GAP = 1 << 31
MISSING = 1 << 30
#: A state of a standard character beyond the `MOST_STATES` that there is room for.
EXTRA_STATE = 1 << 29
MOST_STATES = 26
_MATCH = 1 << 28
_SEVERAL = 1 << 27
_UNDECLARED = 1 << 26

_PLACEHOLDER = "\0"
_GROUP = re.compile(r"\([^(){}]*\)|\{[^(){}]*\}")
_CELL = re.compile(rf"{_GROUP.pattern}|\S")


@dataclass(frozen=True, eq=False)
class Matrix:
    """The user's data.

    Attributes:
        cells: Taxa by characters: a mask of states, or `GAP`, `MISSING` or `EXTRA_STATE`.
        parts: The type and the characters of each part; one part unless the data are mixed.
        fault: The error for the first letter in standard data that `symbols` does not declare.
            Such files are written for variants of MrBayes, so whoever uses the matrix raises
            it only after naming any unsupported model.
    """

    taxa: tuple[str, ...]
    cells: NDArray[np.uint32]
    parts: list[tuple[DataType, Indices]]
    fault: InputError | None
    warnings: tuple[str, ...] = ()


@dataclass
class _Row:
    """A taxon's cells as text: one symbol for each, and the polymorphic ones on the side."""

    name: str
    location: Location
    spans: list[tuple[int, int]] = field(default_factory=list)
    symbols: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    length: int = 0
    dotted: bool = False

    def extend(self, text: str, start: int, stop: int) -> None:
        piece = text[start:stop]
        if "(" in piece or "{" in piece:
            self.groups += _GROUP.findall(piece)
            piece = _GROUP.sub(_PLACEHOLDER, piece)
        self.spans.append((start, stop))
        self.symbols.append("".join(piece.split()))
        self.length += len(self.symbols[-1])


def read_matrix(tokens: Tokens, layout: Layout, location: Location) -> Matrix:
    """Read a matrix that agrees with its dimensions in every row."""
    if layout.ntax is None or layout.nchar is None:
        raise InputError("dimensions must give ntax and nchar before the matrix", location)
    if layout.nchar > len(tokens.text):
        raise InputError(f"nchar is {layout.nchar}, but the whole matrix is shorter", location)
    # A matrix that is shorter than its dimensions say is better told so.
    check_matrix(min(layout.ntax, len(tokens.text) // layout.nchar), layout.nchar, location)
    start, shape = tokens.position, (layout.ntax, layout.nchar)
    try:
        return _MatrixReader(tokens, layout, *shape).read(location)
    except InputError as error:
        fault = _with_advice_on_brackets(error, tokens)
    if layout.interleave:
        raise fault
    tokens.move_to(start)
    try:
        matrix = _MatrixReader(tokens, replace(layout, interleave=True), *shape).read(location)
    except InputError:
        raise fault from None
    warning = f"{location}: the matrix is read as interleaved, though its format lacks `interleave`"
    return replace(matrix, warnings=(*matrix.warnings, warning))


def _with_advice_on_brackets(error: InputError, tokens: Tokens) -> InputError:
    """TNT writes a cell of several states in square brackets."""
    for line, comment in tokens.command.short_comments:
        if error.location and error.location.line == line:
            cell = f"{{{comment[1:-1]}}}"
            advice = f"; in NEXUS {comment} is a comment, and a cell of several states is {cell}"
            return InputError(error.message + advice, error.location)
    return error


class _MatrixReader:
    def __init__(self, tokens: Tokens, layout: Layout, ntax: int, nchar: int) -> None:
        self.tokens = tokens
        self.layout = layout
        self.ntax = ntax
        self.nchar = nchar
        self.parts = layout.parts(nchar)
        self.datatypes = list(dict.fromkeys(datatype for datatype, _ in self.parts))
        self.masks = [_masks(datatype, layout) for datatype in self.datatypes]
        self.type_of = np.zeros(nchar, dtype=np.uint8)
        for datatype, characters in self.parts:
            self.type_of[characters] = self.datatypes.index(datatype)
        self.labels = Names((label, label) for label in layout.taxa or ())
        self.rows: dict[str, _Row] = {}
        self.cells: dict[str, NDArray[np.uint32]] = {}
        self.fault: InputError | None = None

    def read(self, location: Location) -> Matrix:
        if self.layout.interleave:
            self._read_interleaved()
        else:
            self._read_sequential()
        if len(self.rows) != self.ntax:
            raise InputError(
                f"the matrix has {len(self.rows)} taxa, but ntax is {self.ntax}", location
            )
        taxa = self.layout.taxa or tuple(self.rows)
        if len(taxa) != self.ntax:
            raise InputError(f"taxlabels names {len(taxa)} taxa, but ntax is {self.ntax}", location)
        self._refuse_undeclared_matches()
        cells = np.stack([self.cells[taxon] for taxon in taxa])
        warnings = list(self.layout.warnings)
        if taxa != tuple(self.rows):
            warnings.append(
                f"{location}: the rows are not in the order of the taxlabels, and are matched by "
                "name; MrBayes 3.2.7a gives them to the taxlabels in order, so its results differ"
            )
        return Matrix(taxa, cells, self.parts, self.fault, tuple(warnings))

    def _refuse_undeclared_matches(self) -> None:
        """A `.` that the format does not explain is a gap, unless no row repeats the first."""
        layout, (first, *others) = self.layout, self.rows.values()
        dotted = next((row for row in others if row.dotted), None)
        declared = "." in (layout.gap, layout.missing, layout.matchchar, *layout.equate)
        if declared or first.dotted or not dotted or "." in layout.symbols:
            return
        reference = self.cells[first.name]
        known = (np.bitwise_count(reference) == 1) & (reference < EXTRA_STATE)
        if not any((known & (self.cells[row.name] == reference)).any() for row in others):
            raise InputError(
                "'.' seems to mean 'same as the first sequence' here, but the format does not "
                "say so; add matchchar=. to it, or gap=. if these are gaps",
                dotted.location,
            )

    def _read_sequential(self) -> None:
        tokens, text = self.tokens, self.tokens.text
        while not tokens.done:
            location = tokens.location
            row = self._new_row(tokens.name("a taxon's name", RUN), location)
            stop = tokens.position
            while row.length < self.nchar and not tokens.done:
                # So many characters cannot hold more cells than are wanted.
                start = tokens.position
                stop = min(start + self.nchar - row.length, len(text))
                opening = max(text.rfind(bracket, start, stop) for bracket in "({")
                if opening >= 0 and (group := _GROUP.match(text, opening)):
                    stop = max(stop, group.end())
                row.extend(text, start, stop)
                tokens.move_to(stop)
            self._translate(row)
            if row.length < self.nchar:
                self._wrong_length(row, str(row.length))
            if tokens.position == stop and not tokens.done:
                self._overrun(row, stop)

    def _read_interleaved(self) -> None:
        tokens, text = self.tokens, self.tokens.text
        known: Names[_Row] = Names()
        while not tokens.done:
            location = tokens.location
            stop = text.find("\n", tokens.position)
            stop = len(text) if stop < 0 else stop
            name = tokens.name("a taxon's name", RUN)
            row = known.get(name) if len(self.rows) == self.ntax else None
            if row is None:
                row = known[name] = self._new_row(name, location)
            row.extend(text, min(tokens.position, stop), stop)
            tokens.move_to(stop)
        for row in self.rows.values():
            if row.length != self.nchar:
                self._wrong_length(row, str(row.length), self._where_it_strays(row))
        for row in self.rows.values():
            self._translate(row)

    def _where_it_strays(self, row: _Row) -> Location | None:
        """The first line of an interleaved row that is not as long as in a complete row."""
        complete = next((r for r in self.rows.values() if r.length == self.nchar), row)
        for (start, _), piece, usual in zip(row.spans, row.symbols, complete.symbols, strict=False):
            if len(piece) != len(usual):
                return self.tokens.location_at(start)
        return None

    def _new_row(self, name: str, location: Location) -> _Row:
        label = self.labels.get(name) if self.labels else name
        if len(self.rows) == self.ntax:
            problem = f"ntax is {self.ntax}, but the matrix goes on with {excerpt(name)}"
            problem += "; correct the dimensions or the name"
            if label in self.rows:
                problem += ", or add interleave=yes to the format"
        elif label is None:
            problem = f"the taxon {excerpt(name)} is not among the taxlabels"
        elif label in self.rows:
            problem = (
                f"the taxon {excerpt(name)} comes again after {len(self.rows)} taxa, "
                f"but ntax is {self.ntax}; every taxon needs a name of its own"
            )
        else:
            self.rows[label] = _Row(label, location)
            return self.rows[label]
        raise InputError(problem, location)

    def _translate(self, row: _Row) -> None:
        symbols = "".join(row.symbols)
        row.symbols.clear()
        row.dotted = "." in symbols
        type_of = self.type_of[: len(symbols)]
        cells = encode(symbols, self.masks[0])
        for index, masks in enumerate(self.masks[1:], 1):
            np.copyto(cells, encode(symbols, masks), where=type_of == index)
        several = np.flatnonzero(cells == _SEVERAL).tolist()
        for character, group in zip(several, row.groups, strict=False):
            cells[character] = _union(group[1:-1], self.masks[type_of[character]])
        if not cells.all():
            raise self._bad_cell(row, int(cells.argmin()))
        if self.fault is None and (undeclared := cells & _UNDECLARED).any():
            self.fault = self._bad_cell(row, int(undeclared.argmax()))
        matches = np.flatnonzero(cells == _MATCH)
        if matches.size:
            if not self.cells:
                raise InputError("the first taxon has nothing for matchchar to match", row.location)
            cells[matches] = next(iter(self.cells.values()))[matches]
        self.cells[row.name] = cells

    def _bad_cell(self, row: _Row, character: int) -> InputError:
        text = self.tokens.text
        cells = (cell for span in row.spans for cell in _CELL.finditer(text, *span))
        cell = next(cell for index, cell in enumerate(cells) if index == character)
        self._check_not_short(row, cell.start())
        datatype = self.datatypes[self.type_of[character]]
        masks = self.masks[self.type_of[character]]
        symbols = "".join(s for s, mask in masks.items() if mask not in (0, _SEVERAL, _UNDECLARED))
        advice = "check the format, and quote names that hold blanks"
        if datatype == "dna" and _looks_like_protein("".join(text[a:b] for a, b in row.spans)):
            advice = "the sequences look like protein, so the format needs datatype=protein"
        return InputError(
            f"character {character + 1} of {excerpt(row.name)} is {excerpt(cell.group())}, "
            f"but {datatype} data are written with {symbols}, or several states in {{}} or (); "
            + advice,
            self.tokens.location_at(cell.start()),
        )

    def _overrun(self, row: _Row, position: int) -> NoReturn:
        self._check_not_short(row, position)
        text = self.tokens.text
        rest = _CELL.findall(text[position:].partition("\n")[0])
        self._wrong_length(row, str(row.length + len(rest)))

    def _check_not_short(self, row: _Row, position: int) -> None:
        """Trouble in the first word of a later line means that a name was read as cells."""
        text, start = self.tokens.text, row.spans[0][0]
        line_start = text.rfind("\n", start, position) + 1
        if not line_start:
            return
        words = text[line_start:].partition("\n")[0].split(maxsplit=1)
        if len(words) > 1 and len(text[line_start : position + 1].split()) == 1:
            count = len(_CELL.findall(text, start, line_start))
            self._wrong_length(row, f"only {count}")

    def _wrong_length(self, row: _Row, count: str, location: Location | None = None) -> NoReturn:
        raise InputError(
            f"the taxon {excerpt(row.name)} has {count} characters, but nchar is {self.nchar}",
            location or row.location,
        )


def _looks_like_protein(row: str) -> bool:
    """Among amino acids, the letters of bases are about a third."""
    letters = re.sub("[^A-Z]", "", row[:10_000].upper())
    return 2 * sum(map(letters.count, "ACGTUNX")) < len(letters)


def _masks(datatype: DataType, layout: Layout) -> dict[str, int]:
    """What each symbol means. As in MrBayes, a state hides a gap or missing symbol like it."""
    states = symbol_masks(datatype, missing="")
    masks = {"-": GAP, "?": MISSING}
    if datatype in ("dna", "protein"):
        masks |= dict.fromkeys(".~!", GAP) | ({"*": MISSING} if datatype == "protein" else {})
    if datatype == "standard":
        masks |= dict.fromkeys(string.ascii_uppercase, _UNDECLARED)
        states = _standard_states(layout) or states
    masks |= {layout.missing.upper(): MISSING, layout.gap.upper(): GAP} | states
    for symbol, meaning in layout.equate.items():
        masks[symbol] = masks.get(meaning) or _union(meaning, masks)
    if layout.matchchar:
        masks[layout.matchchar.upper()] = _MATCH
    return masks | {_PLACEHOLDER: _SEVERAL}


def _standard_states(layout: Layout) -> dict[str, int]:
    """The masks of the declared symbols, if any is not a digit.

    A digit keeps its value, as in MrBayes, and other symbols follow the highest in alphabetical
    order. With no digits, the states are in the order of the list.
    """
    unknown = {"-", "?", layout.gap.upper(), layout.missing.upper()}
    digits = ALPHABETS["standard"]
    others = [s for s in dict.fromkeys(layout.symbols) if s not in {*unknown, *digits}]
    if highest := max((s for s in layout.symbols if s in digits), default=None):
        others = others and [*digits[: int(highest) + 1], *sorted(others)]
    return {s: 1 << i if i < MOST_STATES else EXTRA_STATE for i, s in enumerate(others)}


def _union(symbols: str, masks: dict[str, int]) -> int:
    """The mask of a polymorphic or uncertain cell; 0 if it is not one."""
    union = 0
    for symbol in "".join(symbols.upper().replace(",", " ").split()):
        mask = masks.get(symbol, 0)
        if mask in (0, GAP, MISSING, _MATCH, _SEVERAL):
            return 0
        union |= mask
    return union
