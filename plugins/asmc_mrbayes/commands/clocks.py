"""The clock model that the settings describe. All partitions share one tree of ages.

## Clocks that differ

In these cases the file's stated model is run, with a warning that MrBayes runs another.

- **The file has a coalescent and a free clock rate.** MrBayes multiplies the rate's prior by
  rate^(1 − taxa), which can make it improper. With 12 taxa and no data, `gamma(20,20)` gives a mean
  of 0.45.
- **The file constrains all taxa but one, the outgroup among them, in a `prset` before the one that
  sets the clock.** MrBayes drops the constraint.
- **The file constrains and calibrates all taxa before it sets the clock.** MrBayes drops both.
- **The file has sampled ancestors and a relaxed clock.** MrBayes's move that gives an ancestor a
  branch is wrong, so the share of ancestors is too. With `cpp` it does not run.
- **The file has `cppratepr=exponential` with a mean over 20.** MrBayes cuts it off at 100.
- **The file gives `AddBranch` and `DelBranch` unequal weights.** MrBayes samples ancestors out of
  proportion.
- **The file calibrates a tip with a prior that is neither fixed nor uniform.** MrBayes takes that
  prior's density at another node's age.
- **The file has `popsizepr`, data that are not DNA, and no dated tips.** MrBayes ignores the
  option.
- **The file has unlinked `mixed` rates that share a `mixedvar`.** MrBayes's jump between the models
  changes the variance for all sets, and allows for only one.
- **The file unlinks the parameters of the prior on ages.** MrBayes's `LnPr` takes the first
  partition's, and its moves the others too. One set is run here.

In these, MrBayes's model is run, with a warning.

- **The file has a coalescent and dated tips.** What is run: `coalescence-mb`, and unless the data
  are DNA, the default `popsizepr`. For the stated model, add `--clock coalescence` and
  `--prior popsize=…`.
- **The file turns off both `AddBranch` and `DelBranch`.** What is run: Fossilised birth-death,
  given that no fossil is an ancestor.
- **The file has calibrations, a clock rate fixed at 1, and no `nodeagepr=calibrated`.** What is
  run: no calibrations.

## Clocks that are not supported

A file with any of these exits 3, naming the feature and its line:

- growing populations and species trees;
- `clock:fixed` with calibrations, or with a free clock rate;
- clock priors that differ among partitions, and unlinked ages.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from asmc_bridge.plugin import STRICT, Clock, Distribution, InputError, MoveSetting
from asmc_mrbayes.commands import fixed_clock
from asmc_mrbayes.commands.calibrations import calibrations_in_force
from asmc_mrbayes.commands.clock_options import Sampling
from asmc_mrbayes.commands.models import PLOIDIES
from asmc_mrbayes.commands.parameters import Parameters
from asmc_mrbayes.commands.session import Data, Division, Origin, Refusal


class ClockParameter(NamedTuple):
    """A parameter by its role, its name, the option that sets its prior, and its default."""

    role: str
    name: str
    option: str
    default: Distribution


def _parameter(role: str, name: str, option: str, family: str, *numbers: float) -> ClockParameter:
    return ClockParameter(role, name, option, Distribution(family, numbers))


_BIRTH_AND_DEATH = (
    _parameter("speciation", "Net_speciation", "speciationpr", "exponential", 10.0),
    _parameter("extinction", "Relative_extinction", "extinctionpr", "beta", 1.0, 1.0),
    _parameter("sampleprob", "Sampleprob", "sampleprob", "fixed", 1.0),
)
#: By the kind of clock or of rates that has them. No option sets the prior of `clockmodel`.
PARAMETERS = {
    "birthdeath": _BIRTH_AND_DEATH,
    "fossilization": (
        *_BIRTH_AND_DEATH,
        _parameter("fossilization", "Relative_fossilization", "fossilizationpr", "beta", 1.0, 1.0),
    ),
    "coalescence": (
        _parameter("popsize", "Popsize", "popsizepr", "gamma", 1.0, 10.0),
        _parameter("ploidy", "Ploidy", "ploidy", "fixed", PLOIDIES["diploid"]),
    ),
    "igr": (_parameter("igrvar", "Igrvar", "igrvarpr", "exponential", 10.0),),
    "tk02": (_parameter("tk02var", "TK02var", "tk02varpr", "exponential", 1.0),),
    "cpp": (
        _parameter("cpprate", "Lambda_cpp", "cppratepr", "exponential", 0.1),
        _parameter("cppmultdev", "Sigma_cpp", "cppmultdevpr", "fixed", 0.4),
    ),
    "mixed": (
        _parameter("mixedvar", "Mixedvar", "mixedvarpr", "exponential", 10.0),
        _parameter("clockmodel", "Clockmodel", "clockmodel", "categorical", 0.5, 0.5),
    ),
}
CLOCK_RATE = _parameter("clockrate", "Clockrate", "clockratepr", "fixed", 1.0)
#: The age prior for each kind of clock and strategy of sampling.
AGE_PRIORS = {
    ("uniform", "random"): "uniform",
    ("coalescence", "random"): "coalescence",
    ("birthdeath", "random"): "birthdeath",
    ("birthdeath", "diversity"): "birthdeath-diversity",
    ("birthdeath", "cluster"): "birthdeath-cluster",
    ("fossilization", "random"): "fossilization",
    ("fossilization", "fossiltip"): "fossilization-fossiltip",
    ("fossilization", "diversity"): "fossilization-diversity",
}
#: What MrBayes's coalescent is when tips are dated.
COALESCENT_FROM_PRESENT = "coalescence-mb"
#: The options of `unlink` that part the branch rates of each relaxed clock, and its variances.
RATE_LINKS = {
    "igr": ("igrbranchrates", "igrvar"),
    "tk02": ("tk02branchrates", "tk02var"),
    "cpp": ("cppevents", "cpprate"),
    "mixed": ("mixedbrchrates", "mixedvar"),
}

# The moves without which MrBayes has no sampled ancestors.
_ANCESTOR_MOVES = "addbranch", "delbranch"
# An exponential prior of a lower rate has about 1% of its mass above MrBayes's limit on `cpprate`.
_LEAST_CPP_DECAY = 0.05
_DEFAULTS: dict[str, Any] = {
    "treeagepr": Distribution("gamma", (1.0, 1.0)),
    "clockvarpr": STRICT,
    "samplestrat": Sampling("random"),
    "growthpr": False,
    "nodeagepr": False,
    **{p.option: p.default for group in (*PARAMETERS.values(), [CLOCK_RATE]) for p in group},
}
_OTHER_OPTIONS = {
    "uniform": ("treeagepr",),
    "birthdeath": ("treeagepr", "samplestrat"),
    "fossilization": ("treeagepr", "samplestrat"),
    "coalescence": ("growthpr",),
}
_AGE_LINKS = {
    "birthdeath": ("speciationrate", "extinctionrate"),
    "fossilization": ("speciationrate", "extinctionrate", "fossilizationrate"),
    "coalescence": ("popsize",),
}
_UNSUPPORTED = {
    ("clock", "speciestreecoalescence"): "multispecies coalescent priors",
    ("growthpr", True): "growing populations",
}


def has_clock(division: Division) -> bool:
    return "clock" in division.settings


def _value(division: Division, option: str) -> Any:
    return division.get(option, _DEFAULTS.get(option))


def _kinds(division: Division) -> tuple[str, str]:
    """The kind of clock, and the name of the rate prior."""
    return division.get("clock"), _value(division, "clockvarpr")


def _parameters(division: Division) -> list[ClockParameter]:
    return [*(p for kind in _kinds(division) for p in PARAMETERS.get(kind, ())), CLOCK_RATE]


def _options(division: Division) -> list[str]:
    """Those that bear on the division's clock."""
    if not has_clock(division):
        return []
    others = _OTHER_OPTIONS.get(division.get("clock"), ())
    return ["clock", "clockvarpr", "nodeagepr", *others, *(p.option for p in _parameters(division))]


