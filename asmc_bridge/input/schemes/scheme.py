"""What a partition file says, whichever program it was written for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import DataType
from asmc_bridge.errors import InputError, Location, UnsupportedError

_DATATYPES: Mapping[str, DataType] = {
    **dict.fromkeys(("DNA", "RNA", "NT"), "dna"),
    **dict.fromkeys(("AA", "PROT", "PROTEIN"), "protein"),
    **dict.fromkeys(("BIN", "BINARY"), "restriction"),
    **dict.fromkeys(("MORPH", "MULTI", "MULTISTATE", "NUM"), "standard"),
}
_RANGE = re.compile(r"([0-9]{1,12}|\.)(?:-([0-9]{1,12}|\.)(?:[\\/]([1-9][0-9]{0,11}))?)?")


@dataclass(frozen=True)
class Subset:
    """Sites that are to share a model.

    Attributes:
        ranges: Such as `1-90\\3`; none for all the sites.
        files: The alignments that hold them, if not the one that the user named.
        usual_rates: The suffix that its model has unless the user gives others.
        from_list: Its model is from a list for RAxML, which leaves rates to the command line.
        tree_length: IQ-TREE's estimate for these sites, on the taxa that have any of them.
    """

    name: str
    location: Location
    ranges: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    datatype: DataType | None = None
    model: str | None = None
    usual_rates: str = ""
    from_list: bool = False
    tree_length: float | None = None

    def spans(self, sites: int) -> list[range]:
        """The ranges as column numbers, in an alignment of so many sites."""
        spans = []
        for word in self.ranges or ("1-.",):
            if match := _RANGE.fullmatch(word):
                first, last = (sites if n == "." else int(n) for n in (match[1], match[2] or word))
            if not match or not 1 <= first <= last:
                raise InputError(
                    f"cannot read the sites {word[:40]!r} of {self.name!r}; sites count from 1, "
                    "as in 5, 1-90 or 1-90\\3",
                    self.location,
                )
            spans.append(range(first, last + 1, int(match[3] or 1)))
        return spans

    def mask(self, sites: int) -> NDArray[np.bool_]:
        """Which of so many sites are among its own."""
        mask = np.zeros(sites, dtype=np.bool_)
        for span in self.spans(sites):
            mask[span.start - 1 : span.stop - 1 : span.step] = True
        return mask


@dataclass(frozen=True)
class Scheme:
    """A file's subsets. With `unlinked`, it says that each has branch lengths of its own."""

    file: str
    subsets: tuple[Subset, ...]
    unlinked: bool = False
    warnings: tuple[str, ...] = ()


def range_words(text: str) -> list[str]:
    """Blanks or commas part the ranges, but blanks may also stand inside one."""
    tidy = re.sub(r" ?([-\\/]) ?", r"\1", " ".join(text.replace("–", "-").split()))
    return tidy.replace(",", " ").split()


def datatype_named(word: str) -> DataType | None:
    return _DATATYPES.get(word.strip().upper())


def refuse_codons(word: str, location: Location) -> None:
    if re.fullmatch(r"(CODON|NT2AA)[0-9]*", word.strip().upper()):
        raise UnsupportedError(
            f"the data type {word.strip()} is not supported; for codon models, leave it out, name "
            "a model such as M0, and give any other code than the universal with --code",
            location,
        )
