"""Counts and draws labelled histories, which are rooted trees with their nodes in order of age.

Required clades are nested, so each is resolved apart, from the taxa and clades directly inside
it. Going back in time, either two lineages join, or an inner clade is completed and becomes a
lineage. Clades of one size are alike in this, so a state is how many of each size are complete,
and how many joins there have been.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from asmc_bridge.compiled.record import FloatTable, Ints, IntTable
from asmc_bridge.errors import UnsupportedError

MOST_STATES = 4_000_000


class Histories:
    """Those that have every required clade.

    Args:
        parts: Of each clade, smallest first and the whole tree last. Part `taxa + i` is clade `i`.
    """

    def __init__(self, taxa: int, parts: Sequence[Sequence[int]]) -> None:
        self._taxa = taxa
        sizes = [1] * taxa
        self._clades = []
        for inside in parts:
            self._clades.append(_Clade({part: sizes[part] for part in inside}))
            sizes.append(sum(sizes[part] for part in inside))
        self.log_count = math.fsum(clade.log_count for clade in self._clades)

    def draw(self, generator: np.random.Generator, count: int) -> NDArray[np.int32]:
        """Uniform draws, as parents. Inner nodes are numbered from the youngest."""
        taxa, rows = self._taxa, np.arange(count)
        parents = np.full((count, 2 * taxa - 1), -1)
        tops, first = list(range(taxa)), taxa
        for clade in self._clades:
            clade.resolve(generator, tops, parents, first)
            first += clade.joins
            tops.append(first - 1)

        # Given the topology, a uniform order: each node is the oldest of those in its subtree.
        inner = np.zeros_like(parents)
        for node in range(taxa, first - 1):
            inner[:, node] += 1
            inner[rows, parents[:, node]] += inner[:, node]
        log_ages = np.zeros(parents.shape)
        log_ages[:, :taxa] = -np.inf
        for node in range(first - 2, taxa - 1, -1):
            gap = generator.exponential(size=count) / inner[:, node]
            log_ages[:, node] = log_ages[rows, parents[:, node]] - gap
        order = np.argsort(log_ages, axis=1, kind="stable")
        renamed = np.take_along_axis(np.argsort(order, axis=1), parents, axis=1)
        renamed[:, -1] = -1
        return np.take_along_axis(renamed, order, axis=1).astype(np.int32)


class _Clade:
    """The ways to join some parts, given how many taxa each has."""

    def __init__(self, sizes: dict[int, int]) -> None:
        self.joins = len(sizes) - 1
        self._tips = [part for part, size in sizes.items() if size == 1]
        kinds = Counter(size for size in sizes.values() if size > 1)
        self._groups = [[part for part in sizes if sizes[part] == size] for size in kinds]
        self._events = np.array(list(kinds), np.int64) - 1
        self._totals = np.array(list(kinds.values()), np.int64)
        states = math.prod(total + 1 for total in kinds.values())
        if states * len(sizes) > MOST_STATES:
            raise UnsupportedError(
                f"constraints on a clock tree with {kinds.total()} clades of {len(kinds)} "
                "different sizes side by side are too many to normalise; nest them in larger ones"
            )
        self._strides = np.cumprod([1, *(self._totals + 1)])[:-1]
        self._complete = np.arange(states)[:, None] // self._strides % (self._totals + 1)

        # The log number of ways to finish from each state. The margins stay at no way at all.
        self._log_ways = np.full((2 * states, self.joins + 2), -np.inf)
        self._log_ways[states - 1, self.joins] = 0.0
        levels = self._complete.sum(axis=1)
        for level in range(kinds.total(), -1, -1):
            own = np.flatnonzero(levels == level)
            for joined in range(min(len(self._tips) + level, self.joins) - 1, -2, -1):
                at = np.full(len(own), joined + 1)
                self._log_ways[own, at] = np.logaddexp(
                    self._log_ways[own, at], np.logaddexp.reduce(self._options(own, at), axis=1)
                )
        self.log_count = float(self._log_ways[0, 0])

    def _options(self, state: Ints, joined: Ints) -> FloatTable:
        """The log ways to finish by first completing a clade of each size, or, last, by a join."""
        complete, events = self._complete[state], self._events
        lineages = len(self._tips) + complete.sum(axis=1) - joined
        # A completed clade's younger nodes may lie anywhere among the nodes so far.
        placed = (complete @ events + joined)[:, None]
        log_places = gammaln(placed + events) - gammaln(placed + 1) - gammaln(events)
        with np.errstate(divide="ignore"):
            completing = np.log(self._totals - complete) + log_places
            joining = np.log(lineages * (lineages - 1) / 2)
        return np.column_stack(
            [
                completing + self._log_ways[state[:, None] + self._strides, joined[:, None]],
                joining + self._log_ways[state, joined + 1],
            ]
        )

    def resolve(
        self, generator: np.random.Generator, tops: list[int], parents: IntTable, first: int
    ) -> None:
        """Join the parts, whose top nodes are in `tops`, by new nodes numbered from `first`."""
        count = len(parents)
        queues = [
            generator.permuted(np.tile([tops[part] for part in group], (count, 1)), axis=1)
            for group in self._groups
        ]
        lineages = np.zeros((count, self.joins + 1), np.int64)
        lineages[:, : len(self._tips)] = self._tips
        alive, (state, joined) = np.full(count, len(self._tips)), np.zeros((2, count), np.int64)
        for _ in range(self.joins + int(self._totals.sum())):
            choice = np.zeros(count, np.int64)
            if queues:
                options = self._options(state, joined)
                choice = (options + generator.gumbel(size=options.shape)).argmax(axis=1)
            for kind, queue in enumerate(queues):
                rows = np.flatnonzero(choice == kind)
                lineages[rows, alive[rows]] = queue[rows, self._complete[state[rows], kind]]
                alive[rows] += 1
                state[rows] += self._strides[kind]
            rows = np.flatnonzero(choice == len(queues))
            for _ in range(2):
                picked = generator.integers(alive[rows])
                parents[rows, lineages[rows, picked]] = first + joined[rows]
                alive[rows] -= 1
                lineages[rows, picked] = lineages[rows, alive[rows]]
            lineages[rows, alive[rows]] = first + joined[rows]
            alive[rows] += 1
            joined[rows] += 1