def _linked(divisions: Sequence[Division], links: Sequence[str]) -> list[int]:
    """The group, counted from 0, that these options of `link` put each division in."""
    groups: dict[tuple[int, ...], int] = {}
    return [groups.setdefault(tuple(map(d.link, links)), len(groups)) for d in divisions]


def _unlinking(divisions: Sequence[Division], links: Sequence[str]) -> Origin | None:
    """Where the divisions were parted, if they were."""
    parted = (link for link in links if any(_linked(divisions, [link])))
    return next(
        (d.links[link].origin for link in parted for d in divisions if link in d.links), None
    )


def rate_sets(sets: dict[Division, int]) -> dict[Division, int]:
    """The set of branch lengths of each division, given those that `brlens` alone would make."""
    first = next(iter(sets))
    if not has_clock(first):
        return sets
    return dict(zip(sets, _linked(list(sets), RATE_LINKS.get(_kinds(first)[1], ())), strict=True))


def idle_options(data: Data, divisions: list[Division]) -> tuple[str, ...]:
    """The clock options that were set, but bear on nothing."""
    idle = [o for d in divisions for o in d.settings if o in _DEFAULTS and o not in _options(d)]
    if (data.calibrations or data.calibration_fault) and not has_clock(divisions[0]):
        idle.append("calibrate")
    return tuple(dict.fromkeys(idle))


