"""Data that subsets are cut from, and the joining of pieces that have different taxa."""

import difflib
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.characters import unknown_masks
from asmc_bridge.analysis.description import Analysis, DataType, Partition
from asmc_bridge.analysis.limits import check_matrix
from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.formats import Alignment, Sequences
from asmc_bridge.input.models import bare_partition, some_sites
from asmc_bridge.input.sequences import DATA_NAMES, SymbolTable

_MOST_LISTED = 10
# One letter that is wrong, or two that are swapped, leaves two unmatched in the pair of names.
_MOST_UNMATCHED, _LEAST_MATCHED = 2, 4


class Piece(NamedTuple):
    """Some sites of some taxa."""

    taxa: tuple[str, ...]
    partition: Partition


class Matrix:
    """One source of data, whose columns are counted from 1.

    Attributes:
        present: For each column, whether it is there: an analysis may have excluded some.
        whole: No columns can have been excluded after the last of those.
    """

    def __init__(self, content: Analysis | Alignment | Sequences, source: str) -> None:
        self.source, self.whole = source, True
        self._table: SymbolTable | None = None
        self._partitions: Sequence[Partition] = ()
        if isinstance(content, Sequences):
            self._table = SymbolTable(content, source, least_taxa=1)
            self.taxa, self.present = self._table.taxa, np.ones(self._table.sites, dtype=np.bool_)
            return
        if isinstance(content, Alignment):
            self._partitions = [bare_partition(content)]
        else:
            self._partitions = [replace(p, parameters={}, branch_set=0) for p in content.partitions]
            excluding = any(note.command in ("exclude", "eliminate") for note in content.notes)
            dropping = any(partition.unobservable for partition in content.partitions)
            self.whole = not (excluding or dropping)
        columns = np.concatenate([partition.columns for partition in self._partitions])
        self.taxa, self.present = content.taxa, np.bincount(columns, minlength=1)[1:] > 0

    def cut(
        self, sites: NDArray[np.bool_], wanted: DataType | None, stated: DataType | None
    ) -> list[Piece]:
        """The chosen sites. Symbols are read as the type that is stated, or else as is `wanted`."""
        if self._table:
            chosen = np.flatnonzero(sites)
            partition = bare_partition(self._table.encode(wanted, chosen, stated))
            return [Piece(self.taxa, replace(partition, columns=chosen + 1))]
        parts = (some_sites(p, sites[p.columns - 1]) for p in self._partitions)
        return [Piece(self.taxa, part) for part in parts if part.sites]


def all_taxa(groups: Sequence[Sequence[Piece]], location: Location) -> tuple[str, ...]:
    """In the order in which they first appear."""
    pieces = list(itertools.chain(*groups))
    taxa = tuple(dict.fromkeys(itertools.chain(*(piece.taxa for piece in pieces))))
    check_matrix(len(taxa), sum(piece.partition.sites for piece in pieces), location)
    return taxa


def joined(
    name: str, pieces: Sequence[Piece], taxa: Sequence[str], location: Location
) -> Partition:
    """The pieces end to end. A taxon that one lacks is missing data there."""
    parts, row_of = [], {taxon: row for row, taxon in enumerate(taxa)}
    for own, part in pieces:
        characters = np.tile(unknown_masks(part), (len(taxa), 1))
        characters[[row_of[taxon] for taxon in own]] = part.characters
        parts.append(replace(part, characters=characters))
    if len({(part.datatype, part.unobservable) for part in parts}) > 1:
        kinds = " and ".join(dict.fromkeys(DATA_NAMES[part.datatype] for part in parts))
        raise InputError(f"{name!r} mixes kinds of data or coding ({kinds}); split it", location)
    fields = [
        "characters",
        "columns",
        *["state_counts", "ordered"] * (parts[0].ordered is not None),
    ]
    arrays: dict[str, Any] = {f: np.hstack([getattr(part, f) for part in parts]) for f in fields}
    return replace(parts[0], name=name, **arrays)


def taxon_warnings(files: dict[str, Sequence[str]]) -> Iterator[str]:
    """Which taxa each alignment lacks, and the names that may be one taxon's."""
    seen_in: dict[str, int] = {}
    for bit, taxa in enumerate(files.values()):
        for taxon in taxa:
            seen_in[taxon] = seen_in.get(taxon, 0) | 1 << bit
    lacks = []
    for bit, file in enumerate(files):
        if absent := [taxon for taxon, where in seen_in.items() if not where >> bit & 1]:
            more = len(absent) - _MOST_LISTED
            lacks.append(
                f"{file} lacks {', '.join(absent[:_MOST_LISTED])}"
                + f" and {more} more" * (more > 0)
            )
    if lacks:
        yield f"taxa that an alignment lacks are missing data in it: {'; '.join(lacks)}"

    # Two names that share an alignment are two taxa.
    everywhere = (1 << len(files)) - 1
    keys = {t: re.sub(r"[\W_]", "", t.casefold()) for t, w in seen_in.items() if w != everywhere}
    for first, second in itertools.combinations(keys, 2):
        if not seen_in[first] & seen_in[second] and _alike(keys[first], keys[second]):
            yield (
                f"{first!r} and {second!r} are taken as two taxa, but no alignment has both; "
                "if they are one, spell them alike"
            )


def _alike(first: str, second: str) -> bool:
    """Names that differ in their numbers are those of different samples."""
    if (
        abs(len(first) - len(second)) > _MOST_UNMATCHED
        or len({*first} ^ {*second}) > _MOST_UNMATCHED
    ):
        return False
    if re.findall("[0-9]+", first) != re.findall("[0-9]+", second):
        return False
    blocks = difflib.SequenceMatcher(None, first, second).get_matching_blocks()
    matched = sum(block.size for block in blocks)
    unmatched = len(first) + len(second) - 2 * matched
    return not unmatched or (unmatched <= _MOST_UNMATCHED and matched >= _LEAST_MATCHED)
