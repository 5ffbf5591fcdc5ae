"""The required clades of a clock tree, and room to go through each of them back in time."""

from collections.abc import Sequence

import numpy as np

from asmc_bridge.compiled.lookup import build_table
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, Record

#: In `Sweep.places`, a clade that is not required; in `Sweep.anchors`, a part that has none.
ABSENT = -1
#: How many numbers describe a moment of a sweep to the reference.
SWEEP_FEATURES = 18


class Sweep(Record):
    """A *part* is a tip or a required clade. Part `tips + c` is clade `c`, as in `Nesting`.

    Attributes:
        parts: Those directly inside each clade. Its own start at `first`.
        keys: A table of the clades' keys. `places` has the part in each slot.
        anchors: By part, as are `ages`, `floors` and `nodes`.
        ceilings: For each clade, the nearest part at or above it that is an anchor.
        floors: The age of the oldest tip or anchor in the part, which may be the part itself.
        by_age: The inner nodes. `clades` has the smallest that each is in.
        joins: The youngest of each clade, and `older`, the next after each; 0 if there is none.
        lineages: The nodes at the tops of those that are `alive`.
        logs: Of whole numbers, with that of 1/2 for 0.
        entered: Where the parts still to come start, and `end`, where they end.
        left: The lineages that will reach the ceiling.
        tied: The parts that have arrived at this very `time`.
    """

    tips: int
    parts: Ints
    first: Ints
    keys: Ints
    places: Ints
    anchors: Ints
    ceilings: Ints
    ages: Floats
    floors: Floats
    nodes: Ints
    by_age: Ints
    clades: Ints
    joins: Ints
    older: Ints
    lineages: Ints
    logs: Floats
    features: Floats
    slopes: FloatTable
    entered: int = 0
    end: int = 0
    left: int = 0
    alive: int = 0
    joined: int = 0
    tied: int = 0
    period: int = 0
    time: float = 0.0
    ceiling: float = 0.0


def make_sweep(nesting: Sequence[Sequence[int]], keys: Ints, anchor_keys: Ints) -> Sweep:
    """The first two are `Nesting.parts` and `Nesting.part_keys`."""
    tips = len(keys) - len(nesting)
    nodes, (table, slots) = 2 * tips - 2, build_table(keys[tips:])
    places = np.full(len(table), ABSENT)
    places[slots] = range(tips, len(keys))
    by_key = {key: anchor for anchor, key in enumerate(anchor_keys.tolist())}
    anchors, ceilings = (
        np.array([by_key.get(key, ABSENT) for key in keys.tolist()]),
        np.arange(len(keys)),
    )
    for clade, parts in reversed(list(enumerate(nesting, tips))):
        ceilings[[part for part in parts if anchors[part] == ABSENT]] = ceilings[clade]
    return Sweep(
        tips=tips,
        parts=np.concatenate(nesting),
        first=np.cumsum([0, *map(len, nesting)]),
        keys=table,
        places=places,
        anchors=anchors,
        ceilings=ceilings[tips:],
        ages=np.zeros(len(keys)),
        floors=np.zeros(len(keys)),
        nodes=np.arange(len(keys)),
        by_age=np.arange(tips, nodes),
        clades=np.zeros(nodes, np.int64),
        joins=np.zeros(len(nesting), np.int64),
        older=np.zeros(nodes, np.int64),
        lineages=np.zeros(tips, np.int64),
        logs=np.log(np.maximum(np.arange(tips), 0.5)),
        features=np.zeros(SWEEP_FEATURES),
        slopes=np.zeros((2, SWEEP_FEATURES)),
    )
