"""Checks rows of symbols, works out what kind of data they are, and encodes them."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.characters import encode, symbol_masks
from asmc_bridge.analysis.description import DataType
from asmc_bridge.analysis.limits import check_matrix
from asmc_bridge.analysis.validation import check_taxa
from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.formats import Alignment, Sequences

#: How messages speak of each data type.
DATA_NAMES: dict[DataType, str] = {
    "dna": "DNA",
    "protein": "protein",
    "restriction": "binary",
    "standard": "standard",
}

_GAPS = "-?.~"
# A stop codon says nothing about which amino acid the taxon would have had.
_STOP = "*"


def encode_sequences(sequences: Sequences, source: str, wanted: DataType | None) -> Alignment:
    """Encode rows as the data type that they state, or else as the one that is `wanted`.

    With neither, the symbols decide between DNA and protein.
    """
    names, rows = tuple(sequences.names), sequences.rows
    lines = sequences.lines
    places = [Location(source, lines[row] if lines else None) for row in range(len(rows))]
    check_taxa(names, Location(source), places)
    _check_lengths(sequences, places)
    check_matrix(len(rows), len(rows[0]), Location(source))
    _refuse_match_characters(sequences, places)
    datatype = sequences.datatype or _datatype(_count_symbols(sequences), wanted, Location(source))

    masks = symbol_masks(datatype, _GAPS + _STOP if datatype == "protein" else _GAPS)
    characters = np.empty((len(rows), len(rows[0])), dtype=np.uint32)
    for taxon, row in enumerate(rows):
        characters[taxon] = encode(row, masks)
        if not characters[taxon].all():
            site = int(characters[taxon].argmin())
            raise InputError(
                f"unknown character {row[site]!r} at site {site + 1} of {names[taxon]!r}; "
                f"{DATA_NAMES[datatype]} data may hold {''.join(masks)}",
                places[taxon],
            )
    return Alignment(names, datatype, characters)


def _check_lengths(sequences: Sequences, places: list[Location]) -> None:
    lengths = [len(row) for row in sequences.rows]
    usual = Counter(lengths).most_common(1)[0][0]
    for name, length, place in zip(sequences.names, lengths, places, strict=True):
        if length != usual:
            raise InputError(
                f"the sequences have unequal lengths: {name!r} has {length} sites, but "
                f"{sequences.names[lengths.index(usual)]!r} has {usual}; align them first",
                place,
            )
    if usual == 0:
        raise InputError("the taxa have names but no sequences", places[0])


def _refuse_match_characters(sequences: Sequences, places: list[Location]) -> None:
    """Some programs write `.` for "as in the first row", which must not be read as a gap."""
    first, *others = sequences.rows
    if "." in first or not any("." in row for row in others):
        return
    reference = _codes(first)
    known = ~np.isin(reference, _codes(_GAPS + "NX"))
    if not any((known & (_codes(row) == reference)).any() for row in others):
        raise InputError(
            "'.' is read as a gap, but here it seems to mean 'same as the first sequence'; "
            "save the alignment with every character written out",
            places[1],
        )


def _codes(row: str) -> NDArray[np.uint8]:
    """In upper case, with `?` for all that is not ASCII."""
    return np.frombuffer(row.encode("ascii", "replace").upper(), np.uint8)


def _count_symbols(sequences: Sequences) -> Counter[str]:
    totals = sum(np.bincount(_codes(row), minlength=128) for row in sequences.rows)
    counts = {chr(code): count for code, count in enumerate(np.asarray(totals).tolist())}
    return Counter({symbol: n for symbol, n in counts.items() if n and symbol.isalnum()})


def _datatype(counts: Counter[str], wanted: DataType | None, location: Location) -> DataType:
    def share(symbols: str) -> float:
        return sum(counts[symbol] for symbol in symbols) / counts.total()

    if not counts:
        return wanted or "dna"
    if share("0123456789") > 0.5:
        if wanted in ("restriction", "standard"):
            return wanted
        raise InputError(
            "the characters are digits; choose --model Mk for morphology "
            "or --model Binary for presence and absence",
            location,
        )
    # A few stray letters among bases are mistakes in DNA; among amino acids, bases are a third.
    bases = share("ACGTUNX")
    is_dna = bases > 0.8 or (bases > 0.5 and counts.keys() <= symbol_masks("dna").keys())
    if wanted == "dna" and not counts.keys() <= symbol_masks("dna").keys() and not is_dna:
        raise InputError(
            f"the model is for DNA, but the sequences look like protein ({1 - bases:.0%} of "
            "their letters are not bases); choose a protein model, such as --model WAG+G",
            location,
        )
    if wanted == "protein" and is_dna:
        raise InputError(
            f"the model is for protein, but the sequences look like DNA ({bases:.0%} of their "
            "letters are bases); choose a DNA model, such as --model GTR+G",
            location,
        )
    return wanted or ("dna" if is_dna else "protein")
