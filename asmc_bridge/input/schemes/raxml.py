"""The lists of RAxML and RAxML-NG: a line such as `GTR+G, gene = 1-500` for each subset."""

import re
from collections.abc import Callable
from dataclasses import replace

from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.schemes.scheme import (
    Scheme,
    Subset,
    datatype_named,
    range_words,
    refuse_codons,
)

_MODEL_OF_TYPE = {"dna": "GTR", "restriction": "BIN", "standard": "Mk"}
_FREQUENCY_LETTERS = {"F": "+F", "X": "+FO"}


def read_list(text: str, file: str, is_model: Callable[[str], bool]) -> Scheme:
    subsets, warnings = [], []
    for number, line in enumerate(text.split("\n"), 1):
        line, location = line.strip().removesuffix(";"), Location(file, number)
        if not line or line.startswith("#"):
            continue
        start, _, sites = line.partition("=")
        label, _, name = (part.strip() for part in start.rpartition(","))
        if not (name and range_words(sites)):
            raise InputError(
                f"expected a line such as 'GTR+G, gene = 1-500', but found {line[:40]!r}", location
            )
        subset = labelled(
            Subset(name, location, tuple(range_words(sites)), from_list=True), label, is_model
        )
        if re.fullmatch(r"(?i)TIM[123](\{.*\})?(\+[^F+][^+]*)*", label):
            warnings.append(
                f"{location}: {label[:4]} has estimated frequencies here, as in IQ-TREE, and equal "
                "ones in RAxML-NG; add +FO or +FE to say which"
            )
        subsets.append(subset)
    if not subsets:
        raise InputError("the file lists no subset", Location(file))
    return Scheme(file, tuple(subsets), warnings=tuple(warnings))


def labelled(subset: Subset, label: str, is_model: Callable[[str], bool]) -> Subset:
    """With the model or the data type that a label such as `DNA`, `WAGF` or `HKY+G` gives."""
    name, suffixes = re.split(r"(?=[+{]|\Z)", label, maxsplit=1)
    name = re.sub(r"(?i)^MULTI[0-9]+_MK$", "MULTI", name.strip())
    if name.upper().startswith("ASC_"):
        name, suffixes = name[4:], suffixes + "+ASC"
    refuse_codons(name, subset.location)

    def known(word: str) -> bool:
        return bool(datatype_named(word)) or is_model(word)

    if not known(name) and name[-1:].upper() in _FREQUENCY_LETTERS and known(name[:-1]):
        name, suffixes = name[:-1], _FREQUENCY_LETTERS[name[-1].upper()] + suffixes
    datatype, usual_rates = datatype_named(name), ""
    if datatype:
        name = _MODEL_OF_TYPE.get(datatype, "")
    if datatype == "dna" and not re.search(r"(?i)\+[GRI]", suffixes):
        # RAxML-NG reads DNA as GTR+F+G.
        suffixes, usual_rates = "+F" * ("+F" not in suffixes.upper()) + suffixes, "+G"
    model = name + suffixes if name else None
    return replace(subset, datatype=datatype, model=model, usual_rates=usual_rates)
