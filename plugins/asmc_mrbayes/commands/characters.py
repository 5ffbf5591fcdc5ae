"""The characters of one division as the likelihood sees them: recoded, and some dropped."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import ALPHABETS, InputError, Unobservable
from asmc_bridge.plugin.formats import any_state
from asmc_mrbayes.commands.models import unobservable
from asmc_mrbayes.commands.session import Data, Division
from asmc_mrbayes.commands.site_models import nucmodel
from asmc_mrbayes.nexus.matrix import GAP, MISSING
from asmc_mrbayes.nexus.sets import Indices

Cells = NDArray[np.uint32]
Flags = NDArray[np.bool_]

_UNKNOWN = np.uint32(GAP | MISSING)


@dataclass(frozen=True, eq=False)
class Sites:
    """The fields are those of `Partition`, except that `columns` count from 0."""

    characters: Cells
    columns: Indices
    state_counts: Indices | None = None
    ordered: Flags | None = None


def included(data: Data, division: Division) -> Indices:
    return division.characters[~(data.excluded | data.eliminated)[division.characters]]


def _cells(data: Data, columns: Indices) -> Cells:
    return data.matrix.cells.take(columns, axis=1)[~data.deleted]


def _resolve(cells: Cells, anything: int | Cells) -> Cells:
    return np.where(cells & _UNKNOWN, anything, cells).astype(np.uint32, copy=False)


def select_sites(data: Data, division: Division, warnings: list[str]) -> Sites:
    columns = included(data, division)
    if nucmodel(division) == "doublet":
        columns = _in_pairs(data, division, columns)
    cells = _cells(data, columns)
    if division.datatype in ("dna", "protein"):
        return Sites(_resolve(cells, any_state(division.datatype)), columns)

    # A character has every state up to the highest in the matrix, deleted taxa included.
    everyone = data.matrix.cells.take(columns, axis=1)
    highest = np.bitwise_or.reduce(everyone & ~_UNKNOWN, axis=0)
    counts = np.frexp(highest)[1].astype(np.int64)
    is_ordered = np.array([*(ctype.value == "ordered" for ctype in data.ctypes), False])
    ordered = is_ordered[data.ctype_of[columns]]
    counts, ordered = _as_first_alike(cells, columns, counts, ordered, warnings)

    kept = ~_incompatible(cells, counts, ordered, unobservable(division))
    if not kept.all():
        warnings.append(
            f"partition {division.number}: as in MrBayes, characters that its coding says could "
            f"not have been sampled are left out: {_listed(columns[~kept])}"
        )
    cells, columns, counts = cells[:, kept], columns[kept], np.maximum(counts[kept], 2)
    cells = np.ascontiguousarray(_resolve(cells, ((1 << counts) - 1).astype(np.uint32)))
    if division.datatype == "restriction":
        return Sites(cells, columns)
    return Sites(cells, columns, counts, ordered[kept] & (counts > 2))


def _in_pairs(data: Data, division: Division, columns: Indices) -> Indices:
    """Each followed by its later partner."""
    partners = data.partners[columns]
    if (alone := ~np.isin(partners, columns)).any():
        raise InputError(
            f"under nucmodel=doublet, `pairs` must give each site of partition {division.number} a "
            f"partner that is in it and not excluded; these have none: {_listed(columns[alone])}",
            division.settings["nucmodel"].origin.location,
        )
    return np.column_stack([columns, partners])[columns < partners].ravel()


def _listed(columns: Indices) -> str:
    shown = ", ".join(map(str, (columns[:10] + 1).tolist()))
    return shown if len(columns) <= 10 else f"{shown}, ... ({len(columns)} in all)"


def _as_first_alike(
    cells: Cells, columns: Indices, counts: Indices, ordered: Flags, warnings: list[str]
) -> tuple[Indices, Flags]:
    """MrBayes merges identical columns, and gives them all the type and states of the first."""
    if not columns.size:
        return counts, ordered
    patterns = np.ascontiguousarray(cells.T).view(f"V{cells.itemsize * len(cells)}").ravel()
    _, firsts, pattern_of = np.unique(patterns, return_index=True, return_inverse=True)
    first = firsts[pattern_of]
    multistate = np.maximum(counts, counts[first]) > 2
    changed = multistate & ((counts != counts[first]) | (ordered != ordered[first]))
    if changed.any():
        warnings.append(
            "as in MrBayes, these characters take the ordering and the number of states of an "
            f"identical one before them: {_listed(columns[changed])}"
        )
    return counts[first], ordered[first]


def _incompatible(
    cells: Cells, counts: Indices, ordered: Flags, coding: frozenset[Unobservable]
) -> Flags:
    """Which characters MrBayes takes to be of a kind that could not have been sampled."""
    # A cell that allows all of a character's states says nothing. So a column of zeros, which
    # has one state, is constant for every state.
    allowed = np.where(cells & _UNKNOWN, 0, np.bitwise_count(cells))
    telling = (allowed > 0) & (allowed < counts)
    states = np.arange(counts.max(initial=len(ALPHABETS["standard"])))
    possible = np.array([(telling & (cells >> s & 1 > 0)).sum(axis=0) for s in states.tolist()])
    certain = np.array([(telling & (cells == 1 << s)).sum(axis=0) for s in states.tolist()])
    constant = possible == telling.sum(axis=0)
    singleton = (possible == 1) & ~constant
    variable = ~constant.any(axis=0)

    seen = certain > 0
    rank = seen.cumsum(axis=0)
    intermediate = seen & (rank > 1) & (rank < rank[-1])
    shared_states = ((certain > 1) | (ordered & intermediate)).sum(axis=0)
    partly_known = (telling & (allowed > 1)).any(axis=0)
    informative = variable & ((shared_states > 1) | partly_known)

    dropped = np.zeros(len(counts), dtype=np.bool_)
    if {"absent", "present"} <= coding:
        dropped |= ~variable
    if {"singleton-absence", "singleton-presence"} <= coding:
        dropped |= variable & ~informative
    kinds: dict[Unobservable, Flags] = {
        "absent": constant[0],
        "present": constant[1],
        "singleton-absence": singleton[0] & ~informative,
        "singleton-presence": singleton[1] & ~informative,
    }
    for kind in coding:
        dropped |= kinds[kind]
    return dropped


def empirical_frequencies(data: Data, divisions: list[Division]) -> tuple[float, ...]:
    """Pooled over the divisions. A cell, even a missing one, is shared among its states."""
    datatype = divisions[0].datatype
    columns = np.concatenate([included(data, division) for division in divisions])
    cells = np.bincount(_resolve(_cells(data, columns), any_state(datatype)).ravel())
    masks = np.flatnonzero(cells)
    allows = masks[:, None] >> np.arange(len(ALPHABETS[datatype])) & 1
    totals = (cells[masks] / allows.sum(axis=1)) @ allows
    return tuple((totals / totals.sum()).tolist())
