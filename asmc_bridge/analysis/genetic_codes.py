"""The genetic codes, by MrBayes's names or NCBI's numbers. The tables are Biopython's."""

from collections.abc import Mapping
from functools import cache

from asmc_bridge.errors import InputError

UNIVERSAL = "universal"

#: MrBayes's name for each code that it has, with the number of its table at NCBI.
GENETIC_CODES: Mapping[str, int] = {
    UNIVERSAL: 1,
    "vertmt": 2,
    "yeast": 3,
    "mycoplasma": 4,
    "invermt": 5,
    "ciliate": 6,
    "echinoderm": 9,
    "euplotid": 10,
}
_SYNONYMS = {"standard": UNIVERSAL, "metmt": "invermt"} | {
    str(number): name for name, number in GENETIC_CODES.items()
}


def code_named(text: str) -> str:
    """The one spelling of a code: MrBayes's name if it has one, or else its number."""
    name = text.strip().lower()
    name = _SYNONYMS.get(name, name)
    if name not in GENETIC_CODES and name not in _tables():
        others = ", ".join(number for number in _tables() if number not in _SYNONYMS)
        raise InputError(
            f"there is no genetic code {text!r}; there are {', '.join(GENETIC_CODES)}, "
            f"and NCBI's tables {others}"
        )
    return name


def amino_acids(code: str) -> dict[str, str]:
    """What each codon that is not a stop stands for, from AAA to TTT."""
    name = code_named(code)
    return dict(sorted(_tables()[str(GENETIC_CODES.get(name, name))].items()))


@cache
def _tables() -> dict[str, Mapping[str, str]]:
    """But for the few in which a codon is a stop in some places and an amino acid in others."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    return {
        str(number): table.forward_table
        for number, table in unambiguous_dna_by_id.items()
        if table.forward_table.keys().isdisjoint(table.stop_codons)
    }
