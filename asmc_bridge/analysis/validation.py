"""The checks that every analysis passes, whichever reader or caller made it.

They concern its structure. Whether its models and priors exist is for the registry to say.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import get_args

import numpy as np

from asmc_bridge.analysis.characters import STANDARD_STATES
from asmc_bridge.analysis.constraints import constraint_problems, with_place
from asmc_bridge.analysis.description import (
    ALPHABETS,
    BY_CLOCK,
    CONSTANT,
    Analysis,
    Calibration,
    Parameter,
    Partition,
    Unobservable,
)
from asmc_bridge.analysis.groupings import group_labels
from asmc_bridge.analysis.limits import MAX_CATEGORIES, check_dimensions
from asmc_bridge.analysis.words import state_names, word_problems
from asmc_bridge.errors import InputError, Location

MIN_TAXA = 3

_SIZES = {"shape": 1, "clockrate": 1, "pinvar": 1, "tratio": 1, "aarevmat": 190}
_POSITIVE = (
    *("shape", "tratio", "ratemultiplier"),
    *("clockrate", "speciation", "popsize", "ploidy", "igrvar", "tk02var", "mixedvar"),
    *("cpprate", "cppmultdev"),
)
_FOLDER_NAME = re.compile(r"(?!\.+$)[^/\\\x00]+")


def validate(analysis: Analysis) -> None:
    """Raise an `InputError` that says what is wrong with the analysis, if anything is."""
    location = Location(analysis.source) if analysis.source else None
    check_taxa(analysis.taxa, location)
    for problem in _problems(analysis):
        raise InputError(problem, location)
    check_dimensions(len(analysis.taxa), analysis.sites, location)


def check_taxa(
    taxa: Sequence[str],
    location: Location | None,
    places: Sequence[Location] | None = None,
    least: int = MIN_TAXA,
) -> None:
    """Require enough taxa, each with a name of its own. `places` say where each was named."""
    if len(taxa) < least:
        raise InputError(
            f"too few taxa: a tree needs at least {MIN_TAXA}, and the data has {len(taxa)}",
            location,
        )
    numbers: dict[str, int] = {}
    for number, name in enumerate(taxa, 1):
        place = places[number - 1] if places else location
        if not name.strip():
            raise InputError(f"taxon {number} has no name", place)
        if numbers.setdefault(name, number) != number:
            raise InputError(
                f"duplicate name: taxa {numbers[name]} and {number} are both called {name!r}; "
                "rename or remove one",
                place,
            )


def _problems(analysis: Analysis) -> Iterable[str]:
    """Only the first problem is asked for, so each check may rely on those before it."""
    if not _FOLDER_NAME.fullmatch(analysis.name):
        yield f"the analysis's name, {analysis.name!r}, cannot be the name of a folder"
    if not analysis.partitions:
        yield "the analysis has no partitions"
    if not 0 <= analysis.outgroup < len(analysis.taxa):
        yield f"the outgroup's index, {analysis.outgroup}, is not that of a taxon"
    if analysis.consensus not in ("halfcompat", "allcompat"):
        yield f"the consensus must be halfcompat or allcompat, not {analysis.consensus!r}"
    for name, count in Counter(parameter.name for parameter in analysis.parameters).items():
        if count > 1:
            yield f"{count} parameters are called {name!r}"
    for partition in analysis.partitions:
        for problem in itertools.chain(
            _data_problems(partition, len(analysis.taxa)),
            word_problems(partition, analysis.taxa),
            _model_problems(partition, analysis),
        ):
            yield f"the partition {partition.name!r} {problem}"
    for parameter in analysis.parameters:
        for problem in _parameter_problems(parameter, analysis):
            yield f"the parameter {parameter.name!r} {problem}"
    yield from _clock_problems(analysis)
    yield from _tree_problems(analysis)
    yield from constraint_problems(analysis.tree, len(analysis.taxa))
    yield from _calibration_problems(analysis)
    for setting in analysis.move_settings:
        if setting.weight is not None and not 0 <= setting.weight < math.inf:
            yield f"the weight of the move {setting.name!r} must be 0 or more, not {setting.weight}"
        if setting.step is not None and not math.isfinite(setting.step):
            yield f"the step of the move {setting.name!r} must be finite, not {setting.step}"


def _data_problems(partition: Partition, taxa: int) -> Iterable[str]:
    if partition.datatype not in ALPHABETS:
        yield f"has the data type {partition.datatype!r}; there are: {', '.join(ALPHABETS)}"
    if partition.characters.ndim != 2 or len(partition.characters) != taxa:
        yield f"must have one row of characters for each of the {taxa} taxa"
    if len(partition.columns) != partition.sites:
        yield f"has {partition.sites} sites but {len(partition.columns)} column numbers"
    most = len(ALPHABETS[partition.datatype])
    states = np.full(partition.sites, most)
    if partition.datatype == "standard":
        counts, ordered, most = partition.state_counts, partition.ordered, len(STANDARD_STATES)
        if counts is None or ordered is None or not len(counts) == len(ordered) == partition.sites:
            yield "is standard data, so each site needs a number of states and an ordering"
        elif ((counts < 2) | (counts > most)).any():
            yield f"must have from 2 to {most} states at each site"
        else:
            states = counts
    characters = partition.characters
    wrong = (characters.min(axis=0) == 0) | (characters.max(axis=0) >> states > 0)
    if wrong.any():
        site = int(wrong.argmax())
        yield (
            f"has a cell in column {partition.columns[site]} "
            f"that is not among that site's {states[site]} states"
        )


def _model_problems(partition: Partition, analysis: Analysis) -> Iterable[str]:
    roles = {parameter.name: parameter.role for parameter in analysis.parameters}
    for role, name in partition.parameters.items():
        if name not in roles:
            yield f"takes its {role} from {name!r}, but there is no such parameter"
        elif roles[name] != role:
            yield f"takes its {role} from {name!r}, which is a {roles[name]}"
    if not 1 <= partition.categories <= MAX_CATEGORIES:
        yield f"must have from 1 to {MAX_CATEGORIES} rate categories, not {partition.categories}"
    if partition.rate_weight < 1:
        yield f"must have a rate_weight of at least 1, not {partition.rate_weight}"
    if unknown := partition.unobservable - set(get_args(Unobservable)):
        yield (
            f"calls {min(unknown)!r} unobservable; there are: {', '.join(get_args(Unobservable))}"
        )
    if partition.datatype in ("dna", "protein") and partition.unobservable not in (set(), CONSTANT):
        yield "has unobservable characters of a kind that only restriction and standard data have"
    given = partition.parameters.keys()
    if ("freerates" in given) != ("rateweights" in given) or {"freerates", "shape"} <= given:
        yield "must have both freerates and rateweights or neither, and no shape beside them"
    sets = len(analysis.tree.branch_priors)
    if not 0 <= partition.branch_set < sets:
        yield f"uses branch set {partition.branch_set}, but there are {sets}, counted from 0"


def _parameter_problems(parameter: Parameter, analysis: Analysis) -> Iterable[str]:
    users = [p for p in analysis.partitions if parameter.name in p.parameters.values()]
    clock = analysis.tree.clock
    if not users and not (clock and parameter.name in clock.parameters.values()):
        yield "is used by no partition"
    for user in users:
        sizes = {
            "statefreq": len(state_names(user)),
            "revmat": len(group_labels(user.model)) or 6,
            "ratemultiplier": len(users),
            "freerates": user.categories,
            "rateweights": user.categories,
        }
        size = (_SIZES | sizes).get(parameter.role, max(parameter.size, 1))
        # A plugin's model that has a grouping's name may have all six rates.
        if parameter.size != size and (parameter.role, parameter.size) != ("revmat", 6):
            yield f"must have size {size}, not {parameter.size}"
    values = parameter.prior.arguments
    if not all(map(math.isfinite, values)):
        yield f"has the prior {parameter.prior}, whose arguments must be finite"
    if parameter.prior.name in ("fixed", "dirichlet") and len(values) != parameter.size:
        yield f"has size {parameter.size}, so {parameter.prior} needs that many numbers"
    if parameter.fixed:
        yield from _fixed_value_problems(parameter.role, values)


def _fixed_value_problems(role: str, values: tuple[float, ...]) -> Iterable[str]:
    if role == "pinvar" and not 0 <= values[0] < 1:
        yield f"must be at least 0 and below 1, not {values[0]:g}"
    if role in _POSITIVE and min(values) <= 0:
        yield f"must be positive, not {min(values):g}"
    if role == "sampleprob" and values[0] > 1:
        yield f"must be at most 1, not {values[0]:g}"
    if role in ("statefreq", "revmat", "aarevmat") and (min(values) < 0 or max(values) == 0):
        yield "must have values of 0 or more, not all of them 0"
    if role in ("statefreq", "ratemultiplier") and abs(sum(values) - 1) > 1e-3:
        yield f"must have values that sum to 1, not to {sum(values):g}"


def _clock_problems(analysis: Analysis) -> Iterable[str]:
    clock, roles = analysis.tree.clock, {p.name: p.role for p in analysis.parameters}
    if {prior == BY_CLOCK[0] for prior in analysis.tree.branch_priors} != {clock is not None}:
        yield "the branch lengths of a clock tree, and of no other, have the prior `clock`"
    if clock is None:
        return
    if "clockrate" not in clock.parameters:
        yield "a clock needs a clockrate"
    for role, name in clock.parameters.items():
        if roles.get(name) != role.partition("{")[0]:
            yield f"the clock takes its {role} from {name!r}, but there is no such {role}"
    age = clock.root_age
    fixed = age.arguments if age and age.name == "fixed" else (1.0,)
    if len(fixed) != 1 or not 0 < fixed[0] < math.inf:
        yield f"the root's age cannot be {age}: it is one positive number"
    for role, ages in clock.shifts:
        falling = all(a > b for a, b in itertools.pairwise((math.inf, *ages, 0.0)))
        if role not in clock.parameters or not ages or not falling:
            yield f"the shifts in {role} need such a parameter, and positive ages, oldest first"
    if "sampleprob" in clock.parameters and len(clock.dated_tips) < len(analysis.taxa):
        sampled = analysis.parameter(clock.parameters["sampleprob"])
        if sampled.fixed and sampled.prior.arguments[0] <= 0:
            yield f"the parameter {sampled.name!r} must be positive, since some taxa are living"


def _calibration_problems(analysis: Analysis) -> Iterable[str]:
    """Whether their ages fit together depends on their priors, so is for the model to say."""
    tree, taxa = analysis.tree, len(analysis.taxa)
    if tree.clock is None:
        return
    clades = {sum(1 << taxon for taxon in constraint.taxa) for constraint in tree.constraints}
    clades |= {*(tree.fixed_tree.clades() if tree.fixed_tree else ()), (1 << taxa) - 1}
    seen: dict[tuple[int, ...], Calibration] = {}
    for each in tree.clock.calibrations:
        name, ages = with_place(each.name, each.location), each.prior.arguments
        if not each.taxa or list(each.taxa) != sorted(set(each.taxa) & set(range(taxa))):
            yield f"the calibration {name} must hold some of the analysis's taxa, in their order"
        if len(each.taxa) > 1 and sum(1 << taxon for taxon in each.taxa) not in clades:
            yield f"the calibration {name} needs a constraint that makes its taxa a clade"
        if len(each.taxa) == taxa and tree.clock.root_age:
            yield f"the calibration {name} is of the root, whose age has a prior already"
        if each.prior.name == "fixed" and not (len(ages) == 1 and 0 <= ages[0] < math.inf):
            yield f"the age of {name} cannot be {each.prior}: it is one number, 0 or more"
        if (first := seen.setdefault(each.taxa, each)) is not each:
            other = with_place(first.name, first.location)
            yield f"the calibrations {other} and {name} are of the same node; keep one"


def _tree_problems(analysis: Analysis) -> Iterable[str]:
    model, taxa = analysis.tree, len(analysis.taxa)
    used = {partition.branch_set for partition in analysis.partitions}
    for branch_set in sorted(set(range(len(model.branch_priors))) - used):
        yield f"no partition uses branch set {branch_set}"

    rooted = model.clock is not None
    fixed_sets = [s for s, prior in enumerate(model.branch_priors) if prior.name == "fixed"]
    tree = model.fixed_tree
    if tree is None:
        if fixed_sets:
            yield "fixed branch lengths need a fixed tree to take them from"
        return
    if tree.taxa != taxa:
        yield f"the fixed tree has {tree.taxa} tips for {taxa} taxa"
    held = set(tree.clades() if rooted else tree.splits())
    if len(held) != 2 * taxa - (1 if rooted else 3):
        yield f"the fixed tree has a polytomy; it must be {'rooted and ' * rooted}fully resolved"
    if fixed_sets and not (tree.lengths[:, :-1] >= 0).all():
        yield "branch lengths are fixed, but the fixed tree does not give them all"
