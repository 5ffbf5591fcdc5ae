"""From the symbols of a sequence to the bit masks of `Partition.characters`."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import ALPHABETS, DataType, Partition

#: The states of a standard character that has more than its alphabet's ten.
STANDARD_STATES = "0123456789ABCDEFGHIJKLMNOP"

_AMBIGUITY_CODES: Mapping[DataType, Mapping[str, str]] = {
    "dna": {
        "U": "T",
        "R": "AG",
        "Y": "CT",
        "M": "AC",
        "K": "GT",
        "S": "CG",
        "W": "AT",
        "H": "ACT",
        "B": "CGT",
        "V": "ACG",
        "D": "AGT",
        "N": "ACGT",
        "X": "ACGT",
    },
    # No matrix has selenocysteine (U) or pyrrolysine (O), so they are unknown, as in IQ-TREE.
    "protein": {"B": "ND", "Z": "QE", "J": "IL"} | dict.fromkeys("XUO", ALPHABETS["protein"]),
}


def any_state(datatype: DataType) -> int:
    """The mask of a gap or a missing cell."""
    return (1 << len(ALPHABETS[datatype])) - 1


def symbol_masks(datatype: DataType, missing: str = "-?") -> dict[str, int]:
    """The mask of each symbol, in upper case. Those in `missing` stand for any state."""
    masks = {symbol: 1 << state for state, symbol in enumerate(ALPHABETS[datatype])}
    for code, symbols in _AMBIGUITY_CODES.get(datatype, {}).items():
        masks[code] = sum(masks[symbol] for symbol in symbols)
    return masks | dict.fromkeys(missing.upper(), any_state(datatype))


def written_masks(datatype: DataType) -> dict[str, int]:
    """The mask of each symbol that `decode` may write."""
    if datatype != "standard":
        return symbol_masks(datatype)
    masks = {symbol: 1 << state for state, symbol in enumerate(STANDARD_STATES)}
    return masks | dict.fromkeys("-?", sum(masks.values()))


def encode(sequence: str, masks: Mapping[str, int]) -> NDArray[np.uint32]:
    """The mask of each symbol of a sequence, in either case; 0 where `masks` has none."""
    codes = np.frombuffer(sequence.encode("utf-32-le", "replace"), dtype="<u4")
    cased = {
        ord(form): mask
        for symbol, mask in masks.items()
        for form in (symbol.lower(), symbol.upper())
        if len(form) == 1
    }
    # The last entry stays 0, and every code past the table is clipped to it.
    table = np.zeros(max(cased) + 2, dtype=np.uint32)
    table[list(cased)] = list(cased.values())
    return table.take(codes, mode="clip")


def unknown_masks(partition: Partition) -> NDArray[np.uint32]:
    """The mask of a gap or a missing cell at each site."""
    if partition.state_counts is None:
        return np.full(partition.sites, any_state(partition.datatype), dtype=np.uint32)
    return ((1 << partition.state_counts) - 1).astype(np.uint32)


def decode(partition: Partition) -> list[str]:
    """Each taxon's symbols as MrBayes reads them; states with no common symbol go in braces."""
    standard = partition.datatype == "standard"
    alphabet = STANDARD_STATES if standard else ALPHABETS[partition.datatype]
    characters = np.where(partition.characters == unknown_masks(partition), 0, partition.characters)
    # MrBayes knows the IUPAC codes for bases, but none for amino acids.
    codes = symbol_masks("dna") if partition.datatype == "dna" else {}
    symbols = {mask: symbol for symbol, mask in reversed(codes.items())} | {0: "?"}
    masks = np.unique(characters)
    for mask in masks.tolist():
        states = "".join(symbol for state, symbol in enumerate(alphabet) if mask >> state & 1)
        symbols.setdefault(mask, states if len(states) == 1 else f"{{{states}}}")
    table = np.array([symbols[mask] for mask in masks.tolist()], dtype=object)
    return ["".join(table[masks.searchsorted(row)]) for row in characters]
