"""Draws a clock tree's topology and ages back in time, as `lineages` describes."""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.model.clock.survey import mark_ancestor
from asmc_bridge.model.clock.sweep import ABSENT, Sweep
from asmc_bridge.model.particles import AGE
from asmc_bridge.reference import age_laws, sweeping
from asmc_bridge.reference.sweeping import FOSSIL, JOIN
from asmc_bridge.reference.tables import DateTable, LineageTable


@subroutine
def draw_lineages(
    table: DateTable,
    rules: ClockRules,
    generator: random.Generator,
    parents: NDArray[np.int32],
    dates: FloatTable,
    whitened: Floats,
) -> None:
    """Fill in the `parents` and the blank `dates` of one particle."""
    sweep = rules.sweep
    for part, anchor in enumerate(sweep.anchors):
        floor, alone = 0.0, False
        if part >= sweep.tips:
            floor, alone = sweeping.find_floor(sweep, part - sweep.tips)
        if anchor != ABSENT:
            law = sweeping.anchor_law(table, rules, whitened, part, floor, alone)
            floor = age_laws.draw(law, floor, generator)
        sweep.ages[part] = sweep.floors[part] = floor
    for tip in range(sweep.tips):
        dates[AGE, tip] = sweep.ages[tip]
    sweeping.set_slopes(table.lineages, sweep, whitened)
    unused = sweep.tips
    for clade in range(len(sweep.joins)):
        unused = _draw_clade(
            table.lineages, rules, generator, parents, dates, whitened, clade, unused
        )
        top = sweep.nodes[sweep.tips + clade] = unused - 1
        sweep.ages[sweep.tips + clade] = dates[AGE, top]
    parents[0] = unused - 1


@subroutine
def _take(sweep: Sweep, index: int, last: int) -> int:
    """Remove a lineage from the list, which ends at `last`. The others keep their order."""
    node = sweep.lineages[index]
    for i in range(index, last):
        sweep.lineages[i] = sweep.lineages[i + 1]
    return node


@subroutine
def _join(
    sweep: Sweep,
    parents: NDArray[np.int32],
    dates: FloatTable,
    count: int,
    first: int,
    second: int,
    node: int,
) -> None:
    """Replace two of so many lineages with a new node, at the present time and last in the list.

    The `second` is counted once the first has gone.
    """
    parents[_take(sweep, first, count - 1)] = node
    parents[_take(sweep, second, count - 2)] = node
    sweep.lineages[count - 2], dates[AGE, node] = node, sweep.time


@subroutine
def _draw_clade(
    table: LineageTable,
    rules: ClockRules,
    generator: random.Generator,
    parents: NDArray[np.int32],
    dates: FloatTable,
    whitened: Floats,
    clade: int,
    unused: int,
) -> int:
    """Its nodes are numbered from `unused` on. Returns the next such number."""
    sweep = rules.sweep
    lying = sweeping.begin(sweep, clade)
    while True:
        if sweeping.may_join(sweep):
            hazard = math.exp(sweeping.predict(table, sweep, whitened, JOIN))
            share = -math.expm1(math.log(random.uniform(generator)) / hazard)
            end = min(sweeping.arrival(sweep, 0), table.breaks[sweep.period])
            age, count = sweep.time + share * (sweep.ceiling - sweep.time), sweep.alive
            sweeping.advance(sweep, table.breaks, min(age, end), age < end)
            if age < end:
                first, second = (
                    random.integer(generator, count),
                    random.integer(generator, count - 1),
                )
                _join(sweep, parents, dates, count, first, second, unused)
                unused += 1
        elif sweep.entered < sweep.end:
            part, hosts = sweeping.arrive(rules, table.breaks)
            count, sweep.lineages[sweep.alive] = sweep.alive + 1, sweep.nodes[part]
            log_odds = sweeping.predict(table, sweep, whitened, FOSSIL) if hosts else -math.inf
            if random.uniform(generator) * (1.0 + math.exp(-log_odds)) < 1.0:
                host = random.integer(generator, hosts)
                _join(sweep, parents, dates, count, count - 1, host, unused)
                mark_ancestor(dates, part)
                unused += 1
            else:
                sweep.alive = count
        else:
            break
    if lying:
        last = sweep.lineages[sweep.alive] = sweep.nodes[sweep.parts[sweep.end]]
        mark_ancestor(dates, last)
    # This is the anchor. Rounding may leave more to join here, in a tree that the prior rules out.
    sweep.time = sweep.ceiling
    for count in range(sweep.alive + lying, 1, -1):
        _join(sweep, parents, dates, count, 0, 0, unused)
        unused += 1
    return unused
