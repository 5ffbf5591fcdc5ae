"""Cuts a partition into blocks with one rate matrix each, and compresses their sites."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import ALPHABETS, Partition, rate_categories
from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.extension.evaluators import Patterns


def blocks_of(partition: Partition) -> Iterator[tuple[Patterns, bool]]:
    """Each block's patterns, and whether its states are ordered.

    For standard data, the correction for unobservable characters is MrBayes's: it is worked out
    for two states and applied to every site of the partition, so the two-state block has it all.
    """
    counts, ordered = _kinds_of_site(partition)
    kinds = {(int(code) // 2, bool(code % 2)) for code in np.unique(2 * counts + ordered)}
    excluded = _unobservable_patterns(partition)
    corrected = 2 if partition.datatype == "standard" else len(ALPHABETS[partition.datatype])
    if excluded.size and kinds:
        kinds.add((corrected, False))

    for states, is_ordered in sorted(kinds):
        chosen = (counts == states) & (ordered == is_ordered)
        masks, weights = _compress(partition.characters, chosen, states)
        conditioned = states == corrected and excluded.size > 0
        if len(weights) or conditioned:
            patterns = Patterns(
                masks=masks,
                weights=weights,
                excluded=excluded if conditioned else excluded[:, :0],
                conditioned=float(partition.sites) if conditioned else 0.0,
                states=states,
                model=partition.model,
                categories=rate_categories(partition),
                invariable="pinvar" in partition.parameters,
            )
            yield patterns, is_ordered


def places_in(partition: Partition, patterns: Patterns, is_ordered: bool) -> Ints:
    """Which pattern of one of its blocks each site of a partition has; -1 for none."""
    counts, ordered = _kinds_of_site(partition)
    places = {column.tobytes(): place for place, column in enumerate(patterns.masks.T)}
    columns = partition.characters.T & np.uint32((1 << patterns.states) - 1)
    found = np.array([places.get(column.tobytes(), -1) for column in columns], np.int64)
    return np.where((counts == patterns.states) & (ordered == is_ordered), found, -1)


def _kinds_of_site(partition: Partition) -> tuple[Ints, NDArray[np.bool_]]:
    """Each site's number of states, and whether they are ordered."""
    counts = partition.state_counts
    if counts is None:
        counts = np.full(partition.sites, len(ALPHABETS[partition.datatype]))
    return counts, (counts > 2) & (False if partition.ordered is None else partition.ordered)


def _compress(
    characters: NDArray[np.uint32], chosen: NDArray[np.bool_], states: int
) -> tuple[NDArray[np.uint32], Floats]:
    """Distinct columns and their counts. A column of nothing but gaps has likelihood 1."""
    anything = (1 << states) - 1
    # Sorting makes several copies, so they are of the narrowest type.
    columns = np.ascontiguousarray(characters.T[chosen], np.min_scalar_type(anything))
    columns &= anything
    as_bytes = columns.view(np.dtype((np.void, columns.itemsize * len(characters)))).ravel()
    first, counts = np.unique(as_bytes, return_index=True, return_counts=True)[1:]
    seen = (columns != anything).any(axis=1)[first]
    return np.ascontiguousarray(columns[first[seen]].T, np.uint32), counts[seen].astype(float)


def _unobservable_patterns(partition: Partition) -> NDArray[np.uint32]:
    taxa = len(partition.characters)
    if partition.unobservable and partition.datatype in ("dna", "protein"):
        # A taxon that has none of these sites cannot have shown that one varies.
        constant = 1 << np.arange(len(ALPHABETS[partition.datatype]), dtype=np.uint32)
        anything = np.bitwise_or.reduce(constant)
        absent = (partition.characters == anything).all(axis=1)
        return np.where(absent[:, None], anything, constant)
    singletons = any(kind.startswith("singleton") for kind in partition.unobservable)
    alone = np.eye(taxa, taxa * singletons, dtype=np.uint32)
    states = {
        "absent": np.zeros((taxa, 1), np.uint32),
        "present": np.ones((taxa, 1), np.uint32),
        "singleton-absence": 1 - alone,
        "singleton-presence": alone,
    }
    return 1 << np.hstack(
        [alone[:, :0], *(states[kind] for kind in sorted(partition.unobservable))]
    )