def clock_refusals(divisions: list[Division]) -> Iterator[Refusal]:
    first = next(filter(has_clock, divisions), None)
    if first is None:
        return
    for division in divisions:
        for option in _options(division):
            if feature := _UNSUPPORTED.get((option, _value(division, option))):
                yield Refusal(feature, division.settings[option].origin)
        for option in _options(first):
            if _value(division, option) != _value(first, option):
                cause = division.settings.get(option) or first.settings[option]
                yield Refusal("clock models that differ among partitions", cause.origin)
    if first.get("clock") == "fixed":
        yield from fixed_clock.refusals(list(filter(has_clock, divisions)))
    if origin := _unlinking(divisions, ["brlens"]):
        yield Refusal("clock trees whose ages are unlinked among partitions", origin)
    rates = _kinds(first)[1]
    if origin := _unlinking(divisions, links := RATE_LINKS.get(rates, ())):
        variances = _linked(divisions, links[1:])
        if any(variances) and variances != _linked(divisions, links):
            yield Refusal("unlinked branch rates that share only some of their variances", origin)


def clock_model(
    data: Data, divisions: list[Division], parameters: Parameters, warnings: list[str]
) -> Clock | None:
    """The clock, if there is one. Its parameters are added to the others."""
    first = divisions[0]
    if not has_clock(first):
        return None
    kind, rates = _kinds(first)
    sampling = (
        _value(first, "samplestrat") if "samplestrat" in _options(first) else Sampling("random")
    )
    if kind != "fixed" and (kind, sampling.strategy) not in AGE_PRIORS:
        origin = first.settings["samplestrat"].origin
        raise InputError(f"{origin.text} is not for clock:{kind}", origin.location)
    shifts = sampling.shifts if kind == "fossilization" else ()
    copies = {role: len(ages) + 1 for role, ages in shifts}
    if links := RATE_LINKS.get(rates):
        copies[links[1]] = max(_linked(divisions, links[1:])) + 1
    names, sets = {}, _linked(divisions, links or ())
    for p in _parameters(first):
        # Each set of rates makes its own choice of model.
        owners = sets if p.role == "clockmodel" else [0] * len(sets)
        for own in range(max(owners) + 1):
            group = [d for d, owner in zip(divisions, owners, strict=True) if owner == own]
            key = f"{p.role}{{{own + 1}}}" if own else p.role
            names[key] = _declare(p, group, copies.get(p.role, 1), parameters)

    ages = fixed_clock.AGES if kind == "fixed" else AGE_PRIORS[kind, sampling.strategy]
    clock = Clock(names, ages, rates, None, shifts=shifts)
    with_ages = fixed_clock.with_ages if kind == "fixed" else _with_ages
    clock = with_ages(clock, data, first, warnings)
    living = (~data.deleted).sum() > len(clock.dated_tips)
    if living and "sampleprob" in names and _value(first, "sampleprob").arguments == (0,):
        origin = first.settings["sampleprob"].origin
        raise InputError(f"{origin.text} needs a value above 0 for living taxa", origin.location)
    if kind == "fossilization" and clock.dated_tips:
        _require_fossils(first, clock)
        clock = replace(clock, ancestors=sampling.strategy != "fossiltip")
    if kind == "coalescence" and clock.dated_tips:
        clock = replace(clock, ages=COALESCENT_FROM_PRESENT)
    if kind == "coalescence":
        _heed_data_type(clock, first, parameters, warnings)
    clock = _heeding_moves(clock, data.move_settings or [], warnings)
    warnings += _differences(clock, divisions)
    return clock


def _declare(
    wanted: ClockParameter, divisions: list[Division], copies: int, parameters: Parameters
) -> str:
    prior = _value(divisions[0], wanted.option)
    if prior.name == "fixed":
        prior = Distribution("fixed", prior.arguments * copies)
    name = parameters.declare(wanted.role, wanted.name, divisions, prior)
    parameters.parameters[-1] = replace(parameters.parameters[-1], size=copies)
    return name


def _with_ages(clock: Clock, data: Data, division: Division, warnings: list[str]) -> Clock:
    """As in MrBayes, a calibration of the root takes the place of `treeagepr`."""
    calibrations = calibrations_in_force(data, division, warnings)
    if "treeagepr" not in _options(division):
        return replace(clock, calibrations=tuple(calibrations))
    stated = division.settings.get("treeagepr")
    age, location = _value(division, "treeagepr"), stated.origin.location if stated else None
    roots = [each for each in calibrations if len(each.taxa) == (~data.deleted).sum()]
    if roots:
        calibrations.remove(roots[0])
        age, location = roots[0].prior, roots[0].location
    elif calibrations and not stated:
        warnings.append(
            f"{calibrations[0].location}: there are calibrations, but the root's age has MrBayes's "
            "default prior, whose mean is 1; state a treeagepr in their unit of time"
        )
    if len(roots) > 1:
        raise InputError(
            f"the calibrations {roots[0].name!r} ({location}) and {roots[1].name!r} are both of "
            "the root; keep one",
            roots[1].location,
        )
    return replace(clock, root_age=age, root_location=location, calibrations=tuple(calibrations))


