"""Finds the taxa that a user names."""

import difflib
from collections.abc import Sequence

from asmc_bridge.errors import InputError


def taxon_number(name: str, taxa: Sequence[str]) -> int:
    """A name that is not there as written is tried with blanks and underscores alike."""
    if name in taxa:
        return taxa.index(name)
    for number, taxon in enumerate(taxa):
        if taxon.replace(" ", "_") == name.replace(" ", "_"):
            return number
    known = difflib.get_close_matches(name, taxa, n=3) or taxa[:3]
    raise InputError(f"there is no taxon {name!r}; the taxa include {', '.join(map(repr, known))}")
