"""The move sets `auto` and `paper`."""

import math
from collections.abc import Sequence
from statistics import fmean

from asmc_bridge.plugin import STRICT, Analysis, Parameter
from asmc_bridge.plugin.moves import MoveSet, Support, Weighted
from asmc_moves.paper import MOVES as PAPER_MOVES

_WALKS = {"interval": "value_walk", "simplex": "share_walk", "discrete": "choice_jump"}
# In a tour, under the simplest model. Each scans the whole tree, so a larger tree gets no more;
# a small one, where little is far, gets fewer.
_FAR_SPRS = 40


def _choose_auto(analysis: Analysis, free: Sequence[tuple[Parameter, Support]]) -> list[Weighted]:
    """Local moves at every step of the tour, and whole-tree moves a few times a tour."""
    once_a_tour = 1 / (4 * len(analysis.taxa) - 6)
    clock = analysis.tree.clock
    of_clock = [n for role, n in clock.parameters.items() if role != "clockrate"] if clock else []
    sets, calibrated = len(analysis.tree.branch_priors), bool(clock and clock.calibrations)
    far = min(_heft(analysis) * min(_FAR_SPRS * once_a_tour, len(analysis.taxa) / 70), 1.5)
    moves = [
        Weighted("branch_walk", 0.8 * sets, fitted_weight=0.15 * sets),
        Weighted("fitted_branch", 0.7 * sets),
        Weighted("branch_scale", 0.15 * sets, fitted_weight=0.05 * sets),
        Weighted("near_nni", 1.0, fitted_weight=0.15),
        Weighted("fitted_nni", 0.75),
        Weighted("near_spr", 0.8, fitted_weight=1.0),
        Weighted("far_spr", far, fitted_weight=0.3 * far),
        Weighted("dated_far_spr", 0.5 * far, fitted_weight=(0.5 if calibrated else 0.2) * far),
        Weighted("tree_scale", once_a_tour * sets, fitted_weight=0.5 * once_a_tour * sets),
        Weighted("fitted_values", (3 if len(analysis.partitions) == 1 else 2) * once_a_tour),
        *_on_clock_trees(analysis, once_a_tour),
    ]
    grouped = _grouped_rates(analysis)
    for parameter, support in free:
        rate = once_a_tour * (
            parameter.size if parameter.size <= 6 else 2.5 * math.sqrt(parameter.size)
        )
        if support.kind == "discrete":
            moves.append(
                Weighted("choice_jump", rate * math.sqrt(support.high) / 2, parameter.name)
            )
        elif parameter.role == "ratemultiplier":
            trades = 2 * (parameter.size - 1) * once_a_tour
            moves.append(Weighted("share_trade", trades, parameter.name))
        elif parameter.name in of_clock:  # these cost no likelihood, and follow the tree closely
            guided = (1 if calibrated else 4) * rate
            moves.append(Weighted(_WALKS[support.kind], 4 * rate, parameter.name, guided))
        else:
            moves.append(Weighted(_WALKS[support.kind], 0.7 * rate, parameter.name, 0.2 * rate))
        if parameter.name in grouped:
            moves.append(Weighted("reshare", 0.5 * rate, parameter.name))
    return moves


def _heft(analysis: Analysis) -> float:
    """About how much dearer than under JC69 a likelihood is, beside a parsimony score."""
    costs = [
        (p.categories if {"shape", "freerates"} & p.parameters.keys() else 1)
        * (3 if p.datatype == "protein" else 1)
        for p in analysis.partitions
    ]
    return fmean(costs, [p.sites for p in analysis.partitions])


def _on_clock_trees(analysis: Analysis, once_a_tour: float) -> list[Weighted]:
    """The cursor comes to an inner node three times in a tour, and to a tip once."""
    clock = analysis.tree.clock
    if clock is None:
        return []
    free_root = clock.root_age is None or clock.root_age.name != "fixed"
    free_rate = not analysis.parameter(clock.parameters["clockrate"]).fixed
    sets, calibrated = len(analysis.tree.branch_priors), bool(clock.calibrations)
    free_tips = any(tip.prior.name != "fixed" for tip in clock.dated_tips)
    inherited = clock.rates in ("tk02", "mixed", "cpp")
    # Calibrations leave little room to scale a whole tree, and make its topology slower to mix.
    # `gap_walk` then carries independent rates along, which leaves less for the moves on those.
    whole, regrafts = (0.25 * once_a_tour, 1.3) if calibrated else (once_a_tour, 1.0)
    single = 0.4 if calibrated and clock.rates != STRICT and not inherited else 1.0
    return [
        Weighted("age_walk", 0.4 * single if calibrated else 0.7),
        Weighted("age_shift", 0.7 * single * (clock.rates not in ("tk02", "cpp"))),
        Weighted("rate_walk", 0.7 * single * sets),
        Weighted("rate_scale", 0.5 * single * sets),
        Weighted("dated_nni", 0.65),
        Weighted("dated_spr", regrafts),
        Weighted("ages_scale", whole * free_root),
        Weighted("time_scale", 2 * whole * (free_root and free_rate)),
        Weighted("rates_trade", 2 * whole * (free_root or free_rate)),
        Weighted("gap_walk", 0.6 * calibrated),
        Weighted("tip_walk", 0.5 * free_tips),
        Weighted("ancestor_flip", 1.5 * clock.ancestors),
        Weighted("clade_rates", 0.08 * sets * inherited),
        Weighted("jump_walk", 1.0 * sets * (clock.rates == "cpp")),
        Weighted("clock_trade", 2 * whole * (free_rate and (calibrated or inherited))),
    ]


def _grouped_rates(analysis: Analysis) -> set[str]:
    """Rates that are averaged within groups, so that the data say nothing about their shares."""
    roles = (partition.parameters for partition in analysis.partitions)
    return {names["revmat"] for names in roles if {"revmat_model", "revmat"} <= names.keys()}


def _choose_paper(analysis: Analysis, free: Sequence[tuple[Parameter, Support]]) -> list[Weighted]:
    on_tree = [Weighted(move.name, 1.0) for move in PAPER_MOVES]
    on_tree += _on_clock_trees(analysis, 0.25)  # the paper lists none of its own
    return on_tree + [Weighted(_WALKS[support.kind], 0.5, p.name) for p, support in free]


AUTO = MoveSet("auto", _choose_auto, "cycle", "Local moves at a cursor that tours the tree.")
PAPER = MoveSet("paper", _choose_paper, "mixture", "The paper's five tree moves, at random.")
