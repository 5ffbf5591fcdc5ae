"""The plugin API for moves: the decorator, move sets, and the verbs that edit a state."""

from asmc_bridge.chain.guidance import fitted_length, redraw_values
from asmc_bridge.chain.state import State
from asmc_bridge.chain.verbs import (
    bounds,
    edge_count,
    gamma,
    integer,
    leaves_tip,
    length,
    memory,
    normal,
    others,
    regraft,
    reverse,
    scale_lengths,
    set_length,
    set_value,
    size,
    swap,
    taxon,
    taxon_count,
    uniform,
    value,
)
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.record import Ints
from asmc_bridge.extension.models import Support
from asmc_bridge.extension.moves import REJECT, Move, MoveSet, Tuning, Weighted, move

__all__ = [
    "REJECT",
    "Ints",
    "Move",
    "MoveSet",
    "State",
    "Support",
    "Tuning",
    "Weighted",
    "bounds",
    "edge_count",
    "fitted_length",
    "gamma",
    "integer",
    "leaves_tip",
    "length",
    "memory",
    "move",
    "normal",
    "others",
    "redraw_values",
    "regraft",
    "reverse",
    "scale_lengths",
    "set_length",
    "set_value",
    "size",
    "subroutine",
    "swap",
    "taxon",
    "taxon_count",
    "uniform",
    "value",
]
