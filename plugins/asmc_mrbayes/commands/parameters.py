"""Each division's substitution model, and which divisions share each parameter.

Divisions share a parameter if they are linked and their models agree about it. They are all
linked to begin with.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import NamedTuple

from asmc_bridge.plugin import ALPHABETS, RATE_GROUPINGS, Distribution, InputError, Parameter
from asmc_bridge.plugin.formats import state_names
from asmc_mrbayes.commands.characters import Sites, empirical_frequencies
from asmc_mrbayes.commands.priors import dirichlet
from asmc_mrbayes.commands.session import Data, Division
from asmc_mrbayes.commands.site_models import (
    ROLES,
    as_read,
    categories,
    expansion,
    modelled_type,
    nucmodel,
    priors,
    rates,
)

#: A warning. MrBayes's two moves on such a multiplier keep no one distribution, so there is no
#: model of it to run.
LONE_MULTIPLIER = (
    "a lone subset has the rate 1, whatever ratepr says; MrBayes 3.2.7a samples a multiplier for "
    "it, so its results differ"
)

_GTR_SUBMODELS = len(RATE_GROUPINGS)
WITH_FREE_FREQUENCIES = {"1": "F81", "2": "HKY", "6": "GTR", "mixed": "GTR-mixed"}
WITH_EQUAL_FREQUENCIES = {"1": "JC69", "2": "K2P", "6": "SYM", "mixed": "SYM-mixed"}


class _Need(NamedTuple):
    """A division's use of a parameter. Divisions of one data type agree if `key` is equal."""

    prior: Distribution
    key: Hashable


def _flat(size: int) -> Distribution:
    return Distribution("dirichlet", (1.0,) * size)


def _nst(division: Division) -> str | None:
    return division.get("nst", "1") if modelled_type(division) == "dna" else None


def _aamodel(division: Division) -> str | Distribution | None:
    return division.get("aamodelpr", "Poisson") if modelled_type(division) == "protein" else None


def _states(division: Division) -> list[str]:
    translated = nucmodel(division) == "protein"
    return list(ALPHABETS["protein"]) if translated else state_names(as_read(division))


def _tratio(division: Division) -> _Need | None:
    prior = division.get("tratiopr", Distribution("betaprime", (1.0, 1.0)))
    return _Need(prior, prior) if _nst(division) == "2" else None


def _revmat(division: Division) -> _Need | None:
    nst = _nst(division)
    prior = division.get("revratepr" if nst == "mixed" else "revmatpr", _flat(6))
    return _Need(prior, (nst, prior)) if nst in ("6", "mixed") else None


def _submodel(division: Division) -> _Need | None:
    rates = _revmat(division)
    if rates is None or _nst(division) != "mixed":
        return None
    return _Need(Distribution("categorical", (1 / _GTR_SUBMODELS,) * _GTR_SUBMODELS), rates.key)


def _aarevmat(division: Division) -> _Need | None:
    prior = division.get("aarevmatpr", _flat(190))
    return _Need(prior, prior) if _aamodel(division) == "GTR" else None


def _statefreq(division: Division) -> _Need | None:
    aamodel = _aamodel(division)
    if division.datatype == "standard" or aamodel not in (None, "Equalin", "GTR"):
        return None
    size = len(_states(division))
    prior = division.get("statefreqpr", _flat(size))
    if prior.name == "dirichlet":
        prior = dirichlet(prior.arguments, size)
    if len(prior.arguments) not in (0, size):
        origin = division.settings["statefreqpr"].origin
        raise InputError(
            f"{origin.text} needs {size} values for the {division.datatype} data of partition "
            f"{division.number}; use applyto to set each partition's own",
            origin.location,
        )
    structure = division.get("covarion", "no")
    if nucmodel(division) == "codon":
        structure = division.get("code", "universal")
    return _Need(prior, (aamodel, nucmodel(division), structure))


def _shape(division: Division) -> _Need | None:
    prior = division.get("shapepr", Distribution("exponential", (1.0,)))
    varies = rates(division) in ("gamma", "invgamma", "adgamma")
    return _Need(prior, (prior, categories(division), division.datatype)) if varies else None


def _lognormal_shape(division: Division) -> _Need | None:
    prior = division.get("shapepr", Distribution("exponential", (1.0,)))
    key = prior, categories(division), division.datatype
    return _Need(prior, key) if rates(division) == "lnorm" else None


def sorted_rates(count: int) -> Distribution:
    """The prior on the steps between the sorted values of a flat Dirichlet."""
    return Distribution("scaleddirichlet", tuple(map(float, range(count, 0, -1))))


def _mixture(weights: bool, division: Division) -> _Need | None:
    """`kmixture` is free rates with equal weights."""
    count = categories(division)
    prior = Distribution("fixed", (1 / count,) * count) if weights else sorted_rates(count)
    return _Need(prior, (count, division.datatype)) if rates(division) == "kmixture" else None


