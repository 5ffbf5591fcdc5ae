"""IQ-TREE's partition files: `charset` commands, and a `charpartition` that gives their models."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.nexus_text import Statement, statements, unquote
from asmc_bridge.input.schemes.scheme import (
    Scheme,
    Subset,
    datatype_named,
    range_words,
    refuse_codons,
)

_COMMA = re.compile(r",(?![^{}]*\})")
_SUFFIX = re.compile(r"\{|\+(?:[GR][0-9]*|I|F[OQ]?|ASC)(?:\+|$)", re.IGNORECASE)
_FILE_NAME = re.compile(r"[^,]*\.[A-Za-z]\w*")
_TREE_LENGTH = re.compile(r"([^{}]*)\{([^{}]*)\}\s*")
_FINAL_END = re.compile(r"\n\s*end\s*\Z", re.IGNORECASE)


def read_nexus(text: str, file: str, is_model: Callable[[str], bool]) -> Scheme:
    """The subsets of the `charpartition` or, if there is none, every `charset`."""
    commands = list(statements(text, file))
    charsets = read_charsets(commands)
    offered = [
        (command, _charpartition(command, charsets, is_model))
        for command in commands
        if command.name == "charpartition"
    ]
    warnings = [
        f"{command.location}: MrBayes's commands are not read from a partition file"
        for command in commands
        if command.name in ("lset", "prset", "partition", "exclude")
    ][:1]
    subsets = tuple(charsets.values())
    if offered:
        chosen, subsets = max(offered, key=lambda offer: any(s.model for s in offer[1]))
        if len(offered) > 1:
            warnings.append(
                f"{chosen.location}: of {len(offered)} charpartitions, this one is used"
            )
    if not subsets:
        raise InputError("there is no charset in this file", Location(file))
    return Scheme(file, subsets, warnings=tuple(warnings))


def read_charsets(commands: Iterable[Statement]) -> dict[str, Subset]:
    """By name in lower case. A name that is defined again has its last meaning."""
    charsets: dict[str, Subset] = {}
    for command in commands:
        if command.name == "charset":
            name, body = _definition(command)
            charsets[name.casefold()] = _subset(name, body, command.location, charsets)
    return charsets


def _definition(command: Statement) -> tuple[str, str]:
    name, equals, body = _FINAL_END.sub("", command.rest).partition("=")
    name = unquote(name.strip().removeprefix("*").partition(" (")[0])
    if not (name and equals and body.strip()):
        raise InputError(f"expected {command.name} NAME = ...;", command.location)
    if "=" in body and re.search(r"(?i)\schar(set|partition)\s", body):
        raise InputError(f"a ';' is missing after the {command.name} {name!r}", command.location)
    return name, body.strip()


def _subset(name: str, body: str, location: Location, charsets: Mapping[str, Subset]) -> Subset:
    """From `[FILES:] [TYPE,] SITES`, where the sites may be those of earlier charsets."""
    if (whole := charsets.get(unquote(body).casefold())) is not None:
        return replace(whole, name=name)
    if _FILE_NAME.fullmatch(unquote(body)) and ":" not in body:
        body += ":"
    files, _, sites = body.rpartition(":")
    first, comma, others = sites.partition(",")
    if comma or files:
        refuse_codons(first, location)
    if datatype := datatype_named(first) if comma or files else None:
        sites = others
    ranges: dict[str, None] = {}
    for word in [] if sites.strip() == "*" else range_words(sites):
        named = charsets.get(unquote(word).casefold())
        if named and named.files:
            raise InputError(f"{name!r} cannot join {word!r}, which is of another file", location)
        ranges |= dict.fromkeys(
            named.ranges if named else ["1-." if word.lower() == "all" else word]
        )
    paths = tuple(unquote(path) for path in files.split(",") if path.strip())
    if not (paths or ranges):
        raise InputError(f"{name!r} has no sites", location)
    if len(paths) > 1 and ranges:
        raise InputError(f"{name!r} joins several files, so it must take all their sites", location)
    return Subset(name, location, tuple(ranges), paths, datatype)


def _charpartition(
    command: Statement, charsets: Mapping[str, Subset], is_model: Callable[[str], bool]
) -> tuple[Subset, ...]:
    """Before each colon IQ-TREE has a model, where the NEXUS standard has the subset's name."""
    name, body = _definition(command)
    entries: list[tuple[str, str, Location]] = []
    line = (command.location.line or 1) + command.rest[: command.rest.index(body)].count("\n")
    for piece in _COMMA.split(body):
        label, colon, sites = piece.rpartition(":")
        above = piece[: len(piece) - len(piece.lstrip())].count("\n")
        if colon:
            entries.append((unquote(label), sites, replace(command.location, line=line + above)))
        elif entries:
            entries[-1] = entries[-1][0], f"{entries[-1][1]} {piece}", entries[-1][2]
        else:
            raise InputError(f"expected MODEL: CHARSET in {name!r}", command.location)
        line += piece.count("\n")

    labels = [label for label, _, _ in entries if label]
    known = sum(is_model(label.partition("+")[0]) for label in labels)
    modelled = 2 * known >= len(labels) or any(map(_SUFFIX.search, labels))
    subsets = []
    for number, (label, sites, location) in enumerate(entries, 1):
        length = None
        if measured := _TREE_LENGTH.fullmatch(sites):
            sites, length = measured[1], _positive(measured[2], location)
        charset = charsets.get(unquote(sites).casefold())
        own_name = charset.name if charset else str(number)
        subset = _subset(
            own_name if modelled else label or own_name, sites.strip(), location, charsets
        )
        if modelled and label:
            subset = replace(subset, model=label, tree_length=length, location=location)
        subsets.append(subset)
    return tuple(subsets)


def _positive(word: str, location: Location) -> float:
    try:
        length = float(word)
    except ValueError:
        length = math.nan
    if not 1e-100 < length < 1e100:
        raise InputError(f"a tree length must be a number above 0, not {word[:40]!r}", location)
    return length
