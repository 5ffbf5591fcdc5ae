"""Tells the formats of partition files apart, and finds a scheme inside a file of data."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.model_names import is_model
from asmc_bridge.input.schemes import nexus, partitionfinder, raxml
from asmc_bridge.input.schemes.scheme import Scheme

_NEXUS = re.compile(r"(?:^|;)[ \t]*(?:#nexus|charset\s|begin\s)", re.IGNORECASE | re.MULTILINE)
_DATA = re.compile(r"(?:^|[;\]])[ \t]*(?:matr|exe)[a-z]*\b", re.IGNORECASE | re.MULTILINE)
_CHARSET = re.compile(r"\bcharset\s", re.IGNORECASE)
_CHARPARTITION = re.compile(r"\bcharpartition\s", re.IGNORECASE)
# These programs' tables of three matrices are not MrBayes's.
_RETABULATED = re.compile(r"^\s*(VT|mtREV|cpREV)(?=\s*(?:\+|$))", re.IGNORECASE)


def read_scheme(text: str, file: str, registry: Registry) -> Scheme:
    known = partial(is_model, registry=registry)
    if partitionfinder.HEADER.search(text):
        scheme = partitionfinder.read_table(text, file, known)
    elif _NEXUS.search(text):
        scheme = nexus.read_nexus(text, file, known)
    else:
        scheme = raxml.read_list(text, file, known)
    names: set[str] = set()
    for subset in scheme.subsets:
        if subset.name in names:
            raise InputError(f"two subsets are called {subset.name!r}; rename one", subset.location)
        names.add(subset.name)
    subsets = (
        replace(s, model=s.model and _RETABULATED.sub(r"\1-IQ", s.model)) for s in scheme.subsets
    )
    return replace(scheme, subsets=tuple(subsets))


def is_scheme_alone(text: str) -> bool:
    """Whether this is NEXUS with charsets, and no matrix for them to be of."""
    return bool(_NEXUS.match(text.lstrip()) and not _DATA.search(text) and _CHARSET.search(text))


def scheme_within(text: str, file: str, registry: Registry) -> Scheme | None:
    """The `charpartition` in a file of data, if it gives models as IQ-TREE's do."""
    if _NEXUS.search(text, 0, 100_000) and _CHARPARTITION.search(text):
        with suppress(InputError):  # the file's own reader warns of sets that it cannot read
            scheme = read_scheme(text, file, registry)
            if any(subset.model for subset in scheme.subsets):
                return replace(scheme, warnings=())
    return None
