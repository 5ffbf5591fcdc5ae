"""PartitionFinder's `best_scheme.txt`: a table of subsets, then the same for several programs."""

import re
from collections.abc import Callable

from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.schemes.raxml import labelled
from asmc_bridge.input.schemes.scheme import Scheme, Subset, range_words

HEADER = re.compile(r"^[ \t]*Subset[ \t]*\|[ \t]*Best Model.*", re.IGNORECASE | re.MULTILINE)
_UNLINKED = re.compile(r"^[ \t]*branchlengths\s*:\s*unlinked", re.IGNORECASE | re.MULTILINE)
_CHARSET = re.compile(r"charset\s+Subset([0-9]+)\s*=([^;]*);", re.IGNORECASE)


def read_table(text: str, file: str, is_model: Callable[[str], bool]) -> Scheme:
    """Version 1 has the sites in the table, and version 2 in charsets below it."""
    header = HEADER.search(text)
    assert header is not None
    columns = [cell.strip().lower() for cell in header[0].split("|")]
    charsets = dict(_CHARSET.findall(text))
    subsets = []
    first = text.count("\n", 0, header.end()) + 1
    for number, line in enumerate(text[header.end() :].split("\n"), first):
        if not line.strip():
            continue
        if "|" not in line:
            break
        row = dict(zip(columns, map(str.strip, line.split("|")), strict=False))
        name, location = f"Subset{row['subset']}", Location(file, number)
        ranges = range_words(row.get("subset sites") or charsets.get(row["subset"], ""))
        if not ranges:
            raise InputError(f"the sites of {name} are not given; keep the file whole", location)
        subsets.append(labelled(Subset(name, location, tuple(ranges)), row[columns[1]], is_model))
    if not subsets:
        raise InputError("the table lists no subset", Location(file, first))
    return Scheme(file, tuple(subsets), _UNLINKED.search(text) is not None)
