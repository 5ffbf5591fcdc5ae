"""Required splits, as clades of the tree rooted at tip 0."""

from collections.abc import Iterable

import numpy as np

from asmc_bridge.compiled.record import Ints
from asmc_bridge.errors import InputError
from asmc_bridge.trees.split_keys import taxon_keys


class Nesting:
    """How the clades lie inside one another. `sides` are bit masks of either side of each split.

    Attributes:
        keys: Those of the required splits, leaving out any that every tree has.
        parts: The tips and clades directly inside each clade, from the smallest to that of all
            tips but 0. Part `tips + i` is the i-th clade.
    """

    def __init__(self, sides: Iterable[int], tips: int) -> None:
        everything = (1 << tips) - 1
        clades = {side ^ everything if side & 1 else side for side in sides}
        required = sorted(
            (c for c in clades if 1 < c.bit_count() < tips - 1), key=lambda c: (c.bit_count(), c)
        )
        self.parts: list[list[int]] = []
        outermost = {tip: 1 << tip for tip in range(1, tips)}
        keys = taxon_keys(tips).tolist()
        for clade in [*required, everything ^ 1]:
            parts = [part for part, members in outermost.items() if members & clade]
            if sum(outermost.pop(part) for part in parts) != clade:
                raise InputError("no tree meets all the constraints on the topology")
            outermost[tips + len(self.parts)] = clade
            self.parts.append(parts)
            keys.append(int(np.bitwise_xor.reduce([keys[part] for part in parts])))
        self.keys: Ints = np.array(keys[tips:-1], np.int64)
