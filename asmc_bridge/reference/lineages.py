"""The reference's topology and ages for a clock tree that has no data.

Under a prior alone, what decides a topology is which lineages are there to join at each time. So
the tips and anchors are drawn first, by their `age_laws`. Each required clade is then *swept* from
its youngest part back in time. A random pair of its lineages joins at a fitted hazard, and a fossil
lies on a random one of them with fitted odds. Nothing in that is particular to one prior.

A clade's *ceiling* is the age of the nearest anchor at or above it. The hazard is constant in the
log of the time left to that, so every join comes in time, and uniform ages are matched exactly.
It is worked out afresh at each event, and at the start of each of some periods.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, Record
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.model.clock.survey import load, sort_by_age, survey_tree
from asmc_bridge.model.clock.sweep import ABSENT, Sweep
from asmc_bridge.model.particles import AGE, NO_RATE, RATE
from asmc_bridge.reference import age_laws, sweeping
from asmc_bridge.reference.sweeping import FOSSIL, JOIN
from asmc_bridge.reference.tables import DateTable, LineageTable

#: The columns of `Moments.rows`. The features follow.
KIND, OUTCOME, EXPOSURE, PERIOD, FIRST_FEATURE = range(5)


class Moments(Record):
    """Each prediction of some sweeps, and what came of it. The first `count` rows are filled."""

    rows: FloatTable
    count: int = 0


@subroutine
def _note(moments: Moments | None, sweep: Sweep, kind: int, outcome: bool, exposure: float) -> None:
    if moments is not None:
        row, moments.count = moments.rows[moments.count], moments.count + 1
        row[KIND], row[OUTCOME], row[EXPOSURE], row[PERIOD] = kind, outcome, exposure, sweep.period
        for i, feature in enumerate(sweep.features):
            row[FIRST_FEATURE + i] = feature


@subroutine
def _read_tree(rules: ClockRules, dates: FloatTable) -> bool:
    """Fill in each part's age, and list each clade's joins. False if the tree lacks a clade."""
    sweep, survey, ages, found = rules.sweep, rules.survey, dates[AGE], 0
    for tip in range(sweep.tips):
        sweep.ages[tip] = sweep.floors[tip] = ages[tip]
    for clade in range(len(sweep.joins)):
        sweep.joins[clade] = 0
    sort_by_age(sweep.by_age, ages)
    for node in sweep.by_age[::-1]:
        part, (a, b) = sweep.places[find(sweep.keys, survey.keys[node])], survey.children[node]
        is_join = dates[RATE, a] != NO_RATE and dates[RATE, b] != NO_RATE
        if part == ABSENT:
            clade = sweep.clades[node] = sweep.clades[survey.parents[node]]
        else:
            clade = sweep.clades[node] = part - sweep.tips
            anchored, found = sweep.anchors[part] != ABSENT, found + 1
            sweep.ages[part] = ages[node]
            sweep.floors[part] = ages[node] if anchored else survey.floors[node]
            is_join &= not anchored
        if is_join:
            sweep.older[node], sweep.joins[clade] = sweep.joins[clade], node
    return found == len(sweep.joins)


@subroutine
def _log_clade(
    table: LineageTable,
    rules: ClockRules,
    dates: FloatTable,
    whitened: Floats,
    clade: int,
    moments: Moments | None,
) -> float:
    sweep, node, result = rules.sweep, rules.sweep.joins[clade], 0.0
    sweeping.begin(sweep, clade)
    while True:
        if sweeping.may_join(sweep):
            log_hazard = sweeping.predict(table, sweep, whitened, JOIN)
            end = min(sweeping.arrival(sweep, 0), table.breaks[sweep.period])
            joins = node != 0 and dates[AGE, node] <= end
            if joins:
                end, node = dates[AGE, node], sweep.older[node]
                pairs = sweep.alive * (sweep.alive - 1) / 2
                result += log_hazard - math.log((sweep.ceiling - end) * pairs)
            exposure = math.log((sweep.ceiling - sweep.time) / (sweep.ceiling - end))
            result -= exposure * math.exp(log_hazard)
            _note(moments, sweep, JOIN, joins, exposure)
            sweeping.advance(sweep, table.breaks, end, joins)
        elif sweep.entered < sweep.end:
            part, hosts = sweeping.arrive(rules, table.breaks)
            ancestor = part < sweep.tips and dates[RATE, part] == NO_RATE
            if hosts:
                log_odds = sweeping.predict(table, sweep, whitened, FOSSIL)
                result += ancestor * (log_odds - sweep.logs[hosts]) - age_laws.softplus(log_odds)
                _note(moments, sweep, FOSSIL, ancestor, 1.0)
            sweep.alive += not ancestor
        else:
            return result


@subroutine
def log_density(table: DateTable, rules: ClockRules, dates: FloatTable, whitened: Floats) -> float:
    """Of the topology and the inner nodes' ages. The survey must be complete."""
    sweep, result = rules.sweep, 0.0
    if not _read_tree(rules, dates):
        return -math.inf
    sweeping.set_slopes(table.lineages, sweep, whitened)
    for clade in range(len(sweep.joins)):
        part = sweep.tips + clade
        if sweep.anchors[part] != ABSENT:
            floor, alone = sweeping.find_floor(sweep, clade)
            law = sweeping.anchor_law(table, rules, whitened, part, floor, alone)
            result += age_laws.log_density(law, floor, sweep.ages[part])
        result += _log_clade(table.lineages, rules, dates, whitened, clade, None)
    return result


@compiled
def describe_lineages(
    table: LineageTable,
    rules: ClockRules,
    parents: NDArray[np.int32],
    dates: NDArray[np.float64],
    moments: Moments,
    ends: Ints,
    anchors: NDArray[np.float64],
) -> None:
    """Add each particle's `moments`, and note where they end. The table's slopes do not matter.

    Args:
        anchors: To be filled in for `fit_anchors`.
    """
    sweep, no_values = rules.sweep, rules.ages[:0]
    for particle in range(len(parents)):
        load(rules.survey, parents[particle])
        survey_tree(rules, dates[particle, AGE])
        _read_tree(rules, dates[particle])
        for part, anchor in enumerate(sweep.anchors):
            floor, alone = 0.0, False
            if part >= sweep.tips:
                floor, alone = sweeping.find_floor(sweep, part - sweep.tips)
                _log_clade(table, rules, dates[particle], no_values, part - sweep.tips, moments)
            if anchor != ABSENT:
                own = anchors[:, particle, anchor]
                own[0], own[1], own[2] = sweep.ages[part], floor, alone
        ends[particle] = moments.count
