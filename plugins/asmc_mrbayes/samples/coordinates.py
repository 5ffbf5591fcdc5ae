"""Parameter values under the column names, and in the coordinates, of MrBayes's `.p` files.

## Agreement of densities

The `LnL` that `asmc score` prints agrees with MrBayes's to 0.02, and `LnPr` to 0.02 up to one
constant for the analysis. `pytest tests/jobs/test_score.py` checks this by running `mb` on each
kind of model.

`LnPr` is in MrBayes's coordinates, which are not those of the particles' `log_prior`:

- **κ, and a lone ω.** MrBayes gives the density of κ/(1+κ). The term added to `log_prior`: 2
  log(1+κ).
- **`rates=kmixture`.** MrBayes gives the density of the K rates over their sum. The term added to
  `log_prior`: K log of their sum over the largest.
- **Rate multipliers.** MrBayes gives the density of all the rates but the last. The term added to
  `log_prior`: the log of each of those partitions' share of the sites.
- **Rates under `nst=mixed`.** MrBayes gives the density of the sums of the groups of equal rates.
  The term added to `log_prior`: their log Dirichlet density, less that of all six.
- **A coalescent's ages.** MrBayes gives the density of the ages times the clock rate. The term
  added to `log_prior`: −(n−1) log of the clock rate, for n taxa.

The constant, which is MrBayes's `LnPr` less ours, is 0 except in these cases, where MrBayes's
density is not normalised and ours is:

- **`aamodelpr=mixed`.** The constant: log 10. It does not normalise the ten matrices' weights,
  which are 1 by default.
- **Fixed topology.** The constant: −log (2n−5)!!. It still divides by the number of topologies on n
  taxa.
- **Deleted taxa, with a Dirichlet branch prior.** The constant: log (10·9·8·7) for 5 of 7 taxa at
  the default. It normalises for the number of taxa before deletion.
- **A clock with constraints or a fixed topology.** The constant: the log of the share of labelled
  histories that are allowed. It still divides by the number of all histories.
- **`omegavar=ny98` or `m3`.** The constant: −log 2 at the default, and 1 less under `ny98`. It
  leaves out the class weights' constant, and that of cutting ω off at 1. With a beta other than the
  flat one on ω₁, the difference is not constant.
- **`covarion=yes`.** The constant: the log of the width of a uniform `covswitchpr`. It scores only
  the first switching rate. With an exponential prior, the difference is not constant.
- **`igr`.** The constant: the log of the mass that is left. It [cuts branch rates
  off](priors.md#where-mrbayes-does-not-normalise).
- **`clock:birthdeath`.** The constant: depends on the priors and the number of taxa. It [does not
  condition](priors.md#where-mrbayes-does-not-normalise) on that number.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import ALPHABETS, RATE_GROUPINGS, Analysis, InputError, Parameter, Partition
from asmc_bridge.plugin.formats import state_names
from asmc_mrbayes.commands.parameters import sorted_rates
from asmc_mrbayes.samples import characters

_Values = NDArray[np.float64]

#: The roles in the order of their columns, with the name of each one that is a scalar.
_COLUMNS = {
    "tratio": "kappa",
    "revmat": None,
    "aarevmat": None,
    "revmat_model": "gtrsubmodel",
    "omega": "omega",
    "omega1": "omega(-)",
    "omega3": "omega(+)",
    "omegasteps": "omega",
    "omegabeta": "beta",
    "omegagamma": "gamma",
    "omegaweights": "pi",
    "statefreq": None,
    "symdir": "alpha_symdir",
    "shape": "alpha",
    "pinvar": "pinvar",
    "correlation": "rho",
    "switchrates": None,
    "ratemultiplier": None,
    "speciation": "net_speciation",
    "extinction": "relative_extinction",
    "fossilization": "relative_fossilization",
    "popsize": "popsize",
    "aamodel": "aamodel",
    "igrvar": "igrvar",
    "tk02var": "tk02var",
    "clockmodel": "m_RCl",
    "clockrate": "clockrate",
    "mixedvar": "mixedvar",
    "cpprate": "cppRate",
}
_STARTS = {"pinvar": 0.0, "speciation": 0.1, "popsize": 0.1, "igrvar": 0.1, "omega3": 3.0}
# Stands for the step between two sorted values that are equal.
_LEAST_STEP = 1e-100
_AMINO_ACIDS = "Ala Arg Asn Asp Cys Gln Glu Gly His Ile Leu Lys Met Phe Pro Ser Thr Trp Tyr Val"


def users(analysis: Analysis, parameter: Parameter) -> list[int]:
    """The partitions, by index, that share a parameter. A clock's is for all, or for one set."""
    if (clock := analysis.tree.clock) and parameter.name in clock.parameters.values():
        if len(names := clock.names(parameter.role)) > 1:
            return branch_set_users(analysis)[names.index(parameter.name)]
        return list(range(len(analysis.partitions)))
    return [i for i, p in enumerate(analysis.partitions) if parameter.name in p.parameters.values()]


