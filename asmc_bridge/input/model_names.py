"""What other programs call the substitution models, and the models of theirs that we lack.

## Where other programs differ

- With no `+F`, `GTR`, `HKY` and the like have estimated frequencies. IQ-TREE counts them; add `+F`
  for that.
- `TIM1`, `TIM2` and `TIM3` have estimated frequencies. In RAxML-NG they are equal; add `+FE` for
  that.
- `TPM2` and `TPM3` have equal frequencies. IQ-TREE 2.0.7 counts them, and writes `TPM2+F`.
- `K2P+F`, `SYM+F` and the like have counted frequencies. IQ-TREE keeps them equal.
- Under `+F`, a state that never occurs has the frequency 1e-10, and a column of gaps has
  likelihood 1. IQ-TREE 2.0.7 can give that column a likelihood above 1.

Mixture (C20, LG4X, `MIX{…}`), non-reversible (UNREST, NQ.pfam), Lie Markov, heterotachy (`+H`), MG
and empirical codon, and polymorphism-aware models exit with status 3, by name. A plugin's model is
used in place of a built-in one of the same name.
"""

import difflib
import re

from asmc_bridge.analysis.groupings import NAMED_GROUPINGS, rate_groups
from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.extension.model_lookup import find_model
from asmc_bridge.extension.models import SubstitutionModel
from asmc_bridge.extension.registry import Registry
from asmc_bridge.extension.suffixes import Expansion

_ALIASES = {
    "jc": "JC69",
    "k80": "K2P",
    "hky85": "HKY",
    "rev": "GTR",
    "jtt": "Jones",
    "jtt-dcmut": "JTTDCMut",
    "blosum62": "Blosum",
    "mtrev24": "mtREV",
    "gtr20": "AA-GTR",
    "protgtr": "AA-GTR",
    "mkv": "Mk",
    "gtr2": "Binary",
    "jc2": "Binary",
    "bin": "Binary",
}
_CODON_ALIASES = {"gy": "M0", "gy94": "M0", "m2a": "NY98"}
#: The models with no `statefreq` whose frequencies are equal.
EQUAL_FREQUENCIES = {
    *("JC69", "K2P", "SYM", "SYM-mixed", "Poisson", "Mk"),
    *(name for name, _, equal in NAMED_GROUPINGS.values() if equal),
}
_UNSUPPORTED = {
    r"C[1-6]0|EX[23]|EHO|UL[23]|EX_EHO|LG4[MX]?|CF4": "mixture models",
    r"UNREST|NONREV|STRSYM|NQ\.\w+": "non-reversible models",
    r"(RY|WS|MK)?[0-9]{1,2}\.[0-9]{1,2}[a-c]?": "non-reversible and other Lie Markov models",
    r"(GY|MG)([012]?K(T[SV])?)?|(ECM|KOSI07|SCHN05)\w*|CODON[0-9]*": "these codon models",
    r"GT(10|16|JC|HKY4|GTR4?)": "genotype models",
    r"ORDERED|GTRX|MULTI[0-9]+_GTR": "these models of morphology",
    r"DEN|STMTREV|Q\.LG|Q\.PFAM_GB": "these amino acid matrices",
}


def is_model(name: str, registry: Registry) -> bool:
    """Whether the name is that of a model, even of one that is not supported."""
    return _is_offered(name, registry) or name.casefold() in _ALIASES or bool(_lacking(name))


def model_named(name: str, registry: Registry) -> SubstitutionModel:
    """Whatever its name, a plugin's model comes first."""
    if _is_offered(name, registry):
        return find_model(name, registry)
    if alias := _ALIASES.get(name.casefold()):
        return find_model(alias, registry)
    if codon_suffix(name, registry):
        return find_model("HKY", registry)
    if kind := _lacking(name):
        raise UnsupportedError(f"{kind} are not supported ({name})")
    known = [
        *(model.name for model in registry.models),
        *(n for n, _, _ in NAMED_GROUPINGS.values()),
    ]
    spellings = {each.casefold(): each for each in known} | _ALIASES
    close = difflib.get_close_matches(name.casefold()[:100], spellings, n=3)
    hint = (
        f"did you mean {', '.join(dict.fromkeys(spellings[key] for key in close))}?"
        if close
        else "there are JC69, HKY, TN93, GTR, LG, WAG and others, which `asmc plugins` lists"
    )
    failures = "".join(f"\n{failure}" for failure in registry.failures)
    raise InputError(f"there is no substitution model named {name!r}; {hint}{failures}")


def codon_suffix(name: str, registry: Registry) -> str | None:
    """A codon model's suffix, such as `M3`, may stand alone for HKY with that suffix."""
    suffix = _CODON_ALIASES.get(name.casefold(), name)
    if _is_offered(name, registry) or suffix not in registry.suffixes:
        return None
    found = registry.suffixes.get(suffix)
    return found.name if isinstance(found, Expansion) and found.coding else None


def _is_offered(name: str, registry: Registry) -> bool:
    return name in registry.models or rate_groups(name) is not None


def _lacking(name: str) -> str | None:
    kinds = (k for pattern, k in _UNSUPPORTED.items() if re.fullmatch(pattern, name, re.IGNORECASE))
    return next(kinds, None)
