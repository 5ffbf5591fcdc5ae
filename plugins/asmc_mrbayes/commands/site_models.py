"""What `nucmodel`, `covarion` and `rates` come to, once MrBayes has dropped what does not apply."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from asmc_bridge.plugin import DataType, Distribution, Partition
from asmc_mrbayes.commands.session import Data, Division
from asmc_mrbayes.commands.site_options import M3_STEPS

#: By the value of `omegavar` and of `rates`, the suffix that the model has here.
CODON_SUFFIXES = {"equal": "M0", "ny98": "NY98", "m3": "M3", "m10": "M10"}
RATE_MODELS = {"lnorm": "LN", "adgamma": "AdG"}
REPORTS = ("ancstates", "siterates", "possel", "siteomega")

_WIDTHS = {"doublet": 2, "codon": 3, "protein": 3}


class Role(NamedTuple):
    """A parameter of these models: its name, its options of `prset` and `link`, and its default."""

    name: str
    option: str
    link: str
    default: Distribution | None
    size: int = 1


ROLES: Mapping[str, Role] = {
    "omega": Role("Omega", "omegapr", "omega", Distribution("betaprime", (1.0, 1.0))),
    "omega1": Role("Omega1", "ny98omega1pr", "omega", Distribution("beta", (1.0, 1.0))),
    "omega3": Role(
        "Omega3", "ny98omega3pr", "omega", Distribution("offsetexponential", (1.0, 2.0))
    ),
    "omegasteps": Role("Omega", "m3omegapr", "omega", M3_STEPS),
    "omegaweights": Role(
        "Omegaweights", "codoncatfreqs", "omega", Distribution("dirichlet", (1.0,) * 3)
    ),
    # MrBayes 3.2.7a has code for these two options, but does not accept them.
    "omegabeta": Role("Omegabeta", "m10betapr", "omega", Distribution("uniform", (0.0, 20.0)), 2),
    "omegagamma": Role(
        "Omegagamma", "m10gammapr", "omega", Distribution("uniform", (0.0, 20.0)), 2
    ),
    "symdir": Role("Alpha_symdir", "symdirihyperpr", "statefreq", None),
    "correlation": Role("Rho", "ratecorrpr", "correlation", Distribution("uniform", (-1.0, 1.0))),
    "switchrates": Role(
        "Switchrates", "covswitchpr", "switchrates", Distribution("uniform", (0.0, 100.0)), 2
    ),
}
_ROLES_OF = {
    "M0": ("omega",),
    "NY98": ("omega1", "omega3", "omegaweights"),
    "M3": ("omegasteps", "omegaweights"),
    "M10": ("omegabeta", "omegagamma", "omegaweights"),
    "Cov": ("switchrates",),
    "Beta": ("symdir",),
}


def nucmodel(division: Division) -> str | None:
    return division.get("nucmodel", "4by4") if division.datatype == "dna" else None


def modelled_type(division: Division) -> DataType:
    return "protein" if nucmodel(division) == "protein" else division.datatype


def as_read(division: Division) -> Partition:
    """A partition with no data and no model, which says how the division's columns are read."""
    width, code = _WIDTHS.get(nucmodel(division) or "", 1), division.get("code", "universal")
    return Partition(
        name=division.name,
        datatype=division.datatype,
        characters=np.zeros((0, 0), np.uint32),
        columns=np.zeros(0, np.int64),
        model="",
        width=width,
        # In the mean of the partitions' rates, MrBayes counts a codon's three sites three times.
        rate_weight=width,
        code=code.replace("metmt", "invermt") if width == 3 else None,
    )


def expansion(division: Division) -> str | None:
    if nucmodel(division) == "codon":
        return CODON_SUFFIXES.get(division.get("omegavar", "equal"))
    if nucmodel(division) == "doublet":
        return "Doublet"
    if division.datatype == "standard" and division.get("symdirihyperpr"):
        return "Beta"
    return "Cov" if division.get("covarion") == "yes" else None


def rates(division: Division) -> str:
    """Codon models have equal rates, and covarion models no invariable sites."""
    stated: str = division.get("rates", "equal")
    if nucmodel(division) == "codon":
        return "equal"
    if division.get("covarion") == "yes":
        return {"propinv": "equal", "invgamma": "gamma"}.get(stated, stated)
    return stated


def categories(division: Division) -> int:
    if rates(division) == "kmixture":
        return division.get("nmixtcat", 4)
    count = division.get("ngammacat", 4)
    return division.get("nlnormcat", count) if rates(division) == "lnorm" else count


def priors(division: Division) -> dict[str, Distribution]:
    """That of each of the `ROLES` which the division has."""
    own = [*_ROLES_OF.get(expansion(division) or "", ())]
    own += ["correlation"] * (rates(division) == "adgamma")
    found = {role: division.get(ROLES[role].option, ROLES[role].default) for role in own}
    if expansion(division) == "M10":  # which reads two of the three numbers
        weights = found["omegaweights"]
        found["omegaweights"] = Distribution(weights.name, weights.arguments[:2])
    return found


def reports(division: Division) -> frozenset[str]:
    """Those that were asked for, and that the model has."""
    classes = "omegaweights" in priors(division)
    has = {"siterates": rates(division) != "equal", "possel": classes, "siteomega": classes}
    return frozenset(
        name for name in REPORTS if division.get(name) == "yes" and has.get(name, True)
    )


def idle_site_options(data: Data, divisions: list[Division]) -> tuple[str, ...]:
    """The options of these models that were set, but bear on no division."""
    options = ["code", "omegavar", "nbetacat", "nlnormcat", "nmixtcat"]
    options += [role.option for role in ROLES.values() if role.default]
    given = [option for option in options if any(option in d.settings for d in divisions)]
    given += [name for name in REPORTS if any(d.get(name) == "yes" for d in divisions)]
    given += ["databreaks"] * bool(data.breaks)
    used: set[str] = set()
    for division in divisions:
        bearing = {
            "code": as_read(division).code is not None,
            "omegavar": nucmodel(division) == "codon",
            "nbetacat": expansion(division) == "Beta",
            "nlnormcat": rates(division) == "lnorm",
            "nmixtcat": rates(division) == "kmixture",
            "databreaks": rates(division) == "adgamma",
        }
        used.update(option for option, bears in bearing.items() if bears)
        used.update(reports(division), (ROLES[role].option for role in priors(division)))
    return tuple(option for option in given if option not in used)
