"""Constraints as pairs of sets of tips, and the ways in which they contradict one another."""

import itertools
from collections.abc import Iterable, Iterator

from asmc_bridge.analysis.description import Constraint, TreeModel
from asmc_bridge.errors import Location


def with_place(name: str, location: Location | None) -> str:
    return f"{name!r} ({location})" if location else repr(name)


class Sides:
    """Sets of tips as bit masks. A clock tree gets a tip 0 at its root, so clades are splits."""

    def __init__(self, tree: TreeModel, taxa: int) -> None:
        self._tree, self._rooted = tree, int(tree.clock is not None)
        self.tips = taxa + self._rooted
        self.everything = (1 << self.tips) - 1

    def of(self, constraint: Constraint) -> tuple[int, int]:
        """The two that a split must part to fit it."""
        inside = self._mask(constraint.taxa)
        if constraint.excluded:
            return inside, self._mask(constraint.excluded) | self._rooted
        return inside, self.everything ^ inside

    def of_fixed_tree(self) -> list[int]:
        """One side of each split, if the topology is fixed."""
        tree = self._tree.fixed_tree
        if tree is None:
            return []
        return [clade << 1 for clade in tree.clades()] if self._rooted else tree.splits()

    @staticmethod
    def describe(constraint: Constraint) -> str:
        return with_place(constraint.name, constraint.location)

    def _mask(self, taxa: Iterable[int]) -> int:
        return sum(1 << taxon for taxon in taxa) << self._rooted


def constraint_problems(tree: TreeModel, taxa: int) -> Iterator[str]:
    """What is wrong with one constraint or with two. Three or more may still allow no tree."""
    sides, describe = Sides(tree, taxa), Sides.describe
    for each in tree.all_constraints:
        if not each.taxa or not each.taxa | each.excluded <= set(range(taxa)):
            yield f"the constraint {describe(each)} must hold some of the analysis's taxa"
        if each.taxa & each.excluded:
            yield f"the constraint {describe(each)} has a taxon on both of its sides"
    for each in tree.constraints + tree.negative_constraints:
        if each.excluded:
            yield f"the constraint {describe(each)} excludes taxa, so it must be a partial one"
    for each in tree.partial_constraints:
        if not each.excluded:
            yield f"the partial constraint {describe(each)} must exclude some taxa"

    wanted = [(each, sides.of(each)) for each in tree.constraints + tree.partial_constraints]
    for (one, its), (other, others) in itertools.combinations(wanted, 2):
        if all(a & b for a in its for b in others):
            yield f"no tree satisfies both of the constraints {describe(one)} and {describe(other)}"
    for one in tree.negative_constraints:
        if min(side.bit_count() for side in sides.of(one)) < 2:
            yield f"no tree satisfies the negative constraint {describe(one)}: all have that split"
        for other, others in wanted:
            if set(others) == set(sides.of(one)):
                yield (
                    f"no tree satisfies both of the constraints {describe(other)} and "
                    f"{describe(one)}"
                )

    held = [side ^ flip for side in sides.of_fixed_tree() for flip in (0, sides.everything)]
    for each in tree.all_constraints if held else ():
        inside, outside = sides.of(each)
        fits = not outside or any(side & (inside | outside) == inside for side in held)
        if fits == (each in tree.negative_constraints):
            yield f"the fixed tree does not satisfy the constraint {describe(each)}"
