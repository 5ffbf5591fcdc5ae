"""What a taxa, data or characters block says about its matrix before the matrix comes."""

import re
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from asmc_bridge.plugin import DataType, InputError, Location, UnsupportedError
from asmc_bridge.plugin.formats import MAX_SITES, MAX_TAXA
from asmc_mrbayes.nexus.sets import Indices, Universe, check_cover
from asmc_mrbayes.nexus.tokens import RUN, Tokens, excerpt

FORMAT_OPTIONS = {
    "used": "datatype interleave gap missing matchchar symbols equate",
    "ignored": "labels respectcase notokens",
    "unsupported": "transpose nolabels tokens items statesformat",
}

_DATATYPES = ("dna", "rna", "nucleotide", "protein", "restriction", "standard", "continuous")
#: Not in the NEXUS standard, but some programs write it.
_BINARY = "binary"
_SYMBOL_RANGE = re.compile(r"([0-9])~([0-9])|([A-Z])~([A-Z])")
_SYMBOL = re.compile(r"[^\s(){}]")
_EQUATION = re.compile(r"\s*(\S)\s*=\s*(\([^()]*\)|\{[^{}]*\}|[^\s(){}])\s*")


@dataclass
class Layout:
    """The shape and the symbols of the next matrix.

    Attributes:
        taxa: The labels of a taxa block, if the matrix must keep to them.
        mixed: For mixed data, the type and the characters of each part.
        equate: The symbols that each extra symbol stands for.
        eliminated: The characters that the block itself says to skip.
    """

    ntax: int | None = None
    nchar: int | None = None
    taxa: tuple[str, ...] | None = None
    datatype: DataType | None = None
    mixed: list[tuple[DataType, Indices]] = field(default_factory=list)
    interleave: bool = False
    gap: str = "-"
    missing: str = "?"
    matchchar: str | None = None
    symbols: str = ""
    equate: dict[str, str] = field(default_factory=dict)
    eliminated: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def parts(self, nchar: int) -> list[tuple[DataType, Indices]]:
        """The type and the characters of each part of the data."""
        default: DataType = "standard" if self.symbols else "dna"
        return self.mixed or [(self.datatype or default, np.arange(nchar))]

    def read_dimensions(self, tokens: Tokens) -> None:
        while not tokens.done:
            option = tokens.keyword(("ntax", "nchar", "newtaxa"), "an option of dimensions")
            if option == "newtaxa":
                self.taxa = None
                continue
            tokens.expect("=")
            if option == "ntax":
                self.ntax = tokens.integer("a number of taxa", 1, MAX_TAXA)
            else:
                self.nchar = tokens.integer("a number of characters", 1, MAX_SITES)
                self.mixed, self.eliminated = [], []

    def read_taxlabels(self, tokens: Tokens) -> tuple[str, ...]:
        start = tokens.location
        labels: dict[str, None] = {}
        while not tokens.done:
            location = tokens.location
            label = tokens.name("a taxon's name", RUN)
            if label in labels:
                raise InputError(f"two taxa are named {excerpt(label)}; rename one", location)
            labels[label] = None
        if not labels or self.ntax not in (None, len(labels)):
            raise InputError(f"taxlabels names {len(labels)} taxa, but ntax is {self.ntax}", start)
        self.ntax, self.taxa = len(labels), tuple(labels)
        return self.taxa

    def read_format(self, tokens: Tokens) -> None:
        options = " ".join(FORMAT_OPTIONS.values()).split()
        while not tokens.done:
            location = tokens.location
            option = tokens.keyword(options, "an option of format")
            if option in FORMAT_OPTIONS["unsupported"].split():
                raise UnsupportedError(f"matrices in format {option} are not supported", location)
            if option in FORMAT_OPTIONS["ignored"].split():
                if tokens.accept("="):
                    tokens.word(f"a value of {option}")
            elif option == "interleave":
                self.interleave = (
                    not tokens.accept("=") or tokens.keyword(("yes", "no"), "yes or no") == "yes"
                )
            else:
                tokens.expect("=")
                self._read_value(option, tokens, location)

    def _read_value(self, option: str, tokens: Tokens, location: Location) -> None:
        if option == "datatype":
            self._read_datatype(tokens, location)
        elif option == "symbols":
            self.symbols = _symbols(tokens.name("symbols in double quotes", RUN))
        elif option == "equate":
            equations = tokens.name("equations in double quotes", RUN)
            if _EQUATION.sub("", equations):
                raise InputError('write equate as in "R={AG} Y={CT}"', location)
            for symbol, meaning in _EQUATION.findall(equations):
                self.equate[symbol.upper()] = re.sub(r"[\s(){},]", "", meaning).upper()
        else:
            symbol = tokens.name(f"a symbol for {option}", _SYMBOL)
            if not _SYMBOL.fullmatch(symbol):
                raise InputError(f"{option} must be one symbol, not {excerpt(symbol)}", location)
            setattr(self, option, symbol)

    def _read_datatype(self, tokens: Tokens, location: Location) -> None:
        self.mixed = []
        name = tokens.keyword((*_DATATYPES, _BINARY, "mixed"), "a data type")
        if name == _BINARY:
            name = "restriction"
            self.warnings.append(
                f"{location}: datatype=binary is read as restriction data, whose two states have "
                "free frequencies; for morphology, write datatype=standard"
            )
        if name != "mixed":
            self.datatype = _datatype(name, location)
            return
        if self.nchar is None:
            raise InputError("dimensions must give nchar before datatype=mixed", location)
        characters = Universe("character", self.nchar)
        tokens.expect("(")
        while not self.mixed or tokens.accept(","):
            datatype = _datatype(tokens.keyword(_DATATYPES, "a data type"), location)
            tokens.expect(":")
            self.mixed.append((datatype, characters.read_set(tokens)))
        tokens.expect(")")
        check_cover([part for _, part in self.mixed], self.nchar, "datatype=mixed", location)


def _symbols(text: str) -> str:
    """Blanks and commas only part them, and `0~3` stands for `0123`."""

    def spell_out(span: re.Match[str]) -> str:
        return "".join(map(chr, range(ord(span[0][0]), ord(span[0][-1]) + 1))) or span[0]

    return _SYMBOL_RANGE.sub(spell_out, re.sub(r"[\s,]", "", text.upper()))


def _datatype(name: str, location: Location) -> DataType:
    if name == "continuous":
        raise UnsupportedError("continuous characters are not supported", location)
    return "dna" if name in ("rna", "nucleotide") else cast(DataType, name)
