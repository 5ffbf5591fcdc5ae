"""Cuts a partition into blocks with one rate matrix each, and compresses their sites."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import ALPHABETS, Partition, rate_categories
from asmc_bridge.analysis.words import Masks, mask_type, state_names, word_masks
from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.extension.evaluators import Patterns
from asmc_bridge.extension.site_models import SiteModel


def blocks_of(partition: Partition) -> Iterator[tuple[Patterns, bool]]:
    """Each block's patterns of observed states, and whether its states are ordered.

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
        masks, weights = _compress(word_masks(partition), chosen, states)
        conditioned = states == corrected and excluded.size > 0
        if len(weights) or conditioned:
            patterns = Patterns(
                masks=masks,
                weights=weights,
                excluded=excluded if conditioned else masks[:, :0],
                conditioned=float(partition.sites) if conditioned else 0.0,
                states=states,
                model=partition.model,
                categories=rate_categories(partition),
                invariable="pinvar" in partition.parameters,
                ordered=is_ordered,
            )
            yield patterns, is_ordered


def under(model: SiteModel, partition: Partition, observed: Patterns) -> Patterns:
    """A block's patterns with the states, the categories and the chain that the suffixes add."""
    patterns = observed
    if expansion := model.expansion:
        states = observed.states * expansion.hidden
        copies = mask_type(states)(sum(1 << at for at in range(0, states, observed.states)))
        categories = observed.categories * expansion.classes
        patterns = replace(
            observed,
            masks=observed.masks * copies,
            excluded=observed.excluded * copies,
            states=states,
            categories=categories,
            # A site's rate leaves the changes of a hidden state alone, so it changes the matrix.
            matrices=categories if expansion.hidden > 1 else expansion.classes,
        )
    if model.rates and model.rates.chained:
        steps = steps_of(partition)
        sequence = np.full(steps.max() + 1, -1)
        sequence[steps] = places_of(partition, observed)
        patterns = replace(patterns, sequence=sequence)
    return patterns


def reweighted(patterns: Patterns, weights: Floats, share: float) -> Patterns:
    """Those that have any of these new weights, which are of this share of the sites."""
    used, conditioned = np.flatnonzero(weights), patterns.conditioned * share
    return replace(
        patterns,
        masks=patterns.masks.take(used, axis=1),
        weights=weights[used],
        excluded=patterns.excluded if conditioned else patterns.excluded[:, :0],
        conditioned=conditioned,
    )


def steps_of(partition: Partition) -> Ints:
    """Each word's place in a chain of rates. Only single columns keep their distances."""
    if partition.width > 1:
        return np.arange(partition.sites // partition.width)
    return partition.columns - partition.columns.min()


def places_of(partition: Partition, observed: Patterns) -> Ints:
    """Which pattern of a block each word of a partition has; -1 for none."""
    words = word_masks(partition).T & ((1 << observed.states) - 1)
    masks = observed.masks[-len(partition.characters) :]  # without the extra tip of a clock tree
    places = {column.tobytes(): place for place, column in enumerate(masks.T)}
    found = np.array([places.get(column.tobytes(), -1) for column in words], np.int64)
    return np.where(in_block(partition, observed), found, -1)


def in_block(partition: Partition, observed: Patterns) -> NDArray[np.bool_]:
    """Which words of a partition a block stands for, those with no data included."""
    counts, ordered = _kinds_of_site(partition)
    return (counts == observed.states) & (ordered == observed.ordered)


def _kinds_of_site(partition: Partition) -> tuple[Ints, NDArray[np.bool_]]:
    """Each word's number of states, and whether they are ordered."""
    counts = partition.state_counts
    if counts is None:
        counts = np.full(partition.sites // partition.width, len(state_names(partition)))
    return counts, (counts > 2) & (False if partition.ordered is None else partition.ordered)


def _compress(characters: Masks, chosen: NDArray[np.bool_], states: int) -> tuple[Masks, Floats]:
    """Distinct columns and their counts. A column of nothing but gaps has likelihood 1."""
    anything = (1 << states) - 1
    # Sorting makes several copies, so they are of the narrowest type.
    columns = np.ascontiguousarray(characters.T[chosen], np.min_scalar_type(anything))
    columns &= anything
    as_bytes = columns.view(np.dtype((np.void, columns.itemsize * len(characters)))).ravel()
    first, counts = np.unique(as_bytes, return_index=True, return_counts=True)[1:]
    seen = (columns != anything).any(axis=1)[first]
    masks = np.ascontiguousarray(columns[first[seen]].T, mask_type(states))
    return masks, counts[seen].astype(float)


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
