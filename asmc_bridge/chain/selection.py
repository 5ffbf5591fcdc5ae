"""The moves in force for an analysis: its move set, as its settings adjust it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from asmc_bridge.analysis.description import STRICT, Analysis, MoveSetting
from asmc_bridge.chain.state import ON_TREE
from asmc_bridge.compiled.record import Ints
from asmc_bridge.errors import InputError, PluginError, blame
from asmc_bridge.extension.moves import Move, Tuning, Weighted
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.groups import group_parameters
from asmc_bridge.model.parameters import FreeParameter

_TREE_LABELS = {
    "topology": "Tau,V",
    "lengths": "V",
    "clades": "Tau,V",
    "ages": "V",
    "rates": "Rates",
    "parameters": "all",
}


@dataclass(frozen=True)
class Choice:
    """One use of a move.

    Attributes:
        parameter: It counts among the free parameters.
        group: The subset's group of parameters that `redraw_values` moves, or 0 for all.
    """

    move: Move
    subject: str
    parameter: int
    weight: float
    fitted_weight: float
    tuning: Tuning | None
    group: int = 0

    @property
    def label(self) -> str:
        return f"{self.move.name.partition('.')[0]}({self.subject})"

    @property
    def on_values(self) -> bool:
        return self.parameter != ON_TREE or self.move.changes == "parameters"

    def make_memory(self, analysis: Analysis) -> Ints:
        """A new copy of the move's tables and scratch."""
        with blame(f"the move {self.move.name!r}"):
            make = self.move.memory
            return np.array(make(analysis) if make else [], np.int64).ravel()


@dataclass(frozen=True)
class Selection:
    choices: tuple[Choice, ...]
    cycle: bool
    edges: int

    def weights(self, guided: bool, on_tree: bool = True) -> list[float]:
        """Whether the reference guides moves; and if so, those `on_tree` too or only on values."""
        weights = [
            c.fitted_weight if guided and (on_tree or c.on_values) else c.weight
            for c in self.choices
        ]
        total = sum(weights)
        # A cycle that made under one move a step would mostly just walk.
        return [weight / min(total, 1.0) for weight in weights] if total else weights

    def tour(self, guided: bool, on_tree: bool = True) -> int:
        """How many moves take the cursor once round the tree."""
        total = sum(self.weights(guided, on_tree))
        return round(self.edges * (total if self.cycle else bool(total)))


#: For a mover that only evaluates.
NO_MOVES = Selection((), False, 0)


def select_moves(
    analysis: Analysis, free: Sequence[FreeParameter], registry: Registry
) -> Selection:
    move_set = registry.move_sets.get(analysis.move_set)
    try:
        listed = list(move_set.choose(analysis, [(p.parameter, p.support) for p in free]))
    except Exception as error:
        raise PluginError(f"the move set {move_set.name!r} failed: {error!r}") from error
    choices = [choice for entry in listed for choice in _resolve(entry, analysis, free, registry)]
    for setting in analysis.move_settings:
        choices = _apply(setting, choices, analysis, free, registry)
    choices = [choice for choice in choices if choice.weight or choice.fitted_weight]
    tips = len(analysis.taxa) + (analysis.tree.clock is not None)
    return Selection(tuple(choices), move_set.order == "cycle", 4 * tips - 6)


def _resolve(
    entry: Weighted, analysis: Analysis, free: Sequence[FreeParameter], registry: Registry
) -> list[Choice]:
    """A choice for each thing that the move can change: none if that is fixed."""
    move, tree = registry.moves.get(entry.move), analysis.tree
    free_to_change = {
        "topology": not tree.clock and tree.fixed_tree is None and len(analysis.taxa) > 3,
        "lengths": not tree.clock and any(prior.name != "fixed" for prior in tree.branch_priors),
        "clades": tree.clock is not None and tree.fixed_tree is None,
        "ages": tree.clock is not None,
        "rates": tree.clock is not None and tree.clock.rates != STRICT,
        "parameters": any(p.support.kind != "discrete" for p in free),
    }
    if move.changes in free_to_change:
        label = entry.parameter or _TREE_LABELS[move.changes]
        subjects = [(label, ON_TREE)] * free_to_change[move.changes]
    else:
        subjects = [
            (p.parameter.name, index)
            for index, p in enumerate(free)
            if p.support.kind == move.changes and entry.parameter in (None, p.parameter.name)
        ]
    tuning = move.tuning
    if tuning is not None and entry.step is not None:
        tuning = replace(tuning, initial=entry.step)
    weight = 0.0 if move.needs_reference else entry.weight
    fitted_weight = entry.weight if entry.fitted_weight is None else entry.fitted_weight
    choices = [Choice(move, *subject, weight, fitted_weight, tuning) for subject in subjects]
    if move.changes == "parameters" and choices:
        choices += [
            replace(choices[0], subject=f"{label}{{{group.partition + 1}}}", group=index)
            for index, group in enumerate(group_parameters(analysis, free))
            if group.partition is not None
            and any(free[own].support.kind != "discrete" for own in group.parameters)
        ]
    return choices


def _apply(
    setting: MoveSetting,
    choices: list[Choice],
    analysis: Analysis,
    free: Sequence[FreeParameter],
    registry: Registry,
) -> list[Choice]:
    if setting.weight is not None and not 0 <= setting.weight < math.inf:
        raise InputError(
            f"the weight of {setting.name} cannot be {setting.weight}", setting.location
        )
    name, _, subject = setting.name.partition("(")
    names = [move.name for move in registry.moves if _family(move.name) == name.strip().casefold()]
    names = names or [registry.moves.get(name.strip(), setting.location).name]

    def matches(choice: Choice) -> bool:
        own = _subject(choice.subject)
        # With no partitions in braces, a subject stands for all: `V` for `V{1}` and `V{2}`.
        return choice.move.name in names and _subject(subject) in ("", own, own.partition("{")[0])

    if not any(map(matches, choices)):
        added = [
            c
            for n in names
            for c in _resolve(Weighted(n, 0.0), analysis, free, registry)
            if matches(c)
        ]
        if not added and setting.weight != 0:
            raise InputError(
                f"{setting.name} has nothing to move in this analysis; "
                "`asmc moves` lists the moves in force",
                setting.location,
            )
        choices = choices + added
    return [_adjust(choice, setting) if matches(choice) else choice for choice in choices]


def _family(name: str) -> str:
    """Moves named `Slider.simplex` and `Slider.interval` both answer to `Slider`."""
    return name.partition(".")[0].casefold()


def _subject(text: str) -> str:
    """To MrBayes, our `Submodel` is a part of `Revmat`, and our `Rates` are those of any clock."""
    text = text.casefold().replace("submodel", "revmat").replace("clockmodel", "rates")
    text = re.sub(r"(igr|tk02|mixed)brlens|cppevents", "rates", text)
    return text.replace(" ", "").replace("{all}", "").rstrip(")")


def _adjust(choice: Choice, setting: MoveSetting) -> Choice:
    if setting.weight is not None:
        weight = 0.0 if choice.move.needs_reference else setting.weight
        choice = replace(choice, weight=weight, fitted_weight=setting.weight)
    if setting.step is not None:
        tuning = choice.move.tuning
        if tuning is None or not tuning.low <= setting.step <= tuning.high:
            allowed = "no tuning value" if tuning is None else f"{tuning.low:g} to {tuning.high:g}"
            raise InputError(
                f"{choice.label} takes {allowed}, not {setting.step:g}", setting.location
            )
        choice = replace(choice, tuning=replace(tuning, initial=setting.step, acceptance=None))
    return choice
