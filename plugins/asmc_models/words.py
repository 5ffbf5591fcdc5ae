"""Codons and doublets, which change one base at a time.

The rate of a change is the nucleotide model's exchangeability times the frequency of the new
codon or pair, and times ω if it changes the amino acid (Goldman and Yang 1994; Nielsen and Yang
1998; Yang et al. 2000; Schöniger and von Haeseler 1994).

## Codon models

A codon changes one base at a time. The rate is the DNA model's rate for that change, times the
frequency of the new codon, times *ω* (dN/dS) if the amino acid changes. ω below 1 is purifying
selection, and above 1 positive selection.

| Suffix | Classes of site | Alone, it means |
|---|---|---|
| `+M0` | One ω | `M0` or `GY`: `HKY+M0` |
| `+M1a` | ω below 1, and ω = 1 | `M1a`: `HKY+M1a` |
| `+NY98` | Those two, and ω above 1 | `NY98` or `M2a`: `HKY+NY98` |
| `+M3` | Any three ω | `M3`: `HKY+M3` |
| `+M10` | Four ω below 1, and four above | `M10`: `HKY+M10` |

The ω of `+M10` are the middles of the four quarters of a beta distribution, and 1 plus the means of
the four quarters of a gamma.

Codon frequencies are estimated if the DNA model's are, as under `HKY`, and equal if its are, as
under `K2P`. `+F` counts the codons in the data. `+F1X4` multiplies the frequencies of a codon's
bases, and `+F3X4` counts those for each position. IQ-TREE's lengths are for each codon, so three
times these.

`--code` is `universal` (default), `vertmt`, `invermt` (`metmt`), `yeast`, `mycoplasma`, `ciliate`,
`echinoderm`, `euplotid`, or the number of a table at NCBI other than 27, 28 and 31. The alignment
must start in frame and hold whole codons. A stop codon is an error, which gives its taxon, its
sites and any code that would allow it.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from asmc_bridge.plugin import ALPHABETS, Distribution, Parameter, Partition
from asmc_bridge.plugin.models import (
    Classes,
    Expansion,
    Floats,
    amino_acids,
    state_names,
    subroutine,
)
from asmc_models.quantiles import beta_logit, gamma_mean, log_share
from asmc_models.shared import copy, flat_simplex

_BASE_PAIRS = list(itertools.combinations(ALPHABETS["dna"], 2))
# M10 has this many classes from each of its two distributions.
_PARTS = 4


def _changes(partition: Partition) -> list[float]:
    """Three numbers for each two states that differ in one base.

    They are the pair's place, that of the two bases, and 1 if the amino acid changes.
    """
    meanings = amino_acids(partition.code) if partition.code else {}
    numbers: list[float] = []
    for pair, (a, b) in enumerate(itertools.combinations(state_names(partition), 2)):
        differing = [(x, y) for x, y in zip(a, b, strict=True) if x != y]
        if len(differing) == 1:
            numbers += pair, _BASE_PAIRS.index(differing[0]), meanings.get(a) != meanings.get(b)
    return numbers


@subroutine
def _fill_class(changes: Floats, bases: Floats, omega: float, exchangeabilities: Floats) -> None:
    for at in range(0, len(changes), 3):
        factor = omega if changes[at + 2] else 1.0
        exchangeabilities[int(changes[at])] = bases[int(changes[at + 1])] * factor


def _doublet(values: Floats, bases: Floats, frequencies: Floats, classes: Classes) -> None:
    _fill_class(values, bases, 1.0, classes.exchangeabilities[0])


def _m0(values: Floats, bases: Floats, frequencies: Floats, classes: Classes) -> None:
    _fill_class(values[1:], bases, values[0], classes.exchangeabilities[0])


def _m1a(values: Floats, bases: Floats, frequencies: Floats, classes: Classes) -> None:
    copy(values, 1, classes.weights)
    for k, omega in enumerate((values[0], 1.0)):
        _fill_class(values[3:], bases, omega, classes.exchangeabilities[k])


def _ny98(values: Floats, bases: Floats, frequencies: Floats, classes: Classes) -> None:
    copy(values, 2, classes.weights)
    for k, omega in enumerate((values[0], 1.0, values[1])):
        _fill_class(values[5:], bases, omega, classes.exchangeabilities[k])


def _m3(values: Floats, bases: Floats, frequencies: Floats, classes: Classes) -> None:
    """Each ω is a step above the last, so no two orders of the classes are the same model."""
    copy(values, 3, classes.weights)
    omega = 0.0
    for k in range(3):
        omega += values[k]
        _fill_class(values[6:], bases, omega, classes.exchangeabilities[k])


@subroutine
def _m10_omega(values: Floats, k: int) -> float:
    """The middle of a part of the beta, or 1 plus the mean of a part of the gamma."""
    if k < _PARTS:
        return math.exp(log_share(beta_logit(values[0], values[1], (k + 0.5) / _PARTS)))
    return 1.0 + gamma_mean(values[2], k - _PARTS, _PARTS) / values[3]


def _m10(values: Floats, bases: Floats, frequencies: Floats, classes: Classes) -> None:
    for k in range(2 * _PARTS):
        classes.weights[k] = values[4 + k // _PARTS]
        _fill_class(values[6:], bases, _m10_omega(values, k), classes.exchangeabilities[k])


def _codons(
    name: str,
    parameters: tuple[Parameter, ...],
    fill: Callable[[Floats, Floats, Floats, Classes], None],
    description: str,
    classes: int = 1,
    omegas: Callable[[Floats], Sequence[float]] | None = None,
    weights: int | None = None,
) -> Expansion:
    reports = {}
    if omegas:
        parameters += (flat_simplex("Omegaweights", "omegaweights", weights or classes),)
        reports = {"siteomega": omegas, "possel": lambda v: [omega > 1 for omega in omegas(v)]}
    return Expansion(
        name,
        ("dna",),
        parameters,
        fill,
        description,
        classes,
        width=3,
        coding=True,
        constants=_changes,
        reports=reports,
    )


_OMEGA = Parameter("Omega", "omega", 1, Distribution("betaprime", (1.0, 1.0)))
_PURIFYING = Parameter("Omega1", "omega1", 1, Distribution("beta", (1.0, 1.0)))
_POSITIVE = Parameter("Omega3", "omega3", 1, Distribution("offsetexponential", (1.0, 2.0)))
_STEPS = Parameter("Omega", "omegasteps", 3, Distribution("lomax", (3.0, 2.0, 1.0)))
_BETA = Parameter("Omegabeta", "omegabeta", 2, Distribution("uniform", (0.0, 20.0)))
_GAMMA = Parameter("Omegagamma", "omegagamma", 2, Distribution("uniform", (0.0, 20.0)))

EXPANSIONS = [
    Expansion("Doublet", ("dna",), (), _doublet, "Pairs of bases.", width=2, constants=_changes),
    _codons("M0", (_OMEGA,), _m0, "Codons, with one ω."),
    _codons("M1a", (_PURIFYING,), _m1a, "Codons, with ω below 1 or at 1.", 2, lambda v: (v[0], 1)),
    _codons(
        "NY98",
        (_PURIFYING, _POSITIVE),
        _ny98,
        "Codons, with ω below 1, at 1 or above 1.",
        3,
        lambda v: (v[0], 1, v[1]),
    ),
    _codons("M3", (_STEPS,), _m3, "Codons, with three ω.", 3, lambda v: np.cumsum(v[:3]).tolist()),
    _codons(
        "M10",
        (_BETA, _GAMMA),
        _m10,
        "Codons, with ω from a beta, or 1 plus a gamma.",
        2 * _PARTS,
        lambda v: [_m10_omega(v, k) for k in range(2 * _PARTS)],
        weights=2,
    ),
]
