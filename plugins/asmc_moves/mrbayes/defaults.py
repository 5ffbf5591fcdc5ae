"""The move set `mrbayes`: the weights and tuning values that MrBayes 3.2.7a starts with."""

import math
from collections.abc import Sequence

from asmc_bridge.plugin import Analysis, Parameter
from asmc_bridge.plugin.moves import MoveSet, Support, Weighted

# A move, its weight, and its tuning value if that is not the move's own.
_Defaults = list[tuple[str, float, float | None]]

_TIMID = 2.0 * math.log(1.1)
_RATES: _Defaults = [("Dirichlet.simplex", 0.5, None), ("Slider.simplex", 0.5, 0.15)]
_GROUPED_RATES: _Defaults = [("Dirichlet.simplex", 1.0, None)]
_BY_ROLE: dict[str, _Defaults] = {
    "tratio": [("Dirichlet.interval", 1.0, 50.0)],
    "revmat": _RATES,
    "aarevmat": _RATES,
    "revmat_model": [("Splitmerge1", 1.0, None), ("Splitmerge2", 1.0, None)],
    "shape": [("Multiplier.interval", 1.0, None)],
    "pinvar": [("Slider.interval", 1.0, None)],
    "ratemultiplier": [("Dirichlet.simplex", 0.75, 50.0), ("Slider.simplex", 0.75, 0.05)],
    "clockrate": [("Multiplier.interval", 3.0, None)],
    "igrvar": [("Multiplier.interval", 2.0, _TIMID)],
    "tk02var": [("Multiplier.interval", 2.0, _TIMID)],
    "mixedvar": [("Multiplier.interval", 2.0, _TIMID)],
    "cpprate": [("Multiplier.interval", 2.0, _TIMID)],
    "clockmodel": [("rjMCMC_RCL", 5.0, None)],
    "fossilization": [("Slider.interval", 3.0, None)],
    "popsize": [("Multiplier.interval", 1.0, None)],
    "speciation": [("Multiplier.interval", 3.0, _TIMID), ("Slider.interval", 0.0, 1.0)],
    "extinction": [("Slider.interval", 3.0, None)],
}
# For state frequencies, the amino acid model, and whatever a plugin's model brings.
_BY_SUPPORT: dict[str, _Defaults] = {
    "simplex": [("Dirichlet.simplex", 0.5, None), ("Slider.simplex", 0.5, None)],
    "discrete": [("Uniform", 1.0, None)],
    "interval": [("Multiplier.interval", 0.5, None), ("Slider.interval", 0.5, None)],
}
_ON_LENGTHS = {"Multiplier.lengths": 20.0, "Nodeslider": 7.0, "TLMultiplier": 3.0}
_ON_CLOCK_TREES = [
    Weighted("ExtSprClock", 10.0),
    Weighted("NNIClock", 12.0),
    Weighted("ParsSPRClock", 8.0),
    Weighted("NodesliderClock", 20.0),
    Weighted("TreeStretch", 3.0),
]
_ON_EVENTS = {"Add_delete": 1.0, "Prior_draw_pos": 2.0, "Prior_draw_mult": 2.0}
_RATE_NAMES = {"cpp": "CppEvents", "tk02": "TK02Brlens", "mixed": "MixedBrlens"}


def _choose(analysis: Analysis, free: Sequence[tuple[Parameter, Support]]) -> list[Weighted]:
    roles = (partition.parameters for partition in analysis.partitions)
    grouped = {names.get("revmat") for names in roles if "revmat_model" in names}
    moves = []
    for parameter, support in free:
        defaults = _BY_ROLE.get(parameter.role, _BY_SUPPORT[support.kind])
        moves += [
            Weighted(move, weight, parameter.name, step=step)
            for move, weight, step in (_GROUPED_RATES if parameter.name in grouped else defaults)
        ]
    clock = analysis.tree.clock
    if clock is None:
        return moves + _on_tree(analysis)
    sets, name = len(analysis.tree.branch_priors), _RATE_NAMES.get(clock.rates, "IgrBrlens")
    weights = _ON_EVENTS if clock.rates == "cpp" else {"Multiplier.rates": 15.0}
    rates = [Weighted(move, weight * sets, name) for move, weight in weights.items()]
    ancestors = [Weighted("AddBranch", 15.0), Weighted("DelBranch", 15.0)] * clock.ancestors
    return [*moves, *_ON_CLOCK_TREES, *rates, *ancestors]


def _on_tree(analysis: Analysis) -> list[Weighted]:
    sets = _branch_set_names(analysis)
    if len(sets) > 1:
        moves = [Weighted("MultNNI", 15.0, ",".join(["Tau", *sets]))]
    else:
        bisection = ["ExtTBR"] if len(analysis.taxa) > 4 else []
        moves = [Weighted(move, 5.0) for move in ["ExtSPR", *bisection, "NNI", "ParsSPR"]]
    for name, prior in zip(sets, analysis.tree.branch_priors, strict=True):
        if prior.name != "fixed":
            moves += [Weighted(move, weight, name) for move, weight in _ON_LENGTHS.items()]
    return moves


def _branch_set_names(analysis: Analysis) -> list[str]:
    """`V`, or for unlinked lengths `V{1,2}` and so on, after the partitions that use them."""
    users: list[list[str]] = [[] for _ in analysis.tree.branch_priors]
    for number, partition in enumerate(analysis.partitions, 1):
        users[partition.branch_set].append(str(number))
    return ["V"] if len(users) == 1 else ["V{" + ",".join(numbers) + "}" for numbers in users]


MRBAYES = MoveSet("mrbayes", _choose, "mixture", "MrBayes's moves, with its default weights.")
