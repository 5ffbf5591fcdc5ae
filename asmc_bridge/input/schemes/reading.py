r"""Tells the formats of partition files apart, and finds a scheme inside a file of data.

## Partition files

The format is told from the content.

- **IQ-TREE** writes `charset a = 1-900\3;` and `charpartition p = HKY+G: a, GTR+I: b;`. With no
  `charpartition`, every `charset` is a subset.
- **RAxML-NG** writes `HKY+G, a = 1-900/3, 950-1000`. A `.bestModel` file too. The model may be left
  out.
- **RAxML** writes `DNA, a = 1-900\3` or `WAGF, b = 901-1200`. `DNA` is GTR+F+G. A last `F` is `+F`,
  a last `X` is `+FO`, and `ASC_` is `+ASC`.
- **PartitionFinder** writes `best_scheme.txt`, whole. Its `branchlengths` setting is followed.

[Models](models.md) lists the names and suffixes. A site may be in only one subset; sites in none
are left out, with a warning. One alignment may hold DNA, protein and digits in different subsets.

- `--model GTR+G`: Replaces the model of every subset of that data type. A subset that has no model
  from either gets the default, with a warning.
- `--model +G`: Adds to every subset's model, as RAxML's `-m PROTGAMMA…` does.
- `--prior`: Goes to every subset that has the parameter.

A NEXUS data file whose own `charpartition` names models needs no `--partitions`, unless MrBayes
commands or `--model` give another model. On a NEXUS analysis, `--partitions` replaces the
partitions and models, and keeps the excluded sites, deleted taxa, constraints and clock.

## Charsets in other files

IQ-TREE's `charset a = cox1.phy: 1-600;` takes its sites from another alignment, and `cox1.phy: *`
takes them all. The file is looked for in the folder given as FILE, in the working directory, and
beside the partition file. If every charset names a file, the partition file can be FILE itself:
`asmc run genes.nex`.
"""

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
