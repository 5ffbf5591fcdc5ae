"""The topologies that constraints allow. Splits are clades of the tree rooted at tip 0."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.constraints import Sides
from asmc_bridge.analysis.description import TreeModel
from asmc_bridge.compiled.record import Ints
from asmc_bridge.errors import InputError
from asmc_bridge.trees.split_keys import taxon_keys

# Random trees are built so many times before the constraints are taken to allow none.
_ATTEMPTS = 300


class Nesting:
    """How the clades lie inside one another. `sides` are bit masks of either side of each split.

    Attributes:
        keys: Those of the required splits, leaving out any that every tree has.
        parts: The tips and clades directly inside each clade, from the smallest to that of all
            tips but 0. Part `tips + i` is the i-th clade.
        part_keys: Of every part.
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
        self.part_keys: Ints = np.array(keys, np.int64)
        self.keys = self.part_keys[tips:-1]


class Topologies:
    """Those of a tree model. A clock tree's tips are its taxa, after tip 0.

    Attributes:
        nesting: Of the required splits.
        partial: The two sets of tips that each partial constraint parts, as bit masks.
        counted: There are only required splits, so the topologies can be counted and drawn.
    """

    def __init__(self, tree: TreeModel, taxa: int) -> None:
        self._tree, self._sides = tree, Sides(tree, taxa)
        self.tips, free = self._sides.tips, tree.fixed_tree is None
        required = [self._sides.of(constraint)[0] for constraint in tree.constraints]
        self.nesting = Nesting(required + self._sides.of_fixed_tree(), self.tips)
        self.partial = [self._sides.of(each) for each in tree.partial_constraints if free]
        self._forbidden = {self._sides.of(each) for each in tree.negative_constraints if free}
        self.counted = not (self.partial or self._forbidden)

    def forbidden_keys(self) -> Ints:
        keys, clades = taxon_keys(self.tips), {a if b & 1 else b for a, b in self._forbidden}
        found = [np.bitwise_xor.reduce(keys[members(clade)]) for clade in sorted(clades)]
        return np.array(found, np.int64)

    def find(self, generator: np.random.Generator) -> NDArray[np.int32]:
        """The parents of a random tree that is allowed. Not all are equally likely."""
        everything = (1 << self.tips) - 1
        pairs = [self._sides.of(constraint) for constraint in self._tree.constraints]
        pairs += [(side, side ^ everything) for side in self._sides.of_fixed_tree()] + self.partial
        # Seen from a tip that a constraint names, there is no doubt which of its sides is a clade.
        named = [sum((a | b) >> tip & 1 for a, b in self.partial) for tip in range(self.tips)]
        outside = 1 << int(np.argmax(named))
        for attempt in range(_ATTEMPTS):
            turned = generator.random(len(pairs)) < attempt / _ATTEMPTS
            oriented = [
                (b, a) if a & outside or (turn and not b & outside) else (a, b)
                for (a, b), turn in zip(pairs, turned, strict=True)
            ]
            if clades := self._build(generator, everything ^ outside, oriented):
                parents = np.full(2 * self.tips - 2, -1, np.int32)
                for node, parts in enumerate(Nesting(clades, self.tips).parts, self.tips):
                    parents[parts] = parents[0] = node
                return parents
        names = ", ".join(map(self._sides.describe, self._tree.all_constraints))
        raise InputError(f"no tree was found that meets all of the constraints {names}")

    def _build(
        self, generator: np.random.Generator, whole: int, pairs: Sequence[tuple[int, int]]
    ) -> list[int]:
        """Divide each clade without parting what must stay together (Aho et al. 1981)."""
        everything, clades = (1 << self.tips) - 1, [whole]
        for clade in clades:
            if clade.bit_count() == 1:
                continue
            groups = [1 << tip for tip in members(clade)]
            for inside, excluded in pairs:
                if inside & clade == inside and excluded & clade:
                    joined = sum(group for group in groups if group & inside)
                    groups = [group for group in groups if not group & inside] + [joined]
            for _ in range(len(groups) * (len(groups) > 1)):
                chosen = generator.permutation(len(groups))[: generator.integers(1, len(groups))]
                side = sum(groups[index] for index in chosen)
                halves = [(half, half ^ everything) for half in (side, clade ^ side)]
                if self._forbidden.isdisjoint([*halves, *(pair[::-1] for pair in halves)]):
                    clades += [side, clade ^ side]
                    break
            else:
                return []
        return clades


def members(mask: int) -> list[int]:
    return [tip for tip in range(mask.bit_length()) if mask >> tip & 1]