def is_mixture(analysis: Analysis, parameter: Parameter) -> bool:
    """Whether these are free rates as `rates=kmixture` has them."""
    if parameter.role != "freerates" or parameter.prior != sorted_rates(parameter.size):
        return False
    names = {analysis.partitions[i].parameters["rateweights"] for i in users(analysis, parameter)}
    priors = [analysis.parameter(name).prior for name in names]
    return all(prior.name == "fixed" and len(set(prior.arguments)) == 1 for prior in priors)


def branch_set_users(analysis: Analysis) -> list[list[int]]:
    """The partitions, by index, that share each set of branch lengths."""
    return [
        [index for index, p in enumerate(analysis.partitions) if p.branch_set == branch_set]
        for branch_set in range(len(analysis.tree.branch_priors))
    ]


def suffix(analysis: Analysis, partitions: Sequence[int]) -> str:
    """What MrBayes puts after the name of something that these partitions share."""
    if len(analysis.partitions) == 1:
        return ""
    if len(partitions) == len(analysis.partitions):
        return "{all}"
    return "{" + ",".join(str(index + 1) for index in partitions) + "}"


class Coordinates:
    """Converts the values of one analysis's parameters to and from a row of a `.p` file."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._slices = analysis.slices()
        rank = {role: place for place, role in enumerate(_COLUMNS)}
        # To MrBayes these are one kind of parameter, and a submodel follows its own rates.
        rank["aarevmat"] = rank["revmat_model"] = rank["revmat"]
        self._free = sorted(
            (parameter for parameter in analysis.parameters if not parameter.fixed),
            key=lambda p: (rank.get(p.role, len(rank)), users(analysis, p), -p.size),
        )
        self._names = {parameter.name: self._column_names(parameter) for parameter in self._free}

    def to_row(self, values: _Values) -> dict[str, float]:
        """The free parameters, by column. Indices are `int`s."""
        row: dict[str, float] = {}
        for parameter in self._free:
            own = values[self._slices[parameter.name]]
            names = self._names[parameter.name]
            if parameter.role == "ratemultiplier":
                own = own / self._site_shares(parameter)
            elif parameter.role == "omegasteps":
                own = own.cumsum()
            elif characters.is_character(parameter):
                own = characters.frequencies(own, self._symdir_in(parameter, values))
            elif is_mixture(self._analysis, parameter):
                own = own.cumsum() / own.cumsum().mean()
            elif (groups := self._groups(parameter, values)) is not None:
                own = (np.bincount(groups, own) / np.bincount(groups))[groups]
            elif parameter.prior.name == "categorical":
                own = own.astype(np.int64)
            row.update(zip(names, own.tolist(), strict=True))
            if parameter.role == "revmat_model":
                row[names[0].replace("gtrsubmodel", "k_revmat")] = (
                    int(RATE_GROUPINGS[int(own[0])].max()) + 1
                )
        return row

    def from_row(self, row: Mapping[str, float]) -> _Values:
        """All the values, laid out as `Analysis.slices` says."""
        return self._values(lambda parameter: self._read(parameter, row))

    def starting_values(self, clock_rate: float | None = None) -> _Values:
        """Where MrBayes starts: equal rates and frequencies, shape 1, no invariable sites."""
        return self._values(
            lambda p: (
                np.array([clock_rate]) if clock_rate and p.role == "clockrate" else self._start(p)
            )
        )

    def clock_rate(self, values: _Values) -> float:
        clock = self._analysis.tree.clock
        return float(values[self._slices[clock.parameters["clockrate"]].start]) if clock else 1.0

    def log_jacobian(self, values: _Values) -> float:
        """MrBayes's log prior density less ours, from the coordinates that each is stated in."""
        total, clock = 0.0, self._analysis.tree.clock
        if clock and clock.ages.lower().startswith("coalescence"):
            # Its density is of the ages times the clock rate.
            total -= (len(self._analysis.taxa) - 1) * math.log(self.clock_rate(values))
        for parameter in self._free:
            own = values[self._slices[parameter.name]]
            if parameter.role in ("tratio", "omega"):
                # Its density is of x / (1 + x).
                total += 2 * math.log1p(own[0])
            elif is_mixture(self._analysis, parameter):
                # Its density is of the rates over their sum; ours is of the steps over theirs.
                total += parameter.size * math.log(own.cumsum().sum())
            elif characters.is_character(parameter):
                # Its density is of the frequencies; ours is of their quantiles.
                alpha = self._symdir_in(parameter, values)
                own = characters.frequencies(own, alpha)
                total += _log_dirichlet(own, np.full(len(own), alpha))
            elif parameter.role == "ratemultiplier":
                # Its density is of all the rates but the last; ours is of their shares.
                total += np.log(self._site_shares(parameter)[:-1]).sum()
            elif (groups := self._groups(parameter, values)) is not None:
                # Its density is of the groups' sums; ours is of all six values.
                alphas = np.array(parameter.prior.arguments)
                total += _log_dirichlet(np.bincount(groups, own), np.bincount(groups, alphas))
                total -= _log_dirichlet(own, alphas)
        return float(total)

    def _values(self, choose: Callable[[Parameter], _Values]) -> _Values:
        return np.array([v for p in self._analysis.parameters for v in self._value(p, choose)])

    @staticmethod
    def _value(parameter: Parameter, choose: Callable[[Parameter], _Values]) -> _Values:
        return np.array(parameter.prior.arguments) if parameter.fixed else choose(parameter)

    def _start(self, parameter: Parameter) -> _Values:
        name, arguments = parameter.prior.name, parameter.prior.arguments
        if parameter.role == "ratemultiplier":
            return self._site_shares(parameter)
        if parameter.role == "omegasteps":
            return np.diff([0.0, 0.1, 1.0, 3.0])
        if characters.is_character(parameter):
            alpha = self._value(self._symdir(parameter), self._start)[0]
            return characters.quantiles(np.ones(parameter.size + 1), alpha)
        value = _STARTS.get(parameter.role, 1.0)
        if name in ("dirichlet", "scaleddirichlet"):
            value = 1 / parameter.size
        elif name == "categorical":
            value = arguments.index(max(arguments))
        elif name == "beta":
            value = arguments[0] / sum(arguments)
        elif name == "uniform" and not arguments[0] <= value < arguments[1]:
            value = sum(arguments) / 2
        return np.full(parameter.size, float(value))

    def _read(self, parameter: Parameter, row: Mapping[str, float]) -> _Values:
        names = self._names[parameter.name]
        if parameter.role == "tratio" and names[0] not in row:
            # `report tratio=dirichlet` writes the two shares in place of their ratio.
            ti, tv = (row.get(names[0].replace("kappa", kind)) for kind in ("ti", "tv"))
            if ti and tv:
                return np.array([ti / tv])
        if characters.is_character(parameter) and names[0] not in row:
            names = characters.column_names(parameter, self._first_user(parameter))
        if absent := [name for name in names if name not in row]:
            raise InputError(
                f"there is no column {absent[0]}, which the analysis needs: "
                "these samples come from another model"
            )
        own = np.array([row[name] for name in names])
        if parameter.prior.name == "categorical":
            if own[0] not in range(len(parameter.prior.arguments)):
                raise InputError(f"{names[0]} is {own[0]:g}, which is not the number of a model")
            return own
        if parameter.role in ("pinvar", "extinction", "fossilization"):
            if not 0 <= own.min() <= own.max() < 1:
                raise InputError(f"{names[0]} must be at least 0 and below 1, not {own[0]:g}")
            return own
        if parameter.role == "omegasteps" or is_mixture(self._analysis, parameter):
            if (steps := np.diff(own, prepend=0)).min() < 0 or not own[-1]:
                raise InputError(f"{names[0]} and the columns after it must rise from 0")
            return np.maximum(
                steps / (1 if parameter.role == "omegasteps" else own[-1]), _LEAST_STEP
            )
        positive = parameter.role in _COLUMNS.keys() - {"correlation"}
        if (positive or characters.is_character(parameter)) and own.min() <= 0:
            raise InputError(f"{names[own.argmin()]} must be positive, not {own.min():g}")
        if characters.is_character(parameter):
            alpha = self._value(self._symdir(parameter), lambda p: self._read(p, row))[0]
            return characters.quantiles(own, alpha)
        if parameter.role == "ratemultiplier":
            own *= self._site_shares(parameter)
        # Rounding, and the ratio formats of `report`, leave a simplex's values off it.
        return own / own.sum() if parameter.prior.name == "dirichlet" else own

    def _column_names(self, parameter: Parameter) -> list[str]:
        partitions = users(self._analysis, parameter)
        tail = suffix(self._analysis, partitions)
        first = self._analysis.partitions[partitions[0]]
        alphabet = ALPHABETS[first.datatype]
        if characters.is_character(parameter):
            return characters.column_names(parameter)
        match parameter.role:
            case "omegabeta" | "omegagamma":
                return [f"{_COLUMNS[parameter.role]}({name}){tail}" for name in ("alpha", "beta")]
            case "ratemultiplier":
                return [f"m{{{index + 1}}}" for index in partitions]
            case "revmat" | "aarevmat" if parameter.size == math.comb(len(alphabet), 2):
                return [f"r({a}<->{b}){tail}" for a, b in itertools.combinations(alphabet, 2)]
            case "statefreq":
                states = _AMINO_ACIDS.split() if first.datatype == "protein" else state_names(first)
                if first.width == 2:  # MrBayes writes the bases of a doublet as A, B, C and D
                    states = [state.translate(str.maketrans("CGT", "BCD")) for state in states]
                return [f"pi({state}){tail}" for state in states]
            case "omegaweights" if "omega1" in first.parameters:
                return [f"pi({sign}){tail}" for sign in "-N+"[: parameter.size]]
            case "switchrates":
                return [f"s(off->on){tail}", f"s(on->off){tail}"]
            case "shape" if first.rate_model == "LN":
                return [f"sigma{tail}"]
            case "freerates" if is_mixture(self._analysis, parameter):
                return [f"mixturerates{tail}[{number + 1}]" for number in range(parameter.size)]
        name = _COLUMNS.get(parameter.role) or parameter.role
        if parameter.size == 1:
            return [name + tail]
        if parameter.role in ("speciation", "extinction", "fossilization"):
            return [f"{name}_{number + 1}{tail}" for number in range(parameter.size)]
        if parameter.role in ("igrvar", "tk02var", "mixedvar", "cpprate"):
            return [name + suffix(self._analysis, own) for own in branch_set_users(self._analysis)]
        return [f"{name}({number + 1}){tail}" for number in range(parameter.size)]

    def _first_user(self, parameter: Parameter) -> Partition:
        return self._analysis.partitions[users(self._analysis, parameter)[0]]

    def _symdir(self, character: Parameter) -> Parameter:
        return self._analysis.parameter(self._first_user(character).parameters["symdir"])

    def _symdir_in(self, character: Parameter, values: _Values) -> float:
        return float(values[self._slices[self._symdir(character).name].start])

    def _site_shares(self, parameter: Parameter) -> _Values:
        sharing = (self._analysis.partitions[index] for index in users(self._analysis, parameter))
        sites = np.array([partition.sites * partition.rate_weight for partition in sharing])
        return sites / sites.sum()

    def _groups(self, parameter: Parameter, values: _Values) -> NDArray[np.int64] | None:
        """For the rates of `nst=mixed`, the group that each is in."""
        if parameter.role != "revmat":
            return None
        submodel = self._first_user(parameter).parameters.get("revmat_model")
        if submodel is None:
            return None
        return RATE_GROUPINGS[int(values[self._slices[submodel]][0])]


def _log_dirichlet(values: NDArray[np.generic], alphas: NDArray[np.generic]) -> float:
    pairs = zip(values.tolist(), alphas.tolist(), strict=True)
    terms = ((alpha - 1) * math.log(value) - math.lgamma(alpha) for value, alpha in pairs)
    return math.lgamma(sum(alphas.tolist())) + sum(terms)
