"""Commands that name and choose characters and taxa."""

import re
from dataclasses import replace

import numpy as np

from asmc_bridge.plugin import InputError
from asmc_mrbayes.commands.call import Call
from asmc_mrbayes.commands.session import NamedConstraint, Setting, Subset
from asmc_mrbayes.nexus.matrix import GAP, MISSING
from asmc_mrbayes.nexus.sets import Indices, Names, Universe, check_cover
from asmc_mrbayes.nexus.tokens import RUN, excerpt, whole_number

# Before release 3.2 a constraint had a probability, which was never used.
_OLD_PROBABILITY = re.compile(r"-?[0-9.]+")
# IQ-TREE's charsets may begin with their data type, and its charpartitions give models.
_DATA_TYPE = re.compile(r"(?:DNA|NT|AA|PROT|BIN|MORPH|CODON[0-9]*)\s*,", re.IGNORECASE)
_LABEL = re.compile(r"(?:\{[^{}]*\}|[^\s=(),:])+")
_TREE_LENGTH = re.compile(r"\{[^{}]*\}")


def charset(call: Call) -> None:
    _define_set(call, call.data.characters)


def taxset(call: Call) -> None:
    _define_set(call, call.taxa)


def _define_set(call: Call, universe: Universe) -> None:
    name, tokens = _read_name(call), call.tokens
    try:
        if call.name == "charset":
            tokens.take(_DATA_TYPE)
        members = call.read_set(universe)
        while tokens.accept(","):
            members = np.union1d(members, call.read_set(universe))
        tokens.finish()
    except InputError as error:
        universe.skipped[name] = str(error)
        raise
    key, earlier = (call.name, name.lower()), universe.sets.get(name)
    if (
        key in call.session.known_sets
        and earlier is not None
        and not np.array_equal(earlier, members)
    ):
        call.warn(
            f"this replaces the earlier {call.name} {excerpt(name)}; MrBayes 3.2.7a keeps the "
            "first definition or stops, so its results differ"
        )
    if not call.unread_by_mrbayes:
        call.session.known_sets.add(key)
    universe.sets[name] = members


def _read_name(call: Call) -> str:
    tokens = call.tokens
    tokens.accept("*")
    name = tokens.name(f"a name for the {call.name}")
    tokens.skip_parentheses()
    tokens.expect("=")
    return name


def partition(call: Call) -> None:
    tokens, characters = call.tokens, call.data.characters
    name = _read_name(call)
    count = tokens.integer("a number of subsets", 1, characters.size)
    tokens.expect(":")
    subsets: list[tuple[str, Indices]] = []
    while not subsets or tokens.accept(","):
        start = tokens.position
        terms = call.read_terms(characters)
        members = characters.members(terms)
        subsets = _give_up(call, subsets, characters.members(t for t in terms if t.kind == "set"))
        text = tokens.since(start)
        named = characters.sets.get(text) is not None
        subsets.append((text if named else str(len(subsets) + 1), members))
    tokens.finish()
    if len(subsets) != count:
        raise InputError(
            f"the partition {excerpt(name)} promises {count} subsets but lists {len(subsets)}",
            call.location,
        )
    _define_partition(call, name, subsets)
    call.data.counted_partitions.append(name)


def _give_up(
    call: Call, earlier: list[tuple[str, Indices]], named: Indices
) -> list[tuple[str, Indices]]:
    """As in MrBayes, a subset takes the characters of its named sets from those before it."""
    kept = []
    for number, (label, members) in enumerate(earlier, 1):
        lost = np.isin(members, named)
        if lost.all():
            raise InputError(
                f"subset {len(earlier) + 1} has all the characters of subset {number}; "
                "each must be in only one",
                call.location,
            )
        if lost.any():
            call.warn(
                f"subsets {number} and {len(earlier) + 1} share {lost.sum()} character(s), from "
                f"{members[lost][0] + 1} on; as in MrBayes, they go to the later one"
            )
        kept.append((label, members[~lost]))
    return kept


def charpartition(call: Call) -> None:
    """The sets block's form of `partition`."""
    name = _read_name(call)
    subsets: list[tuple[str, Indices]] = []
    while not subsets or call.tokens.accept(","):
        label = call.tokens.name("a name for the subset", _LABEL)
        call.tokens.expect(":")
        subsets.append((label, call.read_set(call.data.characters)))
        call.tokens.take(_TREE_LENGTH)
    _define_partition(call, name, subsets)


def _define_partition(call: Call, name: str, subsets: list[tuple[str, Indices]]) -> None:
    data, what = call.data, f"the partition {excerpt(name)}"
    check_cover([members for _, members in subsets], data.characters.size, what, call.location)
    parts = data.matrix.parts
    part_of = np.zeros(data.characters.size, dtype=np.int32)
    for index, (_, characters) in enumerate(parts):
        part_of[characters] = index
    typed = []
    for number, (label, members) in enumerate(subsets, 1):
        datatypes = sorted({parts[index][0] for index in np.unique(part_of[members])})
        if len(datatypes) > 1:
            raise InputError(
                f"subset {number} of {what} mixes {' and '.join(datatypes)} data; split it",
                call.location,
            )
        typed.append(Subset(label, datatypes[0], members))
    data.partitions[name] = typed


