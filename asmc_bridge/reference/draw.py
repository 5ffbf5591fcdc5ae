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
from asmc_bridge.reference.coordinates import log_stretch, unwhiten_group
from asmc_bridge.reference.dates import draw_dates
from asmc_bridge.reference.draw_topology import GrowingTree, draw_topology, make_growing_tree
from asmc_bridge.reference.tables import (
    NO_END,
    RATE,
    SHAPE,
    Reference,
    by_lineages,
    division_key,
    end_of,
)

if TYPE_CHECKING:  # compiled code is cached by what its module imports
    from asmc_bridge.model.posterior import Posterior


class _Scratch(Record):
    generator: random.Generator
    tree: GrowingTree
    upper: Ints
    lower: Ints
    whitened: Floats


def draw(reference: Reference, posterior: Posterior, count: int, key: int) -> Particles:
    particles = posterior.blank(count)
    nodes = particles.parents.shape[1]
    scratch = _Scratch(
        generator=random.Generator(),
        tree=make_growing_tree(reference, nodes),
        upper=np.zeros(nodes, np.int64),
        lower=np.zeros(nodes, np.int64),
        whitened=np.zeros(reference.values.dimension),
    )
    _draw_all(reference, scratch, particles.parents, particles.lengths, particles.values, key)
    if posterior.clock:
        arrays = scratch.whitened, particles.parents, particles.values, particles.dates
        draw_dates(reference, posterior.clock.thread_rules(), scratch.generator, *arrays, key)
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
        if not by_lineages(reference):
            draw_topology(reference, scratch.generator, scratch.tree, parents[particle])
        if len(reference.lengths.gammas):
            _draw_lengths(reference, scratch, parents[particle], lengths[particle])


@subroutine
def _draw_values(reference: Reference, scratch: _Scratch, values: Floats) -> None:
    table, generator = reference.values, scratch.generator
    spread = math.sqrt(0.5 * table.degrees / random.gamma(generator, 0.5 * table.degrees))
    for i in range(len(scratch.whitened)):
        scratch.whitened[i] = spread * random.normal(generator)
    for group in table.groups:
        unwhiten_group(group, scratch.whitened, values)
        for row, slot in enumerate(group.slots):
            if slot.kind == DISCRETE:
                choice, rest = 0, random.uniform(generator) - group.choices[row, 0]
                while rest > 0.0 and choice < slot.high - 1:
                    choice += 1
                    rest -= group.choices[row, choice]
                values[slot.start] = choice


@subroutine
def _draw_lengths(
    reference: Reference, scratch: _Scratch, parents: NDArray[np.int32], lengths: FloatTable
) -> None:
    table, generator, keys = reference.lengths, scratch.generator, scratch.tree.keys
    upper, lower, root = scratch.upper, scratch.lower, len(keys) - 1
    for node in range(len(scratch.tree.taxon_keys)):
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
