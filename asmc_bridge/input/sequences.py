"""Checks rows of symbols, works out what kind of data they are, and encodes them.

## Characters

Case does not matter. A NEXUS file may declare more symbols; in its DNA and protein data, these keep
their meaning unless it gives them another.

| Data | States | Ambiguity codes | Any state |
|---|---|---|---|
| DNA, RNA | `ACGT`, `U` for `T` | `RYMKSWHBVD` | `N X - ? . ~ !` |
| Protein | `ARNDCQEGHILKMFPSTWYV` | `B` (N, D), `Z` (Q, E), `J` (I, L) | `X U O * - ? . ~ !` |
| Binary | `01` | | `- ? . ~` |
| Standard | `0` to `9` | | `- ? . ~` |

`!` is MACSE's mark for a frameshift. No model has selenocysteine (`U`) or pyrrolysine (`O`), so
they count as unknown. Data are DNA if under 5% of their letters are among `EFIJLOPQZ`, or over 80%
are bases; `N` and `X` are not counted. Digits need `--model Mk` or `--model Binary`. `.` is a gap;
an alignment that uses it for "same as the first sequence" is refused. Identical sequences, and taxa
or columns that are all gaps, are kept.

## Mistakes in an alignment

Bad input exits with status 2, and names the file, the cause and, where there is one, the line.

- **Sequences of unequal lengths**: Align them. The message names a row that differs.
- **A name used twice, or a row with none**: Rename it.
- **Fewer than 3 taxa, or nothing at all**: A tree needs three.
- **An unknown character**: The message gives its taxon and site, and the characters allowed.
- **Amino acids under a DNA model or `datatype=dna`**: Choose a protein model, or
  `datatype=protein`.
- `.` for "same as the first sequence": Write the characters out or, in NEXUS, declare
  `matchchar=.`.
- **Several alignments, or a tree after a PHYLIP alignment**: Keep one alignment.
- **Word, Excel, RTF, PDF, PIR, zip, bzip2, xz or zstd**: Save it as plain text or gzip, in a format
  above.

[Limits](limits.md) lists the largest sizes that are accepted.
"""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.characters import encode, symbol_masks
from asmc_bridge.analysis.description import DataType
from asmc_bridge.analysis.limits import check_matrix
from asmc_bridge.analysis.validation import MIN_TAXA, check_taxa
from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.formats import Alignment, Sequences

#: How messages speak of each data type.
DATA_NAMES: dict[DataType, str] = {
    "dna": "DNA",
    "protein": "protein",
    "restriction": "binary",
    "standard": "standard",
}

# `!` is how MACSE marks a frameshift.
_GAPS = "-?.~!"
# A stop codon says nothing about which amino acid the taxon would have had.
_STOP = "*"
# A third of the letters of a protein are among these, which stand for no base.
_ONLY_IN_PROTEIN = "EFIJLOPQZ"


class SymbolTable:
    """Rows that have been checked for their names and lengths, and can be encoded in parts."""

    def __init__(self, sequences: Sequences, source: str, least_taxa: int = MIN_TAXA) -> None:
        self.taxa, rows, lines = tuple(sequences.names), sequences.rows, sequences.lines
        self._stated, self._source = sequences.datatype, Location(source)
        self._places = [Location(source, lines[row] if lines else None) for row in range(len(rows))]
        check_taxa(self.taxa, self._source, self._places, least_taxa)
        _check_lengths(sequences, self._places)
        check_matrix(len(rows), len(rows[0]), self._source)
        _refuse_match_characters(sequences, self._places)
        self._rows, self.sites = rows, len(rows[0])
        self._codes = np.stack([_codes(row) for row in rows])

    def encode(
        self,
        wanted: DataType | None = None,
        sites: NDArray[np.int64] | None = None,
        stated: DataType | None = None,
    ) -> Alignment:
        """Encode as the data type that is stated, or else as the one that a model has `wanted`.

        With neither, the symbols decide between DNA and protein. `sites` count from 0.
        """
        codes = self._codes if sites is None else self._codes[:, sites]
        datatype = self._stated or stated or _datatype(_count_symbols(codes), wanted, self._source)
        masks = symbol_masks(datatype, _GAPS + _STOP if datatype == "protein" else _GAPS)
        table = encode("".join(map(chr, range(128))), masks)
        characters = np.empty(codes.shape, dtype=np.uint32)
        for taxon, row in enumerate(codes):
            characters[taxon] = table[row]
            if not characters[taxon].all():
                site = int(characters[taxon].argmin())
                site = site if sites is None else int(sites[site])
                raise InputError(
                    f"unknown character {self._rows[taxon][site]!r} at site {site + 1} of "
                    f"{self.taxa[taxon]!r}; {DATA_NAMES[datatype]} data may hold {''.join(masks)}",
                    self._places[taxon],
                )
        return Alignment(self.taxa, datatype, characters)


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
    """In upper case, with `#`, which is no symbol, for all that is not ASCII."""
    plain = row if row.isascii() else re.sub(r"[^\x00-\x7f]", "#", row)
    return np.frombuffer(plain.encode().upper(), np.uint8)


def _count_symbols(codes: NDArray[np.uint8]) -> Counter[str]:
    totals = sum(np.bincount(row, minlength=128) for row in codes)
    counts = {chr(code): count for code, count in enumerate(np.asarray(totals).tolist())}
    # N and X fill the missing parts of DNA and of protein, and so tell nothing.
    return Counter({s: n for s, n in counts.items() if n and s.isalnum() and s not in "NX"})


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
    # A few stray letters among bases are mistakes in DNA.
    bases = share("ACGTU")
    is_dna = bases > 0.8 or share(_ONLY_IN_PROTEIN) < 0.05
    if wanted == "dna" and not is_dna:
        raise InputError(
            f"the model is for DNA, but the sequences look like protein ({1 - bases:.0%} of "
            "their letters are not bases); choose a protein model, such as --model WAG+G",
            location,
        )
    if wanted == "protein" and is_dna and bases > 0.5:
        raise InputError(
            f"the model is for protein, but the sequences look like DNA ({bases:.0%} of their "
            "letters are bases); choose a DNA model, such as --model GTR+G",
            location,
        )
    return wanted or ("dna" if is_dna else "protein")