def _heed_data_type(
    clock: Clock, division: Division, parameters: Parameters, warnings: list[str]
) -> None:
    """MrBayes reads `popsizepr` only for DNA. Its coalescent for dated tips is taken whole."""
    size, stated = PARAMETERS["coalescence"][0], division.settings.get("popsizepr")
    if division.datatype == "dna" or stated is None or stated.value == size.default:
        return
    cause = f"{stated.origin.location}: MrBayes 3.2.7a ignores popsizepr unless the data are DNA"
    if not clock.dated_tips:
        warnings.append(f"{cause}, so its results will differ")
        return
    warnings.append(
        f"{cause}, and keeps {size.default}, which is run here too; for the prior that is "
        f"stated, add --prior 'popsize={stated.value}'"
    )
    parameters.parameters = [
        replace(p, prior=size.default) if p.role == size.role else p for p in parameters.parameters
    ]


def _require_fossils(division: Division, clock: Clock) -> None:
    for option in ("fossilizationpr", "extinctionpr"):
        if _value(division, option) == Distribution("fixed", (0.0,)):
            origin, tip = division.settings[option].origin, clock.dated_tips[0]
            raise InputError(
                f"{origin.text} allows no fossils, but {tip.name!r} is one ({tip.location})",
                origin.location,
            )


def _heeding_moves(clock: Clock, settings: Sequence[MoveSetting], warnings: list[str]) -> Clock:
    """MrBayes starts with no sampled ancestors, so turning their moves off rules them out."""
    latest = {_move_name(s): s for s in settings if s.weight is not None}
    given = [latest[name] for name in _ANCESTOR_MOVES if name in latest]
    weights = [setting.weight for setting in given]
    if clock.ancestors and given and weights != [weights[0]] * 2:
        warnings.append(
            f"{given[0].location}: MrBayes 3.2.7a samples ancestors wrongly unless AddBranch and "
            "DelBranch have equal weights; here the weights do not change the model"
        )
    if not clock.ancestors or weights != [0, 0]:
        return clock
    warnings.append(
        f"{given[0].location}: as in MrBayes, with AddBranch and DelBranch off, no fossil is a "
        "sampled ancestor (MrBayes forgets this if nruns or nchains is changed afterwards)"
    )
    return replace(clock, ancestors=False)


def settings_of_moves(settings: list[MoveSetting] | None) -> list[MoveSetting] | None:
    """Those of `propset`, less any that only say whether there are sampled ancestors."""
    kept = [s for s in settings or () if s.weight != 0 or _move_name(s) not in _ANCESTOR_MOVES]
    return (kept or None) if settings else settings


def _move_name(setting: MoveSetting) -> str:
    return setting.name.partition("(")[0].lower()


def _differences(clock: Clock, divisions: list[Division]) -> Iterator[str]:
    """Where MrBayes does not sample the model that it states."""
    settings, kind = divisions[0].settings, divisions[0].get("clock")
    if kind == "coalescence" and _value(divisions[0], "clockratepr").name != "fixed":
        yield (
            f"{settings['clockratepr'].origin.location}: under a coalescent, MrBayes "
            "3.2.7a samples lower clock rates than this prior gives, so its results will differ"
        )
    prior = _value(divisions[0], "cppratepr")
    if (
        clock.rates == "cpp"
        and prior.name == "exponential"
        and prior.arguments[0] < _LEAST_CPP_DECAY
    ):
        yield (
            f"{settings['cppratepr'].origin.location}: MrBayes 3.2.7a cuts this prior off at 100; "
            "all of it is run, so results may differ"
        )
    if clock.ancestors and clock.rates == "cpp":
        yield (
            f"{settings['clockvarpr'].origin.location}: MrBayes 3.2.7a cannot run the cpp clock "
            "with sampled ancestors; here they are sampled"
        )
    elif clock.ancestors and clock.rates != STRICT:
        yield (
            f"{settings['clockvarpr'].origin.location}: under a relaxed clock, MrBayes 3.2.7a "
            "does not sample ancestors as this model says; the model is run, so results will differ"
        )
    if len(clock.names("clockmodel")) > 1 and not any(_linked(divisions, ["mixedvar"])):
        yield (
            f"{settings['clockvarpr'].origin.location}: MrBayes 3.2.7a samples mixed clocks "
            "wrongly if they share a mixedvar; the model is run, so results will differ"
        )
    if origin := _unlinking(divisions, _AGE_LINKS.get(kind, ())):
        yield (
            f"{origin.location}: the partitions share one tree, so its prior keeps one set of "
            "parameters, as in MrBayes's LnPr; the moves of MrBayes 3.2.7a mix the sets up"
        )