def set_partition(call: Call) -> None:
    data = call.data
    name = call.tokens.name("a partition's name")
    number = whole_number(name)
    if data.partitions.get(name) is None and number and number < len(data.partitions):
        name = list(dict.fromkeys([*data.counted_partitions, *list(data.partitions)[1:]]))[
            number - 1
        ]
        call.warn(
            f"partition {number} is {excerpt(name)}: MrBayes does not count the default, "
            "nor a charpartition"
        )
    elif data.partitions.get(name) is None and number is not None:
        raise InputError(f"there is no partition {number}; give its name", call.location)
    reset_models(call, data.partitions.find(name, "partition", call.location))


def reset_models(call: Call, subsets: list[Subset]) -> None:
    changed = any(division.settings or division.links for division in call.data.divisions)
    if changed and not call.session.runs:
        call.warn("as in MrBayes, this undoes every lset, prset, link and unlink before it")
    call.data.divide(subsets)


def exclude_or_include(call: Call) -> None:
    data = call.data
    characters = data.characters
    if "missambig" in call.tokens.text.lower() and characters.sets.get("missambig") is None:
        sets = Names(zip(characters.sets, characters.sets.values(), strict=True))
        sets["missambig"] = _missing_or_ambiguous(call)
        characters = replace(characters, sets=sets)
    data.excluded[call.read_set(characters)] = call.name == "exclude"


def _missing_or_ambiguous(call: Call) -> Indices:
    """In DNA and restriction data, MrBayes overlooks gaps and missing cells."""
    matrix = call.data.matrix
    found = np.bitwise_count(matrix.cells).max(axis=0) > 1
    unknown = (matrix.cells & (GAP | MISSING)).max(axis=0) > 0
    for datatype, part in matrix.parts:
        if datatype in ("protein", "standard"):
            found[part] |= unknown[part]
    if overlooked := (unknown & ~found).sum():
        call.warn(
            f"as in MrBayes, missambig does not hold the {overlooked} character(s) that have gaps "
            "or missing cells but no ambiguous one"
        )
    return np.flatnonzero(found)


def delete_or_restore(call: Call) -> None:
    call.data.deleted[call.read_set(call.taxa)] = call.name == "delete"


def outgroup(call: Call) -> None:
    taxa, name = call.taxa, call.tokens.name("a taxon", RUN)
    if taxa.labels.get(name) is None and (members := taxa.sets.get(name)) is not None:
        first = list(taxa.labels)[members[0]]
        call.warn(
            f"the outgroup is one taxon, and {excerpt(name)} is a taxset, which MrBayes refuses; "
            f"its first taxon, {excerpt(first)}, is taken"
        )
        name = first
    call.data.outgroup = taxa.member(name, call.location)


def ctype(call: Call) -> None:
    data, kinds = call.data, ("ordered", "unordered", "irreversible", "dollo")
    kind = call.tokens.keyword(kinds, "a type of character", suffixes=True)
    call.tokens.expect(":")
    data.ctype_of[call.read_set(data.characters)] = len(data.ctypes)
    data.ctypes.append(Setting(kind, call.origin()))


def pairs(call: Call) -> None:
    """These replace any before them."""
    tokens, partners = call.tokens, np.full_like(call.data.partners, -1)
    while True:
        first = tokens.integer("a character's number", 1, len(partners)) - 1
        tokens.expect(":")
        second = tokens.integer("a character's number", 1, len(partners)) - 1
        for character, partner in ((first, second), (second, first)):
            if partners[character] >= 0:
                raise InputError(f"character {character + 1} is paired twice", tokens.location)
            partners[character] = partner
        if not tokens.accept(","):
            break
    call.data.partners = partners


def databreaks(call: Call) -> None:
    """These add to any before them."""
    while not call.tokens.done:
        call.data.breaks.add(
            call.tokens.integer("a character's number", 1, len(call.data.partners))
        )


def constraint(call: Call) -> None:
    tokens, data = call.tokens, call.data
    name = tokens.name("a name for the constraint")
    kind = "hard"
    if not (tokens.at("=") or tokens.take(_OLD_PROBABILITY)):
        kind = tokens.keyword(("hard", "negative", "partial"), "a kind of constraint")
    origin = call.origin()
    tokens.expect("=")
    taxa, excluded = call.read_set(call.taxa), None
    if kind == "partial":
        tokens.expect(":")
        excluded = call.read_set(call.taxa)
    data.constraints[name] = NamedConstraint(name, kind, taxa, origin, excluded)
