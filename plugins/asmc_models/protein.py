"""The amino acid models.

## Protein matrices

These have the numbers of MrBayes 3.2.7a: Jones (Jones, Taylor & Thornton 1992), Dayhoff (Dayhoff,
Schwartz & Orcutt 1978), WAG (Whelan & Goldman 2001), LG (Le & Gascuel 2008), Blosum (Henikoff &
Henikoff 1992), mtMam (Cao et al. 1998; Yang, Nielsen & Hasegawa 1998), rtREV (Dimmic, Rest, Mindell
& Goldstein 2002), VT (Müller & Vingron 2000), mtREV (Adachi & Hasegawa 1996) and cpREV (Adachi,
Waddell, Martin & Hasegawa 2000). The others have those of IQ-TREE 2.4.0.

MrBayes and IQ-TREE have different matrices under the name VT, and their frequencies for mtREV and
cpREV differ by up to 2%. `--model` and MrBayes's commands mean MrBayes's; a [partition
file](input.md#partition-files) means IQ-TREE's.
"""

import tomllib
from importlib.resources import files

import numpy as np

from asmc_bridge.plugin.models import Floats, SubstitutionModel
from asmc_models import protein_matrices as published
from asmc_models.shared import (
    copy,
    flat_simplex,
    free_frequencies,
    general_reversible,
    uniform_choice,
)

_STATES, _PAIRS = 20, 190

# A row for each value of `aamodel`, from Poisson on.
_MATRICES = np.array(
    [
        text.split()
        for text in (
            "1 " * (_PAIRS + _STATES),
            published.JONES,
            published.DAYHOFF,
            published.MTREV,
            published.MTMAM,
            published.WAG,
            published.RTREV,
            published.CPREV,
            published.VT,
            published.BLOSUM,
        )
    ],
    np.float64,
)


def _mixed(values: Floats, exchangeabilities: Floats, frequencies: Floats) -> None:
    copy(_MATRICES[int(values[0])], 0, exchangeabilities)
    copy(_MATRICES[int(values[0])], _PAIRS, frequencies)


def _fixed(name: str, numbers: str, description: str) -> SubstitutionModel:
    constants = tuple(map(float, numbers.split()))
    return SubstitutionModel(name, "protein", (), general_reversible, description, constants)


def _of_iqtree() -> list[SubstitutionModel]:
    tables = tomllib.loads((files(__package__) / "more_protein_matrices.toml").read_text("utf-8"))
    return [
        _fixed(name, table["exchangeabilities"] + table["frequencies"], table["description"])
        for name, table in tables.items()
    ]


_PI = flat_simplex("Pi", "statefreq", _STATES)
_RATES = flat_simplex("Revmat", "aarevmat", _PAIRS)
_MATRIX = uniform_choice("Aamodel", "aamodel", len(_MATRICES))

MODELS = [
    SubstitutionModel("Poisson", "protein", description="Equal rates and equal frequencies."),
    _fixed("Jones", published.JONES, "Nuclear proteins (JTT)."),
    _fixed("Dayhoff", published.DAYHOFF, "Closely related proteins (PAM)."),
    _fixed("mtREV", published.MTREV, "Vertebrate mitochondrial proteins."),
    _fixed("mtMam", published.MTMAM, "Mammalian mitochondrial proteins."),
    _fixed("WAG", published.WAG, "Globular proteins."),
    _fixed("rtREV", published.RTREV, "Reverse transcriptases."),
    _fixed("cpREV", published.CPREV, "Chloroplast proteins."),
    _fixed("VT", published.VT, "Distantly related proteins."),
    _fixed("Blosum", published.BLOSUM, "Conserved blocks (BLOSUM62)."),
    _fixed("LG", published.LG, "Protein families in Pfam."),
    *_of_iqtree(),
    SubstitutionModel(
        "Equalin", "protein", (_PI,), free_frequencies, "Equal rates, free frequencies."
    ),
    SubstitutionModel(
        "AA-GTR", "protein", (_RATES, _PI), general_reversible, "190 rates, free frequencies."
    ),
    SubstitutionModel(
        "AA-mixed",
        "protein",
        (_MATRIX,),
        _mixed,
        "Averaged over Poisson and the nine matrices that MrBayes mixes.",
    ),
]
