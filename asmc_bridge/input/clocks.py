"""Puts the clock that options ask for into an analysis.

## Clock models

Under a clock, trees are rooted and each node has an age. A branch's length is its duration × the
clock rate × its own rate, which is 1 under a strict clock. The models are those of MrBayes 3.2.7a.

Without calibrations, each prior on ages is uniform over labelled histories: rooted topologies with
their nodes in order of age.

`--clock` chooses the prior on node ages.

- `uniform`: Independent and uniform between 0 and the root's age.
- `birthdeath`: From constant rates of speciation and extinction, with living species sampled at
  random.
- `birthdeath-diversity`, `birthdeath-cluster`: Likewise, with species chosen to be far apart, or
  close together.
- `fossilization`: Fossilised birth-death: lineages also leave fossils at a constant rate. A fossil
  may be a *sampled ancestor*, which lies on another sample's lineage.
- `fossilization-fossiltip`: A fossil ends its lineage. `speciation` is then speciation less
  extinction and fossilisation, and `extinction` is those two over speciation.
- `fossilization-diversity`: As `fossilization`, with living species chosen to be far apart.
- `coalescence`: Each pair of lineages joins at rate 1 / (`ploidy` × `popsize`). The root's age has
  no prior of its own. A dated tip's lineage counts from its age.
- `coalescence-mb`: MrBayes's coalescent, in which every lineage counts from age 0.
- `none`: Removes a file's clock. Trees are unrooted, with the default branch prior.

`--clock-rates` chooses how the rates of branches vary.

- `strict` (default): All 1.
- `igr`, or `wn`: Independent gammas with mean 1 and variance `igrvar` / (duration × clock rate).
- `tk02`: Rates sit on nodes, and the root's is 1. Each is lognormal, with its parent's as mean and
  variance `tk02var` × duration × clock rate. A branch has the mean of its ends.
- `mixed`: The whole tree has `tk02` or `igr`, with variance `mixedvar`. `Clockmodel` gives the
  probability of each.
- `cpp`: The rate is 1 at the root, and jumps at random times: on average, `cpprate` × duration ×
  clock rate times on a branch. Each jump multiplies it by a lognormal of median 1, whose log has
  the standard deviation `cppmultdev`. Results hold the lengths that this gives, not the jumps.

`igr` is the model of release 3.2.7a. MrBayes's development branch calls it `wn`, and has another
`igr`. `--clock-rates` alone implies `--clock uniform`, unless the file has a clock.

In a NEXUS file, `samplestrat` chooses the variant. `samplestrat=random 2: 90 40, 1: 60, 0` lets
fossilisation shift at 90 and 40, speciation at 60, and extinction never. Each interval has its own
value, from the oldest, and all have one prior. `unlink igrvar=(all)`, `tk02var` or `cpprate` gives
each partition its own branch rates and variance, on one tree of ages. With dated tips, use
`uniform`, `coalescence` or a `fossilization`: the others take every tip to be living, and warn of
it.

`unlink mixedvar=(all)` also gives each partition its own choice of `tk02` or `igr`:
`Clockmodel{1}`, `Clockmodel{2}` and so on. `unlink mixedbrchrates=(all)` does the same with one
variance. `--clock-rates mixed` on a file whose rates are unlinked makes one choice for all.

`prset brlenspr=clock:uniform topologypr=fixed(t); prset
brlenspr=clock:fixed(t);` holds the topology and the ages at those of the rooted tree `t`. MrBayes
needs that order, but here any will do. The tree's lengths are durations times the clock rate, all
above 0, and its tips are level. A relaxed clock's rates are still sampled. In `analysis.toml` and
`ages.tsv` it is a fixed topology whose root and clades have fixed ages, so `--clock` does not free
them.

The prior of a local proposal costs the same on a tree of any size under `birthdeath`, every
`fossilization`, and `uniform` without calibrations. Under the others its cost grows with the taxa.

The options keep those of a file's priors that still apply, and warn of what they replace. They
cannot add or remove the clock of an analysis with constraints, a fixed topology or unlinked branch
lengths, which mean something else on the other kind of tree. Under a clock, a constraint is a clade
and the outgroup has no effect. To root on an outgroup, constrain the ingroup.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from asmc_bridge.analysis.description import (
    BY_CLOCK,
    STRICT,
    Analysis,
    Clock,
    Distribution,
    Parameter,
    TreeModel,
    with_warning,
)
from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.tip_dates import read_tip_dates

if TYPE_CHECKING:
    from asmc_bridge.extension.registry import Registry

NO_CLOCK = "none"
#: The role by which options name the root's age, which is a part of the tree and no parameter.
ROOT_AGE = "treeage"

# The roles whose priors depend on the unit of time.
_IN_TIME = "clockrate", "popsize"
_DEFAULT = Clock({})
_CLOCK_RATE = Parameter("Clockrate", "clockrate", 1, Distribution("fixed", (1.0,)))


def clock_parameters(analysis: Analysis) -> tuple[Parameter, ...]:
    names = analysis.tree.clock.parameters.values() if analysis.tree.clock else ()
    return tuple(parameter for parameter in analysis.parameters if parameter.name in names)


def clock_roles(analysis: Analysis) -> list[str]:
    """Those of the clock that can be given a prior."""
    clock = analysis.tree.clock
    roles = dict.fromkeys(parameter.role.lower() for parameter in clock_parameters(analysis))
    return [*roles, *[ROOT_AGE] * bool(clock and clock.root_age)]


def with_clock(
    analysis: Analysis, ages: str | None, rates: str | None, registry: Registry
) -> Analysis:
    """Change the prior on ages, that on rates, or both. The priors that still apply are kept."""
    old = analysis.tree
    parameters: tuple[Parameter, ...] = ()
    if ages is not None and ages.casefold() == NO_CLOCK:
        if rates is not None:
            raise InputError(f"--clock-rates needs a clock, but there is --clock {NO_CLOCK}")
        if old.clock is None:
            return analysis
        tree = replace(old, branch_priors=TreeModel().branch_priors, clock=None)
    else:
        clock, parameters = _clock(analysis, ages, rates, registry)
        tree = replace(old, branch_priors=BY_CLOCK * len(old.branch_priors), clock=clock)
    if (old.clock is None) != (tree.clock is None):
        _check_convertible(analysis)
    kept = (p for p in analysis.parameters if p not in clock_parameters(analysis))
    changed = replace(analysis, tree=tree, parameters=(*kept, *parameters))
    lost = _what_is_lost(old, tree)
    return with_warning(changed, lost) if lost else changed


def _clock(
    analysis: Analysis, ages: str | None, rates: str | None, registry: Registry
) -> tuple[Clock, tuple[Parameter, ...]]:
    old = analysis.tree.clock or _DEFAULT
    age_prior = registry.age_priors.get(old.ages if ages is None else ages)
    defaults, rates = age_prior.parameters, old.rates if rates is None else rates
    if rates.casefold() == STRICT:
        rates = STRICT
    else:
        rate_prior = registry.rate_priors.get(rates)
        defaults, rates = defaults + rate_prior.parameters, rate_prior.name
    shifts = tuple(pair for pair in old.shifts if pair[0] in age_prior.shifting)
    had = {key: analysis.parameter(name) for key, name in old.parameters.items()}
    for role, ages_of_shifts in set(old.shifts) - set(shifts):
        size, prior = had[role].size // (len(ages_of_shifts) + 1), had[role].prior
        prior = replace(prior, arguments=prior.arguments[-size:]) if had[role].fixed else prior
        had[role] = replace(had[role], size=size, prior=prior)
    kept = {default.role: had.get(default.role, default) for default in (*defaults, _CLOCK_RATE)}
    kept |= {key: parameter for key, parameter in had.items() if parameter.role in kept}
    parameters = tuple(kept.values())
    clock = replace(
        old,
        parameters={key: parameter.name for key, parameter in kept.items()},
        ages=age_prior.name,
        rates=rates,
        shifts=shifts,
    )
    if old.ages != age_prior.name:
        clock = replace(clock, ancestors=age_prior.ancestors and bool(old.dated_tips))
    if not age_prior.given_root_age:
        return replace(clock, root_age=None), parameters
    for root in (each for each in old.calibrations if len(each.taxa) == len(analysis.taxa)):
        others = tuple(each for each in old.calibrations if each is not root)
        clock = replace(
            clock, root_age=root.prior, root_location=root.location, calibrations=others
        )
    return replace(clock, root_age=clock.root_age or _DEFAULT.root_age), parameters


def with_tip_dates(analysis: Analysis, path: Path, registry: Registry) -> Analysis:
    """They take the place of any that the file has. Without a clock, there is nothing to date."""
    clock = analysis.tree.clock
    tips, notes = read_tip_dates(path, analysis.taxa)
    if clock is None:
        return with_warning(analysis, f"trees without a clock have no use for the dates in {path}")
    if clock.dated_tips:
        notes.append(f"the ages in {path} replace all those that the file gives its tips")
    else:
        clock = replace(clock, ancestors=registry.age_priors.get(clock.ages).ancestors)
    clades = (each for each in clock.calibrations if len(each.taxa) > 1)
    clock = replace(clock, calibrations=(*tips, *clades))
    tree = replace(analysis.tree, clock=clock)
    return replace(analysis, tree=tree, warnings=(*analysis.warnings, *notes))


def warn_of_dates(analysis: Analysis, registry: Registry, by_option: bool) -> Analysis:
    """Of priors that do not suit dated tips. Those of a file were meant, unless these are new."""
    clock, warnings = analysis.tree.clock, []
    if clock is None or not clock.dated_tips:
        return analysis
    age_prior = registry.age_priors.get(clock.ages)
    if not age_prior.of_trees:
        suited = ", ".join(prior.name for prior in registry.age_priors if prior.of_trees)
        warnings.append(
            f"as in MrBayes, the age prior {clock.ages} takes every tip to be living, and dated "
            f"tips only cut it off; these allow for them: --clock {suited}"
        )
    usual = {(p.role, p.prior) for p in (_CLOCK_RATE, *age_prior.parameters) if p.role in _IN_TIME}
    unstated = [p.role for p in clock_parameters(analysis) if (p.role, p.prior) in usual]
    unstated += [ROOT_AGE] * (clock.root_age == _DEFAULT.root_age)
    if by_option and unstated:
        warnings.append(
            f"the default priors on {' and '.join(unstated)} are for ages in substitutions, and "
            f"seldom suit dated tips; state each, as in --prior '{unstated[0]}=…'"
        )
    return replace(analysis, warnings=tuple(dict.fromkeys([*analysis.warnings, *warnings])))


def _check_convertible(analysis: Analysis) -> None:
    tree = analysis.tree
    obstacles = {
        "constraints": tree.all_constraints,
        "a fixed topology": tree.fixed_tree,
        "unlinked branch lengths": len(tree.branch_priors) > 1,
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise InputError(
            f"an option cannot add or remove the clock of an analysis with {obstacle}, as that "
            "would not mean the same on rooted and unrooted trees; change the file instead",
            Location(analysis.source),
        )


def _what_is_lost(old: TreeModel, new: TreeModel) -> str:
    """Empty if nothing is. Relaxing a strict clock only adds to the file's model."""
    if old.clock is None:
        prior = old.branch_priors[0]
        stated = prior != TreeModel().branch_priors[0]
        return f"a clock replaces the file's branch prior, {prior}" if stated else ""
    if new.clock is None:
        return "the file's clock is removed" + ", with its dates" * bool(old.clock.calibrations)
    changes = []
    if new.clock.ages != old.clock.ages:
        changes.append(f"{new.clock.ages} replaces the file's prior on ages, {old.clock.ages}")
    if old.clock.rates not in (new.clock.rates, STRICT):
        changes.append(f"{new.clock.rates} rates replace the file's {old.clock.rates} rates")
    return "; ".join(changes)
