"""States that span several columns, such as codons and pairs of bases.

A partition always holds single columns. Its `width` says how many in a row make one word.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.characters import any_state, decode
from asmc_bridge.analysis.description import ALPHABETS, Partition
from asmc_bridge.analysis.genetic_codes import GENETIC_CODES, amino_acids
from asmc_bridge.errors import InputError, Location

#: As many as there are bits in a signed integer.
MAX_STATES = 63

Masks = NDArray[np.integer[Any]]


def mask_type(states: int) -> type[np.integer[Any]]:
    return np.uint32 if states <= 32 else np.int64


def state_names(partition: Partition) -> list[str]:
    """The states that can be observed, in order: `A C G T`, or `AAA AAC … TTT`."""
    if partition.code:
        return list(amino_acids(partition.code))
    letters = itertools.product(ALPHABETS[partition.datatype], repeat=partition.width)
    return ["".join(word) for word in letters]


def word_masks(partition: Partition) -> Masks:
    """Taxa by words. A word may be any state that each of its columns allows."""
    if partition.width == 1:
        return partition.characters
    names, alphabet = state_names(partition), ALPHABETS[partition.datatype]
    cells = np.arange(any_state(partition.datatype) + 1)[:, None]
    by_column = []
    for column, letters in enumerate(zip(*names, strict=True)):
        allowed = cells >> [alphabet.index(letter) for letter in letters] & 1
        table = (allowed @ (1 << np.arange(len(names)))).astype(mask_type(len(names)))
        by_column.append(table[partition.characters[:, column :: partition.width]])
    return np.bitwise_and.reduce(by_column)


def translate(partition: Partition) -> Partition:
    """The protein that a partition of codons codes for. A site has its codon's first column."""
    assert partition.code is not None
    codons = word_masks(partition)
    characters = np.zeros(codons.shape, np.uint32)
    for state, letter in enumerate(amino_acids(partition.code).values()):
        characters[codons >> state & 1 > 0] |= 1 << ALPHABETS["protein"].index(letter)
    return replace(
        partition,
        datatype="protein",
        characters=characters,
        columns=partition.columns[::3],
        width=1,
        code=None,
    )


def check_words(partition: Partition, taxa: Sequence[str], location: Location | None) -> None:
    """Refuse a broken or a stop codon, or sites that are too few for a last word."""
    for problem in word_problems(partition, taxa):
        raise InputError(f"the partition {partition.name!r} {problem}", location)


def word_problems(partition: Partition, taxa: Sequence[str]) -> Iterator[str]:
    """Why its columns cannot be read as words. Only the first reason may be asked for."""
    width, columns = partition.width, partition.columns
    if width == 1 and partition.code is None:
        return
    if partition.code is not None and (width, partition.datatype) != (3, "dna"):
        yield "has a genetic code, so must be DNA of width 3"
    if partition.datatype == "standard" or not 0 < width < 6:
        yield f"cannot have states of {width} columns"
    if not partition.code and len(ALPHABETS[partition.datatype]) ** width > MAX_STATES:
        yield f"would have more than {MAX_STATES} states"
    if partition.unobservable:
        yield "has states of several columns, so cannot be conditioned on its sites' varying"
    if partition.sites % width:
        yield f"has {partition.sites} sites, but its model reads them {width} at a time"
    if partition.code is None:
        return
    if (apart := (np.diff(columns.reshape(-1, 3)) != 1).any(axis=1)).any():
        first, second, third = columns.reshape(-1, 3)[apart.argmax()]
        yield (
            f"would have a codon of the sites {first}, {second} and {third}; "
            "a subset, and what is excluded from it, must be whole codons"
        )
    if len(stops := np.argwhere(word_masks(partition) == 0)):
        yield _about_stops(partition, taxa, stops)


def _about_stops(partition: Partition, taxa: Sequence[str], stops: NDArray[np.intp]) -> str:
    taxon, codon = stops[0]
    own = slice(3 * codon, 3 * codon + 3)
    (letters,) = decode(replace(partition, characters=partition.characters[taxon, None, own]))
    first, _, last = partition.columns[own]
    allowing = [code for code in GENETIC_CODES if word_masks(replace(partition, code=code)).all()]
    if allowing:
        advice = f"there would be none under the code {' or '.join(allowing)}"
    elif (stops[:, 1] == partition.sites // 3 - 1).all():
        advice = "leave the last codon out"
    else:
        advice = "no other code allows them all, so check the reading frame"
    others = f", and {len(stops) - 1} more" * (len(stops) > 1)
    return (
        f"has the stop codon {letters} in {taxa[taxon]!r} at sites {first}-{last}{others}, "
        f"under the {partition.code} code; {advice}"
    )
