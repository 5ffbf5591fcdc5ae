"""Whether analyses explain the same observations, without which a Bayes factor means nothing.

A marginal likelihood is the probability of a bag of characters. So the order of taxa and of
sites, the partitions and the ordering of states are all part of a model, and may differ.
Which characters could not have been observed may not: it says what the probability is out of.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from asmc_bridge.analysis.characters import unknown_masks
from asmc_bridge.analysis.description import Analysis, DataType, Unobservable
from asmc_bridge.errors import InputError
from asmc_bridge.input.sequences import DATA_NAMES

_Character = tuple[DataType, frozenset[Unobservable], bytes]
_MOST_NAMED = 5


def check_same_data(analyses: Mapping[str, Analysis]) -> None:
    """Refuse the first analysis whose data are not those of the first of all."""
    (first, reference), *others = analyses.items()
    for name, analysis in others:
        if difference := _of_taxa({first: reference, name: analysis}) or _of_characters(
            {first: _characters(reference), name: _characters(analysis)}
        ):
            raise InputError(
                f"{first} and {name} are not analyses of the same data, so their marginal "
                f"likelihoods cannot be compared: {difference}"
            )


def _taxa(analysis: Analysis) -> list[str]:
    """NEXUS writes a blank as an underscore."""
    return [taxon.replace(" ", "_") for taxon in analysis.taxa]


def _characters(analysis: Analysis) -> Counter[_Character]:
    rows = np.argsort(_taxa(analysis))
    bag: Counter[_Character] = Counter()
    for partition in analysis.partitions:
        cells = partition.characters[rows]
        # How many states a missing cell stands for is up to the model.
        columns = np.where(cells == unknown_masks(partition), 0, cells).astype(np.uint32).T
        if not partition.unobservable:  # then a column of gaps has probability 1
            columns = columns[columns.any(axis=1)]
        bag.update((partition.datatype, partition.unobservable, c.tobytes()) for c in columns)
    return bag


def _of_taxa(pair: Mapping[str, Analysis]) -> str:
    taxa = {name: set(_taxa(analysis)) for name, analysis in pair.items()}
    shared = set.intersection(*taxa.values())
    return "; ".join(
        f"only {name} has the taxa {_some(own - shared)}"
        for name, own in taxa.items()
        if own - shared
    )


def _of_characters(pair: Mapping[str, Counter[_Character]]) -> str:
    first, second = pair.values()
    if first == second:
        return ""
    own = dict(zip(pair, (first - second, second - first), strict=True))

    types = {name: {DATA_NAMES[key[0]] for key in bag} for name, bag in pair.items()}
    if _differ(types) and all(types.values()):
        return "; ".join(f"{name} has {_some(kinds)} data" for name, kinds in types.items())

    codings = {name: {_coding(key[1]) for key in bag} for name, bag in own.items()}
    if _differ(codings) and all(codings.values()):
        each = "; ".join(f"{name} leaves out {_some(kinds)}" for name, kinds in codings.items())
        return f"they differ in the coding, which says what could not be observed ({each})"

    return ", and ".join(
        f"{bag.total():,} of the {pair[name].total():,} sites of {name} are not in the other"
        for name, bag in own.items()
        if bag
    )


def _differ(pair: Mapping[str, set[str]]) -> bool:
    first, second = pair.values()
    return first != second


def _coding(unobservable: frozenset[Unobservable]) -> str:
    return f"{' and '.join(sorted(unobservable)) or 'no'} characters"


def _some(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = len(ordered) - _MOST_NAMED
    return ", ".join(ordered[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
