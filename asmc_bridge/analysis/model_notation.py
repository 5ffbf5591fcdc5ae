"""Models as IQ-TREE and RAxML-NG write them, such as `GTR+F+I+G4` or `HKY{2.5}+R3`.

## Writing a model

Write a model as you would for IQ-TREE or RAxML-NG: a name, then suffixes in any order. Case does
not matter. In a shell, put quotes around anything with braces or parentheses. With no `--model`, a
plain alignment gets MrBayes's default: F81, Poisson, Binary or Mk. To let the data choose, see
[Choose between models](selecting.md); for a model for each gene, see [Partitions](partitions.md).

A *code* has a digit for each of the rates AC, AG, AT, CG, CT and GT, and rates with the same digit
are equal. Any six digits are a model, with estimated frequencies: `--model 010231`.

## Suffixes

- `+F`, `+FC`: Frequencies are fixed at those counted in the data, as IQ-TREE counts them.
- `+FO`: Frequencies are estimated.
- `+FQ`, `+FE`: Frequencies are equal.
- `+I`: Some sites are invariable.
- `+G`, `+G8`: Rates vary among sites as a gamma distribution, in 4 or 8 categories.
- `+R`, `+R3`: *Free rates*: 4 or 3 categories, each with a rate and a weight of its own.
- `+ASC`, `+ASC_LEWIS`: The data hold only variable sites, as SNPs do. Any site that could be
  constant is left out, with a warning. A taxon with no data in a subset does not count.

[Codon, doublet and covarion models](models.md#suffixes-for-site-models), and lognormal and
autocorrelated rates, are suffixes too.

`+F` takes values from the data without paying for them in the marginal likelihood, so compare
models with `+FO`.

## Fixed values

Numbers in braces fix parameters, which are then not estimated.

- `HKY{2.5}` as in IQ-TREE, or `HKY{1/2.5}` as in RAxML-NG, fixes the ratio of the transition rate
  to the transversion rate.
- `TIM2{2,7,9}` as in IQ-TREE, or `TIM2{2/7/1/9}` as in RAxML-NG, fixes each distinct rate, in the
  order of the code. IQ-TREE leaves out that of GT, which is 1.
- `+F{0.1,0.2,0.3,0.4}` as in IQ-TREE, or `+FU{0.1/0.2/0.3/0.4}` as in RAxML-NG, fixes the
  frequencies.
- `+I{0.2}`, `+G4{0.7}` as in IQ-TREE, or `+IU{0.2}`, `+G4m{0.7}` as in RAxML-NG, fixes the
  proportion of invariable sites, and the gamma shape.
- `+R2{0.8,0.5,0.2,3}` as in IQ-TREE, or `+R2{0.5/3}{0.8/0.2}` as in RAxML-NG, fixes the weights 0.8
  and 0.2, and the rates 0.5 and 3.
"""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from asmc_bridge.analysis.description import GAMMA, Partition
from asmc_bridge.analysis.limits import MAX_CATEGORIES
from asmc_bridge.errors import InputError, UnsupportedError

Numbers = tuple[float, ...]

_PLUS = re.compile(r"\+(?![^{}]*\})")
_TERM = re.compile(r"([^{}]*)((?:\{[^{}]*\})*)")
_MIXTURE = re.compile(r"(?:^|\+)F?MIX\{|\*[GR]", re.IGNORECASE)
_FREQUENCIES = {"F": "F", "FC": "F", "FO": "FO", "X": "FO", "FQ": "FQ", "FE": "FQ", "FU": None}
_FREQUENCIES |= {"F1X4": "F1X4", "F3X4": "F3X4"}
_UNSUPPORTED_SUFFIXES = {
    r"C[1-6]0|CF4": "mixture models",
    r"H[0-9]*": "heterotachy models",
    r"G[0-9]*A": "gamma rates at the medians of their categories",
    r"IC": "counted proportions of invariable sites",
    r"ASC_\w+": "corrections for ascertainment other than Lewis's",
    r"F[13]X4C": "corrected codon frequencies",
    r"F(RY|WS|MK|[0-9]{4})": "frequencies that are tied together",
    r"P|N[0-9]+|W[BH]|S": "polymorphism-aware models",
    r"E": "models of sequencing error",
    r"MI?": "custom alphabets",
}


@dataclass(frozen=True)
class ModelChoice:
    """A substitution model, with what its suffixes say.

    Attributes:
        categories: `None` if rates do not vary. They are gamma rates, unless `free_rates`.
        frequencies: `None` leaves them as the model has them.
        conditioned: Whether there can be no constant site; `None` leaves it to the data type.
        rates: The numbers in braces after the name.
        slashed: Those were parted by slashes, as RAxML-NG parts them.
        fixed: The values that suffixes give, by role.
        speed: The rate of a subset, relative to the others.
        others: The suffixes that only a plugin can explain, such as `M3`.
        code: The genetic code for a codon model; `None` leaves it as it is.
    """

    name: str
    invariable: bool = False
    categories: int | None = None
    free_rates: bool = False
    frequencies: Literal["F", "FO", "FQ", "F1X4", "F3X4"] | None = None
    conditioned: bool | None = None
    rates: Numbers = ()
    slashed: bool = False
    fixed: Mapping[str, Numbers] = field(default_factory=dict)
    speed: float | None = None
    rate_model: str = GAMMA
    others: tuple[str, ...] = ()
    code: str | None = None

    @classmethod
    def of(cls, partition: Partition) -> "ModelChoice":
        roles = partition.parameters
        return cls(
            partition.model,
            "pinvar" in roles,
            partition.categories if {"shape", "freerates"} & roles.keys() else None,
            "freerates" in roles,
            conditioned=bool(partition.unobservable) and partition.datatype in ("dna", "protein"),
            rate_model=partition.rate_model,
        )

    def __str__(self) -> str:
        count = "" if self.categories == 4 else self.categories
        gamma = f"+{self.rate_model}{count}" if self.categories else ""
        return (
            "+".join([self.name, *self.others])
            + (f"+{self.frequencies}" if self.frequencies else "")
            + "+I" * self.invariable
            + (f"+R{self.categories}" if self.free_rates else gamma)
            + "+ASC" * bool(self.conditioned)
        )