def _of_sites(role: str, division: Division) -> _Need | None:
    """MrBayes has one parameter for all that one option of `link` governs."""
    own = priors(division)
    together = tuple(item for item in own.items() if ROLES[item[0]].link == ROLES[role].link)
    classes = division.get("nbetacat", 5) if role == "symdir" else None
    return _Need(own[role], (together, classes, division.datatype)) if role in own else None


def _pinvar(division: Division) -> _Need | None:
    prior = division.get("pinvarpr", Distribution("uniform", (0.0, 1.0)))
    has = rates(division) in ("propinv", "invgamma")
    return _Need(prior, (prior, nucmodel(division))) if has else None


def _mixed_aamodel(division: Division) -> _Need | None:
    prior = _aamodel(division)
    return _Need(prior, None) if isinstance(prior, Distribution) else None


class _Kind(NamedTuple):
    role: str
    name: str
    link: str
    need: Callable[[Division], _Need | None]


#: Much in the order of MrBayes's `showparams`.
_KINDS = (
    _Kind("tratio", "Tratio", "tratio", _tratio),
    _Kind("revmat", "Revmat", "revmat", _revmat),
    _Kind("revmat_model", "Submodel", "revmat", _submodel),
    _Kind("aarevmat", "Revmat", "revmat", _aarevmat),
    *(_Kind(role, own.name, own.link, partial(_of_sites, role)) for role, own in ROLES.items()),
    _Kind("statefreq", "Pi", "statefreq", _statefreq),
    _Kind("freerates", "Rates", "mixturerates", partial(_mixture, False)),
    _Kind("rateweights", "Weights", "mixturerates", partial(_mixture, True)),
    _Kind("shape", "Alpha", "shape", _shape),
    _Kind("shape", "Sigma", "shape", _lognormal_shape),
    _Kind("pinvar", "Pinvar", "pinvar", _pinvar),
    _Kind("aamodel", "Aamodel", "aamodel", _mixed_aamodel),
)


def _frequencies_agree(one: Division, other: Division) -> bool:
    """MrBayes never compares fixed frequencies, with each other or with a Dirichlet prior.

    For two lists of fixed values it compares the Dirichlet priors that were set before them.
    """
    size = len(_states(one))
    forms = {d.get("statefreqpr", _flat(size)).name for d in (one, other)}
    if len(forms) == 2:
        return "dirichlet" in forms
    priors = {dirichlet(d.get("statefreqdir", _flat(size)).arguments, size) for d in (one, other)}
    return len(priors) == 1 or forms <= {"equal", "empirical"}


def _groups(kind: _Kind, needs: dict[Division, _Need]) -> list[list[Division]]:
    """Each division joins the last one before it that it agrees with."""
    groups: list[list[Division]] = []
    candidates: dict[Hashable, list[tuple[Division, list[Division]]]] = {}
    for division, (_, key) in needs.items():
        earlier = candidates.setdefault(
            (division.link(kind.link), modelled_type(division), key), []
        )
        agreeing = (
            group
            for other, group in reversed(earlier)
            if kind.role != "statefreq" or _frequencies_agree(other, division)
        )
        group = next(agreeing, [])
        if not group:
            groups.append(group)
        group.append(division)
        earlier.append((division, group))
    return groups


