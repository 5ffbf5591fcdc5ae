"""Puts the priors that options ask for into an analysis.

## Priors of substitution models

`--prior ROLE=PRIOR` may be repeated. A *role* is what a parameter is to its model. Where MrBayes
has the parameter, the default is MrBayes's.

- `statefreq` (`pi`): the default is `dirichlet(1,…,1)`. Others: `fixed(equal)`; `fixed(empirical)`,
  which counts as MrBayes does.
- `revmat`, `aarevmat`: the default is `dirichlet(1,…,1)`, on the distinct rates: three for TN93,
  six for GTR. Others: `fixed(equal)`.
- `tratio` (`kappa`): the default is `betaprime(1,1)`. Others: `beta(a,b)` means `betaprime(a,b)`:
  as in MrBayes, the beta is on κ/(1+κ).
- `shape` (`alpha`): the default is `exponential(1)`. Others: `uniform(low,high)`,
  `gamma(shape,rate)`, `lognormal(mu,sigma)`.
- `pinvar`: the default is `uniform(0,1)`. Others: `beta(a,b)`.
- `rateweights`: the default is `dirichlet(1,…,1)`.
- `freerates`: the default is `dirichlet(1,…,1)`.
- `ratemultiplier`: the default is `dirichlet(1,…,1)`, on the subsets' shares of the substitutions.
- `--branch-prior`: the default is `gammadir(1,0.1,1,1)`. Others: `exponential(rate)`,
  `uniform(low,high)`, `invgammadir(aT,bT,a,c)`, `twoexp(internal,external)`.

Any parameter may be `fixed(values)`. `dirichlet(a)` is symmetric, and `exp` is short for
`exponential`.

Free rates are kept in rising order, and scaled to a mean of 1. Their prior is on the steps from 0
to the slowest, and from each to the next; the default is the same as drawing the rates uniformly
and sorting them. `parameters.tsv` gives the rates, and `samples.p` the steps.

## Priors of site models

- `omega` is for `+M0`. The default is `betaprime(1,1)`: ω/(1+ω) is uniform.
- `omega1` is the ω below 1. The default is `beta(1,1)`.
- `omega3` is the ω above 1. The default is `offsetexponential(1,2)`: 1 plus an exponential of mean
  1.
- `omegasteps` is for `+M3`: the steps from 0 to the first ω, and from each to the next. The default
  is `lomax(3,2,1)`: three sorted exponentials, each over a fourth.
- `omegabeta` and `omegagamma` are for `+M10`: the beta's two shapes, and the gamma's shape and
  rate. The default is `uniform(0,20)`, and another prior must stay within that range.
- `omegaweights` is the classes' shares of the sites or, under `+M10`, the beta's and the gamma's.
  The default is `dirichlet(1,…,1)`.
- `switchrates` is for `+Cov`: off to on, and on to off. The default is `exponential(1)`; in a NEXUS
  file, `uniform(0,100)`.
- `symdir` is for `+Beta`: the shape of the symmetric beta or Dirichlet distribution of the
  frequencies. The default is `exponential(1)`.
- `shape` is for `+LN`: the variance of the log rate. `+AdG`: as for `+G`. The default is
  `exponential(1)`.
- `correlation` is for `+AdG`. The default is `uniform(-1,1)`.

`parameters.tsv` gives the three ω of `+M3` themselves. Under `+Beta`, the frequencies of a
character with more than two states are sampled as uniform quantiles. For column 7 they have the
role `character7` and the name `Quantiles_7`, and `samples.p` has the frequencies, from `pi_7(0)`
on. `rates=kmixture` is `+R` with equal weights, and with the prior `scaleddirichlet(K,…,2,1)` on
the steps between its K rates.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from asmc_bridge.analysis.description import (
    ALPHABETS,
    Analysis,
    Distribution,
    Parameter,
    Partition,
    TreeModel,
    with_warning,
)
from asmc_bridge.analysis.notation import parse_distribution
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.clocks import ROOT_AGE, clock_roles

_ROLE_ALIASES = {"alpha": "shape", "kappa": "tratio", "pi": "statefreq"}
_CLOCK_HINTS = {
    ROOT_AGE: "it comes with --clock uniform or birthdeath",
    "clockrate": "it comes with --clock",
    **dict.fromkeys(("speciation", "extinction", "sampleprob"), "it comes with --clock birthdeath"),
    **dict.fromkeys(("popsize", "ploidy"), "it comes with --clock coalescence"),
    "fossilization": "it comes with --clock fossilization",
    **{f"{name}var": f"it comes with --clock-rates {name}" for name in ("igr", "tk02", "mixed")},
    **dict.fromkeys(("cpprate", "cppmultdev"), "it comes with --clock-rates cpp"),
}


_MODEL_HINTS = {
    "shape": "+G",
    "pinvar": "+I",
    "statefreq": "+FO",
    "freerates": "+R",
    "rateweights": "+R",
}


def role_named(key: str) -> str:
    """The role that a user means by such a name as `alpha` or `Shapepr`."""
    role = key.strip().lower().removesuffix("pr")
    return _ROLE_ALIASES.get(role, role)


def with_priors(
    analysis: Analysis, priors: Mapping[str, str], registry: Registry, *, warn: bool
) -> Analysis:
    """Replace priors: of all the parameters in a role, or of one that is named."""
    for key, text in priors.items():
        role = role_named(key)
        if role == ROOT_AGE and role in clock_roles(analysis):
            analysis, old, new = _with_root_age(analysis, key, text)
            changes = [(old, new)]
        else:
            chosen = parameters_named(analysis, key) or _refuse(analysis, key)
            given = {p: _parse_prior(text, p, analysis) for p in chosen}
            changes = [(parameter.prior, new) for parameter, new in given.items()]
            changed = (replace(p, prior=given.get(p, p.prior)) for p in analysis.parameters)
            analysis = replace(analysis, parameters=tuple(changed))
        for _, new in changes:
            if new.name != "fixed":
                registry.priors.get(new.name)
        replaced = ", ".join(dict.fromkeys(str(old) for old, new in changes if old != new))
        if warn and replaced:
            analysis = with_warning(
                analysis, f"--prior replaces the file's {role} prior, {replaced}"
            )
    return analysis


def parameters_named(analysis: Analysis, key: str) -> list[Parameter]:
    """Those of a role, or the one with a name such as `Alpha{2}`."""
    in_role = [p for p in analysis.parameters if p.role.lower() == role_named(key)]
    return in_role or [p for p in analysis.parameters if p.name.lower() == key.strip().lower()]


def _refuse(analysis: Analysis, key: str) -> NoReturn:
    role = role_named(key)
    if role in _CLOCK_HINTS:
        raise InputError(f"the analysis has no {role} to put a prior on; {_CLOCK_HINTS[role]}")
    names = [p.name if "{" in key else p.role.lower() for p in analysis.parameters]
    has = ", ".join(dict.fromkeys([*names, *clock_roles(analysis)]))
    models = ", ".join(dict.fromkeys(partition.model for partition in analysis.partitions))
    hint = f"; add {_MODEL_HINTS[role]} to the model" if role in _MODEL_HINTS else ""
    raise InputError(
        f"the model {models} has no parameter {key!r} to put a prior on; "
        f"{f'it has: {has}' if has else 'it has none'}{hint}"
    )


def _with_root_age(
    analysis: Analysis, key: str, text: str
) -> tuple[Analysis, Distribution, Distribution]:
    """The changed analysis, the old prior and the new one."""
    clock, prior = analysis.tree.clock, parse_distribution(text)
    assert clock is not None
    assert clock.root_age is not None
    if key.strip().lower() == "treeagepr" and prior.name in ("gamma", "lognormal"):
        numbers = ",".join(f"{value:g}" for value in prior.arguments)
        raise InputError(
            f"MrBayes's treeagepr={prior.name} takes a mean and an sd, and ours does not; for "
            f"its meaning, write --prior 'treeage=offset{prior.name}(0,{numbers})', or for ours, "
            f"--prior 'treeage={prior}'"
        )
    tree = replace(analysis.tree, clock=replace(clock, root_age=prior, root_location=None))
    return replace(analysis, tree=tree), clock.root_age, prior


def with_branch_prior(analysis: Analysis, text: str, registry: Registry) -> Analysis:
    """Put one prior on every set of branch lengths."""
    if analysis.tree.clock:
        raise InputError(
            "--branch-prior is for unrooted trees, and a clock sets the branch lengths; "
            "put priors on treeage and clockrate instead, or add --clock none"
        )
    prior = parse_distribution(re.sub(r"(?i)^\s*unconstrained\s*:", "", text))
    if prior.name != "fixed":
        registry.branch_priors.get(prior.name)
    old = analysis.tree.branch_priors
    default = TreeModel().branch_priors[0]
    analysis = replace(analysis, tree=replace(analysis.tree, branch_priors=(prior,) * len(old)))
    if replaced := ", ".join(dict.fromkeys(str(p) for p in old if p not in (prior, default))):
        return with_warning(
            analysis, f"--branch-prior replaces the file's branch prior, {replaced}"
        )
    return analysis


def _parse_prior(text: str, parameter: Parameter, analysis: Analysis) -> Distribution:
    keyword = "".join(text.lower().split())
    if keyword == "fixed(equal)" and parameter.size > 1:
        return Distribution("fixed", (1 / parameter.size,) * parameter.size)
    if keyword == "fixed(empirical)" and parameter.role == "statefreq":
        users = [p for p in analysis.partitions if parameter.name in p.parameters.values()]
        return Distribution("fixed", _empirical_frequencies(users))
    prior = parse_distribution(text)
    if prior.name == "dirichlet" and len(prior.arguments) == 1:
        return replace(prior, arguments=prior.arguments * parameter.size)
    if prior.name == "beta" and parameter.role in ("tratio", "omega"):
        # As in MrBayes, the beta is on x / (1 + x).
        return replace(prior, name="betaprime")
    return prior


def _empirical_frequencies(partitions: Sequence[Partition]) -> tuple[float, ...]:
    """As in MrBayes, a cell is shared among the states that it allows, even if it is a gap."""
    if partitions[0].width > 1:
        raise InputError(
            "fixed(empirical) is for single columns; use +F, +F1X4 or +F3X4 in the model instead"
        )
    alphabet = ALPHABETS[partitions[0].datatype]
    masks, counts = np.unique(np.hstack([p.characters for p in partitions]), return_counts=True)
    states = masks[:, None] >> np.arange(len(alphabet)) & 1
    totals = (counts / states.sum(axis=1)) @ states
    if not totals.all():
        absent = alphabet[int(totals.argmin())]
        raise InputError(
            f"fixed(empirical) needs every state in the data, and there is no {absent}; "
            "use +F in the model instead"
        )
    return tuple((totals / totals.sum()).tolist())
