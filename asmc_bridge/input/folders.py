"""A folder of alignments, as a scheme with one subset for each.

## A folder of alignments

Each alignment in the folder is a subset, in the order of their names, with `gene2` before `gene10`.
They may differ in format and in data type. Rows are joined by taxon name, which must match exactly.

Warnings say which taxa each alignment lacks, since they are missing data there; which names nearly
match, in case they are one taxon; and which files are left out because they are not alignments.

With `--partitions`, site numbers count through the alignments end to end.
"""

import re
from collections import Counter
from pathlib import Path

from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.schemes.reading import is_scheme_alone
from asmc_bridge.input.schemes.scheme import Scheme, Subset
from asmc_bridge.input.sources import is_recognised
from asmc_bridge.input.text import read_text


def folder_scheme(folder: Path, registry: Registry) -> Scheme:
    """In the order of their names. Hidden files and inner folders are passed over."""
    try:
        paths = [p for p in folder.iterdir() if p.is_file() and not p.name.startswith(".")]
    except OSError as error:
        raise InputError(
            f"cannot read the folder: {error.strerror}", Location(str(folder))
        ) from None
    alignments, others = [], []
    for path in sorted(paths, key=_natural_order):
        if reason := _not_an_alignment(path, registry):
            others.append(f"{path.name} ({reason})")
        else:
            alignments.append(path)
    skipped = f"these files in {folder} are left out: {', '.join(others)}"
    if not alignments:
        raise InputError(
            "the folder holds no alignment" + f"; {skipped}" * bool(others), Location(str(folder))
        )
    stems = {path: Path(path.name.removesuffix(".gz")).stem for path in alignments}
    uses = Counter(stems.values())
    warnings = [skipped] * bool(others) + [
        f"{count} files in {folder} are named {stem}, and each is a subset; if they hold the same "
        "sites, keep one"
        for stem, count in uses.items()
        if count > 1
    ]
    subsets = tuple(
        Subset(stem if uses[stem] == 1 else path.name, Location(str(path)), files=(str(path),))
        for path, stem in stems.items()
    )
    return Scheme(str(folder), subsets, warnings=tuple(warnings))


def _natural_order(path: Path) -> tuple[list[str], str]:
    """`gene2` comes before `gene10`."""
    return [
        part.zfill(20) if part.isdigit() else part
        for part in re.split("([0-9]+)", path.name.casefold())
    ], path.name


def _not_an_alignment(path: Path, registry: Registry) -> str | None:
    try:
        text = read_text(path)
    except InputError as error:
        return error.message.partition(";")[0]
    if is_scheme_alone(text):
        return "it is a partition file"
    return None if is_recognised(text, registry) else "not an alignment"