class Parameters:
    """The parameters of some divisions.

    Attributes:
        roles: For each division, the name of the parameter in each role.
    """

    def __init__(self, data: Data, branch_sets: dict[Division, int], warnings: list[str]) -> None:
        self.parameters: list[Parameter] = []
        self.roles: dict[Division, dict[str, str]] = {division: {} for division in branch_sets}
        self._data = data
        self._warnings = warnings
        for kind in _KINDS:
            needs = {d: need for d in branch_sets if (need := kind.need(d))}
            for group in _groups(kind, needs):
                self._add_shared(kind, group, [needs[division].prior for division in group])
        for group in _rate_groups(branch_sets):
            prior = Distribution("dirichlet", tuple(division.get("ratepr") for division in group))
            self._add("ratemultiplier", "Ratemultiplier", group, prior)
        lone = [d for d in branch_sets if d.get("ratepr") and "ratemultiplier" not in self.roles[d]]
        if lone and (len(data.divisions) == 1 or lone[0].link("ratemultiplier")):
            warnings.append(f"{lone[0].settings['ratepr'].origin.location}: {LONE_MULTIPLIER}")
        for division in branch_sets:
            if (
                _aamodel(division)
                and "statefreqpr" in division.settings
                and not _statefreq(division)
            ):
                warnings.append(
                    f"{division.settings['statefreqpr'].origin.location}: as in MrBayes, "
                    "statefreqpr applies to protein data only with aamodelpr=fixed(equalin) "
                    "or fixed(gtr); other models bring their own frequencies"
                )

    def model(self, division: Division) -> str:
        suffix = expansion(division)
        if suffix == "Beta":
            suffix += str(division.get("nbetacat", 5))
        return self._base_model(division) + (f"+{suffix}" if suffix else "")

    def _base_model(self, division: Division) -> str:
        if nst := _nst(division):
            free = "statefreq" in self.roles[division]
            return (WITH_FREE_FREQUENCIES if free else WITH_EQUAL_FREQUENCIES)[nst]
        aamodel = _aamodel(division)
        if isinstance(aamodel, Distribution):
            return "AA-mixed"
        if aamodel:
            return "AA-GTR" if aamodel == "GTR" else aamodel
        return "Mk" if division.datatype == "standard" else "Binary"

    def declare(self, role: str, name: str, group: list[Division], prior: Distribution) -> str:
        """Add a parameter that these divisions share, and return its full name."""
        divisions = len(self._data.divisions)
        if divisions > 1:
            name += "{all}" if len(group) == divisions else f"{{{_numbers(group)}}}"
        size = ROLES[role].size if role in ROLES else 1
        if prior.name in ("dirichlet", "scaleddirichlet", "lomax", "fixed"):
            size = len(prior.arguments)
        self.parameters.append(Parameter(name, role, size, prior))
        return name

    def add_characters(self, division: Division, sites: Sites) -> None:
        """Under `symdirihyperpr`, a character of more than two states has its own frequencies."""
        if expansion(division) != "Beta" or sites.state_counts is None:
            return
        for column, count in zip(
            (sites.columns + 1).tolist(), sites.state_counts.tolist(), strict=True
        ):
            if count > 2:
                name, role = f"Quantiles_{column}", f"character{column}"
                prior = Distribution("uniform", (0.0, 1.0))
                self.parameters.append(Parameter(name, role, count - 1, prior))
                self.roles[division][role] = name

    def _add_shared(self, kind: _Kind, group: list[Division], priors: list[Distribution]) -> None:
        prior = priors[0]
        if any(other != prior for other in priors):
            self._warnings.append(
                f"partitions {_numbers(group)} have different priors on {kind.link} but are "
                f"linked; as in MrBayes, they all get that of partition {group[0].number}. "
                f"To give each its own, add `unlink {kind.link}=(all);`"
            )
        if kind.role == "statefreq" and prior.name != "dirichlet":
            if prior.name == "equal" and modelled_type(group[0]) == "dna":
                return
            prior = Distribution("fixed", self._fixed_frequencies(prior, group))
        self._add(kind.role, kind.name, group, prior)

    def _fixed_frequencies(self, prior: Distribution, group: list[Division]) -> tuple[float, ...]:
        alphabet, states = ALPHABETS[group[0].datatype], _states(group[0])
        origin = group[0].settings["statefreqpr"].origin
        if prior.name == "equal":
            return (1 / len(states),) * len(states)
        if prior.name == "empirical":
            frequencies = empirical_frequencies(self._data, group)
            if 0 in frequencies:
                raise InputError(
                    f"state {alphabet[frequencies.index(0)]} never occurs in partition "
                    f"{_numbers(group)}, so its empirical frequency is 0; use a Dirichlet prior",
                    origin.location,
                )
            if group[0].datatype == "protein":
                self._warnings.append(
                    f"{origin.location}: these are the true counts of the amino acids; MrBayes "
                    "3.2.7a miscounts them, so its results differ"
                )
            if as_read(group[0]).width == 1:
                return frequencies
            # MrBayes counts bases, even for codons and doublets.
            products = [math.prod(frequencies[alphabet.index(b)] for b in word) for word in states]
            return tuple(product / sum(products) for product in products)
        total = sum(prior.arguments)
        if abs(total - 1) < 1e-12:
            return prior.arguments
        self._warnings.append(
            f"{origin.location}: the frequencies sum to {total:.12g} and were scaled to sum to 1"
        )
        return tuple(value / total for value in prior.arguments)

    def _add(self, role: str, name: str, group: list[Division], prior: Distribution) -> None:
        name = self.declare(role, name, group, prior)
        for division in group:
            self.roles[division][role] = name


def _rate_groups(branch_sets: dict[Division, int]) -> Iterator[list[Division]]:
    """Rates average 1 over a group, so a division that is alone has no parameter."""
    groups: dict[Hashable, list[Division]] = {}
    for division, branch_set in branch_sets.items():
        if division.get("ratepr"):
            groups.setdefault((branch_set, division.link("ratemultiplier")), []).append(division)
    return (group for group in groups.values() if len(group) > 1)


def _numbers(group: list[Division]) -> str:
    return ",".join(str(division.number) for division in group)
