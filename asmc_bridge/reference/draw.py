"""Exact, independent draws from the reference."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, Record
from asmc_bridge.model.parameters import DISCRETE
from asmc_bridge.model.particles import Particles
from asmc_bridge.reference.coordinates import log_stretch, unwhiten
from asmc_bridge.reference.dates import draw_dates
from asmc_bridge.reference.tables import (
    NO_END,
    RATE,
    SHAPE,
    CladeTable,
    Reference,
    TreeTable,
    division_key,
    end_of,
)
from asmc_bridge.trees.split_keys import taxon_keys

if TYPE_CHECKING:  # compiled code is cached by what its module imports
    from asmc_bridge.model.posterior import Posterior


class _Scratch(Record):
    """The tree that is being drawn, from the root down.

    A node's taxa are `members[start : start + size]`, but are listed there only when its clade
    is unknown to the table or escapes from it.
    """

    generator: random.Generator
    taxon_keys: Ints
    keys: Ints
    starts: Ints
    sizes: Ints
    members: Ints
    pending: Ints
    whitened: Floats


def draw(reference: Reference, posterior: Posterior, count: int, key: int) -> Particles:
    particles = posterior.blank(count)
    nodes = particles.parents.shape[1]
    scratch = _Scratch(
        generator=random.Generator(),
        taxon_keys=taxon_keys(nodes // 2 + 1),
        keys=np.zeros(nodes, np.int64),
        starts=np.zeros(nodes, np.int64),
        sizes=np.zeros(nodes, np.int64),
        members=np.zeros(nodes, np.int64),
        pending=np.zeros(nodes, np.int64),
        whitened=np.zeros(len(reference.values.mean)),
    )
    _draw_all(reference, scratch, particles.parents, particles.lengths, particles.values, key)
    if posterior.clock:
        arrays = scratch.whitened, particles.parents, particles.values, particles.dates
        draw_dates(reference, posterior.clock.rules(), scratch.generator, *arrays, key)
    return particles


@compiled
def _draw_all(
    reference: Reference,
    scratch: _Scratch,
    parents: NDArray[np.int32],
    lengths: NDArray[np.float64],
    values: FloatTable,
    key: int,
) -> None:
    for particle in range(len(parents)):
        random.restart(scratch.generator, key, particle)
        _draw_values(reference, scratch, values[particle])
        trees, pick = reference.trees, random.uniform(scratch.generator)
        if len(trees.cumulative) and pick < trees.cumulative[-1]:
            _copy_topology(trees, pick, scratch, parents[particle])
        else:
            _draw_topology(reference.clades, scratch, parents[particle])
        _draw_lengths(reference, scratch, parents[particle], lengths[particle])


@subroutine
def _draw_values(reference: Reference, scratch: _Scratch, values: Floats) -> None:
    table, generator = reference.values, scratch.generator
    spread = math.sqrt(0.5 * table.degrees / random.gamma(generator, 0.5 * table.degrees))
    for i in range(len(scratch.whitened)):
        scratch.whitened[i] = spread * random.normal(generator)
    unwhiten(table, scratch.whitened, values)
    for row, slot in enumerate(table.slots):
        if slot.kind == DISCRETE:
            choice, rest = 0, random.uniform(generator) - table.choices[row, 0]
            while rest > 0.0 and choice < slot.high - 1:
                choice += 1
                rest -= table.choices[row, choice]
            values[slot.start] = choice


@subroutine
def _draw_lengths(
    reference: Reference, scratch: _Scratch, parents: NDArray[np.int32], lengths: FloatTable
) -> None:
    table, generator, keys = reference.lengths, scratch.generator, scratch.keys
    upper, lower, root = scratch.starts, scratch.sizes, len(keys) - 1  # the topology is done
    for node in range(len(scratch.taxon_keys)):
        lower[node] = NO_END
    for node in range(1, root):
        sibling = keys[parents[node]] ^ keys[node]
        division = find(reference.clades.division_keys, division_key(keys[node], sibling))
        upper[node] = end_of(division, keys[node], min(keys[node], sibling))
        lower[parents[node]] = end_of(division, -1, 0)
    upper[0] = lower[root]

    for branch_set, firmness in enumerate(table.firmness):
        common = log_stretch(table, branch_set, scratch.whitened)
        if firmness > 0.0:
            common += math.log(firmness / random.gamma(generator, firmness))
        for node in range(root):
            slot = find(reference.clades.keys, keys[node])
            if firmness > 0.0:
                shape, rate = (
                    table.gammas[slot, 3 * branch_set + SHAPE],
                    table.gammas[slot, 3 * branch_set + RATE],
                )
                own = (
                    table.log_factors[upper[node], branch_set]
                    + table.log_factors[lower[node], branch_set]
                )
                lengths[branch_set, node] = (
                    math.exp(common + own) * random.gamma(generator, shape) / rate
                )
            else:
                lengths[branch_set, node] = table.fixed[slot, branch_set]


@subroutine
def _copy_topology(
    table: TreeTable, pick: float, scratch: _Scratch, parents: NDArray[np.int32]
) -> None:
    chosen, keys = 0, scratch.keys
    while table.cumulative[chosen] <= pick:
        chosen += 1
    for node in range(len(parents)):
        parents[node] = table.parents[chosen, node]
        keys[node] = scratch.taxon_keys[node] if node < len(scratch.taxon_keys) else 0
    for node in range(1, len(parents) - 1):
        keys[parents[node]] ^= keys[node]
    keys[0] = keys[-1]


@subroutine
def _draw_topology(table: CladeTable, scratch: _Scratch, parents: NDArray[np.int32]) -> None:
    taxa, root = len(scratch.taxon_keys), len(parents) - 1
    everything = 0
    for taxon in range(1, taxa):
        everything ^= scratch.taxon_keys[taxon]
    parents[0], scratch.keys[0] = root, everything
    scratch.keys[root], scratch.starts[root], scratch.sizes[root] = everything, 0, taxa - 1
    unused = root - 1  # inner nodes are numbered downwards, so each is divided after its parent
    for node in range(root, taxa - 1, -1):
        side, size = _divide(table, scratch, node)
        start = scratch.starts[node]
        for _ in range(2):
            if size == 1:
                child = table.tips[find(table.keys, side)]
            else:
                child, unused = unused, unused - 1
            parents[child] = node
            scratch.keys[child], scratch.starts[child], scratch.sizes[child] = side, start, size
            side, start, size = side ^ scratch.keys[node], start + size, scratch.sizes[node] - size


@subroutine
def _divide(table: CladeTable, scratch: _Scratch, node: int) -> tuple[int, int]:
    """The key and size of one side of the node's clade."""
    generator, members = scratch.generator, scratch.members
    start, size = scratch.starts[node], scratch.sizes[node]
    slot = find(table.keys, scratch.keys[node])
    if table.keys[slot] != 0:
        if math.log(random.uniform(generator)) > table.log_escapes[slot]:
            pick, division = random.uniform(generator), table.first[slot]
            while division < table.end[slot] - 1 and table.cumulative[division] < pick:
                division += 1
            side = table.sides[division]
            return side, table.sizes[find(table.keys, side)]
        _list_members(table, scratch, node)

    # Of all rooted trees on `size` taxa, C(size, cut) T(cut) T(size - cut) / 2 have a side `cut`.
    cut, rest = 0, random.uniform(generator)
    while rest > 0.0 and cut < size - 1:
        cut += 1
        log_ways = math.lgamma(size + 1.0) - math.lgamma(cut + 1.0) - math.lgamma(size - cut + 1.0)
        log_ways += table.log_trees[cut] + table.log_trees[size - cut]
        rest -= 0.5 * math.exp(log_ways - table.log_trees[size])
    side = 0
    for i in range(start, start + cut):
        j = i + random.integer(generator, start + size - i)
        members[i], members[j] = members[j], members[i]
        side ^= scratch.taxon_keys[members[i]]
    return side, cut


@subroutine
def _list_members(table: CladeTable, scratch: _Scratch, node: int) -> None:
    """Follow each known clade's first division down to the tips."""
    pending, at, top = scratch.pending, scratch.starts[node], 1
    pending[0] = scratch.keys[node]
    while top > 0:
        top -= 1
        key = pending[top]
        slot = find(table.keys, key)
        if table.sizes[slot] == 1:
            scratch.members[at] = table.tips[slot]
            at += 1
        else:
            pending[top] = table.sides[table.first[slot]]
            pending[top + 1] = pending[top] ^ key
            top += 2