def parse_model(text: str) -> ModelChoice:
    """Read a model's name and suffixes. Whether there is such a model is not asked here."""
    if _MIXTURE.search("".join(text.split())):
        raise UnsupportedError(f"mixture models, such as {text!r}, are not supported")
    first, *suffixes = (term.strip() for term in _PLUS.split(text))
    name, braces = _term(first, text)
    if not name or len(braces) > 1:
        raise InputError(f"cannot read the model {text!r}; write one such as GTR+I+G or HKY{{2.5}}")
    choice = ModelChoice(
        name, rates=_numbers(braces[0], text) if braces else (), slashed="/" in first
    )
    seen: set[str] = set()
    for suffix in suffixes:
        changes, fixed = _read_suffix(suffix, text)
        if not changes and re.fullmatch(r"[A-Za-z]\w*", suffix):
            choice = replace(choice, others=(*choice.others, suffix))
        elif not changes or seen & changes.keys():
            raise InputError(
                f"cannot read '+{suffix}' in the model {text!r}; after its name a model may have "
                "one of +F, +FO and +FQ, one +I, one +G or +R, and +ASC, as in GTR+F+I+G4"
            )
        seen |= changes.keys()
        choice = replace(choice, **changes, fixed={**choice.fixed, **fixed})
    return choice


def _term(term: str, text: str) -> tuple[str, list[str]]:
    """A word, and what is in each pair of braces after it."""
    match = _TERM.fullmatch(term)
    if match is None:
        raise InputError(
            f"the braces in the model {text!r} are out of place; write them as in "
            "'HKY{2.5}+G4{0.7}', and in a shell put the model in quotes"
        )
    return match[1].strip(), re.findall(r"\{(.*?)\}", match[2], re.DOTALL)


def _numbers(inside: str, text: str) -> Numbers:
    try:
        numbers = tuple(float(word) for word in re.split(r"\s*[,/]\s*|\s+", inside.strip()))
    except ValueError:
        numbers = (math.nan,)
    if not all(0 <= number < 1e100 for number in numbers):
        raise InputError(f"{{{inside}}} in the model {text!r} must hold numbers of 0 or more")
    return numbers


def _read_suffix(suffix: str, text: str) -> tuple[dict[str, Any], dict[str, Numbers]]:
    """The fields that it sets, or none if it cannot be read; and the values that it fixes."""
    word, braces = _term(suffix, text)
    word = word.upper()
    if word in ("ASC", "ASC_LEWIS", "A") and not braces:
        return {"conditioned": True}, {}
    for pattern, feature in _UNSUPPORTED_SUFFIXES.items():
        if re.fullmatch(pattern, word):
            raise UnsupportedError(f"{feature} are not supported (+{word} in the model {text!r})")
    lists = [_numbers(inside, text) for inside in braces]
    if varying := re.fullmatch(r"(?:[GΓ]|(R))([0-9]{0,9})M?", word):
        count = int(varying[2] or 4)
        if not 1 + bool(varying[1]) <= count <= MAX_CATEGORIES:
            least = 1 + bool(varying[1])
            raise InputError(
                f"the model {text!r} must have from {least} to {MAX_CATEGORIES} rate categories"
            )
        if varying[1]:
            return {"categories": count, "free_rates": True}, _free_rates(lists, count, text)
    if len(lists) > 1:
        return {}, {}
    if varying:
        return {"categories": count}, dict(zip(["shape"], lists, strict=False))
    if word in (("I", "IU") if lists else ("I", "IO")):
        return {"invariable": True}, dict(zip(["pinvar"], lists, strict=False))
    if lists and word in ("F", "FU", "FO", "FC"):
        return {"frequencies": "F"}, {"statefreq": lists[0]}
    if lists and word in ("B", "BU") and len(lists[0]) == 1 and lists[0][0] > 0:
        return {"speed": lists[0][0]}, {}
    if not lists and word in _FREQUENCIES:
        return {"frequencies": _FREQUENCIES[word]}, {}
    return {"speed": None} if word == "B" and not lists else {}, {}


def _free_rates(lists: list[Numbers], count: int, text: str) -> dict[str, Numbers]:
    """IQ-TREE gives `{weight,rate,…}`, and RAxML-NG `{rates}{weights}`."""
    if not lists:
        return {}
    rates, weights = (lists[0][1::2], lists[0][::2]) if len(lists) == 1 else lists[:2]
    if len(lists) > 2 or not len(rates) == len(weights) == count or 0 in (max(rates), min(weights)):
        raise InputError(
            f"+R{count} in the model {text!r} needs a weight above 0 and a rate for each category, "
            "as in +R2{0.8,0.5,0.2,3} or +R2{0.5/3}{0.8/0.2}"
        )
    rates, weights = zip(*sorted(zip(rates, weights, strict=True)), strict=True)
    return {
        "freerates": tuple((b - a) / rates[-1] for a, b in itertools.pairwise((0.0, *rates))),
        "rateweights": tuple(weight / sum(weights) for weight in weights),
    }
